"""A table's cells as text and numbers, in the units that its reader asked for."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from processing.arrays import Flags, Floats, Labels
from processing.errors import InputError, warn
from processing.formats.degrees import HEMISPHERES, parse_degrees
from processing.formats.text import AnyPath, counted, listed, parse_number
from processing.formats.units import UNITS, Unit, column_name, split_unit

LARGEST = 1e12
"""Beyond any length or time of a survey, in any unit, and safe to square."""

FORMULA = re.compile(r"'*[=+\-@\t\r]")
"""The start of text that a spreadsheet would run, and that is written after an apostrophe."""

NINES = [float("9" * n + end) for n in range(3, 10) for end in ("", ".9", ".99", ".999", ".25")]
"""With either sign, the values that programs write for "no value"."""

_DUMMIES = [
    *(sign * value for value in (*NINES, 88888.0, 2.0**31 - 1, 1e10, 1e20) for sign in (1, -1)),
    *(-32767.0, -32768.0, -(2.0**31)),
]
_DUMMY_BEYOND = 1e30
_FAR = 3
"""A dummy lies this many times the range of the other values away from them."""

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "*"}
# A mark that cannot be grouping thousands settles which one a file uses for decimals.
_DECIMAL = (
    r"[+-]?(0{0}\d+|\d{{4,}}{0}\d+|[\d{1} ']*{0}(\d{{1,2}}|\d{{4,}})|\d[\d{1}]*{1}\d{{3}}{0}\d+"
    r"|\d{{1,3}}({1}\d{{3}}){{2,}})"
)
_COMMA_DECIMAL = re.compile(_DECIMAL.format(",", r"\."))
_POINT_DECIMAL = re.compile(_DECIMAL.format(r"\.", ","))
_EITHER = re.compile(r"[+\-\u2212]?[1-9]\d{0,2}([.,])\d{3}")
_FULL_WIDTH = {0xFEE0 + ord(sign): sign for sign in "+,-."}
_WITH_UNIT = re.compile(r"(.{0,40}?[\d.])\s*([^\W\d_][\w/ ]{0,20}|°)")


@dataclass(frozen=True)
class Table:
    """Cells by column name, which remember the line that they came from.

    Attributes
    ----------
    headings : what the file calls each column that was asked for.
    units : the unit that each such heading states.
    unused : the other columns, each with any advice on what it may have been meant for.
    headed : false if the file has no header, and its columns are "1", "2"...
    """

    path: AnyPath
    columns: Mapping[str, Sequence[str]]
    lines: Sequence[int]
    separator: str
    headings: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, Unit] = field(default_factory=dict)
    unused: Mapping[str, str] = field(default_factory=dict)
    headed: bool = True

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def heading(self, column: str) -> str:
        """A column's name as the user knows it."""
        return self.headings.get(column, f"column {column}" if column.isdecimal() else column)

    def error(self, row: int, problem: str) -> InputError:
        """An error that names the file and the line of a row."""
        return InputError.at(self.path, problem, self.lines[row])

    def require(self, good: Flags, problem: str) -> None:
        """Refuse the first row that is not ``good``."""
        if not good.all():
            raise self.error(int(np.argmin(good)), problem)

    def use(self, names: Mapping[str, str]) -> "Table":
        """The table with some columns renamed to what they hold, and so no longer unused."""
        units = {new: unit for old, new in names.items() if (unit := split_unit(f"_{old}")[1])}
        return replace(
            self,
            columns={**self.columns, **{new: self.columns[old] for old, new in names.items()}},
            headings={**self.headings, **{new: self.heading(old) for old, new in names.items()}},
            units={**self.units, **units},
            unused={name: advice for name, advice in self.unused.items() if name not in names},
        )

    def name_unused(self) -> None:
        """Warn of the columns that nothing reads."""
        for name, advice in self.unused.items():
            if advice:
                warn(self.path, f"column {name} is ignored; {advice}")
        if others := [name for name, advice in self.unused.items() if not advice]:
            subject = "column {} is" if len(others) == 1 else "columns {} are"
            warn(self.path, f"{subject.format(listed(others, 40))} not used")

    def text(self, column: str, default: str | None = None) -> Labels:
        """A column of text. Without a ``default``, a blank cell is an error."""
        cells = [_unguard(cell) or default for cell in self._cells(column, default)]
        if None in cells:
            raise self.error(cells.index(None), f"{self.heading(column)} is blank; fill it in")
        return np.array(cells, dtype=str)

    def numbers(self, column: str, default: float | None = None) -> Floats:
        """A column of finite numbers, in the unit that ends its name.

        Without a ``default``, a blank cell is an error. In a column that has a unit, a dummy such
        as -9999 gives a warning, and counts as blank if that is allowed.
        """
        values = self._parsed(column, default is not None)
        if split_unit(column)[1]:
            values = self._without_dummies(column, values, default is not None)
        values = self._converted(column, values)
        return values if default is None else np.where(np.isnan(values), default, values)

    def measures(self, column: str, default: float | None = None) -> Floats:
        """As ``numbers``, for lengths and times. An absurd one, such as 1e30, is an error."""
        values = self.numbers(column, default)
        if (absurd := np.abs(values) > LARGEST).any():
            raise self._absurd(column, values, absurd)
        return values

    def readings(self, column: str) -> Floats:
        """An instrument's values, with NaN for blanks and for all dummies, such as -1e32."""
        values = self._parsed(column, True)
        values = self._blanked(column, values, np.abs(values) >= _DUMMY_BEYOND)
        return self._converted(column, self._without_dummies(column, values, True))

    def _cells(self, column: str, default: object) -> Sequence[str]:
        if column in self.columns:
            return self.columns[column]
        if default is None:
            raise InputError.at(self.path, f"no column {column}; name it in the header row")
        return [""] * len(self)

    def _parsed(self, column: str, optional: bool) -> Floats:
        """The numbers in the heading's unit, with NaN for blanks."""
        cells = self._cells(column, optional or None)
        mark = self._decimal_mark(cells) if any(cells) else "."
        if mark != "," and (plain := _plain_numbers(cells, optional)) is not None:
            return plain
        commas = any("," in cell for cell in cells)
        decimal_comma = mark == "," or (not mark and commas and self.separator != ",")
        unit = self.units.get(column) or split_unit(column)[1]
        values, letters = np.full(len(cells), np.nan), HEMISPHERES.get(column)
        for row, cell in enumerate(cells):
            if optional and cell.lower() in _MISSING:
                continue
            if letters and (angle := parse_degrees(cell, letters)) is not None:
                values[row] = angle
                continue
            try:
                values[row] = _quantity(_unguard(cell), decimal_comma, unit)
            except ValueError:
                found = repr(cell[:40]) if cell else "blank"
                problem = f"{self.heading(column)} is {found}; write a plain number"
                raise self.error(row, problem) from None
        settled = "," if self.separator == ";" else "."
        for row, cell in enumerate(cells):
            if (either := _EITHER.fullmatch(cell)) and (
                either[1] != (mark or settled) or (either[1] == ",") != decimal_comma
            ):
                doubt = f"{self.heading(column)} is {cell}, which is read as {values[row]:g}"
                remedy = "if that is wrong, use one decimal mark, and none for thousands"
                warn(self.path, f"{doubt}; {remedy}", self.lines[row])
                break
        return values

    def _decimal_mark(self, cells: Sequence[str]) -> str:
        """The mark that this column shows to be decimal, or else the others; "" if none does."""
        for column in (cells, *self.columns.values()):
            for cell in islice(column, 200):
                if _COMMA_DECIMAL.fullmatch(cell):
                    return ","
                if _POINT_DECIMAL.fullmatch(cell):
                    return "."
        return ""

    def _without_dummies(self, column: str, values: Floats, optional: bool) -> Floats:
        suspect = np.isin(values, _DUMMIES)
        if not suspect.any():
            return values
        others = np.unique(values[~suspect & ~np.isnan(values)])
        low, high = (others[0], others[-1]) if len(others) else (0.0, 0.0)
        reach = _FAR * (high - low)
        above = (values > max(high + reach, 0)) & (len(others) > 2)
        below = values < min(low - reach, 0)
        far = suspect & (below | (above & (values > 1000))) & optional  # 999 may well be meant.
        if (odd := suspect & ~far & (((values < min(low, 0)) & (low >= 0)) | above)).any():
            row = int(np.argmax(odd))
            doubt = f"{self.heading(column)} is {values[row]:.12g}, and is used as it stands"
            warn(self.path, f"{doubt}; if it means no value, delete it", self.lines[row])
        return self._blanked(column, values, far)

    def _blanked(self, column: str, values: Floats, dummies: Flags) -> Floats:
        if dummies.any():
            row, cells = int(np.argmax(dummies)), counted(int(dummies.sum()), "cell")
            doubt = f"{self.heading(column)} is {values[row]:.12g}, which is taken for a blank"
            warn(self.path, f"{doubt} ({cells} in all)", self.lines[row])
        return np.where(dummies, np.nan, values)

    def _converted(self, column: str, values: Floats) -> Floats:
        given, wanted = self.units.get(column), split_unit(column)[1]
        if not (given and wanted) or given == wanted:
            return values
        if (absurd := np.abs(values) > _DUMMY_BEYOND).any():
            raise self._absurd(column, values, absurd)
        scale = given.size / wanted.size
        return values * scale.numerator / scale.denominator

    def _absurd(self, column: str, values: Floats, rows: Flags) -> InputError:
        row, name = int(np.argmax(rows)), self.heading(column)
        return self.error(row, f"{name} is {values[row]:g}, which is absurd; correct it")


def _quantity(cell: str, decimal_comma: bool, unit: Unit | None) -> float:
    """A number in ``unit``, which the cell may repeat or overrule, as in "12 ft"."""
    cell = cell.translate(_FULL_WIDTH)
    if unit and (parts := _WITH_UNIT.fullmatch(cell)):
        own = UNITS.get(column_name(parts[2]))
        if own and own.quantity == unit.quantity:
            return parse_number(parts[1], decimal_comma) * float(own.size / unit.size)
    return parse_number(cell, decimal_comma)


def _plain_numbers(cells: Sequence[str], optional: bool) -> Floats | None:
    """The quick way through a column that a program wrote; None if it needs a closer look."""
    blank = np.array([not cell for cell in cells], bool)
    try:
        values = np.array([float(cell or 0) for cell in cells])
    except ValueError:
        return None
    if "_" in "".join(cells) or not np.isfinite(values).all() or (blank.any() and not optional):
        return None
    return np.where(blank, np.nan, values)


def _unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell
