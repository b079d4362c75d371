"""One project as one job for each value of a column of its pipes."""

import shutil
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import pyogrio

from pipeshed.base.errors import InputError
from pipeshed.base.settings.project import ProjectSettings
from pipeshed.gis.columns import match_columns
from pipeshed.gis.coordinates import GEOMETRY_FIELDS
from pipeshed.gis.drawings import LAYER_COLUMN
from pipeshed.gis.layer_spec import layer_spec
from pipeshed.publish.file_names import file_names
from pipeshed.publish.swap import STATE
from pipeshed.workflow.batch.jobs import Job
from pipeshed.workflow.batch.region import Region
from pipeshed.workflow.project_file import load_with

_HOW_IT_WAS_READ = ("layer", "where", "encoding")


def split_job(job: Job, by: str, folder: Path) -> list[Job]:
    """Write each part's layers to a hidden folder, and return jobs that read them there."""
    project = load_with(job.project, job.overrides)
    if not project.settings.pipes:
        raise InputError(f"{job.project.name}: --by splits the features of [pipes], and it has none.")
    if project.settings.population and project.settings.population.method == "logistic":
        raise InputError("population.method: logistic growth ends at one total, which --by cannot share. Use a rate.")
    region = Region(project.settings, by)
    dealt = {table: region.deal(table) for table in region.raw}
    home, jobs = folder / STATE / "parts", []
    shutil.rmtree(home, ignore_errors=True)
    totals, basis = region.share_totals(dealt)
    for number, (value, stem) in enumerate(file_names(region.values).items()):
        overrides = {**job.overrides, "name": f"{project.name}, {value}"}
        for table, layer in dealt.items():
            overrides |= _write_part(layer.frame[layer.part == number], table, project.settings, home / stem)
        notes = region.notes[number]
        for key, shares in totals.items():
            overrides[f"demand.{key}"] = float(shares[number]) or None
            notes.append(f"Its share of demand.{key}, by {basis}, is {shares[number]:.6g}.")
        name = (folder / stem).relative_to(job.folder.parent).as_posix()
        jobs.append(replace(job, folder=folder / stem, name=name, overrides=overrides, notes=tuple(notes)))
    return jobs


def _write_part(frame: gpd.GeoDataFrame, table: str, settings: ProjectSettings, folder: Path) -> dict[str, Any]:
    """Write one layer of one part, with the same bytes for the same features, and return the settings that read it."""
    if not len(frame):
        return {} if table == "service_area" else {table: None}
    source = getattr(settings, table)
    path = folder / table / f"{source.path.stem}.gpkg"
    path.parent.mkdir(parents=True)
    mixed = [name for name in frame.columns if frame[name].dtype == object]
    options = {"FID": "pipeshed_row", "GEOMETRY_NAME": "pipeshed_shape", "SPATIAL_INDEX": "NO"}
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})
    try:
        with warnings.catch_warnings(action="ignore"), tempfile.TemporaryDirectory() as scratch:
            draft = Path(scratch, "part.gpkg")  # pyogrio misreads some paths, such as those with a `!`
            plain = frame.reset_index(drop=True).astype(dict.fromkeys(mixed, "str"))
            pyogrio.write_dataframe(plain, draft, layer=table, layer_options=options, promote_to_multi=False)
            shutil.move(draft, path)
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": None})
    unwanted = {*_HOW_IT_WAS_READ, *(("fields", "defaults", "codes", "table") if table == "census" else ())}
    kept = source.model_dump(mode="json", exclude_unset=True, exclude=unwanted)
    found = match_columns(layer_spec(table), source, list(frame.columns), table) if table == "pipes" else {}
    fields = {name: column for name, column in kept.get("fields", {}).items() if name not in GEOMETRY_FIELDS}
    if frame.attrs.get("drawing") and table == "pipes":
        fields = {name: LAYER_COLUMN for name in ("diameter", "material") if name not in found} | fields
    return {table: kept | {"path": str(path), "fields": fields}}
