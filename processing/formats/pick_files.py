"""Picks in any of their formats."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from processing.errors import InputError, warn
from processing.formats import fast, seisimager, tx_in
from processing.formats.cards import parse_card
from processing.formats.no_picks import picked
from processing.formats.output import result_file
from processing.formats.pick_columns import read_pck, read_pick_columns
from processing.formats.picks_csv import read_picks_csv, write_picks_csv
from processing.formats.plausibility import doubt_names, doubt_picks, doubt_units
from processing.formats.record_files import record_format
from processing.formats.sgt import read_sgt, write_sgt
from processing.formats.text import AnyPath, listed, read_text
from processing.formats.workbooks import is_workbook
from processing.picks import FIRST, Picks, numbered

PICK_SUFFIXES = {".csv": "csv", ".sgt": "sgt", ".in": "tx", ".out": "tx", ".fast": "fast"}
_WRITTEN_SUFFIXES = {**PICK_SUFFIXES, ".picks": "fast-binary"}  # People name text files so too.
_READ_SUFFIXES = {**PICK_SUFFIXES, ".vs": "seisimager", ".pck": "reflexw"}

_READERS: dict[str, Callable[[AnyPath], Picks]] = {
    "csv": read_picks_csv,
    "sgt": read_sgt,
    "tx": lambda path: tx_in.read_tx(path).to_picks(),
    "fast": fast.read_fast,
    "fast-binary": fast.read_fast_binary,
    "columns": read_pick_columns,
    "seisimager": seisimager.read_vs,
    "reflexw": read_pck,
}
_WRITERS: dict[str, Callable[[AnyPath, Picks], None]] = {
    "csv": write_picks_csv,
    "sgt": write_sgt,
    "tx": lambda path, picks: tx_in.write_tx(path, tx_in.TxTable.from_picks(picks)),
    "fast": fast.write_fast,
    "fast-binary": fast.write_fast_binary,
}


def read_picks(path: AnyPath) -> Picks:
    """Read picks from CSV, ``.xlsx``, pyGIMLi, RAYINVR, FAST, PyRefra, SeisImager or ReflexW.

    Times that mean "not picked" (-1, or 0 away from the shot) are left out with an
    ``InputWarning``. Signs of mixed units, and repeated shots or stations, give one too.
    """
    picks = _read(path)
    picks = picks.select(picked(picks, path))
    doubt_picks(picks, path)
    return picks


def read_predicted(path: AnyPath) -> Picks:
    """Calculated times: the ``predicted_s`` of an inversion's table, or the times of any other."""
    times = read_picks_csv(path, predicted=True) if pick_format(path) == "csv" else _read(path)
    doubt_units(times, path)
    return times


def of_phase(picks: Picks, phase: str, path: AnyPath) -> Picks:
    """The picks of one phase, of which those read from ``path`` must have some."""
    if phase not in picks.phase:
        phases = listed(np.unique(picks.phase), 20)
        remedy = f"choose among {phases}" if phases else "it holds no picks at all"
        raise InputError.at(path, f"no pick has phase {phase!r}; {remedy}")
    return picks.select(picks.phase == phase)


def merge_picks(paths: Sequence[AnyPath]) -> Picks:
    """The picks of several files. Points that each file merely numbered are numbered afresh."""
    picks = Picks.concatenate(map(read_picks, paths))
    formats = set(map(pick_format, paths))
    if len(paths) > 1 and formats != {"csv"}:
        picks = replace(picks, shot=numbered(picks.source), station=numbered(picks.receiver))
    if formats == {"tx"} and (picks.phase != FIRST).any():
        picks = replace(picks, phase=np.where(picks.phase == FIRST, "1", picks.phase))
    if len(paths) > 1:
        doubt_names(picks, f"{listed(paths, 3)}, taken together")
    return picks


def write_picks(path: AnyPath, picks: Picks, *, format: str | None = None) -> None:
    """Write picks as ``"csv"``, ``"sgt"``, ``"tx"``, ``"fast"`` or ``"fast-binary"``.

    By default the name says which. Only CSV holds everything. ``.sgt`` and FAST have no phases, so
    of picks that include first breaks they get those alone, with a warning. A file of the same name
    is replaced, once the new one is whole.
    """
    name = Path(path).name
    format = format or _WRITTEN_SUFFIXES.get(Path(path).suffix.lower())
    if format not in _WRITERS:
        endings = ", ".join(_WRITTEN_SUFFIXES)
        problem = f"this names no format for picks; end the name with one of {endings}"
        raise InputError.at(name, problem)
    if format in ("sgt", "fast", "fast-binary"):
        picks = _one_phase(picks, name)
    if format in ("tx", "fast", "fast-binary") and np.isnan(picks.sigma).any():
        warn(name, f"{np.isnan(picks.sigma).sum()} picks have no uncertainty; it is written as 0")
    with result_file(path, force=True) as draft:
        _WRITERS[format](draft, picks)


def pick_format(path: AnyPath) -> str:
    """The format that a file's name shows, or else its first rows."""
    if fast.is_fast_binary(path):
        return "fast-binary"
    if is_workbook(path):
        return "csv"
    if named := _READ_SUFFIXES.get(Path(path).suffix.lower()):
        return named
    lines = (line.partition("#")[0].rstrip() for line in read_text(path)[:20_000].split("\n"))
    for line in filter(None, lines):
        if "source" in line.lower() and "time" in line.lower():
            break
        if seisimager.SIGNATURE.match(line):
            return "seisimager"
        if line.strip().isdecimal():
            return "sgt"
        for name, columns, code in (("tx", tx_in.COLUMNS, 0), ("fast", fast.COLUMNS, -1)):
            row = parse_card(line, len(columns))
            if row and row[-1] == code and (name == "fast" or abs(row[1]) == 1):
                return name
        if re.fullmatch(r"[\d\s.,;+\-eE]*\d[\s,;]*", line):
            return "columns"
    return "csv"


def _read(path: AnyPath) -> Picks:
    try:
        return _READERS[pick_format(path)](path)
    except InputError:
        if _holds_records(path):
            problem = "these are seismic records, not picks; `shotpoint pick` makes picks of them"
            raise InputError.at(path, problem) from None
        raise


def _holds_records(path: AnyPath) -> bool:
    try:
        return record_format(path) is not None
    except InputError:
        return False


def _one_phase(picks: Picks, name: str) -> Picks:
    phases = np.unique(picks.phase)
    if len(phases) <= 1:
        return picks
    if FIRST not in phases:
        problem = f"the format holds one phase, and these picks have {', '.join(phases)}"
        raise InputError.at(name, f"{problem}; choose one (--phase), or write CSV or tx.in")
    first = picks.phase == FIRST
    warn(name, f"it holds first breaks only; {(~first).sum()} picks of other phases are left out")
    return picks.select(first)
