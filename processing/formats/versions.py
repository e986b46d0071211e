"""The promise behind every format of our own: an older file is read, and a newer one refused."""

import numpy as np

from processing.errors import InputError
from processing.formats.text import AnyPath


def require_version(path: AnyPath, found: object, newest: int) -> None:
    """Refuse a file whose stated version is past the ``newest`` that this release knows."""
    if isinstance(found, int | float | np.integer) and newest < found:
        problem = f"its format is version {found}, and this Shotpoint reads up to {newest}"
        raise InputError.at(path, f"{problem}; upgrade Shotpoint")
