import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeshed.gis import values
from pipeshed.gis.layer_spec import layer_spec

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
DIAMETERS = {
    "DN50": 50, "Ø110": 110, "110 mm": 110, "63,5": 63.5, '6"': 152.4, '1 1/2"': 38.1, '1.25"': 31.75, "1½": 38.1,
    "3/4": 19.05, "2 pulg.": 50.8, "0,2 m": 200, "PEAD PE100 PN10 Ø110": 110, "DN 160 PN16": 160, "PVC C900 8in": 203.2,
    "UNK": None, "-9.99": None, "2 x 110": None, "110x5.3": None, "ver plano 25": None, "90/110": None, "<50 mm": None,
}  # fmt: skip
LAYER_NAMES = {
    "AGUA_PVC_110": 110, "TUB-63mm": 63, "W-MAIN-6IN": 152.4, "RED_2_PULG": 50.8, "HDPE 1-1/2in": 38.1,
    "PVC_%%c75": 75, "SECTOR 2 DN110": 110, "RED_2019_90": 90, "PVC 1,25 MPa 63": 63, "PE 100 mm": 100, "PVC-200": 200,
    "CALLES": None, "PVC_1_2in": None, "ZONA 3 160": None,
}  # fmt: skip


def millimetres(texts, **options):
    size, unit = values.as_diameters(pd.Series(list(texts)), **options)
    return [None if np.isnan(each) else round(each, 6) for each in size * np.nan_to_num(unit, nan=1)]


def test_diameters_are_read_however_they_are_mixed():
    assert dict(zip(DIAMETERS, millimetres(DIAMETERS), strict=True)) == DIAMETERS


def test_a_layer_name_gives_a_diameter_only_if_it_holds_one():
    assert dict(zip(LAYER_NAMES, millimetres(LAYER_NAMES, names=True), strict=True)) == LAYER_NAMES


@pytest.mark.parametrize(
    ("field", "meanings"),
    [
        ("status", {"Opened": "open", "CERRADA": "closed", "f": "closed", "No": "closed", "0.0": "closed"}),
        ("status", {"Normally closed": "closed", "Partially closed": "", "Off road": "", "Not in service": ""}),
        ("type", {"Main PRV": "prv", "Ball check valve": "check", "Gate Valve": "isolation", "3": ""}),
        ("type", {"Non-return": "check", "Compuerta de purga": "offline", "PRV / PSV": ""}),
    ],
)
def test_codes_are_understood_or_left_unknown(field, meanings):
    spec = layer_spec("valves").fields[field]
    assert list(values.as_codes(pd.Series(list(meanings)), spec.codes, general=spec.general_code)) == [
        *meanings.values()
    ]


def test_years_come_from_any_date_but_a_placeholder():
    dates = {"1987": 1987, "03/01/1987": 1987, "19870301": 1987, "541555200000": 1987, "1899-12-30": 0, "9999": 0}
    assert np.nan_to_num(values.as_years(pd.Series(list(dates)))).tolist() == [*dates.values()]


PIECES = st.sampled_from([*"0123456789.,/- \"'½Øe%٣²°S", "mm", "in", "DN", "PN", "999999999999", "e308", "\n"])
CELLS = st.lists(st.none() | st.text(max_size=8) | st.lists(PIECES, max_size=8).map("".join), max_size=4)


@seeded
@given(CELLS)
def test_any_text_gives_a_number_a_blank_or_a_question(cells):
    column = pd.Series(cells, dtype="str")
    parsers = [values.as_numbers, values.as_years, values.as_degrees]
    parsers += [
        lambda cells: values.as_diameters(cells, names=True)[0],
        lambda cells: values.as_measures(cells, "flow")[0],
    ]
    for parse in parsers:
        try:
            numbers = parse(column)
        except values.AmbiguousNumberError:
            continue
        assert len(numbers) == len(cells)
        assert not np.isinf(numbers).any()


@seeded
@given(st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=4), st.sampled_from([".,", ",.", ", ", ".'"]))
def test_numbers_in_any_locale_come_back_as_they_were(cents, marks):
    written = [f"{each / 100:,.2f}".translate(str.maketrans(".,", marks)) for each in cents]
    assert values.as_numbers(pd.Series(written)).tolist() == [each / 100 for each in cents]


@seeded
@given(st.integers(0, 48), st.integers(1, 7), st.sampled_from(['"', "''", " in", "”", ""]), st.sampled_from(" -"))
def test_fractions_of_an_inch_come_back_as_they_were(whole, eighths, mark, gap):
    assert millimetres([f"{whole}{gap}{eighths}/8{mark}"]) == [round((whole + eighths / 8) * 25.4, 6)]
