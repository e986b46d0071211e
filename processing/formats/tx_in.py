"""RAYINVR's ``tx.in`` and ``tx.out`` (Zelt and Smith, 1992).

Each row is x (km), time (s), uncertainty (s) and a phase code. Code 0 starts a block: its first two
values are the shot's x and the side, +1 or -1, on which the receivers lie. Code -1 ends the file.
"""

import re
from dataclasses import dataclass, fields
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Integers, Labels, freeze
from processing.errors import InputError, caution
from processing.formats.cards import read_cards, write_cards
from processing.formats.text import AnyPath
from processing.picks import FIRST, Picks, numbered

COLUMNS = ("x", "time", "uncertainty", "phase code")
_CODE = re.compile("0{0,9}[1-9][0-9]{0,8}")
_SHOT, _END = 0, -1
_KM = 1000.0


@dataclass(frozen=True, eq=False)
class TxTable:
    """The picks of a ``tx.in``, in the file's order, in metres and seconds.

    Attributes
    ----------
    block : which shot header each row stands under, from 0.
    shot_x, direction : that header's position and side: +1 right, -1 left.
    x, time, sigma, code : the receiver's position, the time, its uncertainty and the phase code.
    """

    block: Integers
    shot_x: Floats
    direction: Integers
    x: Floats
    time: Floats
    sigma: Floats
    code: Integers

    def __post_init__(self) -> None:
        for column in fields(self):
            whole = column.name in ("block", "direction", "code")
            freeze(self, column.name, np.int64 if whole else float, (int(np.size(self.time)),))

    def __len__(self) -> int:
        return len(self.time)

    def select(self, which: ArrayLike) -> "TxTable":
        """The rows that a mask or a list of indices chooses."""
        rows = np.asarray(which)
        return TxTable(*(getattr(self, column.name)[rows] for column in fields(self)))

    def to_picks(self) -> Picks:
        """Picks at sea level, with codes for phases. If every code is 1, they are first breaks."""
        source, receiver = (np.outer(x, [1, 0, 0]) + 0.0 for x in (self.shot_x, self.x))
        return Picks(
            shot=numbered(source),
            station=numbered(receiver),
            source=source,
            receiver=receiver,
            time=self.time,
            sigma=np.where(self.sigma > 0, self.sigma, np.nan),
            phase=np.where((self.code == 1).all(), FIRST, self.code.astype(str)),
        )

    @classmethod
    def from_picks(cls, picks: Picks) -> "TxTable":
        """Picks in RAYINVR's order: by shot, side, phase and position. Offsets are kept."""
        shot_x, x = along_line(picks)
        direction = np.where(x < shot_x, -1, 1)
        code = _phase_codes(picks.phase)
        block = np.unique(np.column_stack([shot_x, direction]), axis=0, return_inverse=True)[1]
        table = cls(
            block.ravel(), shot_x, direction, x, picks.time, np.nan_to_num(picks.sigma), code
        )
        return table.select(np.lexsort((x, code, table.block)))


def read_tx(path: AnyPath) -> TxTable:
    """Read a ``tx.in`` or ``tx.out``."""
    rows, lines = read_cards(path, COLUMNS, last_code=_END)
    is_shot = rows[:, 3] == _SHOT
    if len(rows) and not is_shot[0]:
        problem = "a pick comes before any shot; start with a row of shot x, +1 or -1, 0, 0"
        raise InputError.at(path, problem, lines[0])
    sideless = is_shot & (np.abs(rows[:, 1]) != 1)
    if sideless.any():
        problem = "code 0 starts a shot, whose second value must be +1 (right) or -1 (left)"
        raise InputError.at(path, problem, lines[sideless][0])
    block = (np.cumsum(is_shot) - 1)[~is_shot]
    shot_x, direction = rows[is_shot][block, :2].T
    x, time, sigma, code = rows[~is_shot].T
    shot_x, x = np.round(_KM * shot_x, 6), np.round(_KM * x, 6)
    return TxTable(block, shot_x, direction.astype(int), x, time, sigma, code.astype(int))


def write_tx(path: AnyPath, table: TxTable) -> None:
    """Write the rows in their order, with a shot header wherever the block changes."""
    rows = []
    for row in range(len(table)):
        if row == 0 or table.block[row] != table.block[row - 1]:
            rows.append((table.shot_x[row] / _KM, table.direction[row], 0.0, _SHOT))
        rows.append((table.x[row] / _KM, table.time[row], table.sigma[row], table.code[row]))
    write_cards(path, [*rows, (0.0, 0.0, 0.0, _END)], code_width=10)


def along_line(picks: Picks) -> tuple[Floats, Floats]:
    """Distances along the straight line that fits best, with each receiver at its true offset."""
    points = np.vstack([picks.source, picks.receiver])[:, :2]
    if not len(points) or np.ptp(points[:, 1]) == 0:
        return picks.source[:, 0], picks.receiver[:, 0]
    heading = np.linalg.eigh(np.cov(points.T))[1][:, -1]
    heading *= np.sign(heading[np.argmax(np.abs(heading))])
    along = points @ heading
    shot_x, x = np.split(np.round(along - along.min(), 3), 2)
    return shot_x, shot_x + np.where(x < shot_x, -1, 1) * picks.offsets


def _phase_codes(phases: Labels) -> Integers:
    """Numbered phases keep their numbers, and named ones take the free ones, first breaks first."""
    names = sorted(set(phases.tolist()), key=lambda name: (name != FIRST, name))
    codes = {name: int(name) for name in names if _CODE.fullmatch(name)}
    free = (code for code in count(1) if code not in codes.values())
    given = {name: next(free) for name in names if name not in codes}
    if given and names != [FIRST]:
        key = ", ".join(f"{name} is {code}" for name, code in given.items())
        caution(f"tx.in numbers its phases: {key}")
    codes |= given
    return np.array([codes[name] for name in phases.tolist()], dtype=int)
