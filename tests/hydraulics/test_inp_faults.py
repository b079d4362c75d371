"""What EPANET refuses is named by its line. It stops the run only if it bears on the heads."""

import pickle
import re

import pytest

import pipeshed
from inp_town import BYPASS, PUMP, built, inp, said, solved
from pipeshed.hydraulics.inp.reader import read_inp
from support import hazen_williams_m

RULE = "[RULES]\nRULE 1\nIF SYSTEM TIME > 1\n"
REFUSED = [
    ("[DEMAND]\nC 30", "[DEMAND]", "Write [DEMANDS]"),
    ("DEMAND MODEL PDD", "PDD", "DDA, PDA"),
    ("HEAD LOSS D-W", "HEAD LOSS", "no such option"),
    ("SPECIFIC GRAVITY 0", "GRAVITY", "above 0"),
    ("DEMAND MODEL PDA\nMINIMUM PRESSURE 30\nREQUIRED PRESSURE 20", "REQUIRED", "not above the minimum"),
    ("[TIMES]\nPATTERN STEP 2", "STEP", "TIMESTEP, START"),
    ("[CONTROLS]\nLINK V 20 AT CLOCKTIME 6:00 p.m.", "p.m.", "not a time"),
    ("[CONTROLS]\nLINK V 20 IF NODE C OVER 30", "OVER", "BELOW, ABOVE"),
    (BYPASS + " 0 CV\n[CONTROLS]\nLINK P3 CLOSED AT TIME 1", "LINK P3", "check valve"),
    (BYPASS + f" 0 CV\n{RULE}THEN PIPE P3 STATUS IS CLOSED", "THEN", "check valve"),
    (RULE + "ELSE VALVE V SETTING IS 20", "ELSE", "AND, OR, THEN"),
    (RULE + "THEN VALVE V SETTING 20", "THEN", "missing"),
    (RULE + "AND NODE C FILLTIME > 1\nTHEN VALVE V SETTING IS 20", "FILLTIME", "PRESSURE"),
    ("[TANKS]\nT 50 5 0 4 5", "T 50", "out of order"),
    ("[TANKS]\nT 50 2 0 4 5 0 G\n[CURVES]\nG 0 0\nG 3 100", "T 50", "does not reach"),
    ("[TANKS]\nT 50 2 0 4 5 0 G\n[CURVES]\nG 0 100\nG 4 0", "T 50", "do not rise"),
    ("[PUMPS]\nU A B HEAD K\n[CURVES]\nK 0 30\nK 5 35\nK 20 10", "K 0 30", "pump U does not fall"),
    ("[PUMPS]\nU A B HEAD K\n[CURVES]\nK 20 30\nK 5 20", "K 5 20", "x values"),
    ("[PUMPS]\nU A B HEAD K\n[CURVES]\nK 0 30", "K 0 30", "above 0"),
    ("[PUMPS]\nU A B HEAD K\n[CURVES]\nK 0 30\nK 10 29.9\nK 11 1", "K 0 30", "cannot fit"),
    (PUMP.replace("HEAD K", "HEAD K SPED 2"), "SPED", "SPEED"),
    ("[PIPES]\nP4 C C 1 100 130", "P4", "same node"),
    ("[PIPES]\nP4 A C 1 100 130 -1", "P4", "negative"),
    ("[VALVES]\nW R B 100 FCV 4", "W R", "reservoir or tank R"),
    ("[VALVES]\nW B C 100 PRV 20", "W B", "V meet at B"),
    ("[VALVES]\nW B C 100 PSV 20", "W B", "V meet at B"),
    ("[EMITTERS]\nC -1", "C -1", "negative"),
    ("[LEAKAGE]\nP2 10 0.2", "P2 10 0.2", "[EMITTERS]"),
    ("[EMITTERS]\nC 1\n[LEAKAGE]\nP2 0 0.2", "P2 0 0.2", "one exponent"),
]


def row_of(text, words):
    return max(row for row, line in enumerate(text.split("\n"), 1) if words in line)


@pytest.mark.parametrize(("more", "place", "cure"), REFUSED)
def test_a_faulty_line_is_refused_with_its_place_and_its_cure(tmp_path, more, place, cure):
    text = inp(more)
    with pytest.raises(pipeshed.InputError, match=rf"town.inp, line {row_of(text, place)}: .*{re.escape(cure)}"):
        built(tmp_path, text)


@pytest.mark.parametrize(
    ("more", "place"),
    [
        ("[JUNCTIONS]\nZ 0 0", "Z 0"),
        ("[PIPE_OWNERS]\nP1 town", "OWNERS"),
        ("[QUALITY]\nX 1", "X 1"),
        ("QUALITY TRACE X", "TRACE"),
        ("[SOURCES]\nA CHLORINE 1", "CHLORINE"),
        ("[ENERGY]\nPUMP P1 PRICE 1", "PRICE"),
        ("[END]\n[DEMANDS]\nC 30", "C 30"),
        ("[PATTERNS]\n1" + " 1.0" * 48, "1 1.0"),
    ],
)
def test_a_line_that_need_not_stop_the_run_gets_a_warning(tmp_path, more, place):
    text = inp(more)
    model = built(tmp_path, text)
    assert solved(model).head_m[2] == pytest.approx(40 - hazen_williams_m(10, 150, 1000, 130), abs=1e-3)
    (code,) = said(model)
    assert f"town.inp, line {row_of(text, place)}:" in next(
        each.message for each in model.problems if each.code == code
    )


def test_the_error_for_a_line_can_pass_between_processes(tmp_path):
    (tmp_path / "town.inp").write_text(inp("HEAD LOSS D-W"))
    with pytest.raises(pipeshed.InputError) as caught:
        read_inp(tmp_path / "town.inp")
    assert "line 14: EPANET has no such option" in str(pickle.loads(pickle.dumps(caught.value)))
