"""Newton's method against tightly converged EPANET: python tests/benchmarks/solvers.py [RANDOM_NETWORKS]

It takes every public EPANET model, as it is and with its controls taken out, and then made-up networks.
"""

import sys
from collections import Counter
from dataclasses import replace

from measure import ROOT, verdict

sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "pipeline")]

from pipeshed.base.errors import SolveError  # noqa: E402
from pipeshed.base.settings.scenario import Scenario  # noqa: E402
from pipeshed.hydraulics.inp.reader import read_inp  # noqa: E402
from pipeshed.hydraulics.loading import load  # noqa: E402
from pipeshed.hydraulics.solver_choice import is_covered  # noqa: E402
from solver_peers import compare_with_epanet, random_steady, solved_by  # noqa: E402
from support import shared  # noqa: E402


def outcome(network, scenario):
    """What became of a model, and how Newton's answer compares if it gave one."""
    if not is_covered(load(network, scenario)):
        return "not covered", None
    try:
        solved = solved_by("newton", network, scenario)
    except SolveError:
        return "no solver has a sound answer", None
    if solved.solution.solver != "newton":
        return "no solver has a sound answer" if solved.solution.breaches else "handed over", None
    found = compare_with_epanet(solved)
    return ("compared", found) if found.epanet_is_sound else ("solved, but EPANET alone breaks physics", None)


def report(title, cases):
    outcomes = {name: outcome(*case) for name, case in cases}
    compared = {name: found for name, (_, found) in outcomes.items() if found}
    print(f"{title}: {dict(Counter(what for what, _ in outcomes.values()))}")
    for name, (what, _) in outcomes.items():
        if what not in ("compared", "not covered") and isinstance(name, str):
            print(f"  {name}: {what}")
    worst = max(compared, key=lambda name: compared[name].gap_m)
    apart = [name for name, found in compared.items() if found.gap_m > 0.01]
    trapped = {
        name: round(float(each.trapped_gap_m), 2) for name, each in compared.items() if each.trapped_gap_m > 0.01
    }
    print(f"  within {compared[worst].gap_m:.5f} m ({worst}); over 0.01 m in {apart}:", verdict(not apart))
    print(f"  trapped water differs by over 0.01 m in {len(trapped)}: {dict(list(trapped.items())[:8])}", flush=True)


def without_controls(network):
    kept = tuple(each for each in network.statements if each.section not in ("CONTROLS", "RULES"))
    return replace(network.with_links(pattern=""), statements=kept)


paths = sorted(path for path in shared("data").rglob("*") if path.suffix.lower() == ".inp")
models = {f"{path.parent.name}/{path.name}": read_inp(path) for path in paths}
report("Public models", ((name, (network, Scenario())) for name, network in models.items()))
for scenario in (Scenario(), Scenario(demand_factor=3, pressure_driven=True)):
    title = "Without controls" + ", pressure-driven at three times the demand" * bool(scenario.pressure_driven)
    report(title, ((name, (without_controls(network), scenario)) for name, network in models.items()))
report("Made up", ((seed, random_steady(seed)) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 1000)))
