"""Names for NumPy array types, and the index arithmetic that replaces loops over groups."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Objects = NDArray[np.object_]


def ranges(starts: Ints, counts: Ints) -> Ints:
    """`arange(start, start + count)` for each pair, joined."""
    return np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())


def first_per_group(group: Ints, *keys: Floats | Ints | Bools) -> Ints:
    """The position of each group's smallest member, by the first key, then the next."""
    order = np.lexsort((*reversed(keys), group))
    return order[np.diff(group[order], prepend=-1) != 0]


def sum_by(group: Ints, values: Floats, size: int) -> Floats:
    """The total of `values` in each of `size` groups."""
    return np.bincount(group, weights=values, minlength=size).astype(float)


def ratio(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """`top / bottom`, and `otherwise` where `bottom` is zero."""
    return np.divide(top, bottom, out=np.full(np.broadcast(top, bottom).shape, otherwise), where=bottom != 0)
