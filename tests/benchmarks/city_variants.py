"""Changes to a made-up city, for `city.py`: city_variants.py unsplit|customers|scenarios|huge-dem|compare CITY"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from rasterio.windows import Window


def unsplit(city):
    """Each trunk main as one line from edge to edge, with no ends where streets and other trunks meet it."""
    pipes = gpd.read_file(city / "pipes.shp")
    trunks = pipes[pipes["diameter"] == 400]
    west, south, east, north = trunks.bounds.to_numpy().T
    across = east - west > north - south
    street = np.round(np.where(across, south - south.min(), west - west.min()) / 800 - 0.5)
    mains = trunks.dissolve([across, street]).reset_index(drop=True)
    mains["geometry"] = mains.line_merge()
    assert (mains.geom_type == "LineString").all()
    pd.concat([pipes.drop(index=trunks.index), mains]).to_file(city / "pipes.shp")
    append(city, '[topology]\njoin_crossings = "at-vertices"')


def customers(city):
    """Ten customers beside each pipe."""
    pipes, rng = gpd.read_file(city / "pipes.shp"), np.random.default_rng(1)
    on_pipes = shapely.line_interpolate_point(
        np.repeat(pipes.geometry.values, 10), rng.random(10 * len(pipes)), normalized=True
    )
    xy = shapely.get_coordinates(on_pipes) + rng.uniform(-12, 12, (len(on_pipes), 2))
    gpd.GeoDataFrame({"id": np.arange(len(xy))}, geometry=shapely.points(xy), crs=pipes.crs).to_file(
        city / "customers.shp", use_arrow=True
    )
    append(city, '[customers]\npath = "customers.shp"')


def huge_dem(city):
    """The town's terrain in the middle of 40,000 by 40,000 cells."""
    with rasterio.open(city / "dem.tif") as small:
        heights, profile = small.read(1), small.profile
    a, b, c, d, e, f = profile["transform"][:6]
    place = rasterio.Affine(a, b, c - 20_000 * a, d, e, f - 20_000 * e)
    with rasterio.open(
        city / "dem.tif", "w", **profile | {"width": 40_000, "height": 40_000, "transform": place}
    ) as huge:
        huge.write(heights, 1, window=Window(20_000, 20_000, *heights.shape))


def scenarios(city):
    for name, factor in (("average", 1), ("peak", 2), ("night", 0.3)):
        append(city, f"[scenarios.{name}]\ndemand_factor = {factor}")


def compare(city):
    """The largest difference in head from the baseline's results."""
    ours = gpd.read_file(city / "results" / "results.gpkg", layer="nodes_average")
    both = ours.sjoin_nearest(gpd.read_file(city / "peer" / "results.gpkg", layer="nodes"))
    (city / "head_gap_m").write_text(str((both["head_m_left"] - both["head_m_right"]).abs().max(skipna=False)))


def append(city, table):
    project = city / "pipeshed.toml"
    project.write_text(f"{project.read_text()}\n{table}\n")


if __name__ == "__main__":
    {"unsplit": unsplit, "customers": customers, "scenarios": scenarios, "huge-dem": huge_dem, "compare": compare}[
        sys.argv[1]
    ](Path(sys.argv[2]))
