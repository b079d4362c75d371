"""What the study says about a design in words: the limits that it misses, and the notes of the report."""

import numpy as np

from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.studies.sizing.review import Review


def log_misses(review: Review, log: ProblemLog) -> None:
    network, names = review.network, [case.name for case in review.cases]
    ids, places, links = network.nodes["id"].to_numpy(), network.points, network.links
    gravity = network.options.specific_gravity
    for node in np.flatnonzero(review.low.any(axis=0)):
        case = np.nanargmin(review.spare_m[:, node])
        message = Text(
            "The design cannot serve this junction: in {case} it has {has:.2f} m and needs {needs:.2f} m. "
            "Raise the source, offer wider pipes, let more pipes change, or give it its own limit in node_limits.",
            case=names[case],
            has=review.pressure_m[case, node],
            needs=review.pressure_m[case, node] - review.spare_m[case, node] * gravity,
        )
        log.add("warning", "cannot_be_served", message, [ids[node]], [places[node]])
    high, cut_off = review.high.any(axis=0), review.cut_off
    message = Text(
        "The design leaves this junction above its highest pressure. Add a reducing valve or a tank above it."
    )
    log.add("warning", "pressure_too_high", message, ids[high], places[high])
    message = Text("No source reaches this junction in some scenario, so no pipe size can serve it. Connect it.")
    log.add("warning", "cannot_be_reached", message, ids[cut_off], places[cut_off])
    fast, slow = review.fast.any(axis=0), review.slow.any(axis=0)
    message = Text("The design leaves this pipe above its highest velocity. Offer wider pipes, or let it change.")
    log.add("warning", "velocity_too_high", message, links["id"][fast], links["geometry"][fast])
    message = Text("The design leaves this pipe below its lowest velocity. Ease min_velocity_mps, or plan to flush it.")
    log.add("warning", "velocity_too_low", message, links["id"][slow], links["geometry"][slow])


def notes(review: Review, stopped_by: str | None, failed_proof: list[str]) -> list[str]:
    said: list[str] = [*failed_proof] or [
        Text("Solved again in EPANET, the design keeps every limit at every junction that a source reaches.")
    ]
    if not review.feasible:
        said = [
            Text(
                "The design misses its limits at {nodes} junctions and in {pipes} pipes, which the problems name.",
                nodes=int(review.unserved.sum()),
                pipes=int(review.bad_pipes.sum()),
            )
        ]
    if stopped_by and not review.feasible:
        said.append(Text("No design within the limits was found. This one comes near them, and keeps the others."))
    if stopped_by and (review.feasible or stopped_by == "time_limit"):
        said.append(
            {
                "proof": Text("No cheaper design exists with these sizes."),
                "stall": Text(
                    "The search ended when it found nothing cheaper. That does not prove the design the cheapest."
                ),
                "time_limit": Text("The optimiser reached time_limit_s. More time may give a better design."),
            }[stopped_by]
        )
    said.append(Text("Costs are for pipes alone, in the catalogue's currency. Every demand is met in full."))
    if (review.network.nodes["kind"] == "tank").any():
        said.append(Text("Pipes are sized with the tanks at their starting level."))
    return said
