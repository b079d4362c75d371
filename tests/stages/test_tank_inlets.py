"""How a tank is filled, from its own fields or from the valve beside it."""

import pytest

from support import codes, flagged


@pytest.fixture
def scheme(town):
    return town.pipes([[(0, 0), (500, 0)], [(500, 0), (900, 0)]]).reservoir().set(demand={"total_lps": 1})


def with_tank(town, settings=None, **columns):
    return town.layer("tanks", [(500, 0)], settings, id="T", elevation=30, level=2, max_level=4, diameter=8, **columns)


def inlet(town):
    return town.build().network.nodes.set_index("id").loc["T", ["top_inlet", "float_valve"]].tolist()


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({}, [False, False]),
        ({"inlet": "Top", "inlet_valve": "Float valve"}, [True, True]),
        ({"inlet": "bottom", "inlet_valve": "altitude"}, [False, False]),
        ({"ENTRADA": "Por arriba", "valvula_entrada": "Válvula de flotador"}, [True, True]),
        ({"arrivée": "par le haut", "vanne_entree": "altimétrique"}, [True, False]),
        ({"entrada": "pelo fundo", "valvula_de_entrada": "bóia"}, [False, True]),
        ({"inlet": 150, "inlet_position": "top"}, [True, False]),
    ],
)
def test_a_tank_says_how_it_is_filled(scheme, columns, expected):
    assert inlet(with_tank(scheme, **columns)) == expected


def test_columns_that_only_share_the_names_are_passed_over_quietly(scheme):
    with_tank(scheme, inlet=150, inlet_valve="V-17", entrada="2019-03-01")
    assert inlet(scheme) == [False, False]
    assert not codes(scheme.build())


def test_own_codes_and_defaults_are_obeyed(scheme):
    settings = {"codes": {"inlet": {"1": "top"}}, "defaults": {"inlet_valve": "float"}}
    assert inlet(with_tank(scheme, settings, inlet=1)) == [True, True]


@pytest.mark.parametrize(("kind", "floats"), [("Ball float valve", True), ("Flotador", True), ("Altitude", False)])
def test_a_valve_beside_a_tank_is_its_inlet_valve(scheme, kind, floats):
    with_tank(scheme).layer("valves", [(490, 0)], id="V", type=kind)
    assert inlet(scheme) == [False, floats]
    assert codes(scheme.build()) == {"inlet_valve_found"}
    assert scheme.solve().pipes["flow_lps"].abs().min() > 0.1


def test_the_tanks_own_field_wins_over_a_valve(scheme):
    with_tank(scheme, inlet_valve="altitude").layer("valves", [(490, 0)], id="V", type="float")
    assert inlet(scheme) == [False, False]
    assert flagged(scheme.build(), "inlet_valve_differs") == ["V"]


def test_a_float_valve_with_no_tank_is_pointed_out(scheme):
    scheme.layer("valves", [(200, 0)], id="V", type="float")
    assert flagged(scheme.build(), "inlet_valve_without_tank") == ["V"]
    assert flagged(with_tank(scheme).build(), "inlet_valve_without_tank") == ["V"]
