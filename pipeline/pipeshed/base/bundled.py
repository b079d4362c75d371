"""Where the bundled `layers`, `configs` and `sample_gis` folders are, installed or in a checkout."""

from pathlib import Path

from pipeshed.base.errors import InputError

PACKAGE = Path(__file__).resolve().parents[1]
_INSTALLED = PACKAGE.parent / "pipeshed_data"
_ROOT = _INSTALLED if _INSTALLED.is_dir() else PACKAGE.parents[1]

LAYERS = _ROOT / "layers"
CONFIGS = _ROOT / "configs"
SAMPLES = _ROOT / "sample_gis"
STANDARDS = CONFIGS / "standards"
CATALOGUES = CONFIGS / "catalogues"


def bundled_or_own(name: str, bundle: Path, suffix: str, folder: Path) -> Path:
    """The bundled file called `name`, or else the user's file at that path from `folder`."""
    bundled = {path.stem: path for path in sorted(bundle.glob(f"*{suffix}"))}
    if name in bundled:
        return bundled[name]
    own = folder / name.replace("\\", "/")
    if not own.is_file():
        raise InputError(f"{name}: no such file. Give a path from the project file, or one of: {', '.join(bundled)}.")
    return own
