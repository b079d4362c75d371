import pytest

from pipeshed.formulas import surge


def test_the_chayote_main_of_zarcero():
    assert surge.allievi_celerity_mps(107.57, 6.73, 18) == pytest.approx(540.08, abs=0.05)
    assert surge.closure_surge_m(540.06, 1.0325, 3080, 40) == pytest.approx(16.21, abs=0.05)
    assert surge.closure_surge_m(540.06, 1.0325, 3080, 5) == pytest.approx(56.84, abs=0.05)


def test_the_example_pipe_of_loja():
    celerity = surge.elastic_celerity_mps(203.6, 10.7, 2.76e9)
    assert celerity == pytest.approx(368.07, rel=1e-3)
    assert surge.joukowsky_surge_m(celerity, 1.658) == pytest.approx(62.217, rel=1e-3)
