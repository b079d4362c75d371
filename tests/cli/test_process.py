"""The command as a process of its own, which ends without Python's usual teardown."""

import os
import subprocess
import sys

import pipeshed


def process(*arguments, **environment):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | environment
    command = [sys.executable, "-m", "pipeshed", *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def test_what_it_prints_and_its_status_arrive(tmp_path):
    done = process("--version")
    assert (done.returncode, done.stdout) == (0, f"pipeshed {pipeshed.__version__}\n")
    done = process("run", tmp_path / "absent.toml")
    assert done.returncode == 2
    assert "absent.toml" in done.stderr


def test_a_run_leaves_its_results_and_no_scratch_files(town, tmp_path_factory):
    street = town.pipes([[(0, 0), (1000, 0)]]).reservoir()
    scratch = tmp_path_factory.mktemp("scratch")
    done = process("run", street.project, "--no-report", TMPDIR=str(scratch))
    assert done.returncode == 0
    assert (street.folder / "results" / "summary.json").is_file()
    assert not list(scratch.iterdir())
