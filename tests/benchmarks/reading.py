"""Reading 100,000 pipes from each format, and the terrain under them.

Usage: python tests/benchmarks/reading.py
"""

import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from rasterio.transform import from_origin

from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.layers import Elevation, Pipes
from pipeshed.gis.layer import read_layer
from pipeshed.gis.terrain import sample_terrain

COUNT, SIDE_M, CRS = 100_000, 16_000, "EPSG:32717"
CORNER = np.array([680_000.0, 9_800_000.0])
SHAPEFILE_TARGET_CPU_S = 0.6


def timed(name, function, *arguments):
    wall, cpu = time.perf_counter(), time.process_time()
    result = function(*arguments)
    cpu = time.process_time() - cpu
    print(f"{name:28} wall {time.perf_counter() - wall:6.2f} s   CPU {cpu:6.2f} s")
    return result, cpu


def hill_m(xy):
    return 900 - 0.04 * np.hypot(*np.moveaxis(xy - CORNER - SIDE_M / 2, -1, 0))


def write_terrain(folder):
    centres = np.arange(-95, SIDE_M + 100, 10)
    heights = hill_m(np.stack(np.meshgrid(centres, centres[::-1]), -1) + CORNER).astype("float32")
    profile = {"width": len(centres), "height": len(centres), "count": 1, "dtype": "float32", "compress": "deflate"}
    place = from_origin(*CORNER + np.array([-100, SIDE_M + 100]), 10, 10)
    with rasterio.open(folder / "dem.tif", "w", crs=CRS, transform=place, tiled=True, **profile) as dem:
        dem.write(heights, 1)
    radii = np.arange(10, 11_600, 125.0)
    rings = shapely.boundary(shapely.buffer(shapely.points(CORNER + SIDE_M / 2), radii, quad_segs=500))
    gpd.GeoDataFrame({"cota": 900 - 0.04 * radii}, geometry=rings, crs=CRS).to_file(folder / "contours.gpkg")


def main(folder):
    random = np.random.default_rng(1)
    starts = CORNER + random.uniform(0, SIDE_M, (COUNT, 2))
    columns = {
        "id": [f"P{row}" for row in range(COUNT)],
        "diameter": random.choice([63.0, 110.0, 160.0], COUNT),
        "material": random.choice(["PVC", "PEAD", "Fundición"], COUNT),
    }
    lines = shapely.linestrings(np.stack([starts, starts + 20, starts + np.array([60, 20])], 1))
    pipes = gpd.GeoDataFrame(columns, geometry=lines, crs=CRS)
    pipes.to_file(folder / "pipes.shp")
    pipes.to_file(folder / "pipes.gpkg")
    pipes.to_wkt().to_csv(folder / "pipes.csv", index=False)
    write_terrain(folder)
    cpu_s = {}
    for name in ("pipes.gpkg", "pipes.shp", "pipes.csv"):
        layer, cpu_s[name] = timed(name, read_layer, "pipes", Pipes(path=folder / name, crs=CRS), None, ProblemLog())
    for name in ("dem.tif", "contours.gpkg"):
        heights, _ = timed(name, sample_terrain, Elevation(path=folder / name), starts, layer.site)
        print(f"{'':28} largest error {np.abs(heights.ground_m - hill_m(starts)).max():.2f} m")
    verdict = "met" if cpu_s["pipes.shp"] <= SHAPEFILE_TARGET_CPU_S else "MISSED"
    print(f"shapefile within {SHAPEFILE_TARGET_CPU_S} CPU s: {verdict}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
