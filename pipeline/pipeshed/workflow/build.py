"""From a project to a model: the stages in order."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from os import PathLike

from pipeshed.base.background import in_background
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.project import DEMAND_LAYERS, NETWORK_LAYERS, Project
from pipeshed.gis.crs import Site
from pipeshed.gis.feet import feet_are_usual
from pipeshed.hydraulics.inp.reader import read_inp
from pipeshed.hydraulics.pump_curves.from_power import bound_power_pumps
from pipeshed.network.model import Model
from pipeshed.network.network import Network
from pipeshed.stages.demand.allocate import allocate_demand
from pipeshed.stages.demand.standalone import model_without_network
from pipeshed.stages.elevation import add_elevations, open_terrain, sample_nodes
from pipeshed.stages.network import build_network
from pipeshed.stages.read import Layers, read_layers
from pipeshed.stages.relief import find_relief
from pipeshed.stages.suction import mark_suction
from pipeshed.stages.unsupplied import report_unsupplied
from pipeshed.workflow.progress import Progress
from pipeshed.workflow.project_file import load_project


def as_project(project: Project | str | PathLike[str]) -> Project:
    return project if isinstance(project, Project) else load_project(project)


def build(project: Project | str | PathLike[str]) -> Model:
    """Read a project's layers and build its model, without solving it or writing anything."""
    return build_model(as_project(project), Progress())


def build_model(project: Project, progress: Progress) -> Model:
    log, settings = ProblemLog(), project.settings
    if not project.has_network:
        with _stopping_on_errors(log, Network()):
            return model_without_network(project, log)
    with progress.stage("read"):
        network, layers, site = _read(project, log)
    if settings.pipes or settings.hydrants or settings.valves:
        with progress.stage("topology"), _stopping_on_errors(log, network):
            network = _connect(network, layers, project, log)
    with progress.stage("elevation"), _stopping_on_errors(log, network):
        report_unsupplied(network, log)
        terrain = open_terrain(network, settings.elevation, site, log)
        heights = sample_nodes(network, terrain, log)
        network = add_elevations(network, settings.elevation, heights, log)
        log.raise_errors()
        network = mark_suction(network, log, submerge=bool(settings.pipes or settings.elevation))
    with progress.stage("demand"), _stopping_on_errors(log, network):
        with in_background(find_relief, network, terrain, heights, relief_log := ProblemLog()) as relief:
            model = allocate_demand(network, layers, project, log)
        log += relief_log
        log.raise_errors()
        by_power = settings.pumps and network.links["power_kw"].notna().any()
        network = bound_power_pumps(model.network, log) if by_power else model.network
    attributes = {name: layer.attributes for name, layer in layers.items() if name in NETWORK_LAYERS}
    return replace(model, network=network, relief=relief.result(), attributes=attributes, problems=tuple(log))


def _connect(imported: Network, layers: Layers, project: Project, log: ProblemLog) -> Network:
    """The network that the layers draw, or else the imported one with their hydrants and valves."""
    if project.settings.pipes:
        return build_network(layers, project, log)
    from pipeshed.stages.imported.assets import lay_assets

    return lay_assets(imported, layers, project.settings, log)


def _read(project: Project, log: ProblemLog) -> tuple[Network, Layers, Site]:
    """The layers, and the imported network or else an empty one on the pipes' grid."""
    settings = project.settings
    with _stopping_on_errors(log, Network()):
        if settings.model:
            from pipeshed.stages.imported.place import place_model

            network, site = place_model(read_inp(settings.model.path, settings.model.encoding, log), project, log)
            layers = {}
        else:
            with in_background(import_module, "scipy.sparse.csgraph"):  # Python is idle while GDAL reads
                layers = read_layers(settings, NETWORK_LAYERS[:1], None, log, project.named)
            site = replace(layers["pipes"].site, feet_are_usual=feet_are_usual(layers["pipes"]))
            network = Network(crs=site.crs, output_crs=site.output_crs)
    with _stopping_on_errors(log, network):
        layers |= read_layers(settings, (*NETWORK_LAYERS[1:], *DEMAND_LAYERS), site, log, project.named)
        log.raise_errors()
    return network, layers, site


@contextmanager
def _stopping_on_errors(log: ProblemLog, network: Network) -> Iterator[None]:
    """Make an error carry every problem so far and the network that they lie on, for `pipeshed check`."""
    try:
        yield
    except InputError as error:
        if not error.problems:
            log.add("error", "bad_input", str(error))
        stop = log.as_error()
        stop.network = network
        raise stop from error
