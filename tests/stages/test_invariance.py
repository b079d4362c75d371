"""On random towns: nobody is lost, and the way that the layers were drawn does not matter."""

import tempfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree
from shapely import box

from support import UTM, Town

METHODS = st.sampled_from(["voronoi", "nearest-pipe", "pipe-length", "uniform"])


def random_town(folder, seed, method, customers, *, redrawn=None, crs=UTM):
    """An unsplit main with streets that nearly meet it, some cross streets, a valve, and an island."""
    rng = np.random.default_rng(seed)
    x = np.cumsum(rng.uniform(40, 150, 5))
    tips = [(at + rng.uniform(-15, 15), rng.uniform(80, 400)) for at in x]
    lines = [[(0, 0), (800, 0)], [(1500, 0), (1600, 30)]]
    lines += [[(at, rng.uniform(-0.08, 0.08)), tip] for at, tip in zip(x, tips, strict=True)]
    lines += [[tips[row], (tips[row + 1][0] - 0.05, tips[row + 1][1])] for row in range(4) if rng.random() < 0.6]
    diameters = np.r_[200, rng.choice([63, 90, 110], len(lines) - 1)]
    blocks = [box(west, south, west + 450, south + 350) for west in (-300, 150, 600, 1050) for south in (-320, 30, 380)]
    people, homes = (
        rng.integers(0, 900, len(blocks)),
        [tuple(xy) for xy in rng.uniform([-250, -300], [1400, 700], (60, 2))],
    )
    order, areas = np.arange(len(lines)), np.arange(len(blocks))
    if redrawn is not None:
        shuffle = np.random.default_rng(redrawn)
        order, areas, homes = shuffle.permutation(order), shuffle.permutation(areas), homes[::-1]
        lines = [line[:: shuffle.choice([1, -1])] for line in lines]
    town = Town(folder).pipes([lines[row] for row in order], diameter=diameters[order], crs=crs).reservoir(head=90.0)
    town.layer("valves", [(20, 0.5)], type="prv", setting=45.0, crs=crs)
    town.layer("census", [blocks[row] for row in areas], population=people[areas], crs=crs)
    town.dem(10 + np.add.outer(np.arange(90) / 9, np.arange(190) / 19), north=600)
    if customers:
        town.layer("customers", homes, crs=crs)
    return town.set(demand={"method": method, "litres_per_person_day": 250}), people.sum()


@settings(max_examples=8)
@given(st.integers(0, 10**6), METHODS, st.booleans())
def test_people_and_demand_are_conserved(seed, method, customers):
    with tempfile.TemporaryDirectory() as folder:
        town, everyone = random_town(folder, seed, method, customers)
        people, nodes = town.build().people, town.solve().nodes
    assert people.served + people.unserved == pytest.approx(everyone, rel=1e-8)
    assert 0 < people.served < everyone
    assert nodes["population"].sum() == pytest.approx(people.served)
    drawn = nodes.groupby("kind")["demand_lps"].sum()
    assert drawn["junction"] == pytest.approx(people.served * 250 / 86_400)
    assert -drawn["reservoir"] == pytest.approx(drawn["junction"], rel=1e-4)


@settings(max_examples=8)
@given(
    st.integers(0, 10**6),
    METHODS,
    st.booleans(),
    st.integers(0, 99),
    st.sampled_from([UTM, "EPSG:4326", "EPSG:3857", "+proj=utm +zone=17 +south +datum=WGS84 +units=ft"]),
)
def test_results_do_not_depend_on_order_direction_or_crs(seed, method, customers, redrawn, crs):
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        first = random_town(one, seed, method, customers)[0].solve().nodes
        second = random_town(other, seed, method, customers, redrawn=redrawn, crs=crs)[0].solve().nodes.to_crs(UTM)

    def keys(nodes):
        return np.column_stack([nodes.geometry.x, nodes.geometry.y, nodes["head_m"].fillna(-99)])

    gap, twin = KDTree(keys(second)).query(keys(first))
    assert len(first) == len(second) == len(set(twin))
    assert gap.max() < 0.06
    for column, tolerance in (("pressure_m", 0.005), ("population", 0.5)):
        assert second[column].to_numpy()[twin] == pytest.approx(first[column].to_numpy(), abs=tolerance, nan_ok=True)
