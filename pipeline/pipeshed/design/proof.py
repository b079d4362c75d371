"""What a designed network does outside the states for which it was sized: through two days, and at rest."""

import numpy as np

from pipeshed.base.arrays import Bools
from pipeshed.base.errors import SolveError
from pipeshed.base.settings.scenario import Scenario
from pipeshed.base.text import Text
from pipeshed.design.record import Record
from pipeshed.hydraulics.solve import solve_scenario
from pipeshed.network.graph import inflow_nodes, label_components
from pipeshed.network.network import Network
from pipeshed.network.verdict import BrokenLimit

TWO_DAYS = Scenario(duration_h=48, warm_up_h=0, quality="none")
_LEVEL_NOISE_M = 0.01


def prove(network: Network, record: Record) -> None:
    """Record each tank that the network fails to refill, and each pipe with a `rating_m` that bursts at rest."""
    for check in (_check_tanks, _check_ratings):
        try:
            check(network, record)
        except SolveError as error:
            message = Text("The design could not be tried at rest and through two days: {cause}", cause=str(error))
            record.warn("design_not_proved", message)


def _fed_tanks(network: Network) -> Bools:
    """A tank with no reservoir or inflow in its piece stands for a source, whose refilling the model leaves out."""
    piece, kind = label_components(len(network.nodes), network.start, network.end), network.nodes["kind"].to_numpy()
    return (kind == "tank") & np.isin(piece, piece[(kind == "reservoir") | inflow_nodes(network)])


def _check_tanks(network: Network, record: Record) -> None:
    if not (fed := _fed_tanks(network)).any():
        return
    solution = solve_scenario(network, TWO_DAYS, report_breaches=True)
    assert solution.over_time
    series, ids = solution.over_time.tables["node_series"].frame, network.nodes["id"]
    heads_m = series[series["id"].isin(ids[fed])].pivot(index="time_h", columns="id", values="head_m")
    for tank in np.flatnonzero(fed):
        head_m, empty_h = heads_m[ids[tank]].to_numpy(), solution.node_statistics["empty_h"][tank]
        ends_lower = head_m[len(head_m) // 2] - head_m[-1] > _LEVEL_NOISE_M
        if (empty_h > 0 and np.ptp(head_m) > _LEVEL_NOISE_M) or (ends_lower and (np.diff(head_m) <= 0).all()):
            message = Text(
                "With this design the tank runs dry, or only falls, in two days of ordinary demand. Fix the pipes that "
                "fill it at sizes that carry the day's water, and size the rest again."
            )
            record.fail("tank_drains", message, BrokenLimit("tank_level", ids[tank], empty_h), network.points[tank])


def _check_ratings(network: Network, record: Record) -> None:
    links = network.links
    if "rating_m" not in links or links["rating_m"].isna().all():
        return
    rest_m = solve_scenario(network, Scenario(demand_factor=0, leakage=False), report_breaches=True).pressure_m
    held_m = np.fmax(rest_m[network.start], rest_m[network.end])
    for pipe in np.flatnonzero(held_m.round(2) > links["rating_m"].to_numpy(float)):
        message = Text(
            "At rest the pipe holds {pressure:.1f} m, over its rating of {rating:.1f} m. "
            "Offer only a stronger class, or lower the pressure.",
            pressure=held_m[pipe],
            rating=links["rating_m"][pipe],
        )
        broken = BrokenLimit("rating_at_rest", links["id"][pipe], held_m[pipe])
        record.fail("over_rating", message, broken, links["geometry"][pipe])
