"""``v.in``, the layers, and ``f.in``, the floating reflectors.

Both hold nodes as three lines: a label and positions, a continuation mark and values, and flags.
"""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from processing.arrays import Floats
from processing.earth.nodes import DEPTH, NodeModel, Nodes
from processing.errors import InputError, caution
from processing.formats.text import AnyPath, parse_number, read_text

MAX_BYTES = 16 * 2**20
MAX_GRID = 2_000_000
"""Layers times distinct node positions."""

_KM = 1000.0
_ROUNDING = 20.0
"""Metres by which two decimals can make the boundaries of a pinched-out layer cross."""
_PARTS = ("top", "upper velocities", "lower velocities")
_NUMERIC = re.compile(r"[\s,;]*[-+\u2212]?\.?\d[-+\u2212\d\s.,;eEdD]*")
_FLAGS = re.compile(r"[\s,;]*(-?\d([\s,;]+|$))+")

Lines = deque[tuple[int, str]]


def read_v_in(path: AnyPath) -> NodeModel:
    """Read a velocity model, in columns of seven or eight or free format. See its ``model``."""
    return parse_model(path, read_text(path, MAX_BYTES))


def parse_model(path: AnyPath, text: str, first_line: int = 1) -> NodeModel:
    """The model in ``text``, which begins at ``first_line`` of the file ``path``."""
    rows = _rows(text, first_line)
    lines: list[Nodes] = []
    starts = []
    while rows and (len(lines) % 3 != 1 or _NUMERIC.fullmatch(rows[0][1])):
        layer, part = divmod(len(lines), 3)
        starts.append(rows[0][0])
        what = f"layer {layer + 1}'s {_PARTS[part]}"
        lines.append(_read_nodes(path, rows, what, layer + 1))
        if part != DEPTH and not lines[-1].inherits and lines[-1].value.min() <= 0:
            problem = f"{what} must all be above 0, or be one 0 to repeat those above"
            raise InputError.at(path, problem, starts[-1] + 1)
    if (len(lines) == 1 and rows) or any(_NUMERIC.fullmatch(row) for _, row in list(rows)[1:3]):
        raise _unreadable(path, rows[0], f"layer {len(lines) // 3 + 1}'s {_PARTS[1]}")
    try:
        model = NodeModel(tuple(lines))
    except InputError as error:
        raise InputError.at(path, f"{error}; is the file complete?") from None
    if model.layers * len(model.x) > MAX_GRID:
        problem = f"layers times node positions is past the limit of {MAX_GRID:,}; thin the nodes"
        raise InputError.at(path, problem)
    _check_crossing(path, model, starts)
    return model


def read_f_in(path: AnyPath) -> tuple[Nodes, ...]:
    """Read floating reflectors."""
    rows = _rows(read_text(path, MAX_BYTES), 1)
    reflectors: list[Nodes] = []
    while any(_NUMERIC.fullmatch(row) for _, row in rows):
        what = f"floating reflector {len(reflectors) + 1}"
        number, count = rows.popleft()
        if not re.fullmatch(r"\s*\d{1,9}", count):
            raise _unreadable(path, (number, count), f"the number of nodes of {what}")
        reflectors.append(_read_nodes(path, rows, what, None, int(count)))
        if len(reflectors[-1]) != int(count) or int(count) < 2:
            problem = f"{what} has {len(reflectors[-1])} nodes; it needs this many, and two or more"
            raise InputError.at(path, problem, number)
    return tuple(reflectors)


def write_v_in(path: AnyPath, model: NodeModel, decimals: int = 2) -> None:
    """Write RAYINVR's ``F7.2`` columns, or with three ``decimals`` the ``F8.3`` of its forks."""
    text = []
    for index, line in enumerate(model.lines):
        text += _node_lines(path, line, index // 3 + 1, decimals, 10)
    if not model.lines[-1].flag.any():
        text.pop()
    Path(path).write_text("".join(f"{line}\n" for line in text), encoding="ascii", newline="")


def write_f_in(path: AnyPath, reflectors: Sequence[Nodes], decimals: int = 2) -> None:
    """Write floating reflectors."""
    text = []
    for label, line in enumerate(reflectors, start=1):
        text += [f"{len(line):2d}", *_node_lines(path, line, label, decimals, len(line))]
    Path(path).write_text("".join(f"{line}\n" for line in text), encoding="ascii", newline="")


def decimals_in(text: str) -> int:
    """2 for a model that was written in ``F7.2``, and 3 for one with finer numbers."""
    numbers = "\n".join(row for _, row in _rows(text, 1) if _NUMERIC.fullmatch(row))
    return 3 if re.search(r"\.\d{3}(?![\d.]*\.)", numbers) else 2


def _rows(text: str, first_line: int) -> Lines:
    """The numbered lines that hold something, after any title."""
    bare = (re.split("[#!]", line, maxsplit=1)[0].rstrip() for line in text.split("\n"))
    rows = deque(row for row in enumerate(bare, start=first_line) if row[1].strip(" \t,;"))
    while rows and not _NUMERIC.fullmatch(rows[0][1]):
        rows.popleft()
    return rows


def _read_nodes(path: AnyPath, rows: Lines, what: str, layer: int | None, least: int = 0) -> Nodes:
    x: list[float] = []
    values: list[float] = []
    flags: list[float] = []
    continued = True
    while continued:
        if len(rows) < 2:
            raise InputError.at(path, f"the file ends within {what}; copy it again")
        x_row, value_row = rows.popleft(), rows.popleft()
        label, places = _numbers(path, x_row, f"the positions of {what}")
        if layer is not None and label is not None and label not in (layer, layer % 100):
            problem = f"expected the positions of {what}; is a line above missing or repeated?"
            raise InputError.at(path, problem, x_row[0])
        mark, numbers = _numbers(path, value_row, f"the values of {what}", len(places))
        if len(numbers) != len(places) or not places:
            problem = f"{what}: {len(numbers)} values for {len(places)} positions; give one each"
            raise InputError.at(path, problem, value_row[0])
        if (np.diff(x[-1:] + places) <= 0).any():
            raise InputError.at(path, f"{what}: positions must rise from left to right", x_row[0])
        x, values = x + places, values + numbers
        given = _flags(rows.popleft()[1]) if rows and _FLAGS.fullmatch(rows[0][1]) else []
        flags += (given + [0] * len(places))[: len(places)]
        continued = mark == 1 if layer is not None else len(x) < least
    return Nodes(_metres(x), _metres(values), np.sign(flags).astype(int))


def _flags(line: str) -> list[int]:
    return [int(flag) for flag in re.findall(r"-?\d", line)]


def _metres(kilometres: list[float]) -> Floats:
    return np.round(_KM * np.array(kilometres), 6)


def _numbers(
    path: AnyPath, row: tuple[int, str], what: str, count: int | None = None
) -> tuple[int | None, list[float]]:
    """A line's leading integer, if it has one, and its other numbers."""
    for cells in _splittings(row[1]):
        labelled = len(cells) > count if count else len(cells) > 1 and cells[0].isdecimal()
        try:
            numbers = [
                parse_number(cell.lower().replace("d", "e"), "." not in cell) for cell in cells
            ]
        except ValueError:
            continue
        if max(map(abs, numbers), default=0) < 1e6:
            labelled = labelled and cells[0].isdecimal()
            return (int(numbers[0]), numbers[1:]) if labelled else (None, numbers)
    raise _unreadable(path, row, what)


def _splittings(line: str) -> Iterator[list[str]]:
    """Wide values run together, so that only their columns tell them apart."""
    yield [cell for cell in re.split(r"[\s;,]+" if "." in line else r"[\s;]+", line) if cell]
    for width in (7, 8):
        columns = [line[start : start + width].strip() for start in range(3, len(line), width)]
        if (len(line) - 3) % width == 0 and all("." in cell for cell in columns):
            yield [*line[:3].split(), *columns]


def _unreadable(path: AnyPath, row: tuple[int, str], what: str) -> InputError:
    problem = f"expected {what}, but found {row[1].strip()[:70]!r}; correct or delete the line"
    return InputError.at(path, problem, row[0])


def _check_crossing(path: AnyPath, model: NodeModel, starts: list[int]) -> None:
    overlaps = model.overlaps()
    layer, node = np.unravel_index(np.argmax(overlaps), overlaps.shape)
    worst, line = overlaps[layer, node], starts[3 * layer + 3]
    problem = (
        f"the base of layer {layer + 1} is {worst / _KM:.3g} km above its top "
        f"at x = {model.x[node] / _KM:g} km"
    )
    if worst > 0.01 * np.ptp(model.model.depth):
        raise InputError.at(path, f"{problem}; boundaries may touch but not cross", line)
    if worst > _ROUNDING:
        message = f"{path}, line {line}: {problem}; the layer is taken to pinch out"
        caution(message)


def _node_lines(path: AnyPath, line: Nodes, label: int, decimals: int, across: int) -> list[str]:
    width = decimals + 5

    def columns(metres: Floats) -> str:
        cells = [f"{round(value / _KM, decimals) + 0.0:{width}.{decimals}f}" for value in metres]
        if any(len(cell) > width for cell in cells):
            raise InputError.at(Path(path).name, f"a number does not fit {width} columns")
        return "".join(cells)

    if (np.diff(np.round(line.x / _KM, decimals)) <= 0).any():
        raise InputError.at(Path(path).name, f"{decimals} decimals cannot tell two nodes apart")
    text = []
    for start in range(0, len(line), across):
        part = slice(start, start + across)
        text += [
            f"{label % 100:2d} {columns(line.x[part])}",
            f"{int(start + across < len(line)):2d} {columns(line.value[part])}",
            "   " + "".join(f"{flag:{width}d}" for flag in line.flag[part]),
        ]
    return text
