"""One study at some places of a made-up city, for `city_studies.py`. It runs on this release and on the first.

city_study.py fire_flow|criticality CITY COUNT RESULT.csv
"""

import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does

import numpy as np

import pipeshed
from pipeshed.studies.criticality.impact import Shutdowns
from pipeshed.studies.registry import STUDIES

name, city, count, result = sys.argv[1:]
model, draw, impacts = pipeshed.build(city), np.random.default_rng(0), Shutdowns.impacts


def some_impacts(self, pipes, links_of):
    """No setting limits criticality to some pipes, so the study is ended once they are tried."""
    chosen = draw.choice(pipes, int(count), replace=False)
    impacts(self, len(chosen), lambda case: links_of(chosen[case])).to_csv(result)
    sys.exit()


Shutdowns.impacts, settings = some_impacts, model.project.studies[name]
if name == "fire_flow":
    junctions = model.network.nodes["id"][model.network.is_junction].to_numpy()
    settings = settings.model_copy(update={"ids": draw.choice(junctions, int(count), replace=False).tolist()})
STUDIES[name].run(model, settings).layers["junctions"].frame.drop(columns="geometry").to_csv(result)
