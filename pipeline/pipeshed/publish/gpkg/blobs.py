"""Geometries as a GeoPackage stores them: a header, and then little-endian WKB."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from shapely import GeometryType

from pipeshed.base.arrays import Floats, Ints, Objects

_LITTLE_ENDIAN, _HAS_ENVELOPE = 1, 2
_HEADER = np.dtype([("magic", "S3"), ("flags", "u1"), ("system", "<i4"), ("envelope", "<f8", 4)])
_BYTES_BEFORE_ENVELOPE = 8
_WKB_START = np.dtype([("order", "u1"), ("type", "<u4"), ("counts", "<u4", 2)])
_BYTES_BEFORE_COUNTS = 5
_MULTI_CODES: dict[tuple[int, ...], int] = {
    (GeometryType.POINT, GeometryType.MULTIPOINT): 4,
    (GeometryType.LINESTRING, GeometryType.MULTILINESTRING): 5,
    (GeometryType.POLYGON, GeometryType.MULTIPOLYGON): 6,
}


def flat_wkb(geometry: Objects, kind: Ints) -> pa.Array:
    """Of geometries in two dimensions, none empty. GEOS is slow, so it writes only those of several parts or rings."""
    is_line, is_ring = kind == GeometryType.LINESTRING, kind == GeometryType.POLYGON
    is_ring[is_ring] = shapely.get_num_interior_rings(geometry[is_ring]) == 0
    one_run = (kind == GeometryType.POINT) | is_line | is_ring
    vertices, start = shapely.get_num_coordinates(geometry), np.zeros(len(geometry), _WKB_START)
    start["order"], start["type"] = _LITTLE_ENDIAN, 1 + is_line + 2 * is_ring
    start["counts"] = np.column_stack([np.where(is_ring, 1, vertices), vertices])
    xy = shapely.get_coordinates(geometry).astype("<f8", copy=False)
    wkb = _joined(_cut(start, _BYTES_BEFORE_COUNTS + 4 * is_line + 8 * is_ring), as_blobs(xy, 16 * vertices))
    others = pa.array(shapely.to_wkb(geometry[~one_run], byte_order=_LITTLE_ENDIAN), pa.large_binary())
    return pc.replace_with_mask(wkb, ~one_run, others) if len(others) else wkb


def of_one_kind(wkb: pa.Array, kind: Ints) -> tuple[pa.Array, Ints]:
    """Among their own multi-part kind and no other, single geometries take that kind, as pyogrio declares the layer."""
    kinds = tuple(np.unique(kind).tolist())
    if kinds not in _MULTI_CODES:
        return wkb, kind
    start = np.zeros(len(kind), _WKB_START)
    start["order"], start["type"], start["counts"] = _LITTLE_ENDIAN, _MULTI_CODES[kinds], 1
    return _joined(_cut(start, (_BYTES_BEFORE_COUNTS + 4) * (kind == kinds[0])), wkb), np.full_like(kind, kinds[1])


def with_headers(wkb: pa.Array, kind: Ints, bounds: Floats, system: int) -> pa.Array:
    """A point's header has no envelope."""
    header, boxed = np.zeros(len(bounds), _HEADER), kind != GeometryType.POINT
    header["magic"], header["system"], header["envelope"] = b"GP", system, bounds[:, [0, 2, 1, 3]]
    header["flags"] = _LITTLE_ENDIAN + _HAS_ENVELOPE * boxed
    return _joined(_cut(header, np.where(boxed, _HEADER.itemsize, _BYTES_BEFORE_ENVELOPE)), wkb)


def as_blobs(data: np.ndarray, sizes: Ints) -> pa.Array:
    """The bytes of an array, in pieces of these sizes."""
    offsets = np.r_[0, np.cumsum(sizes, dtype=np.int64)]
    return pa.Array.from_buffers(pa.large_binary(), len(sizes), [None, *map(pa.py_buffer, (offsets, data.tobytes()))])


def _cut(records: np.ndarray, sizes: Ints) -> pa.Array:
    """The first bytes of each record."""
    matrix = records.view(np.uint8).reshape(len(records), -1)
    return as_blobs(matrix[np.arange(records.itemsize, dtype=np.uint8) < sizes.astype(np.uint8)[:, None]], sizes)


def _joined(one: pa.Array, other: pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(one, other, pa.scalar(b"", pa.large_binary()))
