import json
import os
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import rasterio
import shapely

from pipeshed.base.errors import OutputError
from pipeshed.publish import swap
from pipeshed.publish.folder import held_folder, staged_output
from support import ROOT, command

ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT / "pipeline")}
OLD = {"summary.json": "old", "report.html": "old", "maps/old.png": "old"}
NEW = {"summary.json": "new", "report.html": "new", "models/new.inp": "new"}
MINE = {"notes.txt": "mine", "maps/mine.png": "mine"}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def publish(folder, files, inputs=()):
    with staged_output(folder, inputs) as staging:
        write(staging, files)


def seen(folder):
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return {name: path.read_bytes().decode("latin-1") for name, path in files.items() if not name.startswith(".")}


@pytest.fixture
def folder(tmp_path):
    publish(tmp_path / "供水 out", OLD)
    write(tmp_path / "供水 out", MINE)
    return tmp_path / "供水 out"


@pytest.fixture
def street(town):
    return town.pipes([[(0, 0), (200, 0)]]).reservoir().set(demand={"total_lps": 1})


def test_stale_outputs_go_and_the_users_files_stay(folder):
    before = folder.stat().st_ino
    publish(folder, NEW)
    assert seen(folder) == NEW | MINE
    publish(folder, {"summary.json": "last"})
    assert not (folder / "models").exists()
    assert folder.stat().st_ino == before
    assert list(folder.parent.iterdir()) == [folder]


def test_an_edited_output_or_a_users_file_in_the_way_is_kept_under_another_name(folder, caplog):
    write(folder, {"maps/old.png": "retouched", "models/new.inp": "by hand"})
    publish(folder, NEW)
    assert seen(folder) == NEW | MINE | {"maps/old.kept-1.png": "retouched", "models/new.kept-1.inp": "by hand"}
    assert "new.kept-1.inp" in caplog.text


def test_a_failed_run_changes_nothing(folder, tmp_path):
    for target in (folder, tmp_path / "first"):
        with pytest.raises(ZeroDivisionError), staged_output(target, []) as staging:
            write(staging, NEW | {"never": str(1 / 0)})
    assert seen(folder) == OLD | MINE
    assert not (tmp_path / "first").exists()


def test_an_input_is_neither_replaced_nor_cleared_away(folder):
    with pytest.raises(OutputError, match=r"report\.html: is an input"):
        publish(folder, NEW, [folder / "maps/../report.html"])
    assert seen(folder) == OLD | MINE
    publish(folder, NEW, [folder / "maps/old.png"])
    publish(folder, NEW)
    assert seen(folder) == NEW | MINE | {"maps/old.png": "old"}


def test_a_record_cannot_reach_outside_its_folder(folder):
    write(folder.parent, {"outside.txt": "old"})
    record = json.loads((folder / swap.RECORD).read_text())
    (folder / swap.RECORD).write_text(json.dumps(record | {"../outside.txt": record["report.html"]}))
    publish(folder, NEW)
    assert (folder.parent / "outside.txt").exists()


def die_at_step(folder, step):
    """Publish in a child that ends abruptly before its nth change to the disk. True if it got to the end."""
    if not (child := os.fork()):
        steps = count()
        changes = ("os.rename", "os.remove", "os.rmdir", "os.mkdir")
        sys.addaudithook(lambda event, _: event in changes and next(steps) == step and os._exit(9))
        try:
            publish(folder, NEW)
            os._exit(0)
        finally:
            os._exit(1)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, 9)
    return status == 0


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_death_at_any_step_leaves_one_whole_set_of_results(folder, tmp_path):
    ends = []
    for step in count():
        copy = Path(shutil.copytree(folder, tmp_path / str(step) / "out"))
        finished, left = die_at_step(copy, step), seen(copy)
        assert not {"old", "new"} <= set(left.values())
        assert MINE.items() <= left.items()
        if "summary.json" in left:
            assert left in (OLD | MINE, NEW | MINE)
        with held_folder(copy):
            ends.append(seen(copy))
        assert ends[-1] in (OLD | MINE, NEW | MINE)
        assert list(copy.parent.iterdir()) == [copy]
        if finished:
            break
    assert (ends[0], ends[-1]) == (OLD | MINE, NEW | MINE)


def refuse_to_move(monkeypatch, method, name):
    """As Windows does with a file that is open."""
    real = getattr(Path, method)

    def move(path, target):
        if path.name == name:
            error = PermissionError(13, "The file is being used by another process", str(path))
            error.winerror = 32
            raise error
        return real(path, target)

    monkeypatch.setattr(Path, method, move)


def test_a_file_that_windows_holds_stops_the_run_before_it_starts(folder, monkeypatch):
    refuse_to_move(monkeypatch, "rename", "report.html")
    with pytest.raises(OutputError, match=r"report\.html: is open in another"), staged_output(folder, []):
        pytest.fail("the run started")


def test_a_file_opened_at_the_last_moment_undoes_the_swap(folder, monkeypatch):
    refuse_to_move(monkeypatch, "replace", "old.png")
    with pytest.raises(OutputError, match=r"old\.png: is open in another"):
        publish(folder, NEW)
    assert seen(folder) == OLD | MINE


def start_run(project, **options):
    arguments = [sys.executable, "-m", "pipeshed", "run", project, "--no-report"]
    return subprocess.Popen(arguments, env=ENVIRONMENT, stderr=subprocess.PIPE, text=True, **options)


def test_a_run_killed_while_it_writes_leaves_the_old_results_and_frees_the_folder(street):
    folder = street.run().folder
    before = seen(folder)
    with start_run(street.set(scenarios={f"s{number}": {} for number in range(10)}).project) as run:
        while not (folder / swap.NEW / "results.gpkg").exists():
            assert run.poll() is None
            time.sleep(0.002)
        run.kill()
    assert seen(folder) == before
    street.set(scenarios={"peak": {}}).run()
    assert sorted(seen(folder)) == ["models/peak.inp", "results.gpkg", "results.qgs", "summary.json"]
    assert not any("average" in name for name in pyogrio.list_layers(folder / "results.gpkg")[:, 0])


def test_a_full_disk_leaves_the_old_results(street):
    resource = pytest.importorskip("resource")
    folder = street.run().folder
    before, limit = seen(folder), (60_000, 60_000)
    with start_run(street.project, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit)) as run:
        assert "space" in run.communicate()[1]
    assert run.returncode == 2
    assert seen(folder) == before
    assert not (folder / swap.NEW).exists()


def test_a_second_run_on_one_folder_is_told_so_and_harms_neither(street):
    with staged_output(street.folder / "results", []) as staging:
        write(staging, NEW)
        second = command("run", street.project)
    assert second.exit_code == 2
    assert "another run is writing here" in second.stderr
    assert seen(street.folder / "results") == NEW


@contextmanager
def gis_holding(path, sql):
    script = "import sqlite3, sys; d = sqlite3.connect(sys.argv[1]); d.executescript(sys.argv[2]); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-u", "-c", script, path, sql], **pipes) as gis:
        gis.stdout.readline()
        try:
            yield
        finally:
            gis.kill()


def query(path, sql):
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        return database.execute(sql).fetchall()


@pytest.mark.parametrize("hold", ["BEGIN IMMEDIATE", "PRAGMA journal_mode = WAL; SELECT * FROM run"])
def test_a_geopackage_open_in_a_gis_stops_the_run_early(street, hold):
    with gis_holding(street.run().folder / "results.gpkg", hold):
        result = command("run", street.project)
    assert result.exit_code == 2
    assert "results.gpkg: is open in another program" in result.stderr
    assert "topology" not in result.stderr


def test_edits_that_a_crashed_gis_left_in_its_wal_file_are_kept(street):
    path = street.run().folder / "results.gpkg"
    with gis_holding(path, "PRAGMA journal_mode = WAL; CREATE TABLE visits AS SELECT 7"):
        assert path.with_suffix(".gpkg-wal").exists()
    street.run()
    assert query(path, "SELECT * FROM visits") == [(7,)]


def add_layer(path, name, crs="EPSG:4326", **options):
    frame = gpd.GeoDataFrame({"note": ["a", "ñ"]}, geometry=shapely.points([(1, 2), (30, 40)]), crs=crs)
    pyogrio.write_dataframe(frame, path, layer=name, **options)
    return frame


def test_the_users_layers_rasters_and_views_outlive_runs(street):
    odd, other = (f"+proj=tmerc +lon_0={lon} +x_0=500000 +ellps=WGS84" for lon in (-79.4, 10))
    path = street.pipes([[(0, 0), (200, 0)]], crs=odd).run().folder / "results.gpkg"
    name = 'my "leaks"; --'
    added = add_layer(path, name, odd, layer_metadata={"by": "me"})
    tiles = {"width": 2, "height": 2, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    place = rasterio.transform.from_origin(5, 5, 1, 1)
    with rasterio.open(
        path, "w", "GPKG", transform=place, RASTER_TABLE="ground", APPEND_SUBDATASET="YES", **tiles
    ) as dem:
        dem.write(np.full((1, 2, 2), 7.5, "float32"))
    query(path, "CREATE VIEW counted AS SELECT count(*) FROM pipes_average")
    street.pipes([[(0, 0), (200, 0)]], crs=odd.replace("-79.4", "-79.5"))
    for _ in range(2):
        street.run()
    add_layer(path, "later", other)
    kept = gpd.read_file(path, layer=name)
    assert kept.crs == added.crs != gpd.read_file(path, layer="pipes_average").crs
    assert kept.to_wkt().equals(added.to_wkt())
    assert pyogrio.read_info(path, layer=name)["layer_metadata"] == {"by": "me"}
    add_layer(path, name, odd, append=True)
    assert list(gpd.read_file(path, layer=name, bbox=(0, 0, 5, 5))["note"]) == ["a", "a"]
    with rasterio.open(f"GPKG:{path}:ground") as dem:
        assert (dem.read() == 7.5).all()
    assert query(path, "SELECT * FROM counted") == [(1,)]
    assert query(path, "PRAGMA foreign_key_check") == []
    assert "pipeshed_written" not in pyogrio.list_layers(path)[:, 0]
    assert [file.name for file in path.parent.glob("*.gpkg")] == ["results.gpkg"]


def test_a_saved_style_stays_the_default_and_is_not_doubled(street):
    path = street.run().folder / "results.gpkg"
    columns = "f_table_name, styleName, styleQML, useAsDefault"
    query(path, f"CREATE TABLE IF NOT EXISTS layer_styles (id INTEGER PRIMARY KEY, {columns})")
    query(path, f"INSERT INTO layer_styles ({columns}) VALUES ('pipes_average', 'mine', '<qgis/>', 1)")
    styles = query(path, "SELECT count(*) FROM layer_styles")
    for _ in range(2):
        street.run()
    defaults = query(path, "SELECT styleQML FROM layer_styles WHERE useAsDefault AND f_table_name = 'pipes_average'")
    assert defaults == [("<qgis/>",)]
    assert query(path, "SELECT count(*) FROM layer_styles") == styles


@pytest.mark.parametrize(
    "change",
    [
        lambda path: add_layer(path, "Pipes_Peak"),
        lambda path: query(path, "ALTER TABLE pipes_average ADD COLUMN remark TEXT"),
        lambda path: path.write_text("not a database, but somebody's"),
    ],
    ids=["name taken", "column added", "unreadable"],
)
def test_a_geopackage_whose_work_cannot_be_carried_over_is_kept_whole(street, change):
    path = street.run().folder / "results.gpkg"
    change(path)
    before = path.read_bytes()
    street.set(scenarios={"peak": {}}).run()
    assert path.with_name("results.kept-1.gpkg").read_bytes() == before
    assert "flow_lps" in gpd.read_file(path, layer="pipes_peak")
