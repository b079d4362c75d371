import numpy as np
import pytest
import shapely

import pipeshed
from support import at, codes, flagged, hazen_williams_m

MAIN = [(0, 0), (100, 0)]


def size(model):
    return len(model.network.nodes), int(model.network.is_pipe.sum())


def reached(town):
    return (town.solve().pipes["check"] != "unsupplied").all()


@pytest.mark.parametrize(("gap", "joined"), [(0.0, True), (0.08, True), (0.12, False)])
def test_ends_join_within_the_snap_only(town, gap, joined):
    assert reached(town.pipes([MAIN, [(100 + gap, 0), (200, 0)]]).reservoir()) == joined


@pytest.mark.parametrize("end_y", [0, 0.07, -0.07], ids=["on", "short", "overshoot"])
def test_an_end_on_a_side_splits_the_pipe(town, end_y):
    pipes = town.pipes([MAIN, [(30, 50), (30, end_y)]], minor_loss=[10, 0]).reservoir().solve().pipes
    assert pipes["check"].eq("ok").all()
    assert pipes.query("asset_id == 'P1'")["length_m"].tolist() == pytest.approx([30, 70])
    model = town.build()
    assert flagged(model, "tee_split") == ["P1"]
    assert model.network.links["minor_loss"].sum() == pytest.approx(10)


def test_a_tee_joins_only_the_nearer_of_two_mains(town):
    town.pipes([MAIN, [(0, -0.6), (100, -0.6)], [(50, 40), (50, -0.2)]]).reservoir().set(topology={"snap_m": 0.5})
    assert flagged(town.build(), "tee_split") == ["P1"]


def test_a_line_that_ends_on_its_own_side_makes_a_loop(town):
    model = town.pipes([[(0, 0), (100, 0), (100, 50), (50, 50), (50, 0)]]).reservoir().build()
    assert size(model) == (3, 3)
    assert model.network.links["length_m"].sum() == pytest.approx(250)


@pytest.mark.parametrize(
    ("choice", "vertex", "joined"),
    [("never", True, False), ("at-vertices", True, True), ("at-vertices", False, False), ("always", False, True)],
)
def test_crossings_join_only_when_asked(town, choice, vertex, joined):
    middle = [(50, 0)] if vertex else []
    town.pipes([[(0, 0), *middle, (100, 0)], [(50, -50), *middle, (50, 50)]]).reservoir()
    town.set(topology={"join_crossings": choice})
    assert reached(town) == joined
    assert len(flagged(town.build(), "crossing_joined" if joined else "crossing")) == 1


def test_the_same_line_twice_is_one_pipe_and_a_parallel_one_stays(town):
    model = town.pipes([MAIN, MAIN[::-1], [(0, 0), (50, 5), (100, 0)]], diameter=[100, 80, 100]).reservoir().build()
    assert sorted(model.network.links["id"]) == ["P2", "P3"]
    assert [(p.asset_id, p.dropped_length_m) for p in model.problems if p.code == "duplicate_pipe"] == [("P1", 100)]


def test_a_line_drawn_over_part_of_another_is_not_a_second_pipe(town):
    model = town.pipes([MAIN, [(20, 0), (60, 0)]]).reservoir().build()
    assert model.network.links["length_m"].sum() == pytest.approx(100)


def test_snapping_does_not_chain_along_short_pipes(town):
    x = 100 + 0.08 * np.arange(26)
    run = [[(a, 0), (b, 0)] for a, b in zip(x, [*x[1:], 200], strict=True)]
    model = town.pipes([MAIN, *run]).reservoir().build()
    assert reached(town)
    assert size(model)[0] >= 12
    dropped = sum(problem.dropped_length_m or 0 for problem in model.problems)
    assert model.network.links["length_m"].sum() + dropped == pytest.approx(200)


def test_a_short_pipe_is_contracted_unless_it_is_closed(town):
    lines = [MAIN, [(100, 0), (100.05, 0)], [(100.05, 0), (200, 0)]]
    model = town.pipes(lines).reservoir().build()
    assert size(model) == (3, 2)
    assert flagged(model, "short_pipe_contracted") == ["P2"]
    assert town.pipes(lines, status=["open", "Cerrada", "open"]).solve().pipes["check"].iloc[2] == "unsupplied"


def test_a_ring_is_split(town):
    model = town.pipes([MAIN, [(100, 0), (150, 50), (150, -50), (100, 0)]]).reservoir().build()
    assert size(model) == (3, 3)
    assert flagged(model, "loop_split") == ["P2"]


def test_odd_geometries_become_pipes_or_problems(town):
    lines = [
        shapely.MultiLineString([MAIN, [(100, 0), (100, 50)]]),
        shapely.LineString([(100, 0, 7), (100, 0, 7), (150, 0, 90), (150, 0, 90)]),
        shapely.GeometryCollection([shapely.Point(0, 0), shapely.LineString([(150, 0), (170, 0)])]),
        None,
        shapely.LineString(),
        [(5, 5), (5, 5)],
    ]
    model = town.pipes(lines).reservoir().build()
    links = model.network.links
    assert list(zip(links["asset_id"], links["length_m"].round(), strict=True)) == [
        ("P1", 100),
        ("P1", 50),
        ("P2", 50),
        ("P3", 20),
    ]
    assert flagged(model, "no_geometry") == ["P4", "P5"]
    assert flagged(model, "zero_length") == ["P6"]


def test_named_nodes_win_over_geometry(town):
    lines = [MAIN, [(200, 0), (100, 0)], [(100, 0), (100, 80)], [(50, 0.01), (50, 30)], [(203, 0), (300, 0)]]
    town.pipes(lines, from_node=["R", "A", "other", "stub", "B"], to_node=["A", "B", "C", "D", "E"]).reservoir()
    results = town.solve()
    assert results.pipes.set_index("id")["check"].to_dict() == {
        "P1": "ok",
        "P2": "ok",
        "P3": "unsupplied",
        "P4": "unsupplied",
        "P5": "ok",
    }
    assert set(at(results.nodes, 100, 0)["id"]) == {"A", "other"}


def test_an_unreached_piece_has_null_results_and_a_gap_to_close(town):
    town.pipes([MAIN, [(103, 0), (200, 0)], [(200, 0), (200, 50)]]).reservoir().set(demand={"total_lps": 2})
    results, (problem,) = town.solve(), [p for p in town.build().problems if p.code == "unsupplied_piece"]
    assert results.nodes["head_m"].isna().sum() == 3
    assert at(results.nodes, 100, 0)["head_m"].item() == pytest.approx(
        50 - hazen_williams_m(2, 100, 100, 130), abs=1e-4
    )
    assert problem.asset_id == "P2"
    assert "147 m, which is 3.00 m" in problem.message


def test_a_stated_length_wins_unless_it_looks_like_another_unit(town):
    assert town.pipes([MAIN], length=110).reservoir().solve().pipes["length_m"].item() == 110
    with pytest.raises(pipeshed.InputError, match='length_unit = "ft"'):
        town.pipes([MAIN], length=328.1).build()
    assert town.pipes([MAIN], {"length_unit": "ft"}, length=328.1).solve().pipes["length_m"].item() == pytest.approx(
        100, abs=0.01
    )


@pytest.mark.parametrize("far", [[(3e6, 0), (3e6 + 50, 0)], [(-680_000, -9_800_000), (100, 0)]], ids=["far", "origin"])
def test_a_stray_feature_is_reported_and_left_out(town, far):
    model = town.pipes([MAIN, [(100, 0), (200, 0)], far], crs="EPSG:4326").reservoir().build()
    assert flagged(model, "stray_feature") == ["P3"]
    assert model.network.links["length_m"].sum() == pytest.approx(200, rel=1e-4)


@pytest.mark.parametrize(
    ("material", "year", "c"),
    [
        ("uPVC", None, 150),
        ("PEAD", None, 150),
        ("DI - DUCTILE IRON", None, 120),
        ("DIP", None, 120),
        ("HF", "2000-05-01", 95),
        ("Fonte", "2005", 102.5),
    ],
)
def test_roughness_comes_from_material_and_age(town, material, year, c):
    model = town.pipes([MAIN], {"age_in_year": 2020}, roughness=None, material=material, year=year).reservoir().build()
    assert model.network.links["roughness"].item() == c
    assert "unknown_material" not in codes(model)


def test_an_unknown_material_gets_a_reported_default(town):
    model = town.pipes([MAIN, [(100, 0), (200, 0)]], roughness=None, material=["bamboo", None]).reservoir().build()
    assert model.network.links["roughness"].tolist() == [130, 130]
    assert flagged(model, "unknown_material") == ["P1", "P2"]


@pytest.mark.parametrize(
    ("roughness", "law", "cure"),
    [(0.0015, "hazen-williams", "darcy-weisbach"), (140, "darcy-weisbach", "hazen-williams")],
)
def test_roughness_of_the_other_law_stops_the_run(town, roughness, law, cure):
    with pytest.raises(pipeshed.InputError, match=f'headloss = "{cure}"'):
        town.pipes([MAIN], roughness=roughness).reservoir().set(hydraulics={"headloss": law}).build()


def test_an_abandoned_pipe_under_its_replacement_does_not_close_it(town):
    town.pipes([MAIN, MAIN], diameter=[50, 150], status=["abandoned", "active"]).reservoir()
    assert town.solve().pipes["id"].tolist() == ["P2"]


def test_node_names_that_restart_stop_the_run_unless_vouched_for(town):
    lines, names = [MAIN, [(5000, 0), (5100, 0)]], {"from_node": [1, 1], "to_node": [2, 3]}
    with pytest.raises(pipeshed.InputError, match="end far apart"):
        town.pipes(lines, **names).reservoir().build()
    assert reached(town.pipes(lines, {"fields": {"from_node": "from_node"}}, **names))


def test_a_mistyped_vertex_is_pointed_out(town):
    lines = [[(0, 0), (50, 90_000), (100, 0)], [(100, 0), (3000, 0), (3000, 3000)]]
    assert flagged(town.pipes(lines).reservoir().build(), "spike") == ["P1"]


@pytest.mark.parametrize(("gap", "missed"), [(0.05, []), (0.15, ["P3"]), (-0.6, ["P3"]), (2, [])])
def test_a_dead_end_that_just_misses_a_main_is_pointed_out(town, gap, missed):
    lines = [[(-50, 0), (0, 0)], MAIN, [(-50, 0), (0, 50), (90, 50), (90, gap)], [(50, 0), (50, 0.5)]]
    assert flagged(town.pipes(lines).reservoir().build(), "near_miss") == missed


def test_a_line_traced_twice_is_one_pipe(town):
    assert size(town.pipes([MAIN, [(0, 0.03), (100, 0.03)]]).reservoir().build()) == (2, 1)
