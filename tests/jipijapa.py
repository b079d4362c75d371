"""The Jipijapa study's own model: its demands and emitters, on the sample's layers."""

from support import ROOT

DATA = ROOT / "sample_gis" / "jipijapa"
FIXTURES = ROOT / "tests" / "fixtures" / "jipijapa"
SITES = {"TM2-SH-006-119": "NM2-SH-006-066", "TM2-SH-004-101": "NM2-SH-004-143", "TM2-SH-004-232": "NM2-SH-004-204"}
SOURCES = {"6": "R-M2-SH-006", "4-1": "R-M2-SH-004-01", "4-2": "R-M2-SH-004-02"}


def published(*, emitters=True, **tables):
    fields = {"demand": "pub_demand", "emitter": "pub_emit" if emitters else ""}
    return {
        "pipes": {"path": DATA / "pipes.shp"},
        "reservoirs": {"path": DATA / "reservoirs.shp"},
        "junctions": {"path": DATA / "nodes.shp", "fields": fields},
        "hydraulics": {"headloss": "darcy-weisbach", "specific_gravity": 0.998, "viscosity": 0.982157861},
    } | tables
