import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
import shapely

import pipeshed
from pipeshed.workflow.batch import run as batch_run
from pipeshed.workflow.batch.execute import execute
from pipeshed.workflow.batch.jobs import name_projects
from support import Town, command, hazen_williams_m, write_project

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a named pipe")


def street(folder, lps=1.0, **tables):
    return Town(folder).pipes([[(0, 0), (500, 0)]]).reservoir().set(demand={"total_lps": lps}, **tables)


def batch(out, *arguments):
    result = command("batch", *arguments, "-o", out, "--no-report")
    assert (out / "batch.csv").exists(), result.stderr
    return result, pd.read_csv(out / "batch.csv", encoding="utf-8-sig", dtype={"message": "str"}).fillna(
        {"message": ""}
    ).set_index("name")


@pytest.fixture
def in_process(monkeypatch):
    """For tests of what is run, and not of where."""
    monkeypatch.setattr(batch_run, "run_locally", lambda jobs, _: (execute(job) for job in jobs))


def test_a_bad_project_does_not_stop_the_rest(tmp_path):
    towns = [street(tmp_path / name, lps) for name, lps in (("a", 1), ("bad", 1), ("Bogotá", 4))]
    towns[1].pipes([[(0, 0), (500, 0)]], diameter=None)
    result, table = batch(tmp_path / "out", *(town.project for town in towns), tmp_path / "nowhere", "--jobs", 2)
    assert result.exit_code == 2
    assert table["status"].to_dict() == {"a": "done", "bad": "failed", "Bogotá": "done", "nowhere": "failed"}
    assert table.loc["Bogotá", "min_pressure_m"] == pytest.approx(50 - hazen_williams_m(4, 100, 500, 130), abs=0.01)
    assert "no usable diameter" in table.loc["bad", "message"]
    assert "2 done, 0 skipped, 2 failed" in result.stderr
    assert (tmp_path / "out/Bogotá/results.gpkg").exists()


@pytest.mark.usefixtures("in_process")
def test_a_batch_resumes_with_what_changed_or_is_missing(tmp_path):
    towns = {name: street(tmp_path / name) for name in ("same", "redrawn", "emptied", "rerun")}
    projects, out = [town.project for town in towns.values()], tmp_path / "out"
    first = batch(out, *projects)[1]
    towns["redrawn"].pipes([[(0, 0), (900, 0)]])
    (out / "emptied/results.gpkg").unlink()
    command("run", projects[3], "-o", out / "rerun", "--no-report", "--set", "demand.total_lps=9")
    result, second = batch(out, *projects)
    assert result.exit_code == 0
    assert list(second["status"]) == ["skipped", "done", "done", "done"]
    assert second.loc["same", "min_pressure_m"] == first.loc["same", "min_pressure_m"]
    for option in (["--no-resume"], ["--set", "demand.total_lps=2"]):
        assert list(batch(out, projects[0], *option)[1]["status"]) == ["done"]


@pytest.mark.usefixtures("in_process")
def test_strict_fails_a_project_outside_its_limits_also_when_it_is_skipped(tmp_path):
    project = street(tmp_path / "low", limits={"min_pressure_m": 60}).project
    assert batch(tmp_path / "out", project)[0].exit_code == 0
    assert batch(tmp_path / "out", project, "--strict")[0].exit_code == 1


def test_projects_of_one_name_are_told_apart_by_their_paths(tmp_path):
    names = {"n/city": "city", "s/city": "city", "port": "city", "x": "Loja"}
    files = [write_project(tmp_path / folder, name=name) for folder, name in names.items()]
    assert list(name_projects([*files, tmp_path / "x"]).values()) == ["n-city", "s-city", "port", "Loja"]


@posix
def test_a_project_that_crashes_its_process_is_the_only_one_lost(tmp_path):
    psutil = pytest.importorskip("psutil")
    os.mkfifo(gate := tmp_path / "crash.toml")
    arguments = (gate, street(tmp_path / "after").project)
    others = set(psutil.Process().children())

    def crash():
        while not (workers := set(psutil.Process().children()) - others):
            time.sleep(0.02)
        with gate.open("w"):  # returns once the job reads its project file
            workers.pop().send_signal(signal.SIGKILL)

    threading.Thread(target=lambda: (gate.write_text(""), crash()), daemon=True).start()
    result, table = batch(tmp_path / "out", *arguments, "--jobs", 1)
    assert result.exit_code == 1
    assert table["status"].to_dict() == {"crash": "failed", "after": "done"}
    assert "ended without a result" in table.loc["crash", "message"]


def figures(folder):
    return json.loads((folder / "summary.json").read_text("utf-8")) | {"timings_s": None}


def test_dask_gives_the_local_results_though_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")

    towns = [street(tmp_path / f"t{number}", number + 1) for number in range(3)]
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", protocol="tcp", **quiet) as cluster:
        address = cluster.scheduler_address
        start = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1", "--nthreads", "1"]
        start += ["--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--local-directory", tmp_path]
        environment = os.environ | {"PYTHONPATH": str(Path(pipeshed.__file__).parents[1])}
        workers = [subprocess.Popen([*start, "--name", name], env=environment) for name in "01"]
        try:
            with ThreadPoolExecutor() as threads:
                running = threads.submit(batch, tmp_path / "dask", *(t.project for t in towns), "--scheduler", address)
                victim = pytest.importorskip("psutil").Process(workers[0].pid)
                while not (victim.children() or running.done()):
                    time.sleep(0.02)
                assert not running.done()
                victim.kill()
                result, table = running.result()
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert result.exit_code == 0
    for town in towns:
        name = town.folder.name
        assert figures(tmp_path / "dask" / name) == figures(town.run().folder)
        assert table.loc[name, "status"] == "done"


@pytest.fixture
def region(town, in_process):
    """West and east end 100 m apart, in one census area of 1,000 people."""
    lines = [[(0, 0), (200, 0)], [(200, 0), (400, 0)], [(500, 0), (1000, 0)], [(1000, 0), (1000, 50)]]
    town.pipes(lines, crs="EPSG:4326", town=["West", "west ", "=East's/..", None])
    town.layer("reservoirs", [(0, 0), (1000, 50)], head=[50, 70])
    town.layer("census", [shapely.box(0, -100, 1000, 100)], population=1000)
    return town.set(demand={"litres_per_person_day": 86.4})


def by_town(town):
    result, table = batch(town.folder / "out!", town.project, "--by", "TOWN")
    assert result.exit_code == 0, result.stderr
    assert list(table.index) == ["_East_s___", "West"]
    return table.set_axis(["east", "west"])


def test_a_split_counts_each_person_and_each_large_user_once(region):
    table = by_town(region.layer("large_users", [(300, 10)], demand=2.0))
    assert list(table["served"]) == pytest.approx([550, 450], abs=1)
    assert list(table["max_inflow_lps"]) == pytest.approx([0.55, 2.45], abs=0.002)
    assert list(table["length_m"]) == pytest.approx([550, 400], abs=0.5)
    assert list(table["max_pressure_m"]) == pytest.approx([70, 50], abs=0.5)
    assert "1 pipe(s) with no TOWN" in table.loc["east", "message"]


def test_a_split_area_follows_its_customers(region):
    table = by_town(region.layer("customers", [(100, 9), (200, 9), (300, 9), (900, 9)]))
    assert list(table["served"]) == pytest.approx([250, 750])


def test_a_total_is_shared_and_not_given_to_every_part(region):
    table = by_town(region.set(demand={"total_lps": 10}))
    assert list(table["max_inflow_lps"]) == pytest.approx([5.5, 4.5], abs=0.01)
    assert "share of demand.total_lps" in table.loc["west", "message"]


def test_only_the_part_that_changed_runs_again_and_a_cut_is_reported(region):
    by_town(region)
    assert list(by_town(region.layer("reservoirs", [(0, 0), (1000, 50)], head=[55, 70]))["status"]) == [
        "skipped",
        "done",
    ]
    region.pipes([[(0, 0), (400, 0)], [(400, 0), (1000, 50)]], town=["West", "=East's/.."])
    assert by_town(region)["message"].str.contains("the flow between them is left out").all()


def test_an_unknown_field_is_named(region):
    result, table = batch(region.folder / "out", region.project, "--by", "twon")
    assert result.exit_code == 2
    assert "did you mean 'town'" in table["message"].iloc[0]
