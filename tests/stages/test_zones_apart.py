"""Repair joins what is loose, and never changes the hydraulics in silence."""

import pytest
import shapely

from pipeshed.network.graph import degrees
from support import at, codes, flagged, shape
from two_zones import draw_two_zones, places_where_zones_meet

HIGH = [[(0, 300), (0, 0.7), (200, 0.7)], [(200, 0.7), (400, 0.7), (400, 300)]]
LOW = [[(-50, -300), (-50, 0), (100, 0)], [(100, 0), (450, 0), (450, -300)]]


def warnings(model):
    quiet = ("no_demand", "direction_guessed")
    return [each for each in model.problems if each.severity == "warning" and each.code not in quiet]


def warned_at(model, x, y):
    return any(each.place.distance(shape((x, y))) < 3 for each in warnings(model))


def heads(town, *places):
    nodes = town.solve().nodes
    return [at(nodes, *place)["head_m"].item() for place in places]


def two_heads(town, high, low):
    return town.layer("reservoirs", [high, low], head=[100.0, 40.0]).set(topology={"snap_m": 1})


@pytest.mark.parametrize(
    ("seed", "jitter_m"), [(0, 0), (1, 0.03), (2, 0.1), (3, 0.2), (142, 0.35), (11, 0.6), (131, 0.6)]
)
def test_two_zones_never_join_without_a_warning_at_that_place(town, seed, jitter_m):
    shared, alone = draw_two_zones(town, seed, jitter_m)
    for snap_m in (0.1, 0.5, 2):
        model = town.set(topology={"snap_m": snap_m}).build()
        warned = shapely.GeometryCollection([each.place for each in warnings(model)])
        meetings = places_where_zones_meet(model.network)
        assert shapely.dwithin(meetings, warned, 5).all()
        if snap_m > 2.9 * jitter_m:  # it spans the widest gap that the jitter makes
            assert not shapely.dwithin(alone, warned, 5).any()
        if jitter_m <= 0.03:
            assert not len(meetings)
            assert not shapely.dwithin(shared, warned, 5).any()


def test_mains_in_one_trench_stay_apart_while_loose_branches_join(town):
    branches = [[(450.8, y), (600, y)] for y in (-100, -180)]
    two_heads(town.pipes([*HIGH, *LOW, *branches]), (0, 300), (-50, -300))
    assert heads(town, (400, 300), (450, -300), (600, -100), (600, -180)) == pytest.approx([100, 40, 40, 40], abs=0.01)
    assert not warnings(town.build())


@pytest.mark.parametrize("y", [0.4, 0.8], ids=["along it", "at its end"])
def test_a_short_link_that_carries_a_closed_valve_is_not_contracted(town, y):
    high, low = [[(-300, 300), (0, 0.8)], [(0, 0.8), (300, 300)]], [[(-300, -300), (0, 0)], [(0, 0), (300, -300)]]
    two_heads(town.pipes([*high, *low, [(0, 0), (0, 0.8)]]), (-300, 300), (-300, -300))
    town.layer("valves", [(0, y)], status="closed")
    assert heads(town, (300, 300), (300, -300)) == pytest.approx([100, 40], abs=0.01)


def test_a_branch_stays_on_its_own_side_of_a_closed_valve_near_a_joint(town):
    town.pipes([[(0, 0), (100, 0)], [(100, 0), (200, 0)], [(99.3, 0.3), (99.3, 80)]]).reservoir()
    town.layer("valves", [(99.7, 0)], status="closed").set(topology={"snap_m": 1})
    nodes = town.solve().nodes
    assert [at(nodes, *place)["check"].item() for place in ((99.3, 80), (200, 0))] == ["ok", "unsupplied"]


@pytest.mark.parametrize(("end_y", "head_m"), [(0.6, 40), (0, None)], ids=["near", "moved onto it"])
def test_a_dead_end_near_the_main_of_another_zone_joins_it_only_if_drawn_so(town, end_y, head_m):
    lines = [[(0, 200), (300, 200)], [(150, 200), (150, end_y)], [(0, 0), (300, 0)]]
    two_heads(town.pipes(lines), (0, 200), (0, 0))
    assert warned_at(town.build(), 150, 0) == bool(head_m)
    assert heads(town, (300, 0))[0] == pytest.approx(40, abs=0.01) if head_m else heads(town, (300, 0))[0] > 45


def test_a_loose_end_does_not_lead_round_a_reducing_valve(town):
    lines = [[(0, 0), (400, 0)], [(100, 0), (100, 90), (300, 90), (300, 0.6)]]
    town.pipes(lines).reservoir().layer("valves", [(200, 0)], type="prv", setting=20.0)
    town.set(topology={"snap_m": 1}, demand={"total_lps": 0.1})
    assert heads(town, (400, 0)) == pytest.approx([20], abs=0.01)
    assert flagged(town.build(), "kept_apart") == ["P2"]


def test_a_loose_end_that_feeds_what_lies_behind_a_closed_valve_is_joined_quietly(town):
    lines = [[(0, 0), (400, 0)], [(100, 0), (100, 90), (300, 90), (300, 0.6)]]
    town.pipes(lines).reservoir().layer("valves", [(200, 0)], status="closed").set(topology={"snap_m": 1})
    assert heads(town, (400, 0)) == pytest.approx([50], abs=0.01)
    assert not warnings(town.build())


def test_a_loose_joint_on_the_main_that_fills_a_tank_is_joined_quietly(town):
    town.pipes([[(0, 0), (500, 0)], [(500.6, 0), (900, 0)]]).reservoir(head=100.0).set(topology={"snap_m": 1})
    town.layer("tanks", [(900, 0)], level=2.0, max_level=4.0, diameter=8.0)
    assert (town.solve().pipes["flow_lps"] > 1).all()
    assert not warnings(town.build())


def test_four_loose_ends_make_one_cross(town):
    tips = {(0, 0): (99.7, 0.2), (100, 90): (99.8, 0.3), (200, 0): (100.3, -0.2), (100, -90): (100.2, -0.3)}
    model = town.pipes([list(ends) for ends in tips.items()]).reservoir().set(topology={"snap_m": 1}).build()
    assert len(model.network.nodes) == 5
    assert not warnings(model)


def test_a_loose_end_takes_the_main_of_its_own_declared_zone(town):
    lines = [[(0, 0), (200, 0)], [(0, 60), (50, 0.5), (200, 0.5)], [(120, 80), (120, 0.8)]]
    town.pipes(lines, zone=["A", "B", "A"]).layer("reservoirs", [(0, 0), (0, 60)], head=[50.0, 45.0])
    assert heads(town.set(topology={"snap_m": 1}), (120, 80)) == pytest.approx([50], abs=0.01)


def test_an_open_valve_bridges_no_gap_between_two_zones(town):
    two_heads(town.pipes([[(0, 0), (100, 0)], [(103, 0), (200, 0)]]), (0, 0), (200, 0))
    town.layer("valves", [(101.5, 0)], id="V")
    assert heads(town, (100, 0), (103, 0)) == pytest.approx([100, 40], abs=0.01)
    assert flagged(town.build(), "gap_not_bridged") == ["V"]


def test_an_open_valve_is_no_bypass_of_a_reducing_valve_in_the_same_gap(town):
    town.pipes([[(0, 0), (100, 0)], [(103, 0), (200, 0)]]).reservoir().set(demand={"total_lps": 0.1})
    town.layer("valves", [(101, 0), (102, 0)], type=["gate", "prv"], setting=[None, 20.0])
    assert heads(town, (200, 0)) == pytest.approx([20], abs=0.01)


def advice(town):
    return next((str(each.message) for each in town.build().problems if each.code == "unsupplied_piece"), None)


def test_the_advice_for_a_branch_that_names_its_nodes_works(town):
    lines, names = [[(0, 0), (400, 0)], [(200, 0), (200, 150)]], {"from_node": ["1", "3"], "to_node": ["2", "4"]}
    assert 'fields = { from_node = "", to_node = "" }' in advice(town.pipes(lines, **names).reservoir())
    assert advice(town.pipes(lines, {"fields": {"from_node": "", "to_node": ""}}, **names)) is None


def test_the_advice_for_a_piece_that_crosses_a_main_works(town):
    assert "join_crossings" in advice(town.pipes([[(0, 0), (400, 0)], [(200, -90), (200, 150)]]).reservoir())
    assert advice(town.set(topology={"join_crossings": "always"})) is None


def test_the_advice_for_a_joint_that_is_kept_apart_works(town):
    def drawn(y):
        return town.pipes([[(0, 0), (400, 0)], [(150, 90), (200, y)], [(200, y), (250, 90)]]).reservoir()

    assert "exactly onto" in advice(drawn(0.5).set(topology={"snap_m": 1}))
    assert warned_at(town.build(), 200, 0)
    assert not warnings(drawn(0).build())


def test_a_trunk_and_a_small_pipe_on_one_line_both_stay(town):
    model = town.pipes([[(0, 0), (900, 0)]] * 2, diameter=[1050, 50]).reservoir().build()
    assert sorted(model.network.links["diameter_mm"]) == [50, 1050]
    assert "1050 mm diameter lies on one of 50 mm" in warnings(model)[0].message


def test_a_copy_of_another_diameter_is_left_out_with_both_named(town):
    model = town.pipes([[(0, 0), (900, 0)]] * 2, diameter=[110, 90]).reservoir().build()
    assert "copy of 110 mm diameter is left out for one of 90 mm" in warnings(model)[0].message


LADDER = [[(0, 0), (100, 0)], [(100, 0), (200, 0)], [(0, 0), (0, 90), (100, 90)], [(100, 90), (200, 90), (200, 0)]]


def leaks(town):
    return [each.place for each in town.build().problems if each.code == "zone_leak"]


def test_a_district_with_one_open_inlet_has_no_leak_and_one_with_two_has(town):
    town.pipes(LADDER, zone=["A", "B", "A", "B"]).reservoir()
    assert shapely.equals(shapely.MultiPoint(leaks(town)), shape(shapely.MultiPoint([(100, 0), (100, 90)])))
    for place in ((100, 90), (60, 90), (150, 90)):
        assert not leaks(town.layer("valves", [place], status="closed"))


def test_an_open_pipe_beside_a_zones_reducing_valve_is_a_leak_also_through_a_blank(town):
    town.pipes([*LADDER[:2], [(0, 0), (0, 90)], [(0, 90), (100, 90)], LADDER[3]], zone=["A", "B", "A", None, "B"])
    town.reservoir().layer("valves", [(50, 0)], type="prv", setting=20.0)
    (place,) = leaks(town)
    assert place.distance(shape([(0, 90), (100, 90)])) == 0
    assert "zone_leak" not in codes(town.pipes(LADDER[:2], zone=["A", "B"]).build())


def test_a_pressure_zone_may_have_no_open_inlet(town):
    assert "zone_inlet" in codes(town.pipes(LADDER[:2], dma=["A", "B"]).reservoir().build())
    assert len(leaks(town.pipes(LADDER[:2], pressure_zone=["A", "B"]))) == 1


def test_a_zone_is_one_in_any_spelling(town):
    assert not leaks(town.pipes(LADDER, zone=["Alta", "ALTA ", " ", "alta"]).reservoir())


@pytest.mark.parametrize(
    ("names", "code"),
    [
        (("hi", "lo"), "zone_leak"),
        (("Zona Alta", "ZONA_BAJA"), "zone_leak"),
        (("A", "B"), "zone_inlet"),
        (("Alta 1", "Alta 2"), "zone_inlet"),
    ],
)
@pytest.mark.parametrize("valve_x", [302, 450])
def test_a_zone_of_one_pipe_that_carries_its_boundary_valve_is_still_compared(town, names, code, valve_x):
    lines = [[(0, 0), (300, 0)], [(100, 0), (100, 100), (200, 100)], [(200, 100), (500, 100), (500, 0), (300, 0)]]
    town.pipes(lines, zone=[names[0], *names]).reservoir().layer("valves", [(valve_x, 0)], status="closed")
    (found,) = (each for each in town.build().problems if each.code.startswith("zone_"))
    assert (found.code, found.place) == (code, shape((200, 100)))


def trench(town, branch, snap_m, **columns):
    """The high main runs 0.6 m north of the low one."""
    two_heads(town.pipes([[(0, 0.6), (400, 0.6)], [(50, 0), (300, 0)], branch], **columns), (0, 0.6), (50, 0))
    town.tables["reservoirs"]["reach_m"] = 0.1
    return town.set(topology={"snap_m": snap_m})


@pytest.mark.parametrize(("y", "snap_m"), [(0.35, 1), (0.45, 0.2), (0.45, 0.5)])
def test_a_branch_that_crosses_one_zones_main_and_stops_short_of_anothers_is_left_apart(town, y, snap_m):
    trench(town, [(200, -100), (200, y)], snap_m)
    assert "between the mains of two pressure zones" in warnings(town.build())[0].message
    assert warned_at(town.build(), 200, 0)
    assert at(town.solve().nodes, 200, -100)["check"].item() == "unsupplied"


def test_a_branch_that_overshoots_one_zones_main_towards_anothers_joins_it_with_a_warning(town):
    assert warned_at(trench(town, [(200, -100), (200, 0.15)], 0.2).build(), 200, 0)
    assert heads(town, (200, -100)) == pytest.approx([40], abs=0.01)


@pytest.mark.parametrize(
    ("branch", "columns"),
    [
        ([(200, -100), (200, 0.55)], {}),
        ([(200, -100), (200, 0.45)], {"zone": ["A", "B", "A"]}),
        ([(350, 0.6), (350, -100), (200, -100), (200, 0.45)], {}),
    ],
    ids=["all but on it", "declared in its zone", "already of its zone"],
)
def test_a_branch_that_crosses_one_main_joins_the_next_quietly_if_it_is_plainly_meant(town, branch, columns):
    model = trench(town, branch, 0.2, **columns).build()
    assert not warned_at(model, 200, 0)
    network = model.network
    assert degrees(network)[shapely.dwithin(network.points, shape((200, 0.6)), 0.01)].tolist() == [3]


@pytest.mark.parametrize(("step_m", "gap_m", "warned"), [(30, 0.15, True), (14, 0.9, True), (2, 0.4, False)])
def test_a_gap_that_unites_tanks_of_different_levels_is_in_doubt(town, step_m, gap_m, warned):
    town.pipes([[(0, 0), (300, 0)], [(300 + gap_m, 0), (600, 0)]]).set(topology={"snap_m": 1})
    town.layer("tanks", [(0, 0), (600, 0)], elevation=[50.0, 50.0 + step_m], level=2.0, max_level=4.0, diameter=8.0)
    assert warned_at(town.build(), 300, 0) == warned


def test_a_gap_between_a_reservoirs_zone_and_a_tanks_is_in_doubt_if_each_has_other_mains(town):
    lines = [[(0, 0), (300, 0)], [(300.4, 0), (600, 0)], [(0, 0), (0, 90)], [(600, 0), (600, 90)]]
    town.pipes(lines).reservoir(head=100.0).set(topology={"snap_m": 1})
    town.layer("tanks", [(600, 0)], level=2.0, max_level=4.0, diameter=8.0)
    assert warned_at(town.build(), 300, 0)


def test_two_zones_whose_ends_are_all_loose_are_not_united_in_silence(town):
    west = [[(0, 0), (100, 0)], [(100.15, 0), (100, 90)], [(100, -0.15), (300, 0)]]
    east = [[(300.1, 0), (500, 0.15)], [(500.15, 0), (500, -90)], [(500, 0), (600, 0)]]
    model = two_heads(town.pipes([*west, *east]), (0, 0), (600, 0)).build()
    assert [each.place.distance(shape((300, 0))) < 1 for each in warnings(model)] == [True]


def test_several_tight_gaps_do_not_lead_round_a_reducing_valve_in_silence(town):
    lines = [[(0, 0), (400, 0)], [(100, 0.05), (100, 90), (200, 90)], [(200.1, 90), (300, 90), (300, 0.05)]]
    town.pipes(lines).reservoir().layer("valves", [(200, 0)], type="prv", setting=20.0)
    assert warned_at(town.set(topology={"snap_m": 0.2}).build(), 200, 90)


@pytest.mark.parametrize(("head_m", "warned"), [(40.0, True), (98.0, False)])
def test_a_joined_crossing_of_two_zones_is_in_doubt(town, head_m, warned):
    town.pipes([[(0, 0), (400, 0)], [(200, -90), (200, 150)]]).set(topology={"join_crossings": "always"})
    assert warned_at(town.layer("reservoirs", [(0, 0), (200, 150)], head=[100.0, head_m]).build(), 200, 0) == warned


@pytest.mark.parametrize(("step_m", "gap_m", "warned"), [(30, 0.15, True), (14, 0.9, True), (2, 0.4, False)])
def test_a_gap_that_unites_sources_of_different_levels_is_in_doubt(town, step_m, gap_m, warned):
    town.pipes([[(0, 0), (300, 0)], [(300 + gap_m, 0), (600, 0)]]).set(topology={"snap_m": 1})
    assert warned_at(town.layer("reservoirs", [(0, 0), (600, 0)], head=[50.0, 50.0 + step_m]).build(), 300, 0) == warned


def test_a_closed_valve_just_off_the_main_on_the_way_to_a_hydrant_leaves_it_open(town):
    town.pipes([[(0, 0), (200, 0)]], diameter=200).reservoir().layer("hydrants", [(100, -3)])
    town.layer("valves", [(100, -0.3)], id="V", status="closed")
    assert heads(town, (200, 0)) == pytest.approx([50])
    assert flagged(town.build(), "closed_lateral") == ["V"]


@pytest.mark.parametrize(("standby", "head_m"), [("open", 80), ("closed", 70)])
def test_pumps_side_by_side_stay_on_their_own_pipes(town, standby, head_m):
    """A one-point curve gives 4/3 of its head at no flow, less a third of it times the square of the flow's share."""
    town.pipes([[(0, 0), (600, 0)], [(295, 0), (295, 1.5), (305, 1.5), (305, 0)]], diameter=300).reservoir(head=30.0)
    town.layer("pumps", [(300, 0), (300, 1.5)], flow=2.0, head=40.0, status=["open", standby], direction="forward")
    town.layer("junctions", [(600, 0)], demand=2.0)
    assert heads(town, (600, 0)) == pytest.approx([head_m], abs=0.02)
