import numpy as np
import pytest

from pipeshed.base.settings.scenario import Scenario
from pipeshed.formulas.epanet_losses import epanet_loss_m
from pipeshed.hydraulics.solve import solve_scenario
from pipeshed.network.network import Network, Options, make_links, make_nodes


@pytest.mark.parametrize(
    ("law", "roughness"), [("hazen-williams", 120.0), ("darcy-weisbach", 0.1), ("chezy-manning", 0.012)]
)
def test_losses_are_epanets_in_laminar_transitional_and_turbulent_flow(law, roughness):
    flows = np.array([0.03, 0.09, 0.12, 0.15, 0.5, 5.0])
    ends = np.arange(1, 7)
    nodes = make_nodes(
        id=list("Rabcdef"), kind=["reservoir", *["junction"] * 6], elevation_m=0.0, head_m=500.0, demand_lps=[0, *flows]
    )
    links = make_links(
        id=list("abcdef"), start=0, end=ends, length_m=900.0, diameter_mm=50.0, roughness=roughness, minor_loss=8.0
    )
    network = Network(nodes, links, options=Options(headloss=law, viscosity=1.1))
    ours = epanet_loss_m(law, flows, 50.0, 900.0, roughness, 8.0, viscosity=1.1)
    assert ours == pytest.approx(solve_scenario(network, Scenario()).headloss_m, rel=1e-4)
