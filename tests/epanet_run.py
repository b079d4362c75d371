"""EPANET's own run of an untouched file, through WNTR's binding and EPANET's binary output."""

from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest


def own_run(path, scratch, *, age=False):
    """Node ids, and their heads in metres and their qualities by reporting time."""
    toolkit = pytest.importorskip("wntr.epanet.toolkit")
    text = Path(path).read_text("latin-1").replace("[END]", "")
    (Path(scratch) / "own.inp").write_text(text + "\n[OPTIONS]\nQUALITY AGE\n" * age, "latin-1")
    with chdir(scratch):
        engine = toolkit.ENepanet()
        engine.ENopen("own.inp", "own.rpt", "own.out")
        ids = [engine.ENgetnodeid(at + 1) for at in range(engine.ENgetcount(0))]
        links, to_m = engine.ENgetcount(2), 0.3048 if engine.ENgetflowunits() < 5 else 1
        engine.ENsolveH()
        engine.ENsolveQ()
        engine.ENclose()
    words = np.fromfile(Path(scratch) / "own.out", np.float32, offset=(Path(scratch) / "own.out").stat().st_size % 4)
    periods, width = int(words[-3:].view(np.int32)[0]), 4 * len(ids) + 8 * links
    nodes = words[-7 - periods * width : -7].reshape(periods, width)[:, : 4 * len(ids)].reshape(periods, 4, -1)
    return ids, nodes[:, 1] * to_m, nodes[:, 3]


def by_time(series, column, ids):
    """A column of a scenario's `node_series`, laid out like `own_run`."""
    return series.pivot(index="time_h", columns="id", values=column)[ids].to_numpy()
