"""Fire flow and shutdowns in a made-up city of 20,000 pipes, against the first release.

python tests/benchmarks/city_studies.py [PART ...] [--count N] [--runs N]
"""

import argparse
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from measure import FIRST_RELEASE, ROOT, TOOLS, alternate, check_out, measure, verdict

STUDY = Path(__file__).with_name("city_study.py")
LOSSES = ["people_cut_off", "demand_cut_off_lps", "shortfall_lps", "demand_lost_lps"]
PARTS = {
    "fires": ("fire_flow", "", ["available_flow_lps"]),
    "shutdowns": ("criticality", "", LOSSES),
    # As it is made, the city has so much pressure that no shutdown leaves anyone short.
    "weak_shutdowns": (
        "criticality",
        "[hydraulics]\nrequired_pressure_m = 40\n[scenarios.max_day]\ndemand_factor = 6\n",
        LOSSES,
    ),
}


def compare(part, folder, first, count, runs):
    (study, more, columns), city = PARTS[part], folder / part
    measure(sys.executable, TOOLS / "make_city.py", 20_000, city)
    with (city / "pipeshed.toml").open("a") as project:
        project.write(f"\n[{study}]\n{more}")
    results = [city / "now.csv", city / "first.csv"]
    now, then = alternate([[sys.executable, STUDY, study, city, count, each] for each in results], runs, [ROOT, first])
    now_s, then_s = (median(map(float, each.with_suffix(".s").read_text().split())) for each in results)
    speed = then_s / now_s
    print(f"{count:,} {part}: {now_s:.1f} s against {then_s:.1f} s, {speed:.1f} times the speed:", verdict(speed >= 5))
    print(f"  with imports and building the model: {now}, against {then}")
    ours, theirs = map(pd.read_csv, results)
    print(
        f"  checks {ours['check'].value_counts().to_dict()}, of which {(ours['check'] != theirs['check']).sum()} differ"
    )
    for column in columns:
        gap = (ours[column] - theirs[column]).abs()
        share = (gap / np.maximum(ours[column], theirs[column])).fillna(0)
        print(
            f"  {column} within {share.max():.2%} and {gap.max():.3f}; over 1 % in {(share > 0.01).sum()}:",
            verdict(share.max() <= 0.01 and ours[column].isna().equals(theirs[column].isna())),
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--runs", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        first = check_out(FIRST_RELEASE, Path(scratch, "first"))
        for name in options.parts or PARTS:
            compare(name, Path(scratch), first, options.count, options.runs)
