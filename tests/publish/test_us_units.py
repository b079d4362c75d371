"""Factors are those of NIST Special Publication 811."""

import geopandas as gpd
import pytest

from pipeshed.base.text import Text
from pipeshed.publish.quantities import split_unit, summary_in_units, us_name
from pipeshed.publish.wording import Wording


@pytest.mark.parametrize(
    ("name", "renamed", "factor"),
    [
        ("min_pressure_m", "min_pressure_psi", 1.42233),
        ("head_m", "head_ft", 3.28084),
        ("length_low_pressure_m", "length_low_pressure_ft", 3.28084),
        ("diameter_mm", "diameter_in", 1 / 25.4),
        ("flow_lps", "flow_gpm", 15.8503),
        ("velocity_mps", "velocity_fps", 3.28084),
        ("area_ha", "area_acres", 2.47105),
        ("saved_m3_per_day", "saved_gal_per_day", 264.172),
        ("price_per_m", "price_per_ft", 0.3048),
        ("leakage_lps_per_km", "leakage_gpm_per_mi", 15.8503 * 1.609344),
        ("headloss_m_per_km", "headloss_ft_per_kft", 1),
        ("litres_per_person_day", "gal_per_person_day", 0.264172),
        ("cost_per_year", "cost_per_year", 1),
        ("design_year", "design_year", 1),
        ("item", "item", 1),
    ],
)
def test_a_name_says_its_us_unit(name, renamed, factor):
    assert us_name(name) == renamed
    assert split_unit(name, True)[1].factor == pytest.approx(factor, rel=1e-5)


def test_a_summary_converts_what_lies_under_a_unit_and_keeps_users_names():
    summary = {
        "flow_lps": {"zone_m": 1.0},
        "zones": {"zone_m": {"head_m": 0.3048, "node": "J_m", "count": 2}},
        "size_mm": [25.4, None],
    }
    assert summary_in_units(summary, "si") == summary
    assert summary_in_units(summary, "us") == {
        "flow_gpm": {"zone_m": pytest.approx(15.8503, rel=1e-5)},
        "zones": {"zone_m": {"head_ft": pytest.approx(1), "node": "J_m", "count": 2}},
        "size_in": [pytest.approx(1), None],
    }


def test_layers_are_in_us_units_but_for_the_users_own_columns(town):
    town.pipes([[(0, 0), (304.8, 0)]], diameter=152.4, depth_m=1.5, flow_gpm=7.0).reservoir(head=30.48)
    town.layer("valves", [(100, 0)], id="V", type="prv", setting=20.0)
    path = town.set(units="us").run().folder / "results.gpkg"
    nodes, pipes, valves = (gpd.read_file(path, layer=f"{kind}_average") for kind in ("nodes", "pipes", "valves"))
    assert nodes["head_ft"].max() == pytest.approx(100)
    assert nodes["pressure_psi"].max() == pytest.approx(43.35, abs=0.01)
    assert pipes["length_ft"].sum() == pytest.approx(1000)
    assert pipes[["diameter_in", "depth_m", "flow_gpm_user"]].iloc[0].tolist() == pytest.approx([6, 1.5, 7])
    assert valves["pressure_setting_psi"][0] == pytest.approx(28.447, abs=1e-3)
    assert not {"pressure_m", "length_m", "flow_lps"} & {*nodes, *pipes}


def test_a_studys_sentence_gains_equivalents_and_users_text_does_not():
    sentence = Text("It takes {flow} L/s along {length:,} m, at 3 m³/h.", flow=1, length=3048)
    assert (
        Wording(us=True).sentence(sentence)
        == "It takes 1 L/s (15.85\u00a0gpm) along 3,048 m (10,000\u00a0ft), at 3 m³/h."
    )
    assert Wording(us=True).sentence("Tank 5 m") == "Tank 5 m"
