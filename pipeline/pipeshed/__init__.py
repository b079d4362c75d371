"""From a water utility's GIS files to a solved hydraulic model. Only the names in `__all__` are offered."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pipeshed.base.errors import InputError, PipeshedError, SolveError
from pipeshed.base.version import VERSION

if TYPE_CHECKING:
    from pipeshed import formulas
    from pipeshed.workflow.build import build
    from pipeshed.workflow.project_file import load_project
    from pipeshed.workflow.run import run
    from pipeshed.workflow.solve import solve, to_wntr

__all__ = ["InputError", "PipeshedError", "SolveError", "build", "formulas", "load_project", "run", "solve", "to_wntr"]
__version__ = VERSION

_WORKFLOW_MODULES = {
    "build": "build",
    "load_project": "project_file",
    "run": "run",
    "solve": "solve",
    "to_wntr": "solve",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command starts at once."""
    if name == "formulas":
        return import_module("pipeshed.formulas")
    if name in _WORKFLOW_MODULES:
        return getattr(import_module(f"pipeshed.workflow.{_WORKFLOW_MODULES[name]}"), name)
    raise AttributeError(f"module 'pipeshed' has no attribute {name!r}")
