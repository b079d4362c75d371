"""Curves for the pumps of an imported model, where EPANET's own reading of them has broken physics."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pipeshed.formulas.pump_curves import HEAD_FLOW_PER_KW, capped_power_curve, extended_to_shut_off
from pipeshed.network.network import Network, unused_name
from pipeshed.network.solution import Breach, Fault

CAPPED_M = "capped_m"
"""An optional link column: the shut-off head that a pump of constant power was given."""
_MOST_SERVICE_M = 150.0
"""Service pressure and friction together stay under this: common pipe is rated for 100 to 160 m."""
_OF_POWER = {Fault.PUMP_UNBOUNDED, Fault.PUMP_STALLED, Fault.PUMP_CURVE}


def most_pump_head_m(network: Network) -> float:
    """More head than any pump needs: the network's whole relief, with service pressure and friction on top."""
    return float(network.nodes["elevation_m"].max() - network.nodes["elevation_m"].min()) + _MOST_SERVICE_M


def with_mended_pumps(network: Network, breaches: Iterable[Breach]) -> Network | None:
    """The network with new curves for the pumps in breach, or `None` if none would help.

    Constant power has no answer against a closed outlet, so it is capped. EPANET stops a pump at the first head of its
    curve, even where that point has a flow, so such a curve is carried back to shut-off.
    """
    links, curves = network.links.copy(), dict(network.curves)
    for fault, at_link, row, *_ in breaches:
        if not (at_link and links.at[row, "kind"] == "pump"):
            continue
        own = curves.get(links.at[row, "curve"])
        if own is None and fault in _OF_POWER:
            links.loc[row, CAPPED_M] = cap_m = most_pump_head_m(network)
            curve = capped_power_curve(HEAD_FLOW_PER_KW * links.at[row, "power_kw"], cap_m)
        elif own is not None and len(own) > 1 and own[0, 0] > 0:
            links.at[row, "curve_start_lps"], curve = own[0, 0], extended_to_shut_off(own)
        else:
            continue
        name = unused_name(f"pump_{row + 1}", curves)
        curves[name], links.at[row, "curve"], links.at[row, "power_kw"] = curve, name, np.nan
    return replace(network, links=links, curves=curves) if len(curves) > len(network.curves) else None
