"""Every kind of terrain describes the same tilted plane, so every expected height has a closed form."""

import zipfile

import numpy as np
import pytest
import rasterio
import shapely
from pyproj import CRS, Transformer
from rasterio.transform import from_origin

from pipeshed.base import limits
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.layers import Elevation
from pipeshed.gis.crs import Site
from pipeshed.gis.terrain import sample_terrain, terrain_grid
from support import UTM, X0, Y0, Town

SITE = Site(CRS(UTM), CRS(UTM), (X0, Y0, X0 + 400, Y0 + 400))
SPOTS = np.array([[3, 7], [200, 200], [199.9, 33], [391, 388]], float)


def plane(x, y):
    return 500 + 0.1 * x + 0.05 * y


def sample(path, spots=SPOTS, log=None, **options):
    return sample_terrain(Elevation(path=path, **options), np.add(spots, [X0, Y0]), SITE, log)


def assert_plane(path, tolerance=0.001, **options):
    heights = sample(path, **options)
    assert heights.ground_m == pytest.approx(plane(*SPOTS.T), abs=tolerance)
    assert not heights.filled.any()


def write_dem(
    path, store=np.asarray, *, crs=UTM, corner=(X0 - 100, Y0 + 500), cell=(10, 10), size=(60, 60), tags=(), **profile
):
    place = from_origin(*corner, *cell)
    x, y = Transformer.from_crs(crs, UTM, always_xy=True).transform(
        *place * np.meshgrid(*(np.arange(n) + 0.5 for n in size))
    )
    profile = {"driver": "GTiff", "dtype": "float32", "width": size[0], "height": size[1], "count": 1} | profile
    with rasterio.open(path, "w", crs=crs, transform=place, **profile) as dem:
        dem.write(store(plane(x - X0, y - Y0)).astype(profile["dtype"]), 1)
        for name, value in dict(tags).items():
            setattr(dem, name, [value])
    return path


def corner_in(crs):
    return Transformer.from_crs(UTM, crs, always_xy=True).transform(X0 - 100, Y0 + 500)


DEMS = {
    "degrees": {"crs": "EPSG:4326", "corner": corner_in(4326), "cell": (1e-4, 1e-4)},
    "web mercator": {"crs": "EPSG:3857", "corner": corner_in(3857)},
    "oblong": {"cell": (5, 20), "size": (120, 30)},
    "scaled": {
        "store": lambda z: np.round((z - 400) * 100),
        "dtype": "int16",
        "tags": {"scales": 0.01, "offsets": 400},
    },
    "tagged feet": {"store": lambda z: z / 0.3048, "tags": {"units": "ft"}},
    "vertical crs in feet": {"store": lambda z: z * 3937 / 1200, "crs": "EPSG:32717+6360"},
}


@pytest.mark.parametrize("kind", DEMS)
def test_every_kind_of_dem_gives_the_same_heights(tmp_path, kind):
    assert_plane(write_dem(tmp_path / "dem.tif", **DEMS[kind]), 0.005)


def test_whole_feet_are_read_in_the_stated_unit(tmp_path):
    assert_plane(write_dem(tmp_path / "dem.tif", lambda z: np.round(z / 0.3048), dtype="int16"), 0.16, unit="ft")


@pytest.mark.parametrize(("name", "driver"), [("dem.asc", "AAIGrid"), ("dem.txt", "AAIGrid"), ("dem.gpkg", "GPKG")])
def test_other_raster_formats(tmp_path, name, driver):
    assert_plane(write_dem(tmp_path / name, driver=driver))


@pytest.mark.parametrize("path", ["", "*", "*.tif", "../tiles.zip"])
def test_tiles_join_without_a_seam(tmp_path, path):
    (folder := tmp_path / "供水 [数据]").mkdir()
    with zipfile.ZipFile(tmp_path / "tiles.zip", "w") as archive:
        for west, north in ((-100, 500), (200, 500), (-100, 200), (200, 200)):
            tile = write_dem(folder / f"{west}_{north}.tif", corner=(X0 + west, Y0 + north), size=(30, 30))
            tile.with_suffix(".tif.xml").write_text("<metadata/>")
            archive.write(tile, f"dem/{tile.name}")
    assert_plane(folder / path)


@pytest.mark.parametrize("fill", [-9999, -32768, 32767, 3.4e38, -3.4e38, np.nan, 0])
def test_an_untagged_fill_value_is_a_void(tmp_path, fill):
    def holed(z):
        z[28:32, 28:32] = fill
        return z

    heights = sample(write_dem(tmp_path / "dem.tif", holed, nodata=-1))
    assert heights.ground_m == pytest.approx(plane(*SPOTS.T), abs=2)
    assert heights.filled.tolist() == [False, True, False, False]


@pytest.mark.parametrize("mark", ["tag", "mask"])
def test_a_marked_void_may_hold_a_likely_height(tmp_path, mark):
    hole = np.pad(np.ones((4, 4), bool), 28)
    path = write_dem(tmp_path / "dem.tif", lambda z: np.where(hole, 77.7, z), nodata=77.7 if mark == "tag" else None)
    if mark == "mask":
        with rasterio.open(path, "r+") as dem:
            dem.write_mask(~hole)
    assert sample(path).ground_m == pytest.approx(plane(*SPOTS.T), abs=2)


def test_just_outside_is_filled_and_far_outside_is_not(tmp_path):
    heights = sample(write_dem(tmp_path / "dem.tif"), [[510, 200], [700, 200]])
    assert heights.ground_m == pytest.approx([plane(495, 200), np.nan], abs=0.5, nan_ok=True)
    assert heights.filled.tolist() == [True, False]


def test_a_dem_larger_than_memory_is_read_in_windows(tmp_path):
    profile = {"width": 200_000, "height": 200_000, "count": 1, "dtype": "float32", "tiled": True, "sparse_ok": True}
    place = from_origin(X0 - 100, Y0 + 500, 10, 10)
    with (
        rasterio.open(
            tmp_path / "huge.tif",
            "w",
            crs=UTM,
            transform=place,
            bigtiff="yes",
            blockxsize=1024,
            blockysize=1024,
            **profile,
        ) as dem,
        rasterio.open(write_dem(tmp_path / "dem.tif")) as small,
    ):
        dem.write(small.read(1), 1, window=((0, 60), (0, 60)))
    assert_plane(tmp_path / "huge.tif")


@pytest.mark.parametrize("limit", ["MAX_RASTER_CELLS", "MAX_RASTER_BLOCK_CELLS"])
def test_too_many_cells_are_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 10)
    with pytest.raises(InputError, match="limit of 10"):
        sample(write_dem(tmp_path / "dem.tif"))


def test_a_dem_on_a_grid_of_feet_asks_for_its_unit(tmp_path):
    feet, log = "+proj=utm +zone=17 +south +datum=WGS84 +units=ft", ProblemLog()
    assert_plane(write_dem(tmp_path / "dem.tif", crs=feet, corner=corner_in(feet), cell=(33, 33)), log=log)
    assert [problem.code for problem in log] == ["terrain_unit_assumed"]


LEVELS = np.arange(470, 600, 5.0)
CONTOURS = [[((z - 500 - 0.05 * y) / 0.1, y) for y in (-200, 600)] for z in LEVELS]


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_contours_with_a_column(tmp_path, suffix):
    Town(tmp_path).layer("curvas", CONTOURS, crs="EPSG:4326", suffix=suffix, COTA=LEVELS)
    assert_plane(tmp_path / f"curvas{suffix}", 0.01)


def test_contours_of_a_drawing_have_their_height_in_z(tmp_path):
    lines = [shapely.force_3d(shapely.LineString(line), z) for line, z in zip(CONTOURS, LEVELS, strict=True)]
    Town(tmp_path).layer("map", [*lines, [(0, 0), (400, 400)]], suffix=".dxf", Layer=["CURVAS"] * len(lines) + ["VIA"])
    assert_plane(tmp_path / "map.dxf", crs=UTM)


def test_survey_points_in_a_table(tmp_path):
    spots = np.random.default_rng(1).uniform(-100, 500, (60_000, 2))
    rows = "".join(f"{X0 + x};{Y0 + y};{plane(x, y) / 0.3048}\n" for x, y in spots).replace(".", ",")
    (tmp_path / "points.csv").write_text(f"Este;Norte;Cota (ft)\n{rows}{X0 + 200};{Y0 + 200};0\n")
    assert_plane(tmp_path / "points.csv", crs=UTM)


@pytest.mark.parametrize("aside", [0, -0.2])
def test_points_in_about_one_line_are_a_profile(tmp_path, aside):
    Town(tmp_path).layer("profile", [(0, 0), (100, aside), (300, 0)], z=[10, 30, 20])
    heights = sample(tmp_path / "profile.gpkg", [[50, 0], [200, 40], [200, 400]])
    assert heights.ground_m == pytest.approx([20, 25, np.nan], abs=0.01, nan_ok=True)
    assert heights.filled.tolist() == [False, True, False]


def test_pipes_give_their_own_z_and_one_drawn_flat_gives_none(tmp_path):
    lines = [[(0, 0, 20), (400, 0, 12)], [(100, 0, 18), (100, 300, 9)], [(400, 0, 0), (430, 0, 0)]]
    town = Town(tmp_path).pipes(lines).reservoir().set(elevation={"path": "pipes.gpkg"})
    nodes = town.build().network.nodes.query("kind == 'junction'").sort_values(["x", "y"])
    assert nodes["elevation_m"].tolist() == pytest.approx([18, 9, 12, 12])


def test_z_that_is_all_zero_means_nothing(tmp_path):
    town = Town(tmp_path).pipes([[(0, 0, 0), (400, 0, 0)]]).reservoir().set(elevation={"path": "pipes.gpkg"})
    with pytest.raises(InputError, match="only zeros"):
        town.build()


def test_contours_elsewhere_show_both_extents(tmp_path):
    Town(tmp_path).layer("curvas", CONTOURS, cota=LEVELS)
    with pytest.raises(InputError, match=r"does not overlap.*the network covers"):
        sample(tmp_path / "curvas.gpkg", crs="EPSG:32718")


@pytest.mark.parametrize("name", ["dem.tif", "curvas.gpkg"])
def test_the_grid_for_maps_runs_from_north_to_south(tmp_path, name):
    write_dem(tmp_path / "dem.tif", cell=(2, 2), size=(300, 300))
    Town(tmp_path).layer("curvas", CONTOURS, cota=LEVELS)
    grid = terrain_grid(Elevation(path=tmp_path / name), SITE, (X0, Y0, X0 + 2000, Y0 + 400), (20, 100))
    expected = plane(*np.meshgrid(np.arange(10, 400, 20), np.arange(390, 0, -20)))
    assert grid[:, :20] == pytest.approx(expected, abs=0.2)
    assert np.isnan(grid[:, -1]).all()
