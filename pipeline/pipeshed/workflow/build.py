"""From a project to a model: the stages in order."""

from dataclasses import replace
from os import PathLike

import numpy as np

from pipeshed.base.model import Model
from pipeshed.base.network import Network
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.project import DEMAND_LAYERS, NETWORK_LAYERS, Project
from pipeshed.gis.crs import Site
from pipeshed.hydraulics.inp_reader import read_inp
from pipeshed.stages.demand.allocate import allocate_demand
from pipeshed.stages.elevation import add_elevations
from pipeshed.stages.network import build_network
from pipeshed.stages.read import Layers, read_layers
from pipeshed.stages.unsupplied import report_unsupplied
from pipeshed.workflow.progress import Progress
from pipeshed.workflow.project_file import load_project


def as_project(project: Project | str | PathLike[str]) -> Project:
    return project if isinstance(project, Project) else load_project(project)


def build(project: Project | str | PathLike[str]) -> Model:
    """Read a project's layers and build its model, without solving it or writing anything."""
    return build_model(as_project(project), Progress())


def build_model(project: Project, progress: Progress) -> Model:
    if not project.has_network:
        return Model(project)
    log = ProblemLog()
    network, layers, site = (
        _imported(project, progress, log) if project.settings.model else _from_layers(project, progress, log)
    )
    report_unsupplied(network, log)
    with progress.stage("elevation"):
        network = add_elevations(network, project.settings.elevation, site, log)
    log.raise_errors()
    with progress.stage("demand"):
        model = allocate_demand(network, layers, project, log)
    log.raise_errors()
    attributes = {name: layer.attributes for name, layer in layers.items() if name in NETWORK_LAYERS}
    return replace(model, attributes=attributes, problems=tuple(log))


def _from_layers(project: Project, progress: Progress, log: ProblemLog) -> tuple[Network, Layers, Site]:
    with progress.stage("read"):
        layers = read_layers(project.settings, (*NETWORK_LAYERS, *DEMAND_LAYERS), None, log)
    with progress.stage("topology"):
        return build_network(layers, project, log), layers, layers["pipes"].site


def _imported(project: Project, progress: Progress, log: ProblemLog) -> tuple[Network, Layers, Site]:
    from pipeshed.stages.imported import place_model

    settings = project.settings
    assert settings.model
    with progress.stage("read"):
        network, site = place_model(read_inp(settings.model.path, settings.model.encoding), project, log)
        layers = read_layers(settings, DEMAND_LAYERS, site, log)
    if settings.elevation:
        network = network.with_nodes(elevation_m=np.where(network.is_junction, np.nan, network.nodes["elevation_m"]))
    return network, layers, site
