"""Running a whole process, and taking its wall time, CPU time and peak memory. Needs Linux or macOS."""

import compileall
import io
import os
import statistics
import subprocess
import sys
import tarfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
TOOLS = ROOT.parent / "shared" / "tools"
FIRST_RELEASE = "67add9e"
PIPESHED = [sys.executable, "-m", "pipeshed"]


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    memory_mb: float

    def __str__(self):
        return f"{self.wall_s:.2f} s wall, {self.cpu_s:.2f} s CPU, {self.memory_mb:.0f} MB"


def measure(*command, tree=ROOT):
    started = time.perf_counter()
    environment = os.environ | {"PYTHONPATH": str(tree / "pipeline")}
    with subprocess.Popen(
        list(map(str, command)), env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as process:
        said = process.stdout.read()
        _, status, used = os.wait4(process.pid, 0)
    if status:
        sys.exit(said.decode())
    megabytes = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(time.perf_counter() - started, used.ru_utime + used.ru_stime, megabytes)


def check_out(commit, folder):
    """Unpack a commit of this repository, compiled as installing does, for `measure` to run as its `tree`."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    compileall.compile_dir(folder / "pipeline", quiet=1)
    return folder


def rounds(commands, runs, trees=None):
    """The costs of each command, run in turn, each on its own tree of source or else on this one."""
    compileall.compile_dir(ROOT / "pipeline", quiet=1)  # as installing does
    pairs = list(zip(commands, trees or [ROOT] * len(commands), strict=True))
    return list(zip(*([measure(*command, tree=tree) for command, tree in pairs] for _ in range(runs)), strict=True))


def median_cost(costs):
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def alternate(commands, runs, trees=None):
    return [median_cost(costs) for costs in rounds(commands, runs, trees)]


def verdict(passed):
    return "met" if passed else "MISSED"
