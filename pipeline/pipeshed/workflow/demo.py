"""Copying a bundled sample to a folder of the user's."""

from pathlib import Path

from pipeshed.base.bundled import CONFIGS, SAMPLES
from pipeshed.base.errors import InputError, OutputError
from pipeshed.base.settings.table import unknown_key
from pipeshed.workflow.project_file import PROJECT_FILE


def copy_sample(name: str, folder: Path) -> Path:
    """Copy the sample's project file and data, and return the project file. No file of the user's is replaced."""
    samples = sorted(path.stem for path in CONFIGS.glob("*.toml"))
    if name not in samples:
        raise InputError(f"{unknown_key(name, samples, 'sample')}.")
    project = (CONFIGS / f"{name}.toml").read_bytes().replace(f"../sample_gis/{name}/".encode(), b"data/")
    data = (path for path in (SAMPLES / name).iterdir() if path.is_file())
    files = {folder / PROJECT_FILE: project} | {folder / "data" / path.name: path.read_bytes() for path in data}
    try:
        if changed := [path for path, content in files.items() if path.exists() and path.read_bytes() != content]:
            raise OutputError(
                f"{changed[0]}: is already there and is not the sample's. "
                f"Pick another folder with -o, or use pipeshed run."
            )
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    except OSError as error:
        raise OutputError(f"{folder}: cannot be written ({error.strerror}). Pick another folder with -o.") from error
    return folder / PROJECT_FILE
