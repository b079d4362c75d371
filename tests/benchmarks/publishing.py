"""Maps, report and workbook, and then a 50-sheet atlas, for a city of 100,000 pipes.

python tests/benchmarks/publishing.py [OUT]
"""

import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from measure import TOOLS, measure, verdict

from pipeshed.base.settings.publishing import Atlas
from pipeshed.publish.layers import output_layers, stored_frame
from pipeshed.publish.outputs import write_outputs
from pipeshed.publish.themes import Themes
from pipeshed.workflow.progress import Progress
from pipeshed.workflow.project_file import load_project
from pipeshed.workflow.run import run_project

LIMIT_S = 60
LIMIT_MB = 25
SHEETS = 50


@contextmanager
def timed(what, limit_s, verdicts):
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    verdicts.append(wall < limit_s)
    print(f"{what}: {wall:.2f} s wall, {cpu:.2f} s CPU; limit {limit_s} s: {verdict(verdicts[-1])}")


def styles(outcome, folder, verdicts):
    from pipeshed.publish.gpkg.write import write_geopackage
    from pipeshed.publish.qgis.project import write_styles_and_project

    layers, themes = output_layers(outcome), Themes(outcome)
    frames = {name: stored_frame(layer, themes.wording) for name, layer in layers.items()}
    write_geopackage(frames, folder / "styled.gpkg")
    with timed("QGIS styles and project", 0.1, verdicts):
        write_styles_and_project(themes, layers, frames, folder / "styled.gpkg")


def atlas(outcome, folder, verdicts):
    from pipeshed.publish.drawing.atlas import Book
    from pipeshed.publish.drawing.gallery import Gallery
    from pipeshed.publish.drawing.page import house_style
    from pipeshed.publish.drawing.sheet_layout import SheetLayout

    layout = SheetLayout(Themes(outcome))
    scale = next(each for each in range(40_000, 0, -500) if len(Book(layout, Atlas(scale=each)).cells) >= SHEETS)
    count = len(Book(layout, Atlas(scale=scale)).cells)
    with timed(f"Atlas of {count} sheets at 1:{scale:,}", LIMIT_S, verdicts), house_style():
        Gallery(folder).bind("atlas", Book(SheetLayout(Themes(outcome)), Atlas(scale=scale)).pages())


def main(folder):
    city = folder / "city"
    measure(sys.executable, TOOLS / "make_city.py", 100_000, city)
    verdicts = []
    outcome = run_project(load_project(city), folder / "solved", Progress(), report=False)[1]
    print(f"{outcome.model.network.is_pipe.sum():,} pipes, {len(outcome.results)} scenario(s)")
    styles(outcome, folder, verdicts)
    with timed("GeoPackage, maps, report and workbook", LIMIT_S, verdicts):
        write_outputs(outcome, folder, report=True)
    size_mb = (folder / "report.html").stat().st_size / 1e6
    verdicts.append(size_mb < LIMIT_MB)
    print(f"Report: {size_mb:.1f} MB; limit {LIMIT_MB} MB: {verdict(verdicts[-1])}")
    atlas(outcome, folder, verdicts)
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch)))
