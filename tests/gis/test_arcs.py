"""Pipes that are drawn as true arcs."""

import math

import pandas as pd
import pyogrio
import pytest

from street_town import warnings
from support import UTM, X0, Y0, codes


def on_arc(degrees, radius_m=400):
    return radius_m * math.cos(math.radians(degrees)), radius_m * math.sin(math.radians(degrees))


def save_curves(town, texts, suffix, **settings):
    pd.DataFrame({"WKT": texts, "diameter": 150, "roughness": 130}).to_csv(town.folder / "pipes.csv", index=False)
    table = pyogrio.read_arrow(town.folder / "pipes.csv", KEEP_GEOM_COLUMNS="NO", AUTODETECT_TYPE="YES")[1]
    pyogrio.write_arrow(table, town.folder / "pipes.gpkg", None, "GPKG", table.column_names[-1], "Unknown", UTM)
    return town.set(pipes={"path": f"pipes{suffix}", "crs": UTM}, demand={"total_lps": 5}, **settings)


def points(*places):
    return ",".join(f"{X0 + x} {Y0 + y}" for x, y in places)


@pytest.mark.parametrize("suffix", [".gpkg", ".csv"])
@pytest.mark.parametrize("way", [1, -1])
def test_branches_and_valves_on_an_arc_are_on_it_and_it_keeps_its_length(town, suffix, way):
    texts = [f"MULTICURVE(COMPOUNDCURVE(CIRCULARSTRING({points(*map(on_arc, [0, 45, 270][::way]))})))"]
    texts += [f"LINESTRING({points(on_arc(degrees), on_arc(degrees, 550))})" for degrees in (17, 32, 158, 253)]
    save_curves(town, texts, suffix, topology={"snap_m": 0.0001}).reservoir((400, 0))
    model = town.layer("valves", [on_arc(62)], {"reach_m": 0.003}, id="V").build()
    assert not warnings(model)
    assert "unsupplied" not in " ".join(codes(model))
    assert model.network.isolation_valves["id"].tolist() == ["V"]
    assert model.network.links["length_m"].sum() == pytest.approx(400 * 1.5 * math.pi + 4 * 150, abs=0.01)


@pytest.mark.parametrize("suffix", [".gpkg", ".csv"])
def test_a_straight_arc_and_a_whole_circle_are_drawn(town, suffix):
    texts = [f"CIRCULARSTRING({points((0, 0), (50, 0), (100, 0))})"]
    texts += [f"COMPOUNDCURVE(({points((100, 0), (200, 0))}),CIRCULARSTRING({points((200, 0), (300, 0), (200, 0))}))"]
    links = save_curves(town, texts, suffix).reservoir().build().network.links
    assert links["length_m"].sum() == pytest.approx(200 + 100 * math.pi, abs=0.01)
