"""Files that appear whole or not at all, and replace nothing unasked.

``processing.formats.output`` does the same for the geophysics, which this package may not import.
"""

import os
import warnings
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path

from firmware_sim.settings import SettingsError


def claim(path: Path, force: bool = False, inputs: Iterable[str | Path] = ()) -> None:
    """Make sure, before the work is done, that its result may be written to ``path``.

    Not even ``force`` replaces one of the ``inputs``, under any name.
    """
    if path.exists() and any(map(path.samefile, filter(os.path.isfile, inputs))):
        raise SettingsError(f"{path}: this is also an input; write elsewhere")
    if path.is_dir():
        raise SettingsError(f"{path}: this is a folder; give the name of a file to write")
    if path.exists() and not path.is_file():
        raise SettingsError(f"{path}: this is a device or a pipe; name an ordinary file")
    if os.path.lexists(path) and not force:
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


def set_aside(files: Sequence[Path], folder: Path) -> None:
    """Move files that may hold the user's work to a new folder within ``folder``, and say so."""
    if files:
        places = (folder / f"replaced-{number}" for number in count(1))
        make_folder(aside := next(place for place in places if not os.path.lexists(place)))
        for file in files:
            file.rename(aside / file.name)
        names = ", ".join(file.name for file in files)
        warnings.warn(f"{aside}: this keeps the replaced files that differ ({names})", stacklevel=3)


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
