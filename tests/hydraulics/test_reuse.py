"""Scenarios share an open model, and get the results that each would get alone."""

import pytest

from pipeshed.base.settings.scenario import Scenario
from pipeshed.hydraulics import engine, epanet_model, pieces
from pipeshed.hydraulics.inp.reader import read_inp
from pipeshed.hydraulics.solve import solve_scenarios
from support import hazen_williams_m

TWO_TOWNS = """[JUNCTIONS]
A 0 12
B 0 2
[RESERVOIRS]
RA 50
RB 60
[PIPES]
plain RA A 1000 100 130
other RA A 1000 100 130
one_way RA A 1000 100 130 0 CV
controlled RA A 1000 100 130
idle RA A 1000 100 130 0 Closed
only RB B 1000 100 130
[CONTROLS]
LINK controlled OPEN IF NODE A BELOW 99
[OPTIONS]
Units LPS
"""


@pytest.fixture
def network(tmp_path):
    (tmp_path / "m.inp").write_text(TWO_TOWNS)
    return read_inp(tmp_path / "m.inp")


@pytest.mark.parametrize(
    ("closed", "pipes_to_a", "models"),
    [(["plain"], 3, 1), (["plain", "other", "idle"], 2, 1), (["one_way"], 3, 3), (["controlled"], 3, 3)],
)
def test_plain_pipes_close_and_open_again_in_the_open_model(network, monkeypatch, closed, pipes_to_a, models):
    opened = []
    monkeypatch.setattr(epanet_model, "Engine", lambda *given: opened.append(1) or engine.Engine(*given))
    scenarios = {"before": Scenario(), "closed": Scenario(closed=closed), "after": Scenario()}
    solved = solve_scenarios(network, scenarios)
    heads = [each.solution.head_m[0] for each in solved.values()]
    expected = [50 - hazen_williams_m(12 / pipes, 100, 1000, 130) for pipes in (4, pipes_to_a, 4)]
    assert heads == pytest.approx(expected, abs=0.01)
    assert set(network.links["id"][solved["closed"].solution.closed]) == {*closed, "idle"}
    assert set(network.links["id"][solved["after"].solution.closed]) == {"idle"}
    assert len(opened) == models


def test_parts_are_drawn_anew_when_a_scenario_cuts_one_off(network, monkeypatch):
    monkeypatch.setattr(pieces, "PART_NODES", 1)
    solved = solve_scenarios(network, {"before": Scenario(), "cut": Scenario(closed=["only"]), "after": Scenario()})
    assert [each.solution.shortfall_lps[1] for each in solved.values()] == [0, 2, 0]
    assert solved["after"].solution.head_m[1] == pytest.approx(60 - hazen_williams_m(2, 100, 1000, 130), abs=0.01)
