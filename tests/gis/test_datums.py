"""Shifts between datums, known and unknown."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from pyproj import CRS, Transformer
from rasterio.transform import from_origin

from pipeshed.base.problems import ProblemLog
from pipeshed.gis.crs import choose_site, report_unknown_shift
from street_town import ground_m, street, warnings

SHIFTED = "+proj=utm +zone=17 +south +ellps=intl +towgs84=-288,175,-376,0,0,0,0 +units=m +no_defs"


def hillside(town, lon, lat, suffix):
    """A pipe on a shifted datum, which ends where a DEM in WGS 84 that slopes by 10 % is at 500 m."""
    to_grid = Transformer.from_crs("EPSG:4326", SHIFTED, always_xy=True)
    ends = [to_grid.transform(lon - 0.004, lat), to_grid.transform(lon, lat)]
    line = gpd.GeoDataFrame({"diameter": [100], "roughness": [130]}, geometry=[shapely.LineString(ends)], crs=SHIFTED)
    line.to_file(town.folder / f"pipes{suffix}")
    gpd.GeoDataFrame({"head": [600]}, geometry=[shapely.Point(ends[0])], crs=SHIFTED).to_file(
        town.folder / f"r{suffix}"
    )
    place = {"crs": "EPSG:4326", "transform": from_origin(lon - 0.02, lat + 0.02, 0.001, 0.001)}
    with rasterio.open(town.folder / "dem.tif", "w", width=40, height=40, count=1, dtype="float64", **place) as file:
        file.write(np.tile(500 + 11.1 * (19.5 - np.arange(40))[:, None], 40), 1)
    files = {"pipes": f"pipes{suffix}", "reservoirs": f"r{suffix}", "elevation": "dem.tif"}
    return town.set(demand={"total_lps": 1}, **{table: {"path": path} for table, path in files.items()})


def test_a_datum_shift_survives_the_working_grid(town):
    assert ground_m(hillside(town, -77.5, -1, ".gpkg")) == pytest.approx(500, abs=0.1)
    assert not warnings(town.build())


def test_a_lost_datum_shift_is_named_until_it_is_given(town):
    assert warnings(hillside(town, -79.2, -4, ".shp").build()) == {"datum_shift_unknown"}
    for table in ("pipes", "reservoirs"):
        town.tables[table]["crs"] = SHIFTED
    assert not warnings(town.build())
    assert ground_m(town) == pytest.approx(500, abs=0.1)


@pytest.mark.parametrize(
    ("network", "other", "lon", "lat", "warns"),
    [
        ("EPSG:2274", "EPSG:4326", -86, 36, False),
        ("EPSG:6576", "EPSG:4269", -86, 36, False),
        ("EPSG:31977", "EPSG:3857", -80, -2, False),
        ("EPSG:25830", "EPSG:4326", -3, 40, False),
        ("EPSG:24877", "EPSG:4326", -79.2, -4, False),
        ("EPSG:21037", "EPSG:4326", 35.9, -1.1, False),
        ("+proj=utm +zone=17 +south +ellps=intl", "+proj=longlat +ellps=intl", -77.5, -1, False),
        ("+proj=utm +zone=17 +south +ellps=intl", "EPSG:31977", -80, -2, True),
        ("EPSG:32717", "+proj=longlat +ellps=clrk66", -80, -2, True),
    ],
)
def test_only_datums_with_no_known_shift_get_a_warning(network, other, lon, lat, warns):
    xy = Transformer.from_crs("EPSG:4326", network, always_xy=True).transform(lon, lat)
    site, log = choose_site(np.array([shapely.Point(xy)]), CRS(network), "pipes"), ProblemLog()
    report_unknown_shift(CRS(CRS(other).to_wkt("WKT1_ESRI")), site, "dem.tif", "elevation", log)
    assert bool(log) == warns


def test_a_layer_on_another_datum_with_no_known_shift_is_named(town):
    town.pipes(street(2)).reservoir().set(demand={"total_lps": 1})
    town.layer("hydrants", [(100, 3)], crs="+proj=longlat +ellps=intl")
    assert warnings(town.build()) == {"datum_shift_unknown"}
    assert not warnings(town.layer("hydrants", [(100, 3)], crs="EPSG:24877").build())
