"""A user's catalogue is an input of the project, whatever its file is called."""

import json

import pytest

from support import command, write_project


@pytest.mark.parametrize("name", ["sizes.txt", "sizes.tsv", "lists\\sizes.csv"])
def test_a_resumed_batch_notices_a_changed_catalogue(tmp_path, name):
    (tmp_path / "lists").mkdir()
    (tmp_path / "survey.csv").write_text("station,elevation\n0,100\n1000,60\n", "utf-8")
    write_project(tmp_path, name="main", gravity_main={"profile": "survey.csv", "flow_lps": 5, "catalogue": name})
    for size in (100, 150):
        rows = f"nominal_mm\tdiameter_mm\trating_m\n{size}\t{size}\t100\n"
        (tmp_path / name.replace("\\", "/")).write_text(rows, "utf-8")
        assert command("batch", tmp_path, "-o", tmp_path / "out", "--no-report", "--jobs", 1).exit_code == 0
    summary = json.loads((tmp_path / "out" / "main" / "summary.json").read_text("utf-8"))
    assert summary["studies"]["gravity_main"]["nominal_mm"] == [150]
