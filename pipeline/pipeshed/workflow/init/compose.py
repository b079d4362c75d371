"""From a folder to its project file: the guesses in order."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from pipeshed.base.bundled import STANDARDS
from pipeshed.base.errors import InputError, OutputError
from pipeshed.base.settings.project import DEMAND_LAYERS, NETWORK_LAYERS
from pipeshed.base.version import FORMAT_VERSION
from pipeshed.hydraulics.inp.reader import read_inp
from pipeshed.workflow.init import needs
from pipeshed.workflow.init.columns import describe_columns, drop_pipes_not_in_service
from pipeshed.workflow.init.demand import review_demand
from pipeshed.workflow.init.draft import GUESS, MISSING, Table, comment, listed
from pipeshed.workflow.init.gaps import propose_reach, propose_snap
from pipeshed.workflow.init.reading import Draft, crs_name, crs_that_fits, guess_crs, is_in_feet
from pipeshed.workflow.init.survey import Survey, survey_folder
from pipeshed.workflow.init.terrain import choose_terrain, settle_height_units
from pipeshed.workflow.project_file import PROJECT_FILE

_ORDER = ("", "model", *NETWORK_LAYERS, "topology", "elevation", *DEMAND_LAYERS, "demand", "hydraulics")
_PREFACE = (
    "Written by pipeshed init from the files in this folder. Check each guess, fill in what is missing (take the # "
    "off the line, and replace the dots), and then run pipeshed check."
)


@dataclass(frozen=True)
class Written:
    path: Path
    tables: list[Table]


def init_project(folder: Path) -> Written:
    path = folder / PROJECT_FILE
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder. Give the folder that holds the GIS files.")
    if path.exists() or path.is_symlink():
        raise OutputError(f"{path}: is already there, and is left as it is. Rename or delete it to start again.")
    draft = _draft(survey_folder(folder.absolute()))
    tables = [draft.tables[name] for name in _ORDER if name in draft.tables]
    blocks = [comment(_PREFACE), *(table.lines() for table in tables), _leftovers(draft)]
    _create(path, "\n\n".join("\n".join(lines) for lines in blocks if lines) + "\n")
    return Written(path, tables)


def _create(path: Path, text: str) -> None:
    try:
        file = path.open("x", encoding="utf-8", errors="replace")
        try:
            with file:
                file.write(text)
        except OSError:
            path.unlink()
            raise
    except OSError as error:
        raise OutputError(f"{path}: cannot be written ({error.strerror}). Copy the folder to where you can.") from error


def _draft(survey: Survey) -> Draft:
    draft = Draft(survey)
    top = draft.table("")
    top.set("version", FORMAT_VERSION)
    top.set("name", survey.folder.resolve().name)
    norms = ", ".join(path.stem for path in sorted(STANDARDS.glob("*.toml")))
    top.offer("standard", f"A design norm supplies limits, peak factors and allowances: {norms}, or a file of yours.")
    top.offer("language", "Maps and report are in English, or in Spanish with:", blank='"es"')
    top.offer("units", "Results are in metres and L/s, or in feet, psi and gpm with:", blank='"us"')
    if "pipes" in survey.roles and not (survey.models and not {"reservoirs", "tanks"} & survey.roles.keys()):
        _draft_layers(draft)
    elif survey.models:
        _draft_model(draft)
    else:
        faults = "".join(f"\n{fault}" for fault in survey.unreadable[:5])
        raise InputError(f"{survey.folder}: holds no layer of pipes and no EPANET file. Put one in it.{faults}")
    return draft


def _add_layer(draft: Draft, name: str) -> None:
    best, *others = draft.survey.roles[name]
    table = draft.tables[name] = best.as_table(name)
    also = f" Others like it: {listed(each.shown for each in others)}; merge any that belong with it." if others else ""
    table.remark(f"{best.shown}, with {len(best.frame):,} feature(s), is taken as the {name}.{also}", mark=GUESS)
    draft.used += [best, *others]
    guess_crs(draft, table, best)
    if name == "pipes":
        drop_pipes_not_in_service(table, best.attributes)
    describe_columns(table, best.attributes, in_feet=is_in_feet(best.frame.crs))
    if name != "pipes" and not draft.site:
        return
    for fault in draft.read(name):
        if "does not overlap" in fault:
            table.leave_out(fault)
        elif not table.marked(MISSING):
            table.remark(fault, mark=MISSING)


def _draft_layers(draft: Draft) -> None:
    _add_layer(draft, "pipes")
    choose_terrain(draft)
    for name in (*NETWORK_LAYERS[1:], *DEMAND_LAYERS):
        if name in draft.survey.roles:
            _add_layer(draft, name)
    if draft.site:
        needs.settle_length(draft.tables["pipes"], draft.layers["pipes"])
        needs.review_pipes(draft)
        settle_height_units(draft)
    needs.review_sources(draft)
    if draft.site:
        _measure_gaps(draft)
    review_demand(draft)


def _measure_gaps(draft: Draft) -> None:
    shapes = {name: layer.located["geometry"].to_numpy() for name, layer in draft.layers.items()}

    def gathered(*names: str) -> np.ndarray:
        return np.concatenate([np.empty(0, object), *(shapes[name] for name in names if name in shapes)])

    links, pipes = gathered("pipes", "pumps", "valves"), shapely.STRtree(shapes["pipes"])
    snap_m = propose_snap(draft.table("topology"), links, gathered("reservoirs", "tanks"))
    for name in (name for name in NETWORK_LAYERS[1:] if name in shapes):
        propose_reach(draft.tables[name], shapes[name], pipes, draft.settings(draft.tables[name]).reach_m, snap_m)
    needs.review_devices(draft, pipes)


def _draft_model(draft: Draft) -> None:
    survey, table = draft.survey, draft.table("model")
    first, *others = survey.models
    table.set("path", first)
    if others:
        table.remark(f"the first of several EPANET files. The others: {listed(others)}.", "path", GUESS)
    try:
        xy = read_inp(survey.folder / first, None).xy
    except InputError as error:
        table.remark(str(error), mark=MISSING)
        return
    if np.isfinite(xy).any() and (crs := crs_that_fits(np.nanmedian(xy, axis=0), survey)):
        table.guess("crs", crs_name(crs), "in this system the model lies among the other layers.")
    else:
        table.offer("crs", 'Its coordinate system, such as "EPSG:32717", puts the results on the map.')
    if survey.rasters:
        terrain = draft.table("elevation")
        terrain.set("path", survey.rasters)
        terrain.leave_out("it would replace the model's own elevations.")
    for name in (name for name in ("census", "customers") if name in survey.roles):
        _add_layer(draft, name)
        draft.tables[name].leave_out("it would replace the model's own demands.")


def _leftovers(draft: Draft) -> list[str]:
    survey, merged = draft.survey, {(each.path, name) for each in draft.used for name in each.drawn_on}
    unused = [each for each in survey.candidates if each not in draft.used and (each.path, each.name) not in merged]
    texts = [f"Not used: {', '.join(dict.fromkeys(each.shown for each in unused[:100]))}."] if unused else []
    if survey.models and "model" not in draft.tables:
        texts.append(
            f"To start from an EPANET file instead, replace the network's tables with [model]: {listed(survey.models)}."
        )
    texts += [f"Could not be read: {fault}" for fault in survey.unreadable[:20]]
    return [line for text in texts for line in comment(text)]
