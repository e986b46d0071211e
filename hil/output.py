"""Files that appear whole or not at all, and replace nothing unasked.

``processing.formats.output`` does the same for the geophysics, which this package may not import.
"""

import os
from pathlib import Path

from firmware_sim.settings import SettingsError


def claim(path: Path, force: bool = False) -> None:
    """Make sure, before the work is done, that its result may be written to ``path``."""
    if path.is_dir():
        raise SettingsError(f"{path}: this is a folder; give the name of a file to write")
    if path.exists() and not force:
        raise SettingsError(f"{path}: already exists; write elsewhere, or replace it with --force")
    make_folder(path.parent)


def make_folder(path: Path) -> None:
    if path.exists() and not path.is_dir():
        raise SettingsError(f"{path}: this is a file; give the name of a folder to write")
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        problem = f"cannot write here ({error.strerror}); choose another"
        raise SettingsError(f"{path}: {problem}") from None


def write_whole(path: Path, data: bytes) -> None:
    """The file is on the disk when this returns, since a unit may be erased on its strength."""
    draft = path.with_name(f".unfinished-{os.getpid()}-{path.name}")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        remedy = "make room or write elsewhere, and repeat the command"
        raise SettingsError(f"{path}: {error.strerror}; {remedy}") from None
    finally:
        draft.unlink(missing_ok=True)
