"""One study at some places of a made-up city, for `city_studies.py`. It runs on this release and on the first.

city_study.py fire_flow|criticality CITY COUNT RESULT.csv

The seconds that the study takes are added as a line to RESULT.s.
"""

import os
import sys
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does

import numpy as np

import pipeshed
from pipeshed.studies.criticality.impact import Shutdowns
from pipeshed.studies.registry import STUDIES

name, city, count, result = sys.argv[1:]
model, draw, impacts = pipeshed.build(city), np.random.default_rng(0), Shutdowns.impacts


def finish(table):
    with Path(result).with_suffix(".s").open("a") as file:
        print(time.perf_counter() - started, file=file)
    table.to_csv(result)
    sys.exit()


def some_impacts(self, pipes, links_of):
    """No setting limits criticality to some pipes, so the study is ended once they are tried."""
    chosen = draw.choice(pipes, int(count), replace=False)
    finish(impacts(self, len(chosen), lambda case: links_of(chosen[case])))


Shutdowns.impacts, settings = some_impacts, model.project.studies[name]
if name == "fire_flow":
    junctions = model.network.nodes["id"][model.network.is_junction].to_numpy()
    settings = settings.model_copy(update={"ids": draw.choice(junctions, int(count), replace=False).tolist()})
started = time.perf_counter()
finish(STUDIES[name].run(model, settings).layers["junctions"].frame.drop(columns="geometry"))
