"""The IWA water balance and the infrastructure leakage index, overall and by zone."""

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Floats, Objects, ratio
from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.base.units import M3_PER_DAY_PER_LPS
from pipeshed.design.leaks import emitted_lps
from pipeshed.formulas.leakage import unavoidable_losses_m3_per_day
from pipeshed.network.network import Network
from pipeshed.network.solution import Solution
from pipeshed.network.zones import mains_m
from pipeshed.studies.leakage.settings import Leakage

_PEOPLE_PER_CONNECTION = 4


def water_balance(
    network: Network, average: Solution, billed: Floats, zones: Objects, settings: Leakage, log: ProblemLog
) -> tuple[pd.Series, pd.DataFrame]:
    """The figures of the whole network, and of each supplied zone."""
    wet, length_m = network.is_junction & np.isfinite(average.head_m), mains_m(network)
    emitted = emitted_lps(network, average)
    other = average.leakage_lps - emitted
    other_percent = settings.apparent_percent + settings.unbilled_percent
    has_emitter = network.nodes["emitter"].to_numpy() > 0
    not_real = other * has_emitter * bool(other_percent)  # elsewhere it is the allowance, which stands for leaks
    nodes = pd.DataFrame(
        {
            "billed": billed,
            "unbilled": not_real * settings.unbilled_percent / (other_percent or 1),
            "apparent": not_real * settings.apparent_percent / (other_percent or 1),
            "real": average.leakage_lps - not_real,
            "length_m": length_m,
            "pressure_length": np.maximum(average.pressure_m, 0) * length_m,
            "people": network.nodes["population"],
            "emitter": network.nodes["emitter"],
        }
    )[wet]
    sums = nodes.groupby(zones[wet]).sum()
    sums["connections"] = _connections(sums, settings, log)
    whole = sums.sum(skipna=False)
    whole["connections"] = settings.connections or whole["connections"]
    return _figures(whole.to_frame().T, settings).iloc[0], _figures(sums, settings)


def _connections(sums: pd.DataFrame, settings: Leakage, log: ProblemLog) -> pd.Series:
    given = pd.Series({name: zone.connections for name, zone in settings.zones.items()}, dtype=float).reindex(
        sums.index
    )
    rest = sums[given.isna()]
    if settings.connections:
        shares = rest["people"] if rest["people"].any() else rest["billed"]
        return given.fillna(max(settings.connections - given.sum(), 0) * shares / shares.sum())
    if rest["people"].any():
        message = Text(
            "The leakage index assumes one connection for every four people. Set connections under [leakage]."
        )
        log.add("info", "connections_assumed", message)
        return given.fillna(rest["people"] / _PEOPLE_PER_CONNECTION)
    if len(rest):
        message = Text("The leakage index needs the number of connections. Set connections under [leakage].")
        log.add("info", "connections_unknown", message)
    return given


def _figures(sums: pd.DataFrame, settings: Leakage) -> pd.DataFrame:
    inflow = sums[["billed", "unbilled", "apparent", "real"]].sum(axis=1)
    pressure_m, connections = sums["pressure_length"] / sums["length_m"], sums["connections"]
    unavoidable = unavoidable_losses_m3_per_day(
        sums["length_m"], connections, connections * settings.service_pipe_m, pressure_m
    )
    real = sums["real"] * M3_PER_DAY_PER_LPS
    return pd.DataFrame(
        {
            "non_revenue_percent": 100 * (inflow - sums["billed"]) / inflow,
            "inflow_lps": inflow,
            "leakage_lps": sums["real"],
            "leakage_index": ratio(real.to_numpy(), unavoidable.to_numpy(), np.nan),
            "inflow_m3_per_day": inflow * M3_PER_DAY_PER_LPS,
            "billed_m3_per_day": sums["billed"] * M3_PER_DAY_PER_LPS,
            "unbilled_m3_per_day": sums["unbilled"] * M3_PER_DAY_PER_LPS,
            "apparent_losses_m3_per_day": sums["apparent"] * M3_PER_DAY_PER_LPS,
            "real_losses_m3_per_day": real,
            "unavoidable_losses_m3_per_day": unavoidable,
            "weighted_pressure_m": pressure_m,
            "length_m": sums["length_m"],
            "connections": connections,
            "emitter": sums["emitter"],
        }
    )
