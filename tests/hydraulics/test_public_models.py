"""The public models agree with EPANET, or the audit finds EPANET's own answer wrong. See `docs/validation.md`."""

import numpy as np
import pytest

from epanet_run import by_time, own_run
from pipeshed.base.settings.scenario import Scenario
from pipeshed.hydraulics.inp.reader import read_inp
from pipeshed.hydraulics.loading import load
from pipeshed.hydraulics.solve import solve_scenario
from pipeshed.network.solution import Fault
from support import shared
from untouched_model import UntouchedModel


@pytest.mark.parametrize("name", ["01-uk-style.inp", "02-us-style.inp", "GOY.inp", "Net1.inp", "PA2.INP", "ky2.inp"])
def test_a_model_agrees_with_epanet_through_two_days(name, tmp_path):
    path = shared(f"data/more_models/{name}")
    times = "\n[TIMES]\nDURATION 48\nREPORT START 0\nSTATISTIC NONE\n"
    (tmp_path / name).write_text(path.read_text("latin-1").replace("[END]", "") + times, "latin-1")
    ids, heads, _ = own_run(tmp_path / name, tmp_path)
    ours = solve_scenario(read_inp(path), Scenario(duration_h=48, warm_up_h=0, quality="none"))
    assert np.abs(by_time(ours.over_time.tables["node_series"].frame, "head_m", ids) - heads).max() < 0.02


@pytest.mark.parametrize(
    ("name", "hours", "fault", "feature"),
    [
        ("ky10.inp", 0, Fault.PUMP_STALLED, "~@Pump-11"),
        ("ky7.inp", 2, Fault.TANK_VOLUME, "T-3"),
        ("van_zyl.inp", 31, Fault.BARRED_FLOW, "p19"),
    ],
)
def test_where_epanet_breaks_physics_our_answer_does_not(name, hours, fault, feature):
    path = shared(f"data/more_models/{name}")
    network, scenario = read_inp(path), Scenario(duration_h=hours)
    with UntouchedModel(load(network, scenario), path) as theirs:
        found = [each for _, breaches in theirs.audited() for each in breaches]
    assert (fault, feature) in {
        (each.fault, (network.links if each.at_link else network.nodes)["id"][each.row]) for each in found
    }
    assert solve_scenario(network, scenario, report_breaches=True).breaches == ()
