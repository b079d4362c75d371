"""The report's first section: whether the network does its job, and where it does not."""

from collections.abc import Mapping
from typing import Any

from pipeshed.base.text import Text
from pipeshed.network.outcome import Outcome
from pipeshed.publish import overview
from pipeshed.publish.report.blocks import Block, Section, grid, sentences
from pipeshed.publish.wording import NOTHING, Wording


def verdict_section(outcome: Outcome, summary: Mapping[str, Any], wording: Wording) -> Section:
    section, scenarios = Section(wording.say(Text("Verdict"))), summary["scenarios"]
    section.blocks += [
        {"kind": "headline", "tone": "bad", "text": f"{wording.say(each.title)}: {wording.sentence(each.notes[0])}"}
        for each in outcome.infeasible
    ]
    if scenarios:
        section.blocks += [_headline(scenarios, wording), _tiles(summary, wording)]
    said = [
        (wording.say(each.title), wording.sentence(each.notes[0])) for each in outcome.findings.values() if each.notes
    ]
    section.blocks += [
        {"kind": "verdicts", "title": wording.say(Text("What the studies found")), "pairs": said}
    ] * bool(said)
    section.blocks += sentences("notes", _cautions(summary, wording), wording, Text("Cautions"))
    if scenarios:
        for table in (overview.scenario_table(summary), overview.worst_nodes(outcome), overview.worst_pipes(outcome)):
            section.blocks += grid(table, wording)
        section.blocks += grid(overview.worst_between_nodes(outcome), wording)
    return section


def _headline(scenarios: Mapping[str, Any], wording: Wording) -> Block:
    failing = [name for name, each in scenarios.items() if each["nodes_outside_limits"] or each["pipes_outside_limits"]]
    if unreliable := [name for name, each in scenarios.items() if each["physics_breaches"]]:
        names = ", ".join(map(wording.scenario, unreliable))
        tone, text = (
            "bad",
            Text("These scenarios break physics and cannot be trusted: {names}. See Problems.", names=names),
        )
    elif failing:
        names = ", ".join(map(wording.scenario, failing))
        tone, text = "bad", Text("The network breaks its limits in these scenarios: {names}.", names=names)
    elif not any(each["inflow_lps"] for each in scenarios.values()):
        tone, text = "doubt", Text("No scenario draws water, so the scenarios show static pressures only.")
    elif not all(each["limits"] for each in scenarios.values()):
        tone, text = (
            "doubt",
            Text(
                "No pressure is negative, but limits are not set for every scenario, so the network is not fully "
                "checked."
            ),
        )
    elif any(each["unsupplied_nodes"] for each in scenarios.values()):
        tone, text = (
            "doubt",
            Text("The supplied part of the network keeps within its limits, but some of it gets no water."),
        )
    else:
        tone, text = "good", Text("The network keeps within its limits in every scenario.")
    return {"kind": "headline", "tone": tone, "text": wording.say(text)}


def _tiles(summary: Mapping[str, Any], wording: Wording) -> Block:
    scenarios, people, tiles = summary["scenarios"], summary["population"], []
    if people["census"]:
        grown = Text("{count} in the design year", count=wording.value(round(people["projected"])))
        under = wording.say(grown) if round(people["projected"]) != round(people["served"]) else ""
        tiles.append((wording.label("served"), wording.value(round(people["served"])), "", under))
    for key in ("people_outside_limits" if people["census"] else "nodes_outside_limits", "length_outside_limits_m"):
        value, name = max((each[key], name) for name, each in scenarios.items())
        quantity = "velocity" if key.startswith("length") else "pressure"
        if not value and not any(quantity in limit for each in scenarios.values() for limit in each["limits"]):
            tiles.append((wording.label(key), NOTHING, "", wording.say(Text("No limit is set"))))
            continue
        tiles.append(
            (
                wording.label(key),
                wording.value(value, key, 0),
                wording.unit(key).symbol,
                wording.scenario(name) * bool(value),
            )
        )
    lows = [(each["min_pressure_m"], name) for name, each in scenarios.items() if each["min_pressure_m"] is not None]
    if lows:
        value, name = min(lows)
        under = f"{wording.say(scenarios[name]['critical_node'])} · {wording.scenario(name)}"
        tiles.append(
            (
                wording.label("min_pressure_m"),
                wording.value(value, "pressure_m", 1),
                wording.unit("pressure_m").symbol,
                under,
            )
        )
    return {"kind": "tiles", "tiles": tiles}


def _cautions(summary: Mapping[str, Any], wording: Wording) -> list[str]:
    cautions: list[str] = []
    scenarios = summary["scenarios"].values()
    if dry := max((each["unsupplied_length_m"] for each in scenarios), default=0):
        length = wording.amount(dry, "length_m", 0)
        cautions.append(Text("No source reaches {length} of pipe, which has no results.", length=length))
    if (short := max((each["shortfall_lps"] for each in scenarios), default=0)) > 1e-3:
        cautions.append(Text("Up to {flow} of demand is not delivered.", flow=wording.amount(short, "flow_lps")))
    if unserved := round(summary["population"]["unserved"]):
        cautions.append(Text("People who live beyond the reach of the supplied pipes: {count:,}.", count=unserved))
    if warnings := summary["problems"]["warning"]:
        cautions.append(Text("Warnings that may change these figures: {count:,}. See Problems.", count=warnings))
    return cautions
