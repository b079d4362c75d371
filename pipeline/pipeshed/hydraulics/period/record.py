"""An extended period, gathered state by state."""

import numpy as np

from pipeshed.base.arrays import Bools, Floats, ratio
from pipeshed.base.solution import Solution
from pipeshed.hydraulics.loading import Loading
from pipeshed.hydraulics.period.cut_off import CutOffs
from pipeshed.hydraulics.period.schedule import quality_of, report_times_s
from pipeshed.hydraulics.period.tally import Reports, Tally
from pipeshed.hydraulics.solver import Solver

_VOLUME = "volume_m3"
_FLOWING_LPS = 1e-3
NODE_SERIES = ("head_m", "pressure_m", "demand_lps", "leakage_lps")
LINK_SERIES = ("flow_lps", "velocity_mps")


class Record:
    """Statistics cover every state after the warm-up, also those between reporting times.

    A node that is cut off for a while counts as having no pressure, and is null in the series.
    """

    def __init__(self, loading: Loading) -> None:
        self.loading, network = loading, loading.network
        self.times = report_times_s(network, loading.scenario)
        nodes, links, reports = len(network.nodes), len(network.links), len(self.times)
        self.junction, self.is_pipe = network.is_junction, network.is_pipe
        self.pumps = np.flatnonzero(network.links["kind"] == "pump")
        self.tanks = np.flatnonzero((network.nodes["kind"] == "tank") & loading.supplied)
        self.of = {name: Tally(nodes, reports) for name in NODE_SERIES}
        self.of |= {name: Tally(links, reports) for name in LINK_SERIES}
        self.of |= {name: Tally(nodes) for name in ("shortfall_lps", "dry", "node_outside", "intake_lps")}
        self.of |= {name: Tally(links) for name in ("headloss_m", "open", "link_outside")}
        self.of["power_kw"] = Tally(len(self.pumps), reports)
        self.quality: Tally | None = None
        self.starts, self._running = np.zeros(len(self.pumps)), np.ones(len(self.pumps), bool)
        self.invented_m3 = np.zeros(len(self.tanks))
        """What each tank gave out beyond what it held."""
        self._cut_offs = CutOffs(loading)

    def run(self, solver: Solver) -> None:
        follows_quality = quality_of(self.loading.network) != "none"
        reports, due_m3 = Reports(self.times), None
        for time_s, span_s, state in solver.states(lambda time_s: self._read(solver, time_s), save=follows_quality):
            held_m3 = state.pop(_VOLUME)
            if due_m3 is not None:
                self.invented_m3 += np.maximum(held_m3 - due_m3, 0)
            due_m3 = held_m3 + state["demand_lps"][self.tanks] * span_s / 1000
            running = state["flow_lps"][self.pumps] > _FLOWING_LPS
            if (hours := reports.counted_h(time_s, span_s)) is not None:
                self._add(state, hours, reports.rows(time_s, span_s))
                self.starts += running & ~self._running
            self._running = running
        if follows_quality:
            self.quality, reports = Tally(len(self.junction), len(self.times)), Reports(self.times)
            scale = 0.001 if any("ug/L" in each.words for each in self.loading.network.statements) else 1.0
            for time_s, span_s, values in solver.qualities():
                if (hours := reports.counted_h(time_s, span_s)) is not None:
                    self.quality.add(values * scale, hours)
                    self.quality.series[reports.rows(time_s, span_s)] = values * scale

    def _add(self, state: dict[str, Floats], hours: float, rows: slice) -> None:
        for name, values in state.items():
            tally = self.of[name]
            tally.add(values, hours)
            if len(tally.series):
                tally.series[rows] = values
        for name in ("head_m", "pressure_m"):
            self.of[name].series[rows, state["dry"] > 0] = np.nan

    def _read(self, solver: Solver, time_s: int) -> dict[str, Floats]:
        solution, dry = self._cut_offs.mend(solver.solution(time_s), time_s)
        limits = self.loading.scenario.limits
        pressure = solution.pressure_m.round(3)
        outside = (pressure < (limits.min_pressure_m or 0)) | (pressure > (limits.max_pressure_m or np.inf)) | dry
        too_fast = solution.velocity_mps.round(4) > (limits.max_velocity_mps or np.inf)
        return {
            name: getattr(solution, name) for name in (*NODE_SERIES, *LINK_SERIES, "shortfall_lps", "headloss_m")
        } | {
            "dry": dry * 1.0,
            "node_outside": (outside & self.junction) * 1.0,
            "intake_lps": np.maximum(-solution.leakage_lps, 0),
            "open": ~solution.closed * 1.0,
            "link_outside": (too_fast & self.is_pipe) * 1.0,
            "power_kw": solver.links("power_kw", self.pumps),
            _VOLUME: solver.nodes(_VOLUME, self.tanks),
        }

    @property
    def never_supplied(self) -> Bools:
        return ~self.loading.supplied | (self.of["dry"].low > 0)

    def solution(self) -> Solution:
        """The period as one solution: see `Solution`."""
        of, network, dry = self.of, self.loading.network, self.never_supplied
        idle = dry[network.start] | dry[network.end]
        loss, open_h = of["headloss_m"].high.copy(), of["open"].hours_times
        while_open = ratio(of["headloss_m"].hours_times, open_h)[self.pumps]
        loss[self.pumps] = np.where(loss[self.pumps] > 0, loss[self.pumps], while_open)
        by_node = {
            "head_m": of["head_m"].low,
            "pressure_m": of["pressure_m"].low,
            "demand_lps": of["demand_lps"].mean,
            "leakage_lps": of["leakage_lps"].mean,
        }
        by_link = {"flow_lps": of["flow_lps"].mean, "velocity_mps": of["velocity_mps"].high, "headloss_m": loss}
        return Solution(
            scenario=self.loading.scenario,
            shortfall_lps=of["shortfall_lps"].mean,
            closed=open_h == 0,
            node_statistics=_blanked(self._node_statistics(), dry),
            link_statistics=_blanked(self._link_statistics(), idle),
            **_blanked(by_node, dry),  # type: ignore[arg-type]
            **_blanked(by_link, idle),  # type: ignore[arg-type]
        )

    @property
    def quality_name(self) -> str:
        chemical = "chlorine_mgl" if self.loading.scenario.quality == "chlorine" else "concentration_mgl"
        return {"age": "age_h", "trace": "trace_percent"}.get(quality_of(self.loading.network), chemical)

    def _node_statistics(self) -> dict[str, Floats]:
        return {
            **self.of["pressure_m"].statistics("pressure_m"),
            "outside_limits_h": self.of["node_outside"].hours_times,
            "unsupplied_h": self.of["dry"].hours_times,
            **(self.quality.statistics(self.quality_name) if self.quality else {}),
        }

    def _link_statistics(self) -> dict[str, Floats]:
        of, scenario = self.of, self.loading.scenario
        lowest = (scenario.limits.min_velocity_mps or 0) if scenario.demand_factor >= 1 else 0
        sluggish = self.is_pipe & (of["velocity_mps"].high.round(4) < lowest)
        columns = of["flow_lps"].statistics("flow_lps") | of["velocity_mps"].statistics("velocity_mps")
        columns["outside_limits_h"] = np.where(sluggish, of["open"].hours_times, of["link_outside"].hours_times)
        columns["open_h"] = of["open"].hours_times
        power = of["power_kw"]
        for name, values in (("energy_kwh", power.hours_times), ("max_power_kw", power.high), ("starts", self.starts)):
            columns[name] = np.full(len(self.is_pipe), np.nan)
            columns[name][self.pumps] = values
        return columns


def _blanked(columns: dict[str, Floats], where: Bools) -> dict[str, Floats]:
    return {name: np.where(where, np.nan, values) for name, values in columns.items()}
