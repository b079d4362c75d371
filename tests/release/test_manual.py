"""The manual says what the product does."""

import json
import re
import runpy
import shlex
import shutil
import tomllib

import pytest

import pipeshed
from support import ROOT, command, write_project

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def run_line(line):
    done = command(*shlex.split(line.removeprefix("python -m pipeshed")))
    assert done.exit_code == 0, done.stderr


@pytest.mark.parametrize("page", ["tutorial.md", "tutorial.es.md"])
def test_the_tutorial_can_be_followed(page, tmp_path, monkeypatch):
    town = shutil.copytree(
        ROOT / "sample_gis" / "jipijapa", tmp_path / "mytown", ignore=shutil.ignore_patterns("nodes.*")
    )
    monkeypatch.chdir(tmp_path)
    for kind, text in blocks(ROOT / "docs" / page):
        if kind == "sh":
            run_line(text)
        else:
            write_project(town, **tomllib.loads((town / "pipeshed.toml").read_text("utf-8")) | tomllib.loads(text))
    assert ("Presión" if ".es." in page else "Pressure") in (town / "results" / "report.html").read_text("utf-8")
    average = json.loads((town / "trial" / "summary.json").read_text())["scenarios"]["average"]
    assert average["inflow_lps"] == pytest.approx(8898 * 200 / 86_400 / 0.7, rel=1e-3)


def test_the_readme_runs_its_demo_and_its_python(tmp_path, monkeypatch, capsys):
    """Its install and test commands are those of `.ci/run`."""
    readme = (ROOT / "README.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    (demo,) = set(re.findall(r"python -m pipeshed [^`]+", readme))
    run_line(demo)
    assert all(
        (tmp_path / "pipeshed-demo/jipijapa/results" / name).is_file() for name in ("report.html", "results.qgs")
    )
    exec(dict(blocks(ROOT / "README.md"))["python"], {})
    assert "NM2-SH-004" in capsys.readouterr().out
    assert re.search(r"python -m pytest[^`]*", readme)[0] in (ROOT / ".ci" / "run").read_text("utf-8")


SNIPPETS = [(page, text) for page in PAGES for kind, text in blocks(page) if kind == "toml"]


@pytest.mark.parametrize(("page", "text"), SNIPPETS, ids=[page.name for page, _ in SNIPPETS])
def test_every_project_snippet_is_accepted(page, text, tmp_path):
    tables = tomllib.loads(text)
    for name in re.findall(r'"([\w/]+\.(?:png|shp|gpkg))"', text):  # what maps draw is looked for at once
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    network = {} if "model" in tables else {"pipes": {"path": "pipes.shp"}}
    assert pipeshed.load_project(write_project(tmp_path, **network | tables)).has_network


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for target in re.findall(r'(?:\]\(|src=")(?!http)([^)"\s]+)', page.read_text("utf-8")):
            file, _, anchor = target.partition("#")
            path = page.parent / file if file else page
            headings = (
                re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE) if anchor and path.is_file() else []
            )
            anchors = [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]
            if not path.exists() or (anchor and anchor not in anchors):
                broken.append(f"{page.name}: {target}")
    assert not broken


def test_the_reference_is_up_to_date():
    folder = ROOT / "docs" / "reference"
    for name, text in runpy.run_path(str(folder / "generate.py"))["pages"]().items():
        assert (folder / name).read_text("utf-8") == text, "run python docs/reference/generate.py"
