"""Picks as CSV, the form in which they pass between commands."""

from collections.abc import Mapping

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError, warn
from processing.formats.tables import Table, read_table, write_table
from processing.formats.text import AnyPath, counted, keyword
from processing.formats.versions import require_version
from processing.picks import FIRST, Picks, numbered

VERSION = 1
"""It stands in a column, because other programs would take a line above the header for one."""

COLUMNS = (
    *("shot", "station", "phase", "time_s", "sigma_s", "file", "trace", "format_version"),
    *(f"{end}_{axis}_m" for end in ("source", "receiver") for axis in ("x", "y", "elev")),
    "predicted_s",
)
"""All that Shotpoint writes in a table of picks."""

_TIMES = """t tt t_shot travel_time first_break first_arrival fb pick pick_time arrival arrival_time
    first_break_time first_arrival_time fb_time"""
ALIASES = {f"{word}_s": "time_s" for word in _TIMES.split()}


def read_picks_csv(path: AnyPath, *, predicted: bool = False) -> Picks:
    """Read picks. Every column is optional but ``time_s`` and the two of x.

    If ``predicted``, the times are those under ``predicted_s`` where there is such a column.
    """
    required = ["source_x_m", "receiver_x_m", *([] if predicted else ["time_s"])]
    try:
        table = read_table(path, required, ALIASES, known=COLUMNS)
    except InputError:  # A later version may have other columns.
        _require_version(read_table(path, [], known=COLUMNS, quiet=True))
        raise
    _require_version(table)
    source, receiver = _positions(table, "source"), _positions(table, "receiver")
    predicted = predicted and "predicted_s" in table
    time = table.measures("predicted_s", np.nan) if predicted else _times(table)
    sigma = table.measures("sigma_s", np.nan)
    problem = f"{table.heading('sigma_s')} must be positive, or left blank"
    table.require(~((sigma <= 0) & (time > 0)), problem)
    phase = table.text("phase", FIRST)
    firsts = [name for name in np.unique(phase) if keyword(name) == FIRST]
    trace = table.numbers("trace", -1)
    if (wrong := (trace % 1 != 0) | (trace < -1) | (trace > 2**53)).any():
        raise table.error(int(np.argmax(wrong)), "trace must be a whole number from 0, or blank")
    picks = Picks(
        shot=table.text("shot") if "shot" in table else numbered(source),
        station=table.text("station") if "station" in table else numbered(receiver),
        source=source,
        receiver=receiver,
        time=time,
        sigma=np.where(sigma > 0, sigma, np.nan),
        phase=np.where(np.isin(phase, firsts), FIRST, phase),
        file=table.text("file", ""),
        trace=trace.astype(np.int64),
    )
    return picks.select(np.isfinite(picks.time))


def write_picks_csv(path: AnyPath, picks: Picks, extra: Mapping[str, Floats] | None = None) -> None:
    """Write picks to 0.1 mm and 0.1 microsecond, followed by any ``extra`` columns."""
    positions = {
        f"{end}_{axis}_m": np.round(sign * points[:, index], 4)
        for end, points in (("source", picks.source), ("receiver", picks.receiver))
        for index, (axis, sign) in enumerate((("x", 1), ("y", 1), ("elev", -1)))
    }
    write_table(
        path,
        {
            "shot": picks.shot,
            "station": picks.station,
            **positions,
            "phase": picks.phase,
            "time_s": np.round(picks.time, 7),
            "sigma_s": np.round(picks.sigma, 7),
            "file": picks.file,
            "trace": [trace if trace >= 0 else None for trace in picks.trace],
            **(extra or {}),
            "format_version": np.full(len(picks), VERSION),
        },
    )


def _require_version(table: Table) -> None:
    found = table.measures("format_version", VERSION).max(initial=0)
    require_version(table.path, int(found), VERSION)


def _positions(table: Table, end: str) -> Floats:
    columns = (f"{end}_{axis}_m" for axis in ("x", "y", "elev"))
    x, y, elevation = (table.measures(name, None if name in table else 0.0) for name in columns)
    return np.column_stack([x, y, 0.0 - elevation])


def _times(table: Table) -> Floats:
    time = table.measures("time_s", np.nan if "time_s" in table else None)
    if (blank := np.flatnonzero(np.isnan(time))).size:
        doubt = f"this row has no time, and is left out ({counted(blank.size, 'row')} in all)"
        warn(table.path, doubt, table.lines[blank[0]])
    return time
