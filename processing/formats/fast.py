"""FAST's pick files (Zelt and Barton, 1998), as text and in binary.

Each row is x, y, z (km, z down), time and uncertainty (s) and a code: -1 for a source, and 1 for
each of the picks that follow it. In binary a row is one record of an unformatted Fortran file.
"""

from pathlib import Path

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError, warn
from processing.formats.cards import read_cards, write_cards
from processing.formats.text import MAX_TEXT_BYTES, AnyPath, require_file
from processing.picks import Picks, numbered

COLUMNS = ("x", "y", "z", "time", "uncertainty", "code")
_SOURCE, _PICK = -1, 1
_KM = 1000.0
_FINE = 1e-4  # Of the longest offset: a position may be rounded by so much without a warning.
# A record lies between two copies of its length, which some compilers write in eight bytes.
_RECORDS = [
    np.dtype([("head", mark), ("values", real, 5), ("code", f"{order}i4"), ("tail", mark)])
    for order in "<>"
    for mark in (f"{order}i4", f"{order}i8")
    for real in (f"{order}f4", f"{order}f8")
]


def read_fast(path: AnyPath) -> Picks:
    """Read the first breaks of one source, or of several in turn."""
    rows, lines = read_cards(path, COLUMNS)
    return _picks(path, rows, lines[0] if len(lines) else None)


def is_fast_binary(path: AnyPath) -> bool:
    return _record_type(path) is not None


def read_fast_binary(path: AnyPath) -> Picks:
    """The same from a binary file, of either byte order and either precision."""
    size, kind = require_file(path, MAX_TEXT_BYTES), _record_type(path)
    if kind is None:
        raise InputError.at(path, "this is not a binary pick file of FAST; make it again")
    records = np.fromfile(path, kind, size // kind.itemsize)
    whole = _framed(records) & (np.abs(records["values"]) < 1e9).all(axis=1)
    if size % kind.itemsize or not whole.all():
        number = np.argmin(np.append(whole, False)) + 1
        raise InputError.at(path, f"record {number} is damaged or cut short; copy the file again")
    # Through its shortest decimal, a single-precision 0.1 becomes 0.1 again.
    values = records["values"].astype(str).astype(float)
    return _picks(path, np.column_stack([values, records["code"]]))


def write_fast(path: AnyPath, picks: Picks) -> None:
    """Write each source, followed by its picks."""
    write_cards(path, _rows(picks).tolist(), code_width=3)


def write_fast_binary(path: AnyPath, picks: Picks) -> None:
    """The same in little-endian single precision, as gfortran does."""
    rows = _rows(picks)
    records = np.empty(len(rows), _RECORDS[0])
    records["head"] = records["tail"] = _length(records.dtype)
    records["values"], records["code"] = rows[:, :5], rows[:, 5]
    shift = _KM * np.abs(records["values"] - rows[:, :5])[:, :3].max(initial=0)
    if shift > _FINE * picks.offsets.max(initial=0):
        problem = f"single precision moves positions by up to {shift:.2g} m"
        warn(Path(path).name, f"{problem}; measure them from an origin near the survey")
    Path(path).write_bytes(records.tobytes())


def _record_type(path: AnyPath) -> np.dtype | None:
    require_file(path)
    with Path(path).open("rb") as file:
        start = file.read(max(kind.itemsize for kind in _RECORDS))
    fitting = (kind for kind in _RECORDS if kind.itemsize <= len(start))
    return next((kind for kind in fitting if _framed(np.frombuffer(start, kind, 1))[0]), None)


def _length(kind: np.dtype) -> int:
    return kind["values"].itemsize + kind["code"].itemsize


def _framed(records: np.ndarray) -> np.ndarray:
    return (records["head"] == _length(records.dtype)) & (records["tail"] == records["head"])


def _picks(path: AnyPath, rows: Floats, first_line: int | None = None) -> Picks:
    is_source = rows[:, 5] == _SOURCE
    if len(rows) and not is_source[0]:
        problem = "a pick comes before any source; start with a row of source x, y, z, 0, 0, -1"
        raise InputError.at(path, problem, first_line)
    points = np.round(_KM * rows[:, :3], 6)
    shot = np.cumsum(is_source)[~is_source]
    time, sigma = rows[~is_source, 3:5].T
    return Picks(
        shot=shot.astype(str),
        station=numbered(points[~is_source]),
        source=points[is_source][shot - 1],
        receiver=points[~is_source],
        time=time,
        sigma=np.where(sigma > 0, sigma, np.nan),
    )


def _rows(picks: Picks) -> Floats:
    rows = []
    for source in np.unique(picks.source, axis=0):
        shot = picks.select((picks.source == source).all(axis=1))
        rows.append([*source / _KM, 0.0, 0.0, _SOURCE])
        columns = [
            shot.receiver / _KM,
            shot.time,
            np.nan_to_num(shot.sigma),
            np.full(len(shot), _PICK),
        ]
        rows.extend(np.column_stack(columns).tolist())
    return np.reshape(rows, (-1, len(COLUMNS)))
