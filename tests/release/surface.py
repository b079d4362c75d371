"""Every name that pipeshed offers. Run this file to add new ones to `names.txt`; it never takes one out."""

import dataclasses
import inspect
import json
import re
import runpy
import sys
import tempfile
from pathlib import Path

import pyogrio
import typer.main

import pipeshed
from pipeshed.base.bundled import CATALOGUES, CONFIGS, STANDARDS
from pipeshed.base.settings.standard import Standard
from pipeshed.cli import app
from pipeshed.gis.layer_spec import layer_spec
from pipeshed.network.results import Results
from pipeshed.workflow.demo import copy_sample
from pipeshed.workflow.run import Run

NAMES = Path(__file__).with_name("names.txt")
SAMPLES = sorted(path.stem for path in CONFIGS.glob("*.toml"))


def pinned(prefix=""):
    return {line for line in NAMES.read_text("utf-8").splitlines() if line.startswith(prefix)}


def _python():
    for module in (pipeshed, pipeshed.formulas):
        for name in module.__all__:
            yield f"python {module.__name__}.{name}"
            if inspect.isfunction(function := getattr(module, name)):
                for place, argument in enumerate(inspect.signature(function).parameters.values()):
                    position = "*" if argument.kind == argument.KEYWORD_ONLY else place
                    yield f"python {module.__name__}.{name} {position} {argument.name}"
    yield from (f"python {kind.__name__}.{field.name}" for kind in (Run, Results) for field in dataclasses.fields(kind))


def input_names():
    """What users write: Python names, commands, flags, keys, fields, and the names of bundled files."""
    reference = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "reference" / "generate.py"))
    names = set(_python())
    for command, spec in typer.main.get_command(app).commands.items():
        names |= {f"command {command} {flag}" for option in spec.params for flag in option.opts}
    for file, tables in (
        ("project", reference["project_tables"]()),
        ("standard", dict(reference["tables"]("", Standard))),
    ):
        names |= {
            f"{file} {f'{table}.{key}'.lstrip('.')}" for table, kind in tables.items() for key in kind.model_fields
        }
    names |= {f"field {layer}.{field}" for layer in reference["layer_names"]() for field in layer_spec(layer).fields}
    names |= {f"bundled {path.stem}" for folder in (STANDARDS, CATALOGUES) for path in folder.iterdir()}
    return names | {f"sample {name}" for name in SAMPLES}


def _keys(value, prefix):
    for part in value if isinstance(value, list) else ():
        yield from _keys(part, prefix)
    for key, part in value.items() if isinstance(value, dict) else ():
        name = key if re.fullmatch(r"[a-z0-9_]+", key) else "ID"  # an asset's or a zone's, which is data
        yield f"{prefix}{name}"
        yield from _keys(part, f"{prefix}{name}.")


def output_names(folder):
    """The models, layers, columns and summary keys of a results folder."""
    geopackage = folder / "results.gpkg"
    names = {f"model {path.name}" for path in folder.glob("models/*")}
    for layer in pyogrio.list_layers(geopackage)[:, 0]:
        names |= {f"column {layer}.{column}" for column in pyogrio.read_info(geopackage, layer=layer)["fields"]}
    return names | set(_keys(json.loads((folder / "summary.json").read_text("utf-8")), "summary "))


def sample_names(name, folder):
    return {
        f"output {name} {each}" for each in output_names(pipeshed.run(copy_sample(name, folder), report=False).folder)
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        offered = input_names().union(*(sample_names(name, Path(scratch, name)) for name in SAMPLES))
    if gone := sorted(pinned() - offered):
        sys.exit("\n".join(["These names were offered, and must stay:", *gone]))
    NAMES.write_text("\n".join(sorted(offered)) + "\n", encoding="utf-8", newline="\n")
