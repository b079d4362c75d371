from support import command, write_project


def test_a_route_that_gravity_cannot_serve_ends_the_console_heads_the_report_and_fails_strictly(tmp_path):
    (tmp_path / "survey.csv").write_text("station,elevation\n0,100\n500,120\n900,60\n", "utf-8")
    project = write_project(tmp_path, gravity_main={"profile": "survey.csv", "flow_lps": 5})
    result = command("run", project, "-o", tmp_path / "out", "--strict")
    assert result.exit_code == 1
    assert result.stderr.splitlines()[-2].startswith("NOT FEASIBLE. Gravity main: Gravity cannot serve")
    assert '"headline bad">Gravity main: Gravity cannot serve' in (tmp_path / "out/report.html").read_text("utf-8")
