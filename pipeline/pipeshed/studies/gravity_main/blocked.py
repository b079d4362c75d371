"""A route that gravity cannot serve: where, and by how much."""

import numpy as np

from pipeshed.base.arrays import Floats
from pipeshed.base.text import Text
from pipeshed.design.mains.drawings import ground_series, layer, titled
from pipeshed.design.mains.laid import Laid
from pipeshed.design.record import Record
from pipeshed.network.findings import Chart, Findings, MapLayer, Mark, Series


def blocked_findings(laid: Laid, required_m: Floats, record: Record, labels: dict[str, Text]) -> Findings:
    """`laid` has the largest pipe wherever it falls short of `required_m`, which is by segment end."""
    profile, short = laid.line.profile, required_m - laid.head_m[1]
    worst, first = int(short.argmax()), int((short > 0).argmax())
    facts = {"station": profile.name(worst + 1), "short": short[worst], "first": profile.name(first + 1)}
    if (required_m >= laid.static_m).any():
        verdict = Text(
            "Gravity cannot serve this route: the grade line falls {short:.2f} m short at station {station}, and first "
            "fails at {first}. Raise the water level upstream, go round or cut through the high ground, or pump.",
            **facts,
        )
    else:
        verdict = Text(
            "No pipe on offer carries this flow: with DN{size:g} the grade line falls {short:.2f} m short at station "
            "{station}, and first fails at {first}. Offer a larger pipe, or lower the flow.",
            size=laid.of_pipes("nominal_mm")[worst],
            **facts,
        )
    pressure_m = laid.head_m[1, worst] - profile.elevation_m[worst + 1]
    laid.fail(record, "gravity_cannot_serve", verdict, worst + 1, "min_pressure", pressure_m)
    station = profile.station_m[1:]
    series = [
        ground_series(profile),
        Series(Text("Grade line"), station, laid.head_m[1]),
        Series(Text("Head needed"), station, required_m, "dashed"),
    ]
    mark = Mark(profile.name(worst + 1), station[worst], profile.ground_m[worst + 1])
    route = layer(
        profile, {"length_m": profile.distance_m[-1:]}, profile.lines(np.array([0]), np.array([profile.last]))
    )
    return Findings(
        Text("Gravity main"),
        summary={
            "blocked_station_m": station[worst],
            "head_shortfall_m": short[worst],
            "first_blocked_station_m": station[first],
            "flow_lps": laid.flow_lps,
            "length_m": profile.distance_m[-1],
        },
        layers={"route": MapLayer(titled(Text("Route"), profile), route)},
        charts={"profile": Chart(Text("Profile of the main"), "station_m", "elevation_m", series, [mark])},
        notes=[verdict],
        labels=labels,
        problems=record.log,
        verdict=record.verdict,
    )
