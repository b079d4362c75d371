import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Geod

from pipeshed.base.errors import InputError
from support import Town, flagged


def town_at(folder, lon, lat, crs, extra=()):
    """A kilometre of pipe to the north-east, by the geodesic, with its source in longitude and latitude."""
    end = Geod(ellps="WGS84").fwd(lon, lat, 45, 1000)[:2]
    lines = [*gpd.GeoSeries([shapely.LineString([(lon, lat), end])], crs=4326).to_crs(crs), *extra]
    town = Town(folder)
    gpd.GeoDataFrame({"diameter": [100] * len(lines)}, geometry=lines, crs=crs).to_file(folder / "pipes.shp")
    gpd.GeoDataFrame({"head": [50]}, geometry=[shapely.Point(lon, lat)], crs=4326).to_file(folder / "source.gpkg")
    return town.set(pipes={"path": "pipes.shp"}, reservoirs={"path": "source.gpkg"})


@pytest.mark.parametrize(
    ("lon", "lat", "crs"),
    [
        (10.7, 59.9, "EPSG:4326"),
        (10.7, 59.9, "EPSG:3857"),
        (-84.5, 38.0, "EPSG:3089"),
        (179.999, -16.8, "EPSG:4326"),
        (18.4, -33.9, "EPSG:2048"),
        (-74.1, 4.6, "+proj=lcc +lat_1=20 +lat_2=40 +lon_0=-60 +datum=WGS84 +units=ft"),
    ],
)
def test_lengths_are_true_metres_in_any_system(tmp_path, lon, lat, crs):
    assert town_at(tmp_path, lon, lat, crs).build().network.links["length_m"].sum() == pytest.approx(1000, rel=0.002)


@pytest.mark.parametrize(("lon", "lat", "crs"), [(-0.2, 5.6, 4326), (1.2, 1.1, 4326), (-5.0, 50.2, 27700)])
def test_strays_are_reported_and_decide_nothing(tmp_path, lon, lat, crs):
    far = 60 if crs == 4326 else 900_000
    strays = [shapely.LineString([(0, 0), (0.001, 0)]), shapely.LineString([(far, far), (far, far + 0.01)])]
    town = town_at(tmp_path, lon, lat, crs)
    pipe = gpd.read_file(tmp_path / "pipes.shp").geometry[0]
    model = town_at(town.folder, lon, lat, crs, [pipe, *strays]).build()
    assert flagged(model, "stray_feature") == ["row 3", "row 4"]
    assert np.ptp(model.network.xy, axis=0).max() < 1000


def test_without_a_prj_the_grid_must_be_named(tmp_path):
    town = Town(tmp_path).pipes([[(0, 0), (300, 400)]], suffix=".shp").reservoir(suffix=".shp")
    for prj in tmp_path.glob("*.prj"):
        prj.unlink()
    with pytest.raises(InputError, match='crs = "local"'):
        town.build()
    town.tables["pipes"]["crs"] = "local"
    assert town.build().network.links["length_m"].tolist() == [500]


def test_a_wrong_crs_shows_both_extents(tmp_path):
    town = Town(tmp_path).pipes([[(0, 0), (300, 400)]]).reservoir(settings={"crs": "EPSG:32718"})
    with pytest.raises(InputError, match=r"x 680000 to 680000.*18S; the network covers x 680000 to 680300.*17S"):
        town.build()
