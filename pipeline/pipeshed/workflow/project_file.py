"""Loading a project file, with its standard and its studies."""

import tomllib
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pipeshed.base.errors import InputError
from pipeshed.base.settings.project import Project, ProjectSettings
from pipeshed.base.settings.standard import Standard, load_standard
from pipeshed.base.settings.table import read_toml, unknown_key, validate
from pipeshed.studies.registry import STUDIES, with_needed

PROJECT_FILE = "pipeshed.toml"


def load_project(path: str | PathLike[str]) -> Project:
    """Read and validate a project file, or the `pipeshed.toml` in a folder. No layer is read yet."""
    return load_with(Path(path))


def load_with(path: Path, overrides: Mapping[str, Any] | None = None, only: Iterable[str] = ()) -> Project:
    """Load a project with dotted keys overridden, and with `only` some of its studies."""
    path = (path / PROJECT_FILE if path.is_dir() else path).absolute()
    tables = read_toml(path)
    for key, value in (overrides or {}).items():
        _assign(tables, key, value)
    known = [*ProjectSettings.model_fields, *STUDIES]
    own = {key: value for key, value in tables.items() if key not in STUDIES}
    if (unknown := [unknown_key(key, known) for key in tables if key not in known]) and own.get("version", 1) == 1:
        raise InputError(f"{path.name}: {'; '.join(unknown)}.")
    settings = validate(ProjectSettings, {key: own[key] for key in own if key in known}, path)
    standard = load_standard(settings.standard, path.parent) if settings.standard else Standard()

    names = [name for name in STUDIES if name in tables]
    if absent := [name for name in only if name not in names]:
        raise InputError(
            f"--only: {path.name} has no [{absent[0]}] table. Its studies are: {', '.join(names) or 'none'}."
        )
    only, studies = with_needed(set(only)), {}
    for name in (name for name in names if not only or name in only or STUDIES[name].changes_model):
        table = standard.studies.get(name, {}) | tables[name] if isinstance(tables[name], dict) else tables[name]
        studies[name] = validate(STUDIES[name].settings, table, path, name)
    project = Project(path, settings, standard, studies)
    needy = [f"[{name}]" for name in studies if STUDIES[name].needs_network]
    if not project.has_network and (needy or not studies):
        raise InputError(f"{path.name}: {needy[0] if needy else 'a project'} needs a network. Add [pipes] or [model].")
    _check_scenario_names(project)
    return project


def parse_overrides(pairs: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` pairs. A value is TOML, or else plain text."""
    overrides = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals or not key.strip():
            raise InputError("--set: write each as KEY=VALUE, such as topology.snap_m=0.5.")
        try:
            overrides[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key.strip()] = text
    return overrides


def _assign(tables: dict[str, Any], key: str, value: Any) -> None:
    *parents, last = key.split(".")
    for parent in parents:
        tables = tables.setdefault(parent, {})
        if not isinstance(tables, dict):
            raise InputError(f"--set {key}: {parent} is not a table.")
    tables[last] = value


def _check_scenario_names(project: Project) -> None:
    """They name layers and files, which do not tell capitals apart."""
    seen: set[str] = set(project.studies)
    for name in project.scenarios:
        if not name or name.casefold() in seen:
            raise InputError(f"{project.path.name}: the scenario name {name!r} is blank or taken. Rename it.")
        seen.add(name.casefold())
