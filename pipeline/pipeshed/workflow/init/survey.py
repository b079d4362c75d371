"""What a folder holds, and which table of a project each layer looks like."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.errors import InputError
from pipeshed.base.settings.layers import LayerSource
from pipeshed.gis.datasets import data_files
from pipeshed.gis.drawings import LAYER_COLUMN
from pipeshed.gis.inventory import Content, find_data, list_contents
from pipeshed.gis.layer_spec import layer_spec
from pipeshed.gis.sources import read_source
from pipeshed.gis.values import as_diameters
from pipeshed.publish.swap import recorded
from pipeshed.workflow.init.columns import find_fields, is_known_material
from pipeshed.workflow.init.draft import Table, sql_among
from pipeshed.workflow.init.hints import hints, says, words_of

_NAMED, _IN_PATH, _ENOUGH = 4, 2, 3
_DIMENSIONS = {"point": 0, "line": 1, "polygon": 2}


@dataclass(frozen=True, eq=False)
class Candidate:
    """A layer, a table, or what some layers of a drawing hold of one kind."""

    path: str
    """From the folder."""
    layer: str | None
    kind: str
    frame: Any
    drawn_on: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return " ".join(self.drawn_on) or self.layer or Path(self.path).stem

    @property
    def shown(self) -> str:
        return f"{self.path} ({self.name})" if self.layer or self.drawn_on else self.path

    @property
    def attributes(self) -> pd.DataFrame:
        table = pd.DataFrame(self.frame.drop(columns="geometry"))
        table.attrs = self.frame.attrs
        return table

    def as_table(self, name: str) -> Table:
        table = Table(name)
        table.set("path", self.path)
        if self.layer:
            table.set("layer", self.layer)
        if self.drawn_on:
            table.guess("where", sql_among(LAYER_COLUMN, self.drawn_on), "these layers of the drawing, by their names.")
        return table


@dataclass
class Survey:
    folder: Path
    candidates: list[Candidate] = field(default_factory=list)
    rasters: list[str] = field(default_factory=list)
    models: list[str] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)
    roles: dict[str, list[Candidate]] = field(default_factory=dict)
    """For each table of a project, the layers that look like it, the likeliest first."""


def survey_folder(folder: Path) -> Survey:
    survey = Survey(folder)
    for path in (path for path in [*find_data(folder), *data_files(folder, [".inp"])] if not _is_output(path, folder)):
        shown = path.relative_to(folder).as_posix()
        if path.suffix.lower() == ".inp":
            survey.models.append(shown)
            continue
        try:
            contents = list_contents(path)
        except InputError as error:
            survey.unreadable.append(str(error))
            continue
        for content in contents:
            _add(survey, content, shown)
    survey.roles = _assign_roles(survey.candidates)
    return survey


def _is_output(path: Path, folder: Path) -> bool:
    """Results of earlier runs would pass for very good inputs."""
    for home in path.parents[: len(path.relative_to(folder).parts)]:
        if path.relative_to(home).as_posix() in recorded(home) or ".kept-" in path.name:
            return True
    try:
        return path.name == "summary.json" and "format_version" in json.loads(path.read_bytes())
    except (OSError, ValueError, TypeError):
        return False


def _add(survey: Survey, content: Content, shown: str) -> None:
    if content.kind == "raster":
        survey.rasters += [] if says(content.path.stem, hints().foreign) else [shown]
        return
    known = [name for table in hints().tables for name in layer_spec(table).column_names]
    try:
        frame = read_source(LayerSource(path=content.path, layer=content.layer), content.path.stem, None, known)
    except InputError as error:
        survey.unreadable.append(str(error))
        return
    if len(frame):
        survey.candidates += _by_drawn_layer(Candidate(shown, content.layer, content.kind, frame))


def _by_drawn_layer(whole: Candidate) -> Iterator[Candidate]:
    if not whole.frame.attrs.get("drawing") or whole.kind not in _DIMENSIONS:
        yield whole
        return
    own = shapely.get_dimensions(np.asarray(whole.frame.geometry.array, object)) == _DIMENSIONS[whole.kind]
    for name, frame in whole.frame[own].groupby(LAYER_COLUMN):
        frame.attrs = whole.frame.attrs
        yield replace(whole, frame=frame, drawn_on=(name,))


def _score(candidate: Candidate, table: str) -> float:
    known, name = hints().tables[table], candidate.name
    if candidate.kind not in layer_spec(table).geometry or says(name, known.unless):
        return 0
    fields = find_fields(table, candidate.attributes)[0]
    if known.needs and known.needs not in fields:
        return 0
    score: float = sum(points for field, points in known.evidence.items() if field in fields)
    if table == "pipes" and fields.get("diameter") == LAYER_COLUMN:
        score = _points_for_a_size(name)
    if says(name, known.names):
        score += _NAMED
    elif says(name, known.hints):
        score += known.hint_points
    elif says(Path(candidate.path).with_suffix("").as_posix(), known.names):
        score += _IN_PATH
    return score


def _points_for_a_size(name: str) -> int:
    """A bare number in the name of a drawing's layer says little: `Ø110` or `PVC 110` is a pipe, `LOTES 2` is not."""
    names = pd.Series([name])
    has_unit = np.isfinite(as_diameters(names, ".", names=True)[1][0])
    return _ENOUGH if has_unit or is_known_material(names)[0] else 1


def _is_foreign(candidate: Candidate) -> bool:
    known, name = hints(), candidate.name
    of_water = set(words_of(f"{candidate.path} {name}")) & set(known.water)
    if says(name, known.services) or (says(candidate.path, known.services) and not of_water):
        return True
    return says(name, known.foreign) and not any(says(name, table.names) for table in known.tables.values())


def _assign_roles(candidates: list[Candidate]) -> dict[str, list[Candidate]]:
    ranked: dict[str, list[tuple[Any, Candidate]]] = {}
    ours = [each for each in candidates if not _is_foreign(each)]
    for candidate in ours:
        scores = {table: _score(candidate, table) for table in hints().tables}
        table = max(scores, key=scores.__getitem__)
        if scores[table] >= _ENOUGH:
            lesser = says(candidate.path + " " + candidate.name, hints().lesser)
            rank = (lesser, -scores[table], -len(candidate.frame), len(words_of(candidate.name)))
            ranked.setdefault(table, []).append((rank, candidate))
    roles = {
        table: _merge_drawn([each for _, each in sorted(found, key=lambda pair: pair[0])])
        for table, found in ranked.items()
    }
    taken = [each for found in ranked.values() for _, each in found]
    if "pipes" not in roles and (lines := [each for each in ours if each.kind == "line" and each not in taken]):
        roles["pipes"] = sorted(lines, key=lambda each: -len(each.frame))
    return roles


def _merge_drawn(found: list[Candidate]) -> list[Candidate]:
    """A drawing has a layer for each size of pipe."""
    best = found[0]
    same = [
        each
        for each in found
        if each.drawn_on and each.path == best.path and (each is best or not says(each.name, hints().lesser))
    ]
    if len(same) < 2:
        return found
    frame = pd.concat([each.frame for each in same])
    frame.attrs = best.frame.attrs
    merged = replace(best, frame=frame, drawn_on=tuple(sorted(each.name for each in same)))
    return [merged, *(each for each in found if each not in same)]
