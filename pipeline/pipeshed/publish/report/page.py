"""The sections of the report, in order, and the page that holds them."""

import io
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import jinja2

from pipeshed.base.bundled import STANDARDS
from pipeshed.base.text import Text
from pipeshed.base.version import VERSION
from pipeshed.network.findings import Findings, Table
from pipeshed.network.outcome import Outcome
from pipeshed.publish import overview
from pipeshed.publish.assumptions import settings_table
from pipeshed.publish.drawing.gallery import Gallery
from pipeshed.publish.drawing.sheet_layout import SheetLayout
from pipeshed.publish.layers import own_columns
from pipeshed.publish.report import blocks
from pipeshed.publish.report.blocks import Section
from pipeshed.publish.report.live_map import bokeh_script, live_map
from pipeshed.publish.report.verdict import verdict_section
from pipeshed.publish.wording import Wording

_HERE = Path(__file__).parent
_MOST_FEATURES_LISTED = 60


def write_report(
    layout: SheetLayout, summary: Mapping[str, Any], findings: Mapping[str, Findings], gallery: Gallery, path: Path
) -> None:
    outcome, wording, project = layout.outcome, layout.wording, layout.project
    sections = [verdict_section(outcome, summary, wording)]
    if outcome.results:
        printed = blocks.pictures(gallery.pictures["/pressure_contours"] or gallery.pictures["/pressure"])
        sections.append(Section(wording.say(Text("Map")), [live_map(layout), *printed]))
        sections += _network_sections(outcome, summary, gallery, wording)
    studies = [_findings_section(name, each, outcome, gallery, wording) for name, each in findings.items()]
    problems = _problems_section(outcome, wording)
    sections += [problems, *studies] if outcome.results else [*studies, problems]
    sections.append(_assumptions_section(outcome, wording))
    template = jinja2.Template(_source("report.html"), autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page = template.render(
        language=wording.language,
        name=wording.say(project.name),
        subtitle=wording.say(Text("Hydraulic report") if outcome.results else Text("Engineering report")),
        credits=[date.today().isoformat(), *filter(None, [wording.say(project.standard.title)]), f"pipeshed {VERSION}"],
        logo=_logo(layout),
        sections=[section for section in sections if section.blocks],
        style=_source("report.css"),
        scripts=[bokeh_script(), _source("map.js")] if outcome.results else [],
    )
    path.write_bytes(page.encode())


def _source(name: str) -> str:
    return (_HERE / name).read_text(encoding="utf-8")


def _logo(layout: SheetLayout) -> str:
    if not layout.logo:
        return ""
    packed = io.BytesIO()
    layout.logo.save(packed, "PNG")
    return blocks.data_address("image/png", packed.getvalue())


def _network_sections(
    outcome: Outcome, summary: Mapping[str, Any], gallery: Gallery, wording: Wording
) -> list[Section]:
    model, network = outcome.model, summary["network"]
    people = Section(wording.say(Text("Population")))
    if model.people.census:
        people.blocks += blocks.figures({key: round(count) for key, count in summary["population"].items()}, wording)
    demand = Section(wording.say(Text("Demand balance")))
    for table in (overview.demand_table(model), overview.flow_table(outcome, summary["scenarios"])):
        demand.blocks += blocks.grid(table, wording)
    counts = {"length_km": network["length_m"] / 1000} | {key: network[key] for key in ("pipes", "nodes", "components")}
    inventory = Section(wording.say(Text("Pipe inventory")), blocks.figures(counts, wording))
    for table in overview.inventory_tables(model):
        inventory.blocks += blocks.grid(table, wording)
    inventory.blocks += blocks.pictures(gallery.pictures["/diameters"])
    return [people, demand, inventory]


def _problems_section(outcome: Outcome, wording: Wording) -> Section:
    table = overview.problem_table(outcome)
    about = (
        Text(
            "A warning may change the figures. A note records a repair or a guess. "
            "Each is a point in the problems layer of results.gpkg; the message here is that of the first of its kind."
        )
        if len(table.frame)
        else Text("The data needed no repair and no guess.")
    )
    return Section(wording.label("problems"), blocks.sentences("aside", [about], wording) + blocks.grid(table, wording))


def _findings_section(owner: str, findings: Findings, outcome: Outcome, gallery: Gallery, wording: Wording) -> Section:
    wording = wording.knowing(findings.labels)
    parts = blocks.sentences("lead", findings.notes[:1], wording) + blocks.figures(findings.summary, wording)
    parts += blocks.pictures(gallery.pictures[owner])
    for name, table in findings.tables.items():
        parts += blocks.grid(table, wording, f"{owner}_{name}" if owner in outcome.all_findings else "")
    elsewhere = []
    for name, layer in findings.layers.items() if owner in outcome.all_findings else ():
        if len(layer.frame) > _MOST_FEATURES_LISTED:
            elsewhere.append(
                Text(
                    "{title}: the {count:,} features are in results.gpkg ({layer}).",
                    title=layer.title,
                    count=len(layer.frame),
                    layer=f"{owner}_{name}",
                )
            )
        else:
            parts += blocks.grid(Table(layer.title, layer.frame), wording, own=own_columns(layer.frame, outcome.model))
    if findings.sheets:
        elsewhere.append(Text("Plan and profile sheets in the maps folder: {count:,}.", count=len(findings.sheets)))
    parts += blocks.sentences("aside", elsewhere, wording) + blocks.calculation(findings.steps, wording)
    parts += blocks.sentences("notes", findings.notes[1:], wording, Text("Notes and assumptions"))
    return Section(wording.say(findings.title), parts)


def _assumptions_section(outcome: Outcome, wording: Wording) -> Section:
    project, notes = outcome.model.project, []
    if outcome.results:
        notes.append(Text("The figures are those of a model. They are as good as the data and the settings below."))
    if project.standard.title:
        bundled = project.settings.standard in [path.stem for path in STANDARDS.glob("*.toml")]
        unchecked = Text("Its values are as a published study cites them, and were not checked against the norm.")
        source = unchecked if bundled else project.standard.source
        notes.append(Text("The standard is {title}. {source}", title=project.standard.title, source=source))
    if wording.us:
        notes.append(Text("Settings, messages and calculation records keep the metric units that they name."))
    listed = [
        block | {"folded": False, "note": ""} for block in blocks.grid(settings_table(project), wording, most=5000)
    ]
    return Section(wording.say(Text("Assumptions")), blocks.sentences("notes", notes, wording) + listed)
