"""A small EPANET file that tests add lines to, and its runs here and in EPANET."""

import pytest

import pipeshed
from epanet_run import by_time, own_run
from pipeshed.base.settings.scenario import Scenario
from pipeshed.hydraulics.solve import solve_scenario
from support import write_project

VALVE = "[VALVES]\nV A B 200 PRV 40 0"
PUMP = "[PUMPS]\nU A B HEAD K\n[CURVES]\nK 10 30"
BYPASS = "\n[PIPES]\nP3 A B 2000 100 130"
OF_2_3 = "\n[LEAKAGE]\n[OPTIONS]\nBACKFLOW ALLOWED YES"
"""What EPANET 2.3 adds to every file that it saves."""


def inp(more="", link=VALVE, units="LPS", source=100):
    """A reservoir R feeds A, `link` joins A to B, and 1,000 m of 150 mm pipe go on to C, which draws 10. All are at 0.

    `link` starts in line 10, and `more` continues `[OPTIONS]`.
    """
    return (
        f"[JUNCTIONS]\nA 0 0\nB 0 0\nC 0 10\n[RESERVOIRS]\nR {source}\n[PIPES]\nP1 R A 100 200 130\n"
        f"P2 B C 1000 150 130\n{link}\n[OPTIONS]\nUNITS {units}\n{more}\n"
    )


def built(folder, text, **tables):
    (folder / "town.inp").write_text(text)
    return pipeshed.build(write_project(folder, model={"path": "town.inp"}, **tables))


def solved(model, **scenario):
    return solve_scenario(model.network, Scenario(**scenario), "s")


def hourly(solution, node, column="head_m"):
    return by_time(solution.over_time.tables["node_series"].frame, column, [node])[:, 0]


def said(model, severity="warning"):
    """The codes of a model's or a solution's problems, but for the drawing, which these files lack."""
    return {each.code for each in model.problems if each.severity == severity} - {"schematic_layout", "no_pattern"}


def assert_as_epanet(folder, solution, text, node="C", hours=3):
    """A node's hourly heads are those that EPANET 2.2 gives for `text`, which are returned."""
    (folder / "epanet.inp").write_text(f"{text}\n[TIMES]\nDURATION {hours}\n")
    ids, heads, _ = own_run(folder / "epanet.inp", folder)
    assert hourly(solution, node) == pytest.approx(heads[:, ids.index(node)], abs=0.005)
    return heads[:, ids.index(node)]
