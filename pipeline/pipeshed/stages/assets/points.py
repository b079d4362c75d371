"""The hydrants, valves and pumps that are drawn as points, from the lines as drawn to their places in the network."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.project import ProjectSettings
from pipeshed.network.network import Network, unique_ids
from pipeshed.stages.assets.bridges import bridge_gaps, find_spans
from pipeshed.stages.assets.hosts import Hosts, report_doubtful_hosts, without_lateral_valves
from pipeshed.stages.assets.inline import choose_pipes, insert_devices
from pipeshed.stages.assets.place import nearest_places, place_on_pipes, report_unattached, with_xy
from pipeshed.stages.read import Layers
from pipeshed.stages.shapes import each_point
from pipeshed.stages.topology.landmarks import OPEN, Landmarks, barrier_roles


class PointAssets:
    """The links of `drawn`, and of every network made from it, have their row in `drawn` as the column `line`."""

    def __init__(
        self,
        drawn: Network,
        devices: Mapping[str, pd.DataFrame],
        layers: Layers,
        settings: ProjectSettings,
        log: ProblemLog,
    ) -> None:
        self.drawn, self.layers, self.settings, self.log = drawn, layers, settings, log
        self.snap_m, self.hydrants, self.devices = settings.topology.snap_m, None, {}
        if settings.hydrants:
            self.hydrants = self._hosts.of_hydrants(with_xy(each_point(layers["hydrants"])), settings.hydrants.reach_m)
        for name, frame in devices.items():
            if len(frame):
                points = self._hosts.of_devices(with_xy(frame.set_index("feature")), self._reach_m(name))
                points = without_lateral_valves(points, self.hydrants, log)
                self.devices[name] = points.assign(undirected=points["direction"] == "", role=barrier_roles(points))

    @cached_property
    def _hosts(self) -> Hosts:
        return Hosts(self.drawn, self.snap_m)

    def _reach_m(self, name: str) -> float:
        return getattr(self.settings, name).reach_m

    def with_barriers(self, landmarks: Landmarks, network: Network) -> Landmarks:
        """Add where the devices that hold water back will stand. On a fork that is not yet known."""
        barriers, spans = [landmarks.barriers], [landmarks.spans]
        for name, devices in self.devices.items():
            points = devices[(devices["role"] != OPEN) & ~devices["fork"]]
            if not len(points):
                continue
            spanning, ends = find_spans(network, points, self._reach_m(name), self.snap_m)
            spanning &= np.hypot(*(network.xy[ends[:, 0]] - network.xy[ends[:, 1]]).T) > self.snap_m
            role = points["role"].to_numpy()
            spans.append(pd.DataFrame({"start": ends[:, 0], "end": ends[:, 1], "role": role})[spanning])
            found = nearest_places(network, points, self._reach_m(name), self.snap_m)
            barriers.append(
                found.assign(role=role[found["point"]])[list(landmarks.barriers)][~spanning[found["point"]]]
            )
        return replace(landmarks, barriers=pd.concat(barriers), spans=pd.concat(spans))

    def attach(self, network: Network, sources: Landmarks | None) -> Network:
        """Without `sources`, no gap is bridged."""
        return self._attach_devices(self._attach_hydrants(network), sources)

    def _attach_hydrants(self, network: Network) -> Network:
        if (hydrants := self.hydrants) is None:
            return network
        network, nodes = place_on_pipes(network, hydrants, self._reach_m("hydrants"), self.snap_m, added=True)
        report_unattached(self.log, self.layers["hydrants"], hydrants[nodes < 0], self._reach_m("hydrants"))
        hydrants = hydrants.assign(asset_id=hydrants["id"], id=unique_ids(hydrants["id"], "H"), node=nodes)[nodes >= 0]
        hydrants = hydrants[list(network.hydrants.columns)].reset_index(drop=True)
        return replace(network, hydrants=hydrants, hydrants_left_out=int((nodes < 0).sum()))

    def _attach_devices(self, network: Network, sources: Landmarks | None) -> Network:
        """Open isolation valves change nothing in the flow, so they are only recorded; the rest become links."""
        placed, log = [], self.log
        for name, devices in self.devices.items():
            points, reach_m = devices, self._reach_m(name)
            if sources:
                network, points = bridge_gaps(
                    network, points, reach_m, self.snap_m, partial(self.with_barriers, sources, network), log
                )
            network, nodes = place_on_pipes(network, points, reach_m, self.snap_m, added=True)
            report_unattached(log, self.layers[name], points[nodes < 0], reach_m)
            placed.append(points.assign(node=nodes)[nodes >= 0])
        if not sum(map(len, placed)):
            return network
        points = pd.concat(placed, ignore_index=True)
        idle = (points["valve_type"] == "isolation") & ~points["closed"] & (points["minor_loss"] == 0)
        report_doubtful_hosts(points[~idle & (points["nearest"] >= 0)], self.drawn, self.snap_m, log)
        valves = choose_pipes(network, points[idle], log) if idle.any() else points[idle].assign(link=0)
        at_start = network.start[valves["link"]] == valves["node"]
        if not idle.all():
            network = insert_devices(network, points[~idle], log)
        node = np.where(at_start, network.start[valves["link"]], network.end[valves["link"]])
        valves = valves.assign(id=unique_ids(valves["asset_id"], "V"), node=node)
        return replace(network, isolation_valves=valves[list(network.isolation_valves.columns)])
