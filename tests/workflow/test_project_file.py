import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipeshed
from pipeshed.workflow.project_file import load_with
from support import command, write_project

PLAIN = 'name = "Bogotá"\n[pipes]\npath = "gis\\tubos\\nuevos.shp"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_from_windows_is_read(tmp_path, encoding):
    (tmp_path / "pipeshed.toml").write_bytes(PLAIN.replace("\n", "\r\n").encode(encoding))
    project = pipeshed.load_project(tmp_path)
    assert project.name == "Bogotá"
    assert project.settings.pipes.path == tmp_path / "gis" / "tubos" / "nuevos.shp"


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("[topologia]\n", r"unknown key 'topologia' \(did you mean 'topology'"),
        ("[topology]\nsnap = 1\n", r"topology: unknown key 'snap' \(did you mean 'snap_m'"),
        ("[topology]\nsnap_m = 0,5\n", r"line 5.*snap_m.*decimals with a point"),
        ("[topology]\nsnap_m = -1\n[tanks]\n", r"(?s)tanks.path is missing.*topology.snap_m: .*not -1"),
        ('diameter_unit = "furlong"\n', "use one of: mm, cm, m, in"),
        ("[scenarios.Peak]\n[scenarios.peak]\n", "'peak' is blank or taken"),
    ],
)
def test_a_fault_is_named_with_its_cure(tmp_path, more, message):
    (tmp_path / "pipeshed.toml").write_text(PLAIN + more, "utf-8")
    with pytest.raises(pipeshed.InputError, match=message):
        pipeshed.load_project(tmp_path)


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    with pytest.raises(pipeshed.InputError, match="upgrade"):
        pipeshed.load_project(write_project(tmp_path, version=2, novelty={}))


def test_a_declared_scenario_starts_from_the_standards(tmp_path):
    path = write_project(
        tmp_path, standard="senagua-1992", pipes={"path": "p.shp"}, scenarios={"peak": {"closed": [7]}}
    )
    (scenario,) = pipeshed.load_project(path).scenarios.values()
    assert (scenario.demand_factor, scenario.closed, scenario.limits.min_pressure_m) == (2.15, ["7"], 10)


KEYS = [
    "version",
    "standard",
    "pipes",
    "pipes.path",
    "pipes.fields",
    "elevation.path",
    "population.counts",
    "scenarios.a",
    "scenarios.a.closed",
    "demand",
]
VALUES = st.recursive(
    st.integers() | st.text(max_size=6) | st.booleans(), lambda inner: st.lists(inner, max_size=2), max_leaves=3
)
LINES = st.builds(
    lambda key, value: f"{key} = {json.dumps(value)}".encode(), st.sampled_from(KEYS), VALUES
) | st.binary(max_size=12)


@given(st.lists(LINES, max_size=4))
def test_any_file_gives_a_project_or_a_clear_error(tmp_path_factory, lines):
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_bytes(b"\n".join(lines))
    try:
        outcome = pipeshed.load_project(path).path.name
    except pipeshed.InputError as error:
        outcome = str(error)
    assert "any.toml" in outcome or "no such file" in outcome


def test_set_overrides_a_setting_and_bad_input_exits_with_2(town):
    town.pipes([[(0, 0), (100, 0)]]).reservoir()
    assert "7.00 L/s" in command("run", town.project, "--no-report", "--set", "demand.total_lps=7").stderr
    done = command("run", town.project, "--set", "pipes.path=absent.shp")
    assert done.exit_code == 2
    assert "absent.shp: no such file" in done.stderr
    assert "Traceback" not in done.stderr


def test_the_demo_never_replaces_a_users_file(tmp_path):
    (tmp_path / "pipeshed.toml").write_text("mine")
    assert command("demo", "-o", tmp_path).exit_code == 2
    assert (tmp_path / "pipeshed.toml").read_text() == "mine"


def test_only_keeps_the_studies_that_the_chosen_one_builds_on(tmp_path):
    tables = {
        "leakage": {"non_revenue_percent": 30},
        "fire_flow": {},
        "criticality": {},
        "irrigation": {"duty_lps_per_ha": 1},
    }
    path = write_project(tmp_path, pipes={"path": "p.shp"}, sizing={"catalogue": "prices.csv"}, **tables)
    assert list(load_with(path, only=["fire_flow"]).studies) == ["leakage", "fire_flow"]
    assert list(load_with(path, only=["sizing"]).studies) == ["leakage", "sizing", "irrigation"]
