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
