"""Running a whole process, and taking its wall time, CPU time and peak memory. Needs Linux or macOS."""

import compileall
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
TOOLS = ROOT.parent / "shared" / "tools"
PIPESHED = [sys.executable, "-m", "pipeshed"]


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    memory_mb: float

    def __str__(self):
        return f"{self.wall_s:.2f} s wall, {self.cpu_s:.2f} s CPU, {self.memory_mb:.0f} MB"


def measure(*command):
    started = time.perf_counter()
    environment = os.environ | {"PYTHONPATH": str(ROOT / "pipeline")}
    with subprocess.Popen(
        list(map(str, command)), env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as process:
        said = process.stdout.read()
        _, status, used = os.wait4(process.pid, 0)
    if status:
        sys.exit(said.decode())
    megabytes = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(time.perf_counter() - started, used.ru_utime + used.ru_stime, megabytes)


def rounds(commands, runs):
    """The costs of each command, run in turn."""
    compileall.compile_dir(ROOT / "pipeline", quiet=1)  # as installing does
    return list(zip(*([measure(*command) for command in commands] for _ in range(runs)), strict=True))


def median_cost(costs):
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def alternate(commands, runs):
    return [median_cost(costs) for costs in rounds(commands, runs)]


def verdict(passed):
    return "met" if passed else "MISSED"
