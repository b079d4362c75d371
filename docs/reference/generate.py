"""Write the reference pages from the settings classes and the layer files: python docs/reference/generate.py"""

import ast
import inspect
import json
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from pipeshed.base.bundled import LAYERS
from pipeshed.base.settings.layers import LayerSource, TableSource
from pipeshed.base.settings.project import ProjectSettings
from pipeshed.base.settings.standard import Standard
from pipeshed.base.settings.table import Settings
from pipeshed.base.units import FACTORS
from pipeshed.gis.layer_spec import FieldSpec, layer_spec
from pipeshed.studies.registry import STUDIES

_NOTICE = "<!-- Written by generate.py from the code. Do not edit. -->"
_SHARED = {LayerSource: "a layer", TableSource: "a table"}


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _inner_table(field: FieldInfo) -> type[Settings] | None:
    return next(
        (part for part in _parts(field.annotation) if isinstance(part, type) and issubclass(part, Settings)), None
    )


def tables(name: str, kind: type[Settings]) -> Iterator[tuple[str, type[Settings]]]:
    """A table and those inside it, by dotted name. `NAME` is the user's own key, and `[]` a list."""
    yield name, kind
    for key, field in kind.model_fields.items():
        if inner := _inner_table(field):
            origins = {get_origin(part) for part in _parts(field.annotation)}
            suffix = ".NAME" * (dict in origins) + "[]" * (list in origins)
            yield from tables(f"{name}.{key}{suffix}".lstrip("."), inner)


def project_tables() -> dict[str, type[Settings]]:
    studies = (table for name, study in STUDIES.items() for table in tables(name, study.settings))
    return dict([*tables("", ProjectSettings), *studies])


def _row(*cells: str) -> str:
    return "| " + " | ".join(" ".join(cell.replace("|", "\\|").split()) for cell in cells) + " |"


def _quoted(words: Any) -> str:
    return ", ".join(f"`{word}`" for word in words)


def _meanings(kind: type[Settings]) -> dict[str, str]:
    """The string under each key. Pydantic can read them too, but would do so at every start of the program."""
    found = {}
    for base in reversed(kind.__mro__[: kind.__mro__.index(Settings)]):
        for key, under in pairwise(ast.parse(inspect.getsource(base)).body[0].body):
            if isinstance(key, ast.AnnAssign) and isinstance(under, ast.Expr):
                found[key.target.id] = under.value.value
    return found


def _key_row(key: str, field: FieldInfo, about: str) -> str:
    default = field.get_default(call_default_factory=True)
    shown = "" if default is None or default in ("", [], {}, ()) else f"`{json.dumps(default, default=str)}`"
    choices = [choice for part in _parts(field.annotation) if get_origin(part) is Literal for choice in get_args(part)]
    meaning = about + (f" One of {_quoted(choices)}." if choices else "")
    return _row(f"`{key}`", "required" if field.is_required() else shown, meaning)


def _keys(kind: type[Settings], without: Any = ()) -> list[str]:
    meanings = _meanings(kind)
    rows = [
        _key_row(key, field, meanings.get(key, ""))
        for key, field in kind.model_fields.items()
        if key not in without and not _inner_table(field)
    ]
    return ["| Key | Default | Meaning |", "|---|---|---|", *rows, ""] if rows else []


def _sections(found: dict[str, type[Settings]]) -> Iterator[str]:
    first: dict[type[Settings], str] = {}
    inner = {f"{name}.{key}".lstrip("."): text for name, kind in found.items() for key, text in _meanings(kind).items()}
    for name, kind in sorted(
        found.items(),
        key=lambda item: list(found).index(item[0].split(".")[0]) if item[0].split(".")[0] in found else 0,
    ):
        heading = f"[[{name[:-2]}]]" if name.endswith("[]") else f"[{name}]"
        yield from (
            f"{'###' if '.' in name.removesuffix('.NAME') else '##'} {f'`{heading}`' if name else 'Top level'}",
            "",
        )
        shared = next((base for base in _SHARED if issubclass(kind, base)), None)
        about = " ".join((kind.__doc__ or "").split()) if name and kind not in _SHARED else ""
        about = " ".join(inner.get(name.removesuffix("[]").removesuffix(".NAME"), about).split())
        if kind in first and kind not in _SHARED:
            yield from (f"{about} It takes the same keys as `{first[kind]}`.".strip(), "")
            continue
        first[kind] = heading
        yield from (f"{about} {f'It takes the keys of {_SHARED[shared]}.' if shared else ''}".strip(), "")
        yield from _keys(kind, shared.model_fields if shared else ())


def project_page() -> list[str]:
    return [
        "# Project file",
        "",
        "A project is one TOML file. Paths are relative to it. "
        "An unknown key is an error that suggests the nearest one.",
        "",
        "## Keys of a table",
        "",
        *_keys(TableSource),
        "## Keys of a layer",
        "",
        "Those of a table, and these. [Layers](layers.md) lists the fields of each.",
        "",
        *_keys(LayerSource, TableSource.model_fields),
        "## Units",
        "",
        *(f"- {quantity.capitalize()}: {_quoted(units)}" for quantity, units in FACTORS.items()),
        "",
        *_sections(project_tables()),
    ]


def standard_page() -> list[str]:
    intro = (
        "A design norm is a TOML file. Copy a bundled one from `configs/standards`, and give its path as `standard`."
    )
    return ["# Standard file", "", intro, "", *_sections(dict(tables("", Standard)))]


def layer_names() -> list[str]:
    return sorted(path.stem for path in LAYERS.glob("*.toml") if "[fields." in path.read_text(encoding="utf-8"))


def _field_row(name: str, field: FieldSpec) -> str:
    unit = f"`{field.unit_key}`" if field.unit_key else field.unit
    meaning = field.about + (f": {_quoted(field.codes)}" if field.codes else "")
    return _row(f"`{name}`" + " (required)" * field.required, unit, meaning, ", ".join(field.aliases))


def layers_page() -> list[str]:
    lines = [
        "# Layers",
        "",
        "A field that `fields` does not name is found by its own name or an alias, in any case, with or without "
        "accents,",
        "and also cut to ten letters. Where the unit is a key, that key of the layer's table states it.",
        "",
    ]
    for name in layer_names():
        spec = layer_spec(name)
        shapes = f", as {' or '.join(f'{kind}s' for kind in spec.geometry)}" if spec.geometry else ""
        lines += [
            f"## {name}",
            "",
            f"{spec.about}{shapes}.",
            "",
            "| Field | Unit | Meaning | Aliases |",
            "|---|---|---|---|",
        ]
        lines += [*(_field_row(*field) for field in spec.fields.items()), ""]
    return lines


def pages() -> dict[str, str]:
    made = {"project-file.md": project_page(), "layers.md": layers_page(), "standard.md": standard_page()}
    return {name: "\n".join([_NOTICE, *lines]).replace("\n\n\n\n", "\n\n") for name, lines in made.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8", newline="\n")
