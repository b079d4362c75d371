"""The ids that go into an EPANET file, and those that users write."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeshed.base.arrays import Bools
from pipeshed.base.errors import InputError
from pipeshed.base.settings.table import unknown_key
from pipeshed.network.network import Network, unique_ids

FLAT_PATTERN = ""
"""The key of the constant pattern, which keeps EPANET from applying its default one."""


@dataclass(frozen=True)
class Names:
    """Ids by row for nodes and links, and by name for patterns and curves."""

    nodes: pa.Array
    links: pa.Array
    patterns: dict[str, str]
    curves: dict[str, str]


def _numbered(prefix: str, count: int) -> pa.Array:
    return pc.binary_join_element_wise(prefix, pa.array(np.arange(count)).cast(pa.string()), "")


def generated_names(network: Network) -> Names:
    """Short ASCII ids, for the engine."""
    return Names(
        _numbered("n_", len(network.nodes)),
        _numbered("l_", len(network.links)),
        {name: f"p_{row}" for row, name in enumerate([*network.patterns, FLAT_PATTERN])},
        {name: f"c_{row}" for row, name in enumerate(network.curves)},
    )


def restore_ids(message: str, network: Network) -> str:
    """A message of the engine, with the user's ids in place of the generated ones."""
    ids = {"n": network.nodes["id"].array, "l": network.links["id"].array}
    ids |= {"p": [*network.patterns, "constant"], "c": list(network.curves)}
    return re.sub(r"\b([nlpc])_(\d+)\b", lambda found: ids[found[1]][int(found[2])], message)


def _allowed(ids: Iterable[str], prefix: str) -> pa.Array:
    """EPANET takes up to 31 bytes with no space, semicolon or double quote, and no leading bracket."""
    own = pa.array(pd.Series(ids, dtype="str").reset_index(drop=True))
    legal = pc.match_substring_regex(own, r'^[^\pZ\pC;"\[][^\pZ\pC;"]*$')
    legal = pc.and_(legal, pc.less_equal(pc.binary_length(own), 31))
    return pa.array(unique_ids(pc.if_else(legal, own, "").to_pandas(), prefix), pa.string())


def users_names(network: Network) -> Names:
    """The user's ids where EPANET allows them, for the files that users open."""
    patterns, curves = [*network.patterns, FLAT_PATTERN], list(network.curves)
    return Names(
        _allowed(network.nodes["id"], "node_"),
        _allowed(network.links["id"], "link_"),
        dict(zip(patterns, _allowed(patterns, "pattern_").to_pylist(), strict=True)),
        dict(zip(curves, _allowed(curves, "curve_").to_pylist(), strict=True)),
    )


def links_named(network: Network, ids: list[str], key: str = "closed") -> Bools:
    """The links with these ids or asset ids, and those behind isolation valves with these ids."""
    links, valves = network.links, network.isolation_valves
    if not ids:
        return np.zeros(len(links), bool)
    known = {*links["id"], *links["asset_id"], *valves["id"]} - {""}
    if unknown := [unknown_key(name, sorted(known), "link") for name in ids if name not in known]:
        raise InputError(f"{key}: {'; '.join(unknown)}.")
    behind = links.index.isin(valves.loc[valves["id"].isin(ids), "link"])
    return (links["id"].isin(ids) | links["asset_id"].isin(ids) | behind).to_numpy(bool)


def junctions_by_name(network: Network) -> dict[str, int]:
    """The row of each junction by its id, and by that of a hydrant on it. A junction's own id wins."""
    junctions = network.nodes.loc[network.is_junction, "id"]
    rows = dict(zip(network.hydrants["id"], network.hydrants["node"], strict=True))
    return rows | dict(zip(junctions, junctions.index, strict=True))
