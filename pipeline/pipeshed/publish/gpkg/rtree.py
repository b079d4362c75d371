"""A spatial index packed in one pass, as the rows of the three tables in which SQLite keeps an R-tree.

This gains a fifth of a whole run of 100,000 pipes, against letting SQLite build the tree row by row.
A node is two 16-bit numbers (the tree's depth, in the root only, and its count of cells) and then its cells.
"""

from math import ceil, isqrt

import numpy as np
import pyarrow as pa

from pipeshed.base.arrays import Floats, Ints, ranges
from pipeshed.publish.gpkg.blobs import as_blobs

_CELL = np.dtype([("id", ">i8"), ("box", ">f4", (2, 2))])  # least and greatest x, then y
_CAPACITY = 51  # the most that SQLite allows; it takes the size of all nodes from that of the root
_NODE = np.dtype([("depth", ">u2"), ("count", ">u2"), ("cells", _CELL, _CAPACITY)])
_ROOT = 1


def pack_rtree(ids: Ints, bounds: Floats) -> dict[str, pa.Table]:
    """The tables by their suffix. `bounds` are west, south, east and north, for at least one id."""
    low, high = _rounded(bounds[:, :2], -np.inf), _rounded(bounds[:, 2:], np.inf)
    nodes: list[pa.Table] = []
    holders: list[pa.Table] = []
    free = _ROOT + 1
    while not nodes or len(ids) > 1:
        order, group = _tiles(low + high)
        count = np.bincount(group)
        numbers = np.array([_ROOT]) if len(count) == 1 else free + np.arange(len(count))
        level, slot = np.zeros(len(count), _NODE), ranges(np.zeros_like(count), count)
        level["depth"], level["count"] = len(nodes) * (numbers == _ROOT), count
        level["cells"]["id"][group, slot] = ids[order]
        low, high = low.take(order, axis=0), high.take(order, axis=0)
        level["cells"]["box"][group, slot] = np.stack([low, high], axis=2)
        holder = np.empty_like(ids)
        holder[order] = numbers[group]
        holders.append(pa.table({"id": ids, "holder": holder}))
        nodes.append(pa.table({"number": numbers, "data": as_blobs(level, np.full(len(level), _NODE.itemsize))}))
        first = np.flatnonzero(slot == 0)
        low, high = np.minimum.reduceat(low, first), np.maximum.reduceat(high, first)
        ids, free = numbers, free + len(numbers)
    parents = pa.concat_tables([holders[0].slice(0, 0), *holders[1:]])
    return {"node": pa.concat_tables(nodes), "rowid": holders[0], "parent": parents}


def _rounded(values: Floats, towards: float) -> np.ndarray:
    """In single precision, outwards, so that a box never shrinks."""
    single = values.astype(np.float32)
    inwards = single > values if towards < 0 else single < values
    return np.where(inwards, np.nextafter(single, np.float32(towards)), single)


def _tiles(xy: np.ndarray) -> tuple[Ints, Ints]:
    """Sort-tile-recursive packing: rows in strips from west to east, each northwards, and the group at each place."""
    groups = ceil(len(xy) / _CAPACITY)
    group = np.arange(len(xy)) * groups // len(xy)
    strip = np.empty_like(group)
    strip[np.argsort(xy[:, 0])] = group // isqrt(groups)
    northwards = np.argsort(xy[:, 1])
    return northwards[np.argsort(strip[northwards].astype(np.uint16), kind="stable")], group
