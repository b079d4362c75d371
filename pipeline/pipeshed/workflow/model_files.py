"""The `.inp` files of a run, written beside its other work."""

from concurrent.futures import Executor, Future
from pathlib import Path

from pipeshed.base.settings.project import Project
from pipeshed.hydraulics.export import write_inp
from pipeshed.hydraulics.loading import Loading
from pipeshed.publish.file_names import file_names


class ModelFiles:
    """`writer` does one job at a time, so the last loading given for a name is the one that stays."""

    def __init__(self, project: Project, folder: Path, writer: Executor) -> None:
        self._project, self._folder, self._writer = project, folder, writer
        self._stems = file_names([*project.studies, *project.scenarios])
        self._loadings: dict[Path, Loading] = {}
        self._jobs: list[Future[None]] = []

    def add(self, name: str, loading: Loading) -> None:
        path = self._folder / f"{self._stems[name]}.inp"
        if self._loadings.get(path) is not loading:
            self._loadings[path] = loading
            self._folder.mkdir(exist_ok=True)
            self._jobs.append(self._writer.submit(write_inp, loading, path, f"{self._project.name}, {name}"))

    def finish(self) -> None:
        """Wait for all, and raise what any raised."""
        for job in self._jobs:
            job.result()
