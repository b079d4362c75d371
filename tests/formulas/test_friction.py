import numpy as np
import pytest

from pipeshed import formulas
from support import hazen_williams_m


def test_colebrook_is_satisfied_over_the_whole_moody_chart():
    reynolds, roughness = np.meshgrid(np.geomspace(2000, 1e8, 40), [0, 1e-6, 1e-4, 1e-2, 0.05])
    root = formulas.friction_factor(reynolds, roughness) ** -0.5
    assert root == pytest.approx(-2 * np.log10(roughness / 3.7 + 2.51 * root / reynolds), rel=1e-8)


def test_laminar_flow_and_rest():
    assert formulas.friction_factor(np.array([0, 1000]), 0.01).tolist() == [0, 0.064]


def test_the_rising_main_of_el_chaparral():
    loss = formulas.darcy_weisbach_loss_m(1.283257, 53.21, 2223.63, 0.0015, viscosity_m2ps=0.001005 / 998.2)
    assert loss == pytest.approx(16.6476, rel=1e-4)


def test_hazen_williams_agrees_with_the_epanet_manual():
    assert formulas.hazen_williams_loss_m(-30, 200, 1500, 110) == pytest.approx(
        hazen_williams_m(30, 200, 1500, 110), rel=1e-4
    )
