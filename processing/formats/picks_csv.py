"""Picks as CSV, the form in which they pass between commands."""

from collections.abc import Mapping

import numpy as np

from processing.arrays import Floats
from processing.formats.tables import Table, read_table, write_table
from processing.formats.text import AnyPath
from processing.picks import FIRST, Picks


def read_picks_csv(path: AnyPath, *, predicted: bool = False) -> Picks:
    """Read picks. Every column is optional but ``time_s`` and the two of x.

    If ``predicted``, the times are those under ``predicted_s`` where there is such a column.
    """
    table = read_table(path, ["source_x_m", "receiver_x_m", "time_s"], {"t_shot_s": "time_s"})
    source, receiver = _positions(table, "source"), _positions(table, "receiver")
    sigma = table.numbers("sigma_s", np.nan)
    if (sigma <= 0).any():
        raise table.error(int(np.argmax(sigma <= 0)), "sigma_s must be positive, or left blank")
    phase = table.text("phase", FIRST)
    trace = table.numbers("trace", -1)
    if (wrong := (trace % 1 != 0) | (trace < -1) | (trace > 2**53)).any():
        raise table.error(int(np.argmax(wrong)), "trace must be a whole number from 0, or blank")
    predicted = predicted and "predicted_s" in table
    picks = Picks(
        shot=table.text("shot") if "shot" in table else numbered(source),
        station=table.text("station") if "station" in table else numbered(receiver),
        source=source,
        receiver=receiver,
        time=table.numbers("predicted_s", np.nan) if predicted else table.numbers("time_s"),
        sigma=sigma,
        phase=np.where(np.char.lower(phase) == FIRST, FIRST, phase),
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
        },
    )


def _positions(table: Table, end: str) -> Floats:
    def optional(column: str) -> Floats:
        return table.numbers(column, None if column in table else 0.0)

    return np.column_stack(
        [table.numbers(f"{end}_x_m"), optional(f"{end}_y_m"), 0.0 - optional(f"{end}_elev_m")]
    )


def numbered(points: Floats) -> np.ndarray:
    """Names for unnamed points: 1, 2, 3... in order of position."""
    return np.unique(points, axis=0, return_inverse=True)[1].ravel() + 1
