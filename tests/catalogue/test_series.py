"""The bundled series hold their ratings."""

from pathlib import Path

import pytest

from pipeshed.base.problems import ProblemLog
from pipeshed.catalogue.reader import read_named_pipes


def series(name):
    log = ProblemLog()
    pipes = read_named_pipes("test", name, Path(), log).pipes
    assert not log
    return pipes


@pytest.mark.parametrize(
    ("name", "size", "pipe_class", "bore_mm", "bar"),
    [
        ("pe100-iso-4427", 63, "PN16", 51.4, 16),
        ("pe100-iso-4427", 110, "PN10", 96.8, 10),
        ("pe100-iso-4427", 160, "PN16", 130.8, 16),
        ("pvc-u-iso-1452", 63, "PN10", 57.0, 10),
        ("pvc-u-iso-1452", 110, "PN12.5", 99.4, 12.5),
        ("ductile-iron-iso-2531", 100, "C40", 118 - 2 * (4.4 + 3), 40),
        ("galvanised-steel", 50, "Medium", 53.1, 25),
    ],
)
def test_a_size_has_its_usual_bore_and_rating(name, size, pipe_class, bore_mm, bar):
    pipe = series(name).set_index(["nominal_mm", "pipe_class"]).loc[size, pipe_class]
    assert (pipe["diameter_mm"], pipe["rating_m"]) == pytest.approx((bore_mm, bar * 10.197), abs=0.02)
    assert pipe.isna()["price_per_m"]


@pytest.mark.parametrize(("name", "small_mpa", "large_mpa"), [("pe100-iso-4427", 8, 8), ("pvc-u-iso-1452", 10, 12.5)])
def test_no_plastic_wall_is_stressed_beyond_its_design_stress(name, small_mpa, large_mpa):
    """By Barlow's formula. The standards' ratios are rounded preferred numbers, hence the 2 %."""
    pipes = series(name)
    hoop_mpa = pipes["rating_m"] * 0.00980665 * (pipes["outer_mm"] - pipes["wall_mm"]) / (2 * pipes["wall_mm"])
    assert (hoop_mpa <= 1.02 * (pipes["outer_mm"] > 90).map({False: small_mpa, True: large_mpa})).all()
