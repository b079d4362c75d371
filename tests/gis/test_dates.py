"""Dates and times, as programs store them and people write them."""

import datetime
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from pipeshed.base.errors import InputError
from pipeshed.gis import values
from pipeshed.gis.dates import clock_hours
from saved_tables import read_saved
from street_town import pipes, street


@pytest.mark.parametrize("years", [[1946, 1965, 1969, 1970, 1971, 2002], [1970, 1971], [1888, 1969]])
@pytest.mark.parametrize("hour", [0, 5])
def test_milliseconds_give_the_year_near_and_before_1970(years, hour):
    stamps = [datetime.datetime(year, 1, 1, hour, tzinfo=datetime.UTC).timestamp() * 1000 for year in years]
    for column in (pd.Series(stamps), pd.Series(stamps).astype("int64").astype("str")):
        assert values.as_years(column).tolist() == years


def test_numbers_that_are_no_milliseconds_keep_their_meaning():
    written = {"0": 0, "19800000": 1980, "201502031230": 2015, "201502": 2015, "2,015": 2015, "-9999": 0}
    assert np.nan_to_num(values.as_years(pd.Series(list(written)))).tolist() == [*written.values()]
    assert np.isnan(values.as_years(pd.Series([-2_209_161_600_000, -9999]))).all()


@pytest.mark.parametrize("suffix", [".shp", ".gpkg"])
def test_a_field_of_dates_may_hold_a_year_alone(town, suffix):
    columns = {"material": "cast iron", "roughness": None}
    expected = pipes(town.pipes(street(3), year=[2015, 1950, 1970], **columns).reservoir(), "roughness")
    laid = [datetime.date(2015, 2, 3), datetime.date(1950, 3, 4), datetime.date(1970, 1, 1)]
    path = town.folder / f"dated{suffix}"
    frame = gpd.read_file(town.folder / "pipes.gpkg").drop(columns="year").assign(install_da=laid)
    frame.to_file(path, use_arrow=True, SPATIAL_INDEX="NO")
    if suffix == ".shp":
        dbf = path.with_suffix(".dbf")
        dbf.write_bytes(dbf.read_bytes().replace(b"20150203", b"20150000").replace(b"19500304", b"1950    "))
    else:
        with closing(sqlite3.connect(path)) as file, file:
            file.execute("UPDATE dated SET install_da = substr(install_da, 1, 4) WHERE fid < 3")
    assert pipes(town.set(pipes={"path": path.name}), "roughness") == expected


@pytest.mark.parametrize(
    "dates",
    [
        ("2024-03-04 09:10", "2024-03-04T09:12:30", "2024-03-04"),
        ("04/03/2024", "4/3/2024", "4/03/24 9:15 a. m."),
        ("4 de marzo de 2024", "04-mar-2024", "45355"),
    ],
)
def test_trials_of_one_day_are_one_visit(tmp_path, dates):
    rows = "".join(f"Ojo,{date},20,{seconds}\n" for date, seconds in zip(dates, (8, 10, 12.5), strict=True))
    (tmp_path / "a.csv").write_text(f"fuente,fecha,volumen_l,tiempo_s\n{rows}Ojo,2024-10-20,20,4\n")
    assert read_saved("gaugings", tmp_path / "a.csv")[0]["yield_lps"][0] == pytest.approx((2.5 + 2 + 1.6) / 3)


def test_a_stopwatch_is_read_but_a_time_of_day_is_no_time_to_fill(tmp_path):
    (tmp_path / "a.csv").write_text("source,volume,time (mm:ss)\nA,18,1:30\nA,18,00:01:30\n")
    assert read_saved("gaugings", tmp_path / "a.csv")[0]["yield_lps"][0] == pytest.approx(0.2)
    (tmp_path / "a.csv").write_text("source,volume,time\nA,18,09:30\n")
    with pytest.raises(InputError, match="column time is not a usable time_s"):
        read_saved("gaugings", tmp_path / "a.csv")


@pytest.mark.parametrize(
    "times",
    [
        {"06:00": 6, "12:30": 12.5, "6h15": 6.25, "12:15 AM": 0.25, "1:30:00 p. m.": 13.5, "30:00": 30},
        {"03/04/2024 23:30": 23.5, "03/05/2024": 24, "03/05/2024 00:30": 24.5},
    ],
)
def test_clock_times_are_hours_from_the_first_midnight(times):
    assert clock_hours(pd.Series(list(times))).tolist() == [*times.values()]


def test_each_scenario_of_a_logger_starts_on_its_own_first_day(tmp_path):
    rows = "J,a,45365.25,30\nJ,a,45366.5,30\nJ,b,45400.75,30\n"
    (tmp_path / "a.csv").write_text(f"nodo,escenario,hora,presion\n{rows}")
    assert read_saved("readings", tmp_path / "a.csv")[0]["time_h"].tolist() == [6, 36, 18]
