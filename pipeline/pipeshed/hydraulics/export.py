"""Models for other programs: `.inp` files that keep the user's ids and coordinates, and WNTR objects."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from pyproj import Transformer

from pipeshed.base.arrays import Floats
from pipeshed.base.errors import PipeshedError
from pipeshed.base.text import Text
from pipeshed.hydraulics.fittings import with_fittings
from pipeshed.hydraulics.inp.writer import inp_parts, model_sections, rows
from pipeshed.hydraulics.library import scratch_folder
from pipeshed.hydraulics.loading import Loading
from pipeshed.hydraulics.names import Names, users_names
from pipeshed.network.network import Network


def write_inp(loading: Loading, path: Path, title: str) -> None:
    loading = with_fittings(loading).loading
    names = users_names(loading.network)
    (line,) = _one_line(pa.array([re.sub(r"[\ud800-\udfff]", " ", title)])).to_pylist()  # Arrow refuses surrogates
    sections = model_sections(loading, names, f"pipeshed: {line}")
    sections |= _renamed(loading, names) | _drawing(loading, names)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(inp_parts(sections))


def wntr_model(loading: Loading, title: str) -> Any:
    """A `wntr.network.WaterNetworkModel`."""
    try:
        import wntr
    except ImportError as error:
        message = Text(
            "to_wntr() needs WNTR, which has no wheel for this Python. Use Python 3.13, or install a C++ compiler and "
            "then run: python -m pip install wntr six. Each run also writes its models as .inp files."
        )
        raise PipeshedError(message) from error

    with scratch_folder() as folder:
        write_inp(loading, Path(folder) / "model.inp", title)
        return wntr.network.WaterNetworkModel(str(Path(folder) / "model.inp"))


def _one_line(texts: pa.Array) -> pa.Array:
    """Each run of spaces and unprintable characters becomes one space."""
    return pc.utf8_slice_codeunits(pc.replace_substring_regex(texts, r"[^\pL\pM\pN\pP\pS]+", " "), 0, 60)


def _renamed(loading: Loading, names: Names) -> dict[str, str]:
    """Comments that say which of the user's ids each replacement stands for."""
    network, lines = loading.network, ""
    for frame, written, kept in (
        (network.nodes, names.nodes, loading.supplied),
        (network.links, names.links, loading.included),
    ):
        changed = kept & (frame["id"].array != written.to_pandas().array)
        own = pa.array(frame["id"][changed].to_numpy(object), pa.string())
        lines += rows(pa.repeat(";", len(own)), written.filter(changed), "is", _one_line(own))
    return {"TAGS": lines} if lines else {}


def _output_xy(network: Network, xy: Floats) -> Floats:
    if network.crs == network.output_crs:
        return xy.round(4).T
    transformer = Transformer.from_crs(network.crs, network.output_crs, always_xy=True)
    return np.array(transformer.transform(*xy.T)).round(9 if network.output_crs.is_geographic else 4)


def _drawing(loading: Loading, names: Names) -> dict[str, str]:
    network, links = loading.network, np.flatnonzero(loading.included)
    xy, line = shapely.get_coordinates(network.links["geometry"].to_numpy()[links], return_index=True)
    inner = (np.diff(line, prepend=-1) == 0) & (np.diff(line, append=-1) == 0)
    nodes = rows(names.nodes.filter(loading.supplied), *_output_xy(network, network.xy[loading.supplied]))
    vertices = rows(names.links.take(links[line[inner]]), *_output_xy(network, xy[inner]))
    return {"COORDINATES": nodes, "VERTICES": vertices}
