import gc
import os

import hypothesis
import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads, or each worker's threads slow the others
gc.set_threshold(200_000)
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
hypothesis.settings.load_profile("seeded")


@pytest.fixture
def town(tmp_path):
    from support import Town

    return Town(tmp_path / "town")


@pytest.fixture(params=["epanet", "newton"])
def either_solver(request, monkeypatch):
    """Runs a test twice, with `solver = "auto"` taking each in a network of any size."""
    links = 0 if request.param == "newton" else float("inf")
    monkeypatch.setattr("pipeshed.hydraulics.solver_choice.FASTER_FROM_LINKS", links)
    return request.param
