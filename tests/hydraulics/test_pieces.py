import pytest

from pipeshed.base.settings.scenario import Scenario
from pipeshed.hydraulics import pieces
from pipeshed.hydraulics.inp.reader import read_inp
from pipeshed.hydraulics.loading import load
from pipeshed.hydraulics.solve import solve_scenarios
from support import hazen_williams_m

THREE_TOWNS = """[JUNCTIONS]
A 0 1
B 0 2
C 0 3
island 0 1
shore 0 0
[RESERVOIRS]
RC 70
RA 50
RB 60
[PIPES]
PB RB B 1000 100 130
PA RA A 1000 100 130
PA2 RA A 1000 100 130 0 Closed
dry island shore 10 100 130
PC RC C 1000 100 130
[OPTIONS]
Units LPS
"""


@pytest.mark.parametrize(("control", "parts", "flow_to_a"), [("", 3, 1), ("LINK PA2 OPEN IF NODE C BELOW 99", 2, 0.5)])
def test_pieces_are_solved_apart_unless_a_control_ties_them(tmp_path, monkeypatch, control, parts, flow_to_a):
    monkeypatch.setattr(pieces, "PART_NODES", 1)
    (tmp_path / "m.inp").write_text(f"{THREE_TOWNS}[CONTROLS]\n{control}\n")
    network = read_inp(tmp_path / "m.inp")
    assert len(pieces.independent_parts(load(network, Scenario()))) == parts
    solved = solve_scenarios(network, {"once": Scenario(), "twice": Scenario(demand_factor=2)})
    for factor, each in enumerate(solved.values(), 1):
        heads = [
            head - hazen_williams_m(factor * flow, 100, 1000, 130) for head, flow in ((50, flow_to_a), (60, 2), (70, 3))
        ]
        assert each.solution.head_m[:3] == pytest.approx(heads, abs=1e-3)
        assert each.solution.flow_lps[[0, 4]] == pytest.approx([2 * factor, 3 * factor], abs=1e-3)
        assert each.solution.shortfall_lps[3] == factor
