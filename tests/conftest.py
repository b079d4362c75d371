import hypothesis
import pytest

from support import Town

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
hypothesis.settings.load_profile("seeded")


@pytest.fixture
def town(tmp_path):
    return Town(tmp_path / "town")
