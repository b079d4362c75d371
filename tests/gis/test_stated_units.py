"""Units that a file states: in a heading, a raster band or a `.prj`."""

import math

import numpy as np
import pytest
import rasterio
from pyproj import CRS

from pipeshed.gis.column_units import split_unit
from saved_tables import read_saved
from street_town import ground_m, street, warnings
from support import UTM, X0, Y0, flagged


@pytest.mark.parametrize(
    ("heading", "quantity", "unit"),
    [
        ("CapacityGal", "volume", "gal"),
        ("Caudal en L/h", "flow", "lph"),
        ("Flow (avg. gpm) 2023", "flow", "gpm"),
        ("consumo_kl_mes", "flow", "m3/month"),
        ('Diam (")', "diameter", "in"),
        ("Cota (m, NAVD88)", "length", "m"),
        ("ELEV_IN", "length", None),
        ("consumo_miles_m3_mes", "flow", None),
        ("Volume (millions of gallons)", "volume", None),
        ("Loss (ft per mile)", "length", None),
        ("Dotación (L/hab/d)", "flow", None),
    ],
)
def test_a_heading_gives_its_unit_and_no_part_of_a_longer_one(heading, quantity, unit):
    assert split_unit(heading, quantity)[1] == unit


def test_a_column_that_is_called_by_its_unit_is_in_it(tmp_path):
    (tmp_path / "a.csv").write_text("node,psi\nJ,100\n")
    assert read_saved("readings", tmp_path / "a.csv")[0]["pressure"][0] == pytest.approx(70.307, rel=1e-4)


def test_a_column_in_an_unknown_unit_is_named_until_the_unit_is_set(town):
    town.pipes(street(1)).reservoir().layer("junctions", [(100, 0)], **{"Caudal (pajas)": 7200})
    assert "demand_unit_unknown" in warnings(town.set(demand={"total_lps": 1}).build())
    town.tables["junctions"] |= {"fields": {"demand": "Caudal (pajas)"}, "demand_unit": "L/h"}
    model = town.set(demand=None).build()
    assert not warnings(model)
    assert model.network.nodes["demand_lps"].sum() == pytest.approx(2)


def tank(town, settings=None, **columns):
    return (
        town.pipes(street(1)).set(demand={"total_lps": 1}).layer("tanks", [(0, 0)], settings, id="T", **columns).build()
    )


def test_gallons_are_obeyed_and_a_key_for_feet_leaves_a_column_in_metres(town):
    sizes = {"level": 28, "max_level": 30, "elevation": 100}
    model = tank(town, {"elevation_unit": "ft"}, CAPACITY_GAL=250_000, **sizes)
    area_m2 = math.pi / 4 * model.network.nodes["tank_diameter_m"].max() ** 2
    assert area_m2 == pytest.approx(946.353 / 9.144, rel=1e-5)
    assert not warnings(model)
    model = tank(town, {"elevation_unit": "ft"}, **sizes, **{"Diameter (m)": 12})
    assert model.network.nodes["tank_diameter_m"].max() == 12


@pytest.mark.parametrize(
    ("settings", "columns", "code", "cure"),
    [
        ({"elevation_unit": "ft"}, {"capacity": 5000}, "capacity_unit_assumed", "gal"),
        ({}, {"capacity": 20_000}, "capacity_unit_assumed", "l"),
        ({}, {"capacity": 10_000, "diameter": 4}, "capacity_disagrees", "gal"),
    ],
)
def test_a_capacity_that_cannot_be_cubic_metres_is_questioned(town, settings, columns, code, cure):
    columns |= {"level": 2, "max_level": 3, "elevation": 40}
    assert flagged(tank(town, settings, **columns), code) == ["T"]
    assert not warnings(tank(town, settings | {"capacity_unit": cure}, **columns))
    assert not warnings(tank(town, **columns | {"capacity": 35}))


def dem(town, stored, **profile):
    return (
        town.pipes(street(1)).reservoir(head=400).set(demand={"total_lps": 1}).dem(np.full((30, 40), stored), **profile)
    )


@pytest.mark.parametrize(("unit", "metres"), [("US survey feet", 0.3048006), ("decimetre", 0.1), ("meters", 1)])
def test_the_unit_of_a_band_is_obeyed_also_behind_a_vrt(town, unit, metres):
    dem(town, 100)
    with rasterio.open(town.folder / "dem.tif", "r+") as file:
        file.units = (unit,)
    assert ground_m(town) == pytest.approx(100 * metres)
    (town.folder / "dem.vrt").write_text(
        f'<VRTDataset rasterXSize="40" rasterYSize="30"><SRS>{UTM}</SRS>'
        f'<GeoTransform>{X0 - 100},10,0,{Y0 + 100},0,-10</GeoTransform><VRTRasterBand dataType="Float32" band="1">'
        '<SimpleSource><SourceFilename relativeToVRT="1">dem.tif</SourceFilename></SimpleSource>'
        "</VRTRasterBand></VRTDataset>"
    )
    assert ground_m(town.set(elevation={"path": "dem.vrt"})) == pytest.approx(100 * metres)


def test_an_unknown_unit_of_a_band_is_named_until_one_is_set(town):
    dem(town, 100)
    with rasterio.open(town.folder / "dem.tif", "r+") as file:
        file.units = ("varas",)
    assert warnings(town.build()) == {"terrain_unit_unknown"}
    assert not warnings(town.set(elevation={"path": "dem.tif", "unit": "m"}).build())


@pytest.mark.parametrize(("zunits", "expected"), [("FEET", 30.48), ("NO", 100)])
def test_zunits_in_the_prj_of_an_ascii_grid(town, zunits, expected):
    dem(town, 100, name="dem.asc", driver="AAIGrid")
    text = f"Projection UTM\nZone 17\nDatum WGS84\nUnits METERS\nZunits {zunits}\nParameters\n"
    (town.folder / "dem.prj").write_text(text)
    town.tables["elevation"]["crs"] = UTM
    assert ground_m(town) == pytest.approx(expected)
    assert not warnings(town.build())


@pytest.mark.parametrize("stated", [{}, {"crs": UTM}])
def test_the_vertical_part_of_a_prj_gives_the_unit_of_heights(town, stated):
    dem(town, 0).layer("elevation", [(-9, -9), (200, -9), (50, 99)], stated, suffix=".shp", elevation=100.0)
    (town.folder / "elevation.prj").write_text(CRS(f"{UTM}+8228").to_wkt("WKT1_ESRI"))
    assert ground_m(town) == pytest.approx(30.48)


def test_a_second_size_with_a_known_unit_gets_no_warning(town):
    sizes = {"Diameter (mm)": 99.4, "Outer diameter (mm)": 110, "Wall (mm)": 5.3}
    assert not warnings(town.pipes(street(1), diameter=None, **sizes).reservoir().set(demand={"total_lps": 1}).build())
