"""Newton's exact slopes, against differences between EPANET's solutions."""

import numpy as np
import pandas as pd
import pytest

from pipeshed.base.settings.scenario import Scenario
from pipeshed.hydraulics import newton_solver
from pipeshed.hydraulics.inp.reader import read_inp
from pipeshed.studies.calibration.parameters import Parameters
from pipeshed.studies.calibration.simulator import Simulator, loadings_for
from solver_peers import with_options

ROUGHNESS = {"H-W": 120, "D-W": 0.5}
LOOPS = """[JUNCTIONS]
A 0 4
B 5 6
C 10 0
D 12 5
E 22 3
[RESERVOIRS]
R 20
[TANKS]
T 40 2 0 5 10 0
[PIPES]
P1 A B 600 100 {roughness}
P2 B T 900 100 {roughness}
P3 C D 400 80 {roughness}
P4 E D 500 80 {roughness}
P5 B E 2500 50 {roughness}
[PUMPS]
U R A HEAD K
[CURVES]
K 20 30
[VALVES]
V A C 100 PRV 22
[EMITTERS]
B 0.3
D 0.2
"""


def simulator(folder, solver, law, scenario):
    """It reads the pressure at each junction, and the flow in each link."""
    options = f"[OPTIONS]\nUNITS LPS\nHEADLOSS {law}\nACCURACY 1e-5\n"
    (folder / "m.inp").write_text(options + LOOPS.format(roughness=ROUGHNESS[law]))
    network = with_options(read_inp(folder / "m.inp"), solver=solver, specific_gravity=1.1, required_pressure_m=15)
    readings = pd.DataFrame({"row": [*range(5), *range(7)], "is_flow": [False] * 5 + [True] * 7})
    members = {
        "roughness": [0, 0, 1, 1, 0, -1, -1],
        "demand": [2, 2, -1, 3, 3, -1, -1],
        "leakage": [-1, 4, -1, 4, -1, -1, -1],
    }
    table = pd.DataFrame({"parameter": ["roughness", "roughness", "demand", "demand", "leakage"]})
    parameters = Parameters(table, {kind: np.array(rows) for kind, rows in members.items()})
    return Simulator(
        loadings_for(network, {"s": scenario}), readings.assign(scenario="s", time_h=0.0, lift_m=0.0), parameters
    )


@pytest.mark.parametrize(("law", "roughness"), ROUGHNESS.items())
@pytest.mark.parametrize("pressure_driven", [False, True])
def test_exact_slopes_are_the_differences_of_epanet(tmp_path, law, roughness, pressure_driven):
    logs, scenario = np.log([roughness, roughness, 1.1, 0.9, 1.2]), Scenario(pressure_driven=pressure_driven)
    with simulator(tmp_path, "epanet", law, scenario) as epanet:
        expected = np.column_stack([epanet(logs + step) - epanet(logs - step) for step in 0.002 * np.eye(5)]) / 0.004
    with simulator(tmp_path, "newton", law, scenario) as newton:
        useless_steps = np.full(5, np.nan)
        assert newton.slopes(logs, newton(logs), useless_steps) == pytest.approx(expected, rel=0.01, abs=0.005)
    assert (np.abs(expected).max(axis=0) > 0.1).all()


def test_epanet_takes_over_a_scenario_on_which_newton_fails(tmp_path, monkeypatch):
    logs, steps = np.log([120, 120, 1, 1, 1]), np.full(5, 0.001)
    with simulator(tmp_path, "newton", "H-W", Scenario()) as newton:
        values, moved = newton(logs), newton(logs + 0.01)
        exact = newton.slopes(logs + 0.01, moved, steps)
        monkeypatch.setattr(newton_solver, "converge", lambda *_: None)
        assert newton(logs) == pytest.approx(values, abs=0.001)
        assert newton.slopes(logs + 0.01, newton(logs + 0.01), steps) == pytest.approx(exact, rel=0.02, abs=0.02)
