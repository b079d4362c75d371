"""Every setting that a run used, and where its value came from."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from pipeshed.base.settings.project import Project
from pipeshed.base.settings.table import Settings
from pipeshed.base.text import Text
from pipeshed.network.findings import Table

_GIVEN, _STANDARD, _DEFAULT = Text("Project file"), Text("Standard"), Text("Default")
_ABOUT_PRESENTATION = ("version", "name", "language", "units", "maps", "atlas", "profiles")
_NEED_A_NETWORK = ("topology", "hydraulics")

Row = tuple[str, str, str]


def settings_table(project: Project) -> Table:
    """Keys and values as the project file would have them."""
    skipped = (*_ABOUT_PRESENTATION, "scenarios", "limits", *(() if project.has_network else _NEED_A_NETWORK))
    rows = [row for row in _rows("", project.settings, project) if row[0].partition(".")[0] not in skipped]
    rows += _standard_rows(project)
    for name, scenario in project.scenarios.items() if project.has_network else ():
        own = project.settings.scenarios.get(name)
        given = own.model_dump(exclude_unset=True) if own else {}
        given["limits"] = project.settings.limits.model_dump(exclude_none=True) | given.get("limits", {})
        stated = {key for key, _ in _leaves(f"scenarios.{name}", given)}
        for key, value, source in _rows(f"scenarios.{name}.", scenario, project):
            is_own = any(each == key or each.startswith(f"{key}.") for each in stated)
            rows.append((key, value, _GIVEN if is_own else _STANDARD if source is _GIVEN else source))
    for name, study in project.studies.items():
        norm = {
            f"{name}.{key}": _written(value, project) for key, value in project.standard.studies.get(name, {}).items()
        }
        for key, value, source in _rows(f"{name}.", study, project):
            rows.append((key, value, _STANDARD if norm.get(key) == value else source))
    return Table(
        Text("Settings used"), pd.DataFrame(rows, columns=["setting_name", "value_name", "set_by"], dtype=object)
    )


def _standard_rows(project: Project) -> list[Row]:
    """What the standard offers for demand. Bands go by the number of people."""
    demand, values = project.settings.demand, project.standard.model_dump(mode="json", exclude_none=True)
    offered = {}
    if demand.litres_per_person_day is None:
        offered["demand.litres_per_person_day"] = values["allowances"].get(
            demand.allowance or values.get("default_allowance")
        )
    if demand.losses_percent is None and demand.total_lps is None:
        offered["demand.losses_percent"] = values["losses_percent"]
    if project.settings.population and project.settings.population.min_rate_percent is None:
        offered["population.min_rate_percent"] = values.get("min_rate_percent")
    return [(key, _written(value, project), _STANDARD) for key, value in offered.items() if value]


def _leaves(prefix: str, table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        yield from _leaves(f"{prefix}.{key}", value) if isinstance(value, Mapping) else [(f"{prefix}.{key}", value)]


def _rows(prefix: str, settings: Settings, project: Project) -> Iterator[Row]:
    for key, value in settings.model_dump(mode="json", exclude_none=True).items():
        if isinstance(inner := getattr(settings, key), Settings):
            yield from _rows(f"{prefix}{key}.", inner, project)
        elif value not in ({}, [], ""):
            yield f"{prefix}{key}", _written(value, project), _GIVEN if key in settings.model_fields_set else _DEFAULT


def _written(value: Any, project: Project) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_written(part, project)}" for key, part in value.items()) + " }"
    if isinstance(value, list):
        return ", ".join(_written(part, project) for part in value)
    if isinstance(value, str):
        return (
            value.removeprefix(str(project.path.parent)).lstrip("/\\")
            if value.startswith(str(project.path.parent))
            else value
        )
    return json.dumps(value).removesuffix(".0")
