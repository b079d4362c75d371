"""Every public model, steady and through 48 h, beside EPANET's own run of the untouched file and the audit of that run.

Arguments pick models by the start of their file names.
"""

import sys
import time

import numpy as np
from measure import ROOT

sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "pipeline")]

from epanet_run import by_time  # noqa: E402
from pipeshed.base.settings.scenario import Scenario  # noqa: E402
from pipeshed.hydraulics.inp.reader import read_inp  # noqa: E402
from pipeshed.hydraulics.loading import load  # noqa: E402
from pipeshed.hydraulics.solve import solve_scenario  # noqa: E402
from support import shared  # noqa: E402
from untouched_model import UntouchedModel  # noqa: E402

HOURS, MOST_STATES = 48, 4000
"""Where tanks make EPANET take steps of a second, its run is cut short."""


def described(network, breach):
    feature = (network.links if breach.at_link else network.nodes)["id"][breach.row]
    return f"{breach.fault} of {breach.size:.3g} at {feature}, {breach.time_s / 3600:.2f} h"


def compare(path, scenario):
    network, started = read_inp(path), time.process_time()
    ours = solve_scenario(network, scenario, report_breaches=True)
    cpu_s, heads = time.process_time() - started, [ours.head_m]
    if ours.over_time:
        series = ours.over_time.tables["node_series"].frame
        heads = by_time(series[series["time_h"] % 1 == 0], "head_m", network.nodes["id"])
    gaps_m, first = {}, {}
    with UntouchedModel(load(network, scenario), path) as theirs:
        for _, (state, breaches) in zip(range(MOST_STATES), theirs.audited(), strict=False):
            if state.time_s % 3600 == 0:
                gaps_m[state.time_s // 3600] = np.nan_to_num(np.abs(heads[state.time_s // 3600] - state.head_m))
            first = {each.fault: each for each in breaches} | first
    worst_m = np.max(list(gaps_m.values()), axis=0)
    apart = [hour for hour, gap_m in gaps_m.items() if gap_m.max() > 0.02]
    where = f", at {(gaps_m[apart[0]] > 0.02).sum()} nodes at {apart[0]} h" if apart else ""
    print(
        f"{path.name}, {scenario.duration_h:g} h, {cpu_s:.1f} s: within {worst_m.max():.3g} m to {max(gaps_m)} h{where}"
    )
    for who, breaches in (("EPANET", sorted(first.values(), key=lambda each: each.time_s)), ("ours", ours.breaches)):
        if breaches:
            print(f"  {who}:", "; ".join(described(network, each) for each in breaches[:6]), flush=True)


for path in sorted(path for folder in ("models", "more_models") for path in shared(f"data/{folder}").iterdir()):
    if path.suffix.lower() == ".inp" and path.name.startswith(tuple(sys.argv[1:]) or ""):
        compare(path, Scenario())
        compare(path, Scenario(duration_h=HOURS, warm_up_h=0, quality="none"))
