"""Coded domains of a GeoPackage or a geodatabase."""

import pandas as pd
import pytest

from pipeshed.gis.domains import geodatabase_domains, with_descriptions
from street_town import pipes, street
from support import ROOT, give_domains


@pytest.mark.parametrize(
    ("stored", "others"),
    [
        ([2, 3, 4], {999: "Unknown"}),
        ([2, 3, 4], {-1: "Other"}),
        ([2, 3, 4], {code: f'{4 * code}"' for code in range(5, 12)}),
        ([2.0, 2.5, 4.0], {}),
        (["A", "B", "07"], {"7": '2"'}),
    ],
)
def test_a_domain_is_read_whatever_its_codes(town, stored, others):
    town.pipes(street(3), diameter=stored).reservoir()
    give_domains(town.folder / "pipes.gpkg", diameter=dict(zip(stored, ['6"', '8"', '12"'], strict=True)) | others)
    assert pipes(town, "diameter_mm") == pytest.approx([152.4, 203.2, 304.8])


@pytest.mark.parametrize("where", ["owner = 10", "owner = 'City'", "owner LIKE 'ci%'", "owner <> '999'"])
def test_where_and_codes_take_a_domains_codes_or_its_descriptions(town, where):
    town.pipes(
        street(3),
        {"where": where, "codes": {"status": {"X": "closed", "Normal": "open"}}},
        owner=[10, 10, 999],
        status=["N", "X", "N"],
    )
    domains = {"owner": {10: "City", 999: "Private"}, "status": {"N": "Normal", "X": "Locked"}}
    give_domains(town.reservoir().folder / "pipes.gpkg", **domains)
    assert pipes(town, "closed") == [False, True]


def test_a_geodatabase_gives_its_domains(town):
    """The made-up file has three pipes, with whole, real and text codes. GDAL 3.12 wrote it."""
    town.set(pipes={"path": ROOT / "tests/fixtures/domains.gdb.zip"}).reservoir()
    assert pipes(town, "diameter_mm") == pytest.approx([152.4, 203.2, 304.8])
    assert pipes(town, "closed") == [False, True, False]
    assert pipes(town, "roughness") == [130, 130, 100]


def test_each_subtype_of_a_geodatabase_has_its_own_domains():
    def domain(name, words):
        return f"<D><DomainName>{name}</DomainName><CodedValue><Name>{words}</Name><Code>1</Code></CodedValue></D>"

    def subtype(code, name):
        field = f"<SubtypeFieldInfo><FieldName>TYPE</FieldName><DomainName>{name}</DomainName></SubtypeFieldInfo>"
        return f"<Subtype><SubtypeName>{name}</SubtypeName><SubtypeCode>{code}</SubtypeCode>{field}</Subtype>"

    subtypes = subtype(2, "Valve") + subtype(7, "Pump")
    layer = f"<T><Name>Devices</Name><SubtypeFieldName>GROUP</SubtypeFieldName>{subtypes}</T>"
    domains = geodatabase_domains([domain("Valve", "Gate"), domain("Pump", "Booster"), layer], "devices")
    frame = with_descriptions(pd.DataFrame({"Group": [2, 7, 9], "Type": [1, 1, 1]}), domains)
    assert frame.to_numpy().tolist() == [["Valve", "Gate"], ["Pump", "Booster"], ["9", "1"]]
