"""A scenario's `controls` and `supply_hours` as EPANET's simple controls."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeshed.base.errors import InputError
from pipeshed.base.settings.scenario import Control, Scenario
from pipeshed.base.settings.table import unknown_key
from pipeshed.base.units import SECONDS_PER_DAY
from pipeshed.hydraulics.clock import stated_s, time_of_day
from pipeshed.hydraulics.names import links_named
from pipeshed.hydraulics.period.supply_hours import find_outlets
from pipeshed.hydraulics.statements import Words, said, without_actions
from pipeshed.network.network import Network, Ref, Statement


def node_named(network: Network, name: str, key: str) -> str:
    if not (network.nodes["id"] == name).any():
        raise InputError(f"{key}: {unknown_key(name, list(network.nodes['id']), 'node')}.")
    return name


def with_controls(network: Network, scenario: Scenario) -> Network:
    worked = [
        (row, control)
        for control in scenario.controls
        for row in np.flatnonzero(links_named(network, [control.link], "controls")).tolist()
    ]
    if scenario.supply_hours:
        outlets = find_outlets(network)
        network = outlets.network
        worked += [(row, Control(link="", hours=scenario.supply_hours)) for row in outlets.links]
    if not worked:
        return network
    rows = pd.Index([row for row, _ in worked])
    links = network.links.loc[rows]
    if rows.has_duplicates:
        name = links["id"][rows.duplicated()].iloc[0]
        raise InputError(f"{name} is worked twice, by controls or by supply_hours. Give it one control.")
    if links["check_valve"].any():
        name = links["id"][links["check_valve"]].iloc[0]
        raise InputError(f"EPANET cannot work the check valve {name}. Name the next pipe under controls instead.")
    taken = {Ref("link", name) for name in links["id"]}
    kept = [Statement(each.section, words) for each in network.statements if (words := without_actions(each, taken))]
    patterns = network.links["pattern"].mask(network.links.index.isin(rows), "")
    sentences = [words for row, control in worked for words in _sentences(network, network.links.iloc[row], control)]
    return said(replace(network.with_links(pattern=patterns), statements=tuple(kept)), "CONTROLS", *sentences)


def _sentences(network: Network, link: pd.Series, control: Control) -> Iterator[Words]:
    subject, (on, off) = ("LINK", Ref("link", link["id"])), _actions(link, control)
    if control.node is not None:
        assert control.open_at_m is not None
        assert control.close_at_m is not None
        node = Ref("node", node_named(network, control.node, "controls"))
        _check_levels(network, node.id, control.open_at_m, control.close_at_m)
        opens, closes = ("BELOW", "ABOVE") if control.open_at_m < control.close_at_m else ("ABOVE", "BELOW")
        yield (*subject, on, "IF", "NODE", node, opens, repr(control.open_at_m))
        yield (*subject, off, "IF", "NODE", node, closes, repr(control.close_at_m))
        return
    windows = [(round(start * 3600), round(stop * 3600)) for start, stop in control.hours]

    def action_at(time_s: int) -> str:
        inside = any(
            (time_s - start) % SECONDS_PER_DAY < ((stop - start) % SECONDS_PER_DAY or SECONDS_PER_DAY)
            for start, stop in windows
        )
        return on if inside else off

    yield (*subject, action_at(stated_s(network, "START CLOCKTIME", 0)), "AT", "TIME", "0:00:00")
    for time_s in sorted({edge % SECONDS_PER_DAY for window in windows for edge in window}):
        yield (*subject, action_at(time_s), "AT", "CLOCKTIME", *time_of_day(time_s))


def _actions(link: pd.Series, control: Control) -> tuple[str, str]:
    """What turns the link on and off. `OPEN` would stop a valve from regulating, and reset a pump's speed."""
    own = link["speed"] if link["kind"] == "pump" and link["speed"] != 1 else link["setting"]
    working = "OPEN" if np.isnan(own) else repr(float(own))
    if control.setting is None:
        return working, "CLOSED"
    if link["kind"] == "pipe" or link["valve_type"] in ("gpv", "isolation"):
        raise InputError(f"controls: {link['id']} takes no setting. Remove it, or name a pump or a control valve.")
    return repr(control.setting), working


def _check_levels(network: Network, name: str, *levels_m: float) -> None:
    node = network.nodes[network.nodes["id"] == name].iloc[0]
    if node["kind"] == "reservoir":
        raise InputError(f"controls: the level of the reservoir {name} never changes. Name a tank or a junction.")
    if min(levels_m) < node["min_level_m"] - 1e-6 or max(levels_m) > node["max_level_m"] + 1e-6:
        raise InputError(
            f"controls: the level of {name} runs from {node['min_level_m']:g} to {node['max_level_m']:g} m above its "
            "floor. Set open_at_m and close_at_m within that."
        )
