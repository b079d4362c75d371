"""The advice of the messages about joining pipes and placing assets on them."""

import pytest

from advice import assert_cured

MAIN = [(0, 0), (400, 0)]
UNNAMED = {"pipes.fields": {"from_node": "", "to_node": ""}}


@pytest.fixture
def main(town):
    return town.pipes([MAIN]).reservoir().set(demand={"total_lps": 1})


def test_a_source_that_is_missing_or_far(main):
    source = main.reservoir((0, 30)).tables["reservoirs"]
    assert_cured(main, "No reservoir or tank is on the pipes", {"reservoirs.reach_m": 40})
    assert_cured(main.set(reservoirs=None), "No reservoir or tank is on", {"reservoirs": source | {"reach_m": 40}})
    main.reservoir().layer("hydrants", [(200, 50)])
    assert_cured(main, "no pipe within {} m, so the feature is left out", {"hydrants.reach_m": 60})


def test_a_source_with_no_level(main):
    main.layer("reservoirs", [(0, 0)], surface=50.0)
    cures = {"reservoirs.fields.head": "surface"}, {"reservoirs.defaults.level": 30}
    assert_cured(main, "no head. Fill it in", *cures)
    main.set(reservoirs=None).layer("tanks", [(0, 0)], elevation=40.0)
    assert_cured(main, "no water level", {"tanks.defaults.level": 2})


def test_a_pump_with_no_duty(main):
    main.layer("pumps", [(10, 0)], direction="forward")
    cures = {"pumps.defaults": {"flow": 1, "head": 20}}, {"pumps.defaults.power": 0.3}
    assert_cured(main, "the pump has no curve, no flow and head", *cures)
    main.layer("pumps", [(10, 0)], direction="forward", curve="K")
    assert_cured(main, "names a curve that is not given", {"pumps.curves.K": [[1, 20]]})


def test_a_pump_between_two_sources_with_no_direction(main):
    main.layer("tanks", [(400, 0)], elevation=60.0, level=2.0).layer("pumps", [(200, 0)], flow=5.0, head=15.0)
    assert_cured(main, "so it is turned to suit the heads", {"pumps.defaults.direction": "forward"})


def test_a_float_valve_with_no_tank(main):
    main.layer("valves", [(399, 0)], type="float")
    assert_cured(
        main, "of this float or altitude valve", lambda town: town.layer("tanks", [(400, 0)], elevation=30.0, level=2.0)
    )


def test_a_snap_longer_than_the_pipes(main):
    assert_cured(main.set(topology={"snap_m": 500}), "Every pipe is shorter than snap_m", {"topology.snap_m": 0.5})


def test_ends_that_miss(main):
    main.pipes([MAIN, [(200, 3), (200, 100)]])
    assert_cured(main, "Close the gap, raise snap_m", {"topology.snap_m": 3.1})
    main.pipes([MAIN, [(400, 0), (400, 100)], [(400, 100), (200, 100), (200, 0.8)]])
    assert_cured(main, "from another, and is not joined to it", {"topology.snap_m": 0.9})


def test_pipes_that_cross(main):
    main.pipes([MAIN, [(200, -100), (200, 100)]])
    always = {"topology.join_crossings": "always"}
    assert_cured(main, "crosses another, and they are left apart", always)
    assert_cured(main, "If they meet where they cross", always)


def test_a_joined_crossing_that_leads_round_a_reducing_valve(main):
    def drawn(*lines):
        return lambda town: town.pipes([MAIN, *lines])

    loop = [(100, 0), (100, 90), (300, 90)]
    drawn([*loop, (300, -90)])(main.layer("valves", [(200, 0)], type="prv", setting=20.0))
    main.set(topology={"join_crossings": "always"})
    never, ended = {"topology.join_crossings": "never"}, drawn([*loop, (300, 0)], [(300, 0), (300, -90)])
    assert_cured(main, "where they cross, which unites two parts", never, ended)


def test_an_end_that_would_bypass_a_reducing_valve(main):
    def ending_at(y):
        return lambda town: town.pipes([MAIN, [(100, 0), (100, 90), (300, 90), (300, y)]])

    ending_at(0.6)(main.layer("valves", [(200, 0)], type="prv", setting=20.0).set(topology={"snap_m": 1}))
    assert_cured(main, "they are left apart because", ending_at(0), ending_at(5))


def test_names_of_nodes_that_mislead(main):
    main.pipes([MAIN, [(200, 0), (200, 100)]], start_node=["1", "3"], end_node=["2", "4"])
    assert_cured(main, "so only a name joins it", UNNAMED)
    main.pipes([MAIN, [(200, 0), (200, 300)]], start_node=["1", "1"], end_node=["2", "4"])
    insisted = {"pipes.fields": {"from_node": "start_node", "to_node": "end_node"}}
    assert_cured(main, "Lines that name the same node end far apart", UNNAMED, insisted)
    main.pipes([MAIN, [(400, 5), (400, 100)]], start_node=["1", "2"], end_node=["2", "4"])
    assert_cured(
        main,
        "ends far from the node that it names",
        lambda town: town.pipes([MAIN, [(400, 0), (400, 100)]], start_node=["1", "2"], end_node=["2", "4"]),
    )
