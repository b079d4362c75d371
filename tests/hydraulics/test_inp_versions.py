"""Files mean what they mean in the EPANET that wrote them. Literal heads are from runs of EPANET 2.3.5's library."""

import pytest

from inp_town import BYPASS, OF_2_3, PUMP, VALVE, assert_as_epanet, built, hourly, inp, said, solved

M_PER_PSI = 0.3048 / 0.4333
C = 2  # its row
TANK = "[TANKS]\nT 50 2 0 4 0 {}\n[PIPES]\nP4 T C 1000 100 130"
OF_2_2 = {
    "power-as-a-number": inp(link="[PUMPS]\nU A B 10"),
    "one-point-as-numbers": inp(link="[PUMPS]\nU A B 30 12"),
    "three-points-as-numbers": inp(link="[PUMPS]\nU A B 40 30 8 15 16"),
    "numbers-in-feet": inp(link="[PUMPS]\nU A B 40 30 8 15 16", units="GPM"),
    "range-of-statuses": inp("[STATUS]\nP3 P9 CLOSED", VALVE + BYPASS),
    "numbered-range": inp("[STATUS]\n9 11 CLOSED", "[PIPES]\n10 A B 9 100 130\n100 A B 2000 100 130"),
    "setting-after-closed": inp("[STATUS]\nV CLOSED\nV 30"),
    "tank-of-diameter-0": inp(TANK.format("")),
    "its-level-in-a-rule": inp(
        TANK.format("") + "\n[RULES]\nRULE 1\nIF TANK T LEVEL > 1\nTHEN PIPE P4 STATUS IS CLOSED"
    ),
    "last-multiplier": inp("[DEMANDS]\nMULTIPLY 3\n[OPTIONS]\nDEMAND FACTOR 2"),
    "multiplied-inflow": inp("DEMAND MULTIPLIER 2\n[DEMANDS]\nB -3\nC 10\nC -1"),
    "options-without-values": inp("HEADLOSS\nPATTERN\nDEMAND MULTIPLIER\n[PATTERNS]\n1 2 1"),
    "pattern-times": inp("[PATTERNS]\n1 2 1 0.5\n[TIMES]\nPATTERN TIME STEP 120 MIN\nPATTERN START 1:00"),
    "short-times": inp("[TIMES]\nSTART 11 PM\n[CONTROLS]\nLINK V 20 AT CLOCKTIME 1 AM"),
    "kilopascals": inp("PRESSURE KPA\nSPECIFIC GRAVITY 1.1\n[EMITTERS]\nC 0.1", "[VALVES]\nV A B 200 PRV 400"),
    "control-without-at": inp("[CONTROLS]\nVALVE V 20 IF TIME 1", units="CMH"),
    "setting-called-status": inp("[RULES]\nRULE 1\nIF SYSTEM TIME >= 1\nTHEN VALVE V STATUS IS 20", units="GPM"),
    "curve-with-two-uses": inp("[ENERGY]\nPUMP U EFFIC K", PUMP, units="GPM"),
    "signed-multipliers": inp("[DEMANDS]\nC 4 both\n[PATTERNS]\nboth 2 -1 0 1", BYPASS),
    "draws-and-gives": inp("[DEMANDS]\nC 10 day\nC -10 night\n[PATTERNS]\nday 1 0\nnight 0 1", BYPASS),
    "back-through-an-opened-valve": inp("[CONTROLS]\nLINK V OPEN AT TIME 0", "[VALVES]\nV B A 200 PRV 40"),
    "range-of-nodes": inp("[QUALITY]\nA C 0.5"),
    "range-of-pipes": inp("[REACTIONS]\nBULK P1 P2 -0.5"),
    "deleted-pipe": inp("[REACTIONS]\nWALL P9 -0.1"),
    "no-place": inp("[COORDINATES]\nB nan nan"),
    "unused-curve": inp("[CURVES]\nJ 20 30\nJ 5 20"),
}


@pytest.mark.parametrize("text", OF_2_2.values(), ids=OF_2_2)
def test_a_file_of_2_2_runs_as_in_epanet_with_no_warning(tmp_path, text):
    model = built(tmp_path, text)
    assert_as_epanet(tmp_path, solved(model, duration_h=3), text)
    assert not said(model)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (inp(link=PUMP.replace("HEAD K", "HEAD K POWER 10")), "inp_pump_curve_and_power"),
        (inp("PRESSURE PSI"), "inp_pressure_unit"),
        (inp(TANK.format("0 G") + "\n[CURVES]\nG 0 0\nG 4 100"), "inp_tank_as_reservoir"),
        (inp("[CONTROLS]\nLINK V 20 IF NODE R ABOVE 500"), "inp_control_on_reservoir"),
        (inp("[RULES]\nRULE 1\nIF NODE C PRESSURE => 1\nTHEN VALVE V SETTING = 20"), "inp_comparison"),
        (inp("[RULES]\nRULE 1\nIF SYSTEM TIME > 1\nTHEN VALVE V STATUS IS ACTIVE"), "inp_idle_clause"),
        (inp("[RULES]\nRULE 1\nIF SYSTEM TIME > 1"), "inp_line_left_out"),
        (inp("[STATUS]\nP2 0"), "inp_line_left_out"),
    ],
    ids=lambda value: value if value.startswith("inp") else "",
)
def test_what_epanet_reads_in_a_surprising_way_is_read_so_with_a_warning(tmp_path, text, code):
    model = built(tmp_path, text)
    assert_as_epanet(tmp_path, solved(model, duration_h=3), text)
    assert said(model) == {code}


def test_ranges_of_quality_data_reach_the_water(tmp_path):
    more = "QUALITY CHLORINE\nTOLERANCE 0.0001\n[QUALITY]\nQ S 1\n[REACTIONS]\nBULK P1 P2 -24"
    more += "\n[TIMES]\nQUALITY TIMESTEP 9 SEC"
    hours = (100 * 0.2**2 + 1000 * 0.15**2) * 0.7854 / 0.01 / 3600
    solution = solved(built(tmp_path, inp(more)), duration_h=3)
    assert hourly(solution, "C", "concentration_mgl")[-1] == pytest.approx(2.71828**-hours, abs=0.005)


@pytest.mark.parametrize(
    ("units", "option", "head_m"),
    [
        ("LPS", "PRESSURE PSI", 40 * M_PER_PSI),
        ("GPM", "PRESSURE METERS", 40.0),
        ("GPM", "PRESSURE KPA", 40 / 6.895 * M_PER_PSI),
        ("LPS", "PRESSURE FEET\nSPECIFIC GRAVITY 1.03", 40 * 0.3048),
        ("LPS", "PRESSURE BAR\nSPECIFIC GRAVITY 1.03", 40 / 0.068948 * M_PER_PSI / 1.03),
        ("LPS", "PRESSURE METERS\nSPECIFIC GRAVITY 1.03", 40.0),
    ],
)
def test_a_file_of_2_3_keeps_its_own_pressure_unit(tmp_path, units, option, head_m):
    model = built(tmp_path, inp(option + OF_2_3, units=units, source=500))
    assert solved(model).head_m[1] == pytest.approx(head_m, abs=0.005)
    assert not said(model)


def positional(words, more=""):
    return inp(more, f"[VALVES]\nV A B 100 PCV {words}")


OF_2_3_HEADS = {
    "emitter-in-metres": (inp("PRESSURE KPA\n[EMITTERS]\nC 1" + OF_2_3, BYPASS), [19.565] * 4),
    "emitter-in-head": (inp("SPECIFIC GRAVITY 1.1\n[EMITTERS]\nC 1" + OF_2_3), [33.82] * 4),
    "curve-before-power": (inp(OF_2_3, PUMP.replace("HEAD K", "HEAD K POWER 10")), [127.291] * 4),
    "usual-roughness": (inp(OF_2_3, "[PIPES]\nP3 A B 100 100"), [95.385] * 4),
    "disabled-control": (inp("[CONTROLS]\nLINK V 20 AT TIME 1 DISABLED"), [37.356] * 4),
    "disabled-rule": (inp("[RULES]\nRULE 1\nIF SYSTEM TIME >= 1\nTHEN VALVE V SETTING IS 20\nDISABLED"), [37.356] * 4),
    "positional": (positional("30 2"), [95.456] * 4),
    "positional-by-curve": (positional("30 2 G", "[CURVES]\nG 0 0\nG 50 20\nG 100 100"), [85.822] * 4),
    "positional-at-0": (positional("0 2", BYPASS), [59.419, 59.404, 59.403, 59.403]),
    "positional-status": (positional("30 2", "[STATUS]\nV 10"), [80.775] * 4),
    "positional-controls": (
        positional("30 2", "[CONTROLS]\nLINK V 10 AT TIME 1\nLINK V OPEN AT TIME 2"),
        [95.456, 80.775, 97.126, 97.126],
    ),
    "positional-rule": (
        positional(
            "30 2", "[RULES]\nRULE 1\nIF SYSTEM TIME >= 1\nAND VALVE V SETTING > 20\nTHEN VALVE V SETTING IS 10"
        ),
        [95.456, 80.775, 80.775, 80.775],
    ),
    "leak-area": (inp("[LEAKAGE]\nP2 10 0"), [36.947] * 4),
    "leak-expansion": (inp("[LEAKAGE]\nP2 0 0.2\nP1 0 0.5"), [37.055] * 4),
}


@pytest.mark.parametrize(("text", "heads_m"), OF_2_3_HEADS.values(), ids=OF_2_3_HEADS)
def test_a_file_of_2_3_gives_the_heads_of_2_3(tmp_path, text, heads_m):
    assert hourly(solved(built(tmp_path, text), duration_h=3), "C") == pytest.approx(heads_m, abs=0.003)


def test_a_leak_is_an_orifice_for_each_100_feet_of_a_file_in_feet(tmp_path):
    solution = solved(built(tmp_path, inp("SPECIFIC GRAVITY 1.1\n[LEAKAGE]\nP2 8 0", units="GPM", source=300)))
    half_m2 = 8e-6 * 1000 / 100 / 2
    assert solution.leakage_lps[C] == pytest.approx(600 * half_m2 * (2 * 9.81 * solution.head_m[C]) ** 0.5, rel=1e-3)


@pytest.mark.parametrize(
    ("more", "allowed"),
    [("", False), ("BACKFLOW ALLOWED NO", False), (OF_2_3, True), (OF_2_3 + "\n[LEAKAGE]\nP2 1 0", False)],
)
def test_water_may_enter_by_emitters_only_where_the_file_says_so(tmp_path, more, allowed):
    assert built(tmp_path, inp(more)).network.options.emitter_backflow is allowed


SAVED_CLOSED = PUMP.replace("HEAD K", "HEAD K SPEED 0.0000") + BYPASS + "\n[STATUS]\nU CLOSED"


def test_a_control_starts_a_pump_that_2_3_saved_as_closed(tmp_path):
    model = built(tmp_path, inp(OF_2_3, SAVED_CLOSED))
    solution = solved(model, duration_h=3, controls=[{"link": "U", "hours": [[1, 12]]}])
    assert_as_epanet(tmp_path, solution, inp("[STATUS]\nU CLOSED\n[CONTROLS]\nLINK U OPEN AT TIME 1", PUMP + BYPASS))


def test_a_rule_finds_such_a_pump_at_speed_0(tmp_path):
    text = inp("[RULES]\nRULE 1\nIF SYSTEM TIME >= 1\nAND PUMP U SETTING = 0\nTHEN PUMP U SETTING IS 1", SAVED_CLOSED)
    heads = assert_as_epanet(tmp_path, solved(built(tmp_path, text + OF_2_3), duration_h=3), text)
    assert heads[-1] > heads[0] + 30


@pytest.mark.parametrize(
    ("stated", "hydraulics", "required_m"),
    [(80, None, 80), (80, {"required_pressure_m": 60}, 60), (0.1, None, 10)],
)
def test_the_files_required_pressure_serves_a_pressure_driven_scenario(tmp_path, stated, hydraulics, required_m):
    text = inp(f"DEMAND MODEL DDA\nMINIMUM PRESSURE 0\nREQUIRED PRESSURE {stated}", "[VALVES]\nV A B 200 PRV 8")
    solution = solved(built(tmp_path, text, hydraulics=hydraulics), pressure_driven=True)
    assert solution.demand_lps[C] == pytest.approx(10 * (solution.pressure_m[C] / required_m) ** 0.5, rel=0.01)
