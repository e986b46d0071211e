"""Geosoft's Grid eXchange File, revision 3: plain, or compressed in base 90."""

import re
from pathlib import Path

import numpy as np

from processing.arrays import Floats
from processing.earth.maps import Map, require_size
from processing.errors import InputError, warn
from processing.formats.text import AnyPath, parse_number, read_text

_LABEL = re.compile(r"^[ \t]*#([A-Za-z_]+)", re.MULTILINE)
_GRID = re.compile(r"^[ \t]*#GRID\b.*\n?", re.MULTILINE | re.IGNORECASE)
# For each #SENSE: whether the stored rows run north-south, start in the north, start in the east.
_SENSES = {
    1: (False, False, False),
    -1: (True, False, False),
    2: (True, True, False),
    -2: (False, True, False),
    3: (False, True, True),
    -3: (True, True, True),
    4: (True, False, True),
    -4: (False, False, True),
}
_DUMMY = "-1e32"
_FIRST_DIGIT = ord("%")
_PER_LINE = 4  # A line may not pass 80 characters.


class _Header:
    """The text under each label."""

    def __init__(self, text: str) -> None:
        _, *parts = _LABEL.split(text)
        self.text = {k.upper(): v.strip() for k, v in zip(parts[::2], parts[1::2], strict=True)}

    def words(self, label: str) -> list[str]:
        line = self.text.get(label, "").partition("\n")[0]
        return [word.strip('"') for word in re.findall(r'"[^"]*"|[^\s,]+', line)]

    def number(self, label: str, default: float | None = None, place: int = 0) -> float:
        words = self.words(label)
        if len(words) <= place and default is not None:
            return default
        try:
            return parse_number(words[place])
        except (IndexError, ValueError):
            raise InputError(f"#{label} needs a number on the line below it") from None


def read_gxf(path: AnyPath) -> Map:
    """Read a grid stored in any sense. Its origin is the south-west corner, whatever the sense."""
    text = read_text(path)
    try:
        grid = _parse(text)
    except InputError as error:
        raise InputError.at(path, str(error)) from None
    _check_ending(path, text)
    return grid


def _check_ending(path: AnyPath, text: str) -> None:
    """A cut within the last number leaves the count right, but no line break and fewer decimals."""
    words = re.split(r"[\s,]+", text[-1000:].upper().rpartition("#GRID")[2])[1:]
    if len(words) < 2 or not words[-1] or _Header(_GRID.split(text)[0]).number("GTYPE", 0):
        return
    *others, last = (len(word.lstrip("+-0123456789")) for word in words)
    if last < min(others):
        remedy = "copy it again, or end its last line if it is whole"
        raise InputError.at(path, f"the file is cut short in its last value, {words[-1]}; {remedy}")
    if last < max(others) or not last:
        warn(path, f"the last line is not ended, so its last value, {words[-1]}, may be cut short")


def _parse(text: str) -> Map:
    start = _GRID.search(text)
    if not start:
        problem = (
            "the file is cut short before" if _LABEL.search(text) else "this is not GXF: it lacks"
        )
        raise InputError(f"{problem} the #GRID line; copy or export it again")
    header = _Header(text[: start.start()])
    rows, points = int(header.number("ROWS")), int(header.number("POINTS"))
    sense, digits = int(header.number("SENSE", 1)), int(header.number("GTYPE", 0))
    if sense not in _SENSES or not 0 <= digits <= 8 or min(rows, points) < 2:
        raise InputError("#SENSE must be 1 to 4 or -1 to -4, #GTYPE 0 to 8, and sizes 2 or more")
    require_size(rows, points, "cut it into tiles")
    body = text[start.end() :]
    if digits:
        stored = _expand(body, digits, rows * points)
    else:
        stored = _plain(body, rows * points, first_line=1 + text.count("\n", 0, start.end()))
        dummy = np.isclose(stored, header.number("DUMMY", np.nan), rtol=1e-7, atol=0)
        stored[dummy] = np.nan
    _require_count(len(stored), rows * points)
    with np.errstate(over="ignore", invalid="ignore"):
        values = header.number("TRANSFORM", 1) * stored + header.number("TRANSFORM", 0, place=1)
    return _arrange(values.reshape(rows, points), header, sense)


def _arrange(values: Floats, header: _Header, sense: int) -> Map:
    upright, from_north, from_east = _SENSES[sense]
    metres = header.number("UNIT_LENGTH", 1, place=1)
    if any(word.lower().startswith("deg") for word in header.words("UNIT_LENGTH")):
        raise InputError("the grid is in degrees; export it projected, or as XYZ with lon and lat")
    along, across = (metres * header.number(f"{kind}SEPARATION", 1) for kind in ("PT", "RW"))
    values = values.T if upright else values
    return Map(
        values[:: -1 if from_north else 1, :: -1 if from_east else 1],
        (metres * header.number("XORIGIN", 0), metres * header.number("YORIGIN", 0)),
        (across, along) if upright else (along, across),
        header.number("ROTATION", 0),
        units="".join(header.words("TRANSFORM")[2:3]),
        crs="".join(header.words("MAP_PROJECTION")[:1]),
    )


def _require_count(found: int, expected: int) -> None:
    if found != expected:
        problem = (
            "the file is cut short" if found < expected else "the header does not fit the grid"
        )
        counts = f"it has {found:,} values, where #ROWS and #POINTS make {expected:,}"
        raise InputError(f"{problem}: {counts}; copy or export it again")


def _plain(body: str, expected: int, first_line: int) -> Floats:
    words = body.replace(",", " ").split()
    if len(words) < expected:  # The last word may be half a number.
        _require_count(len(words), expected)
    try:
        return np.array(words, float)
    except ValueError:
        for number, line in enumerate(body.split("\n"), start=first_line):
            try:
                np.array(line.replace(",", " ").split(), float)
            except ValueError:
                raise InputError(f"line {number} holds more than numbers; correct it") from None
        raise


def _expand(body: str, digits: int, expected: int) -> Floats:
    """Words of base-90 digits. ``!`` is a blank, and ``"`` heads a count and a value to repeat."""
    text = "".join(line.strip() for line in body.split("\n") if not line.startswith("$"))
    codes = np.frombuffer(text.encode("ascii", "replace"), np.uint8)
    words = codes[: len(codes) // digits * digits].reshape(-1, digits)
    numbers = (words.astype(float) - _FIRST_DIGIT) @ 90.0 ** np.arange(digits)[::-1]
    repeats = np.flatnonzero(words[:-2, 0] == ord('"'))
    counts = np.ones(len(words))
    counts[repeats + 2] = numbers[repeats + 1]
    counts[repeats] = counts[repeats + 1] = 0
    if counts.min(initial=0) < 0 or counts.sum() > expected:
        raise InputError("more values than #ROWS and #POINTS make; copy or export it again")
    return np.repeat(np.where(words[:, 0] == ord("!"), np.nan, numbers), counts.astype(int))


def write_gxf(path: AnyPath, grid: Map) -> None:
    """Write plain GXF, to ten figures."""
    rows, points = grid.values.shape
    units = re.sub(r'["\n]', " ", grid.units)
    header = {
        "POINTS": points,
        "ROWS": rows,
        "PTSEPARATION": grid.spacing[0],
        "RWSEPARATION": grid.spacing[1],
        "XORIGIN": grid.origin[0],
        "YORIGIN": grid.origin[1],
        "ROTATION": grid.rotation,
        "SENSE": 1,
        "TRANSFORM": f'1,0,"{units}"' if units else "1,0",
        "UNIT_LENGTH": "m,1",
        "DUMMY": _DUMMY,
    }
    with Path(path).open("w", encoding="utf-8") as file:
        file.writelines(f"#{label}\n{value}\n" for label, value in header.items())
        file.write("#GRID\n")
        for row in grid.values:
            words = [f"{value:.10g}".replace("nan", _DUMMY) for value in row.tolist()]
            for first in range(0, points, _PER_LINE):
                file.write(" ".join(words[first : first + _PER_LINE]) + "\n")
