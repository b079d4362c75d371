"""Each check of the audit catches a solution that was spoiled on purpose, and passes the sound one."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from pipeshed.base.settings.scenario import Scenario
from pipeshed.base.text import translate
from pipeshed.hydraulics.audit.ledger import Ledger
from pipeshed.hydraulics.audit.problems import breach_problems
from pipeshed.hydraulics.inp.reader import read_inp
from pipeshed.hydraulics.solver import Solver
from pipeshed.network.solution import Breach, Fault

EVERYTHING = """[JUNCTIONS]
A 0 2
B 0 0
C 0 3
D 0 0
E 0 0
F 0 1
G 0 1
H 0 1
K 0 1
W 0 -1
[RESERVOIRS]
R 50
LOW 10
[TANKS]
T 40 2 0 4 10 0
TWIN 40 2 0 4 10 0
[PIPES]
main R A 500 200 130
inlet A T 500 100 130
between T TWIN 10 200 130
check A F 100 100 130 0 CV
behind_prv B C 100 100 130
behind_fcv D LOW 100 100 130
behind_psv E LOW 1000 50 130
well W T 100 100 130
[PUMPS]
pump A G HEAD curve
power A H POWER 0.2
[VALVES]
prv A B 100 PRV 20
fcv F D 100 FCV 2
psv G E 100 PSV 70
tcv A K 50 TCV 200
[CURVES]
curve 3 25
[EMITTERS]
C 0.2
[OPTIONS]
UNITS LPS
ACCURACY 0.00001
"""
TANK_M2 = math.pi * 25


class Sound:
    """The solved network, and ways to spoil its state."""

    def __init__(self, path):
        self.network = read_inp(path)
        with Solver.open(self.network) as solver:
            solver.run()
        self.auditor, self.state = solver.auditor, solver.audit.state
        self.ids = {False: self.network.nodes["id"].tolist(), True: self.network.links["id"].tolist()}

    def spoilt(self, state=None, **changes):
        """`changes` give, for columns of the state, what to add to the values of some features, or their new flags."""
        state = state or self.state
        for column, by_id in changes.items():
            values = getattr(state, column).copy()
            for name, change in by_id.items():
                row = self.ids[name in self.ids[True]].index(name)
                values[row] = change if isinstance(change, bool) else values[row] + change
            state = replace(state, **{column: values})
        return state

    def flow_lps(self, name):
        return self.state.flow_lps[self.ids[True].index(name)]

    def named(self, breaches):
        return {(each.fault, self.ids[each.at_link][each.row]): each.size for each in breaches}

    def ledger(self):
        return Ledger(self.network, self.auditor.network, np.ones(len(self.ids[False]), bool))

    def after(self, state, step_s):
        """The state a step later, with the tanks moved as their flows say."""
        rise_m = self.auditor.network.net_inflow_lps(state.flow_lps) * step_s / 1000 / TANK_M2
        is_tank = (self.network.nodes["kind"] == "tank").to_numpy()
        return replace(state, time_s=state.time_s + step_s, head_m=state.head_m + rise_m * is_tank)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    path = tmp_path_factory.mktemp("audit") / "everything.inp"
    path.write_text(EVERYTHING)
    return Sound(path)


def test_the_sound_state_passes(sound):
    assert sound.auditor.audit(sound.state).breaches == []
    ledger = sound.ledger()
    assert ledger.step_breaches(sound.state, sound.after(sound.state, 10)) + ledger.closing_breaches() == []


@pytest.mark.parametrize(
    ("changes", "fault", "feature", "size"),
    [
        ({"flow_lps": {"behind_prv": 0.1}}, Fault.CONTINUITY, "C", 0.1),
        ({"delivered_lps": {"A": -0.5}}, Fault.DELIVERY, "A", 0.5),
        ({"emitted_lps": {"C": 0.1}}, Fault.EMITTER_FLOW, "C", 0.1),
        ({"emitted_lps": {"A": -0.3}}, Fault.EMITTER_INFLOW, "A", 0.3),
        ({"head_m": {"C": -0.1}}, Fault.HEAD_LOSS, "behind_prv", 0.1),
        ({"head_m": {"K": -0.1}}, Fault.HEAD_LOSS, "tcv", 0.1),
        ({"head_m": {"C": 5}}, Fault.HEAD_GAIN, "behind_prv", None),
        ({"head_m": {"B": 40}}, Fault.HEAD_GAIN, "prv", None),
        ({"head_m": {"G": 0.5}}, Fault.PUMP_CURVE, "pump", 0.5),
        ({"head_m": {"H": -2}}, Fault.PUMP_CURVE, "power", 2),
        ({"flow_lps": {"power": -1}}, Fault.PUMP_STALLED, "power", 0.2),
        ({"head_m": {"H": 5000}}, Fault.PUMP_UNBOUNDED, "power", None),
        ({"flow_lps": {"check": -4}}, Fault.BARRED_FLOW, "check", 1),
        ({"closed": {"between": True}, "flow_lps": {"between": 2}}, Fault.BARRED_FLOW, "between", None),
        ({"closed": {"check": True}}, Fault.WRONGLY_CLOSED, "check", None),
        ({"closed": {"pump": True}}, Fault.WRONGLY_CLOSED, "pump", None),
        ({"closed": {"prv": True}, "head_m": {"B": -3}}, Fault.WRONGLY_CLOSED, "prv", 3),
        ({"head_m": {"B": 1}}, Fault.VALVE_PRESSURE, "prv", 1),
        ({"head_m": {"B": -1}}, Fault.VALVE_PRESSURE, "prv", 1),
        ({"setting": {"psv": 2}}, Fault.VALVE_PRESSURE, "psv", 2),
        ({"flow_lps": {"fcv": 0.5}}, Fault.VALVE_FLOW, "fcv", 0.5),
        ({"flow_lps": {"fcv": -0.5}}, Fault.VALVE_FLOW, "fcv", 0.5),
        ({"closed": {"tcv": True}}, Fault.CUT_OFF, "K", 1),
        ({"closed": {"well": True}}, Fault.INFLOW_BLOCKED, "T", 1),
        ({"head_m": {"T": 2}}, Fault.INTO_FULL_TANK, "T", None),
        ({"head_m": {"TWIN": -2}, "flow_lps": {"between": -3}}, Fault.OUT_OF_EMPTY_TANK, "TWIN", 3),
    ],
)
def test_a_spoilt_state_is_caught_at_its_feature(sound, changes, fault, feature, size):
    found = sound.named(sound.auditor.audit(sound.spoilt(**changes)).breaches)
    assert (fault, feature) in found
    if size:
        assert found[fault, feature] == pytest.approx(size, abs=0.01)


def test_a_head_that_is_no_number_is_caught(sound):
    assert (Fault.HEAD_LOSS, "behind_prv") in sound.named(
        sound.auditor.audit(sound.spoilt(head_m={"C": np.nan})).breaches
    )


def test_a_pressure_driven_consumer_gets_no_water_without_pressure(sound):
    state = replace(sound.spoilt(head_m={"K": -60}), pressure_driven=True)
    assert sound.named(sound.auditor.audit(state).breaches)[Fault.DELIVERY, "K"] == pytest.approx(1)


def test_a_tank_that_makes_water_is_caught(sound):
    ledger = sound.ledger()
    ledger.step_breaches(sound.state, sound.spoilt(sound.after(sound.state, 10), head_m={"T": 0.01}))
    assert sound.named(ledger.closing_breaches()) == {(Fault.TANK_VOLUME, "T"): pytest.approx(0.01 * TANK_M2)}


def test_small_losses_that_add_up_over_a_period_are_caught(sound):
    ledger, leaky = sound.ledger(), sound.spoilt(delivered_lps={"A": -0.1})
    ledger.step_breaches(leaky, sound.after(leaky, 100))
    assert sound.named(ledger.closing_breaches()) == {(Fault.WATER_BALANCE, "A"): pytest.approx(0.01, rel=0.01)}


def test_an_inlet_that_stays_closed_while_its_tank_falls_is_caught(sound):
    flows = {"inlet": -sound.flow_lps("inlet"), "between": 31}
    full = sound.spoilt(head_m={"T": 2}, closed={"inlet": True}, flow_lps=flows)
    found = sound.named(sound.ledger().step_breaches(full, sound.after(full, 3600)))
    assert found[Fault.TANK_HELD_CLOSED, "T"] == pytest.approx(30 * 3.6 / TANK_M2, abs=0.01)


def test_a_tank_that_swings_past_its_twin_is_caught(sound):
    found = sound.named(sound.ledger().step_breaches(sound.state, sound.after(sound.state, 3600)))
    assert found[Fault.TANK_OVERSHOOT, "T"] == pytest.approx((sound.flow_lps("inlet") + 1) * 3.6 / TANK_M2, abs=0.01)


def test_a_tank_that_fills_every_other_second_is_caught(sound):
    states = [replace(sound.spoilt(head_m={"T": 2 - 0.001 * (time_s % 2)}), time_s=time_s) for time_s in range(70)]
    ledger = sound.ledger()
    found = [each for pair in pairwise(states) for each in ledger.step_breaches(*pair)]
    assert sound.named(found)[Fault.TANK_CHATTER, "T"] == 2


@pytest.mark.parametrize("fault", Fault)
def test_a_breach_names_its_feature_its_hour_and_its_size(sound, fault):
    (problem,) = breach_problems(sound.network, [Breach(fault, False, 2, 5400, 37.0)], "day")
    assert (problem.severity, problem.asset_id) == ("warning", "C")
    for words in (problem.message, translate(problem.message, "es")):
        assert "1:30:00" in words
        assert " 37" in words


@pytest.mark.parametrize(("law", "roughness"), [("H-W", 130), ("D-W", 0.5), ("C-M", 0.012)])
@pytest.mark.parametrize("demand_lps", [0.01, 0.25, 20])
def test_every_friction_law_passes_in_every_regime(tmp_path, law, roughness, demand_lps):
    text = f"[JUNCTIONS]\nJ 0 {demand_lps}\n[RESERVOIRS]\nR 9000\n[PIPES]\nP R J 50000 100 {roughness} 8\n"
    (tmp_path / "m.inp").write_text(f"{text}[OPTIONS]\nUNITS LPS\nHEADLOSS {law}\nVISCOSITY 1.2\n")
    with Solver.open(read_inp(tmp_path / "m.inp"), Scenario()) as solver:
        assert solver.try_run()
        assert solver.auditor.audit(solver.read_state(0)).breaches == []
