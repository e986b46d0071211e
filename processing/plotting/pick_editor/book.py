"""The picks under edit. Each change can be undone, and is on disk as soon as it is made."""

import tempfile
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

import numpy as np

from processing.errors import InputError
from processing.formats.output import result_file
from processing.formats.picks_csv import read_picks_csv, write_picks_csv
from processing.formats.plausibility import doubt_picks
from processing.formats.text import AnyPath
from processing.gather import Gather
from processing.picks import Picks
from processing.traces.picked import picked_rows

_NONE = Picks.concatenate([])
_SAME_POINT = 0.01  # metres


@dataclass(frozen=True)
class _Edit:
    """Rows exchanged for others at one place in the table, and the gather that they are on."""

    gather: Gather
    index: int
    old: Picks
    new: Picks


class PickBook:
    """The picks in a CSV file, which need not exist yet.

    Before it replaces anything that it did not write itself, whether the original or another
    program's later work, it keeps a numbered copy: ``picks.csv.1.bak``.

    Attributes
    ----------
    failure : why the latest edit is not on disk, or ``""`` if it is.
    """

    def __init__(self, path: AnyPath) -> None:
        self.path = Path(path)
        if self.path.suffix.lower() != ".csv":
            remedy = "make one with `shotpoint convert`"
            raise InputError.at(path, f"picks are edited as CSV, which alone holds all; {remedy}")
        self.picks = read_picks_csv(path) if self.path.exists() else _NONE
        doubt_picks(self.picks, path)
        self.backups: list[Path] = []
        self.failure = ""
        self._written: bytes | None = None
        self._done: list[_Edit] = []
        self._undone: list[_Edit] = []
        with result_file(self.path.with_name(f".{self.path.name}.trial"), force=True):
            pass  # a folder that cannot be written is refused before any work is done

    @property
    def edits(self) -> int:
        """How many edits stand."""
        return len(self._done)

    def find(self, gather: Gather, row: int, phase: str) -> int | None:
        """The place in the table of a trace's pick of some phase."""
        found = (picked_rows(gather, self.picks) == row) & (self.picks.phase == phase)
        return int(np.argmax(found)) if found.any() else None

    def put(self, gather: Gather, row: int, phase: str, time: float, sigma: float | None) -> None:
        """Add or move a pick. With no ``sigma`` it keeps its own, or takes its phase's usual."""
        index = self.find(gather, row, phase)
        old = _NONE if index is None else self.picks.select([index])
        new = self._new_pick(gather, row, phase) if index is None else old
        new = replace(
            new, time=np.array([time]), sigma=new.sigma if sigma is None else np.array(sigma)
        )
        self._make(_Edit(gather, len(self.picks) if index is None else index, old, new))

    def delete(self, gather: Gather, row: int, phase: str) -> None:
        """Remove a trace's pick of some phase, if it has one."""
        if (index := self.find(gather, row, phase)) is not None:
            self._make(_Edit(gather, index, self.picks.select([index]), _NONE))

    def undo(self) -> Gather | None:
        """Take back the latest edit, and say which gather it was on."""
        return self._reverse(self._done, self._undone)

    def redo(self) -> Gather | None:
        """Make again the edit last taken back, and say which gather it was on."""
        return self._reverse(self._undone, self._done)

    def close(self) -> Path:
        """Where the picks now are: in their file or, if that cannot be written, a temporary one."""
        if self.failure:
            self._save()
        if not self.failure:
            return self.path
        rescue = Path(tempfile.mkdtemp(prefix="shotpoint-")) / self.path.name
        write_picks_csv(rescue, self.picks)
        return rescue

    def _new_pick(self, gather: Gather, row: int, phase: str) -> Picks:
        """A pick whose shot and station are named and placed as the table has them already.

        The table may know elevations that the record's headers do not.
        """
        picks = self.picks
        shot, source = gather.shot, gather.source
        for index in np.flatnonzero(picked_rows(gather, picks) >= 0)[:1]:
            shot, source = picks.shot[index], picks.source[index]
        station, receiver = gather.stations[row], gather.receivers[row]
        here = np.hypot(*(picks.receiver - receiver)[:, :2].T) < _SAME_POINT
        for index in np.flatnonzero(here & np.ptp(gather.receivers, axis=0).any())[:1]:
            station, receiver = picks.station[index], picks.receiver[index]
        known = picks.sigma[(picks.phase == phase) & np.isfinite(picks.sigma)]
        sigma = np.median(known) if len(known) else np.nan
        cells = (shot, station, source, receiver, 0.0, sigma, phase, gather.file)
        return Picks(*(np.array([cell]) for cell in (*cells, gather.traces[row])))

    def _make(self, edit: _Edit) -> None:
        self._undone.clear()
        self._done.append(edit)
        self._apply(edit)

    def _reverse(self, source: list[_Edit], target: list[_Edit]) -> Gather | None:
        if not source:
            return None
        edit = source.pop()
        target.append(replace(edit, old=edit.new, new=edit.old))
        self._apply(target[-1])
        return edit.gather

    def _apply(self, edit: _Edit) -> None:
        rows = np.arange(len(self.picks))
        before, after = rows[: edit.index], rows[edit.index + len(edit.old) :]
        parts = [self.picks.select(before), edit.new, self.picks.select(after)]
        self.picks = Picks.concatenate(parts)
        self._save()

    def _save(self) -> None:
        try:
            if self.path.is_file() and (found := self.path.read_bytes()) != self._written:
                names = (self.path.with_name(f"{self.path.name}.{n}.bak") for n in count(1))
                backup = next(name for name in names if not name.exists())
                with result_file(backup) as draft:
                    draft.write_bytes(found)
                self.backups.append(backup)
                self._written = found
            with result_file(self.path, force=True) as draft:
                write_picks_csv(draft, self.picks)
                written = draft.read_bytes()
            self._written, self.failure = written, ""
        except (OSError, InputError) as error:
            self.failure = str(error)
