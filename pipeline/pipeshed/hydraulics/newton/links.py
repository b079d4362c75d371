"""The head that each link loses while it is wide open, and how fast that grows with its flow."""

import numpy as np

from pipeshed.base.arrays import Floats, Ints
from pipeshed.hydraulics.newton.friction import fitting_resistance, friction_law
from pipeshed.hydraulics.newton.pumps import Pumps, segment_at
from pipeshed.network.network import Network

LEAST_SLOPE = 1e-7
"""Metres per L/s in a link that would lose nothing, such as an open valve: 0.1 mm at a cubic metre a second."""
_CREEP_MPS = 0.001
"""Below this speed the loss is in proportion to the flow, so that still water has a slope."""
_USUAL_MPS = 0.3


class LinkLaws:
    """Friction and fittings for every link, with the laws of pumps and of some valves in their place."""

    def __init__(self, network: Network) -> None:
        links, options, is_pipe = network.links, network.options, network.is_pipe
        self.pumps = Pumps(network)
        diameter_mm, setting = links["diameter_mm"].to_numpy(float, copy=True), links["setting"].to_numpy(float)
        diameter_mm[self.pumps.rows] = 1000.0  # unused
        length_m, roughness = np.where(is_pipe, links["length_m"], 0), np.where(is_pipe, links["roughness"], 1)
        self._friction = friction_law(options.headloss, diameter_mm, length_m, roughness, options.viscosity)

        valves = links.loc[(links["kind"] == "valve") & ~links["check_valve"], "valve_type"]
        self.valves: dict[str, Ints] = {
            kind: valves.index[(valves == kind) & np.isfinite(setting[valves.index])].to_numpy()
            for kind in ("prv", "psv", "fcv", "tcv", "pbv")
        }
        """The rows of the valves that have a setting, by type. The others stand open."""
        coefficient = links["minor_loss"].to_numpy(float, copy=True)
        coefficient[self.valves["tcv"]] = setting[self.valves["tcv"]]
        self._fittings = fitting_resistance(diameter_mm, coefficient)
        self._has_fittings = self._fittings.any()
        self._broken_m = setting[self.valves["pbv"]] / options.specific_gravity
        self._curves = {row: network.curves[links["curve"][row]] for row in valves.index[valves == "gpv"]}

        lps_per_mps = np.pi / 4000 * diameter_mm**2
        self._creep_lps, usual_lps = _CREEP_MPS * lps_per_mps, _USUAL_MPS * lps_per_mps
        self.usual_slope = self._friction(usual_lps)[0] + self._fittings * usual_lps
        """For a link that starts from rest: its resistance at a usual speed."""
        self.usual_slope[self.pumps.rows] = 0

    def losses(self, flow_lps: Floats) -> tuple[Floats, Floats]:
        """The loss from start to end, in metres, and its slope in metres per L/s."""
        size_lps = np.maximum(np.abs(flow_lps), self._creep_lps)
        resistance, slope = self._friction(size_lps)
        if self._has_fittings:
            fittings = self._fittings * size_lps
            resistance, slope = resistance + fittings, slope + 2 * fittings
        loss_m = np.maximum(resistance, LEAST_SLOPE) * flow_lps
        np.copyto(slope, resistance, where=size_lps == self._creep_lps)
        if len(pumps := self.pumps.rows):
            loss_m[pumps], slope[pumps] = self.pumps.losses(flow_lps[pumps])
        if len(breakers := self.valves["pbv"]):
            slope[breakers] *= loss_m[breakers] > self._broken_m
            loss_m[breakers] = np.maximum(loss_m[breakers], self._broken_m)
        for row, curve in self._curves.items():
            size_m, slope[row] = segment_at(curve, abs(flow_lps[row]))
            loss_m[row] = size_m * np.sign(flow_lps[row])
        return loss_m, np.maximum(slope, LEAST_SLOPE)
