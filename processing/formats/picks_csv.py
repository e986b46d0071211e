"""Picks as CSV, the form in which they pass between commands."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from processing.arrays import Floats
from processing.formats.tables import METRES_IN, SECONDS_IN, Table, read_table, write_table
from processing.formats.text import AnyPath
from processing.formats.versions import require_version
from processing.picks import FIRST, Picks, numbered

VERSION = 1
"""It stands in a column, because other programs would take a line above the header for one."""

_ENDS = ("source", "receiver")
_COLUMNS = (
    *("shot", "station", "phase", "file", "trace", "format_version"),
    *map("_".join, product(_ENDS, ("x", "y", "elev"), METRES_IN)),
    *map("_".join, product(("time", "sigma"), SECONDS_IN)),
)
_ALIASES = {"t_shot_s": "time_s", **{f"{end}_elevation_m": f"{end}_elev_m" for end in _ENDS}}
_LOOKALIKES = {
    "source_y_m": "(source|shot|src)_(y|northing)|sy",
    "receiver_y_m": "(receiver|geophone|station|rec)_(y|northing)|[gr]y",
    "source_elev_m": "(source|shot|src)_(z|elev|elevation|height|altitude)|sz",
    "receiver_elev_m": "(receiver|geophone|station|rec)_(z|elev|elevation|height|altitude)|[gr]z",
    "sigma_s": "sigma|err|error|uncertainty",
}
"""Optional columns, and the other names under which a user may think to have given them."""


def read_picks_csv(path: AnyPath, *, predicted: bool = False) -> Picks:
    """Read picks. Every column is optional but ``time_s`` and the two of x.

    If ``predicted``, the times are those under ``predicted_s`` where there is such a column.
    """
    table = read_table(path, [], _ALIASES, known=_COLUMNS, lookalikes=_LOOKALIKES)
    require_version(path, int(table.measures("format_version", VERSION).max(initial=0)), VERSION)
    source, receiver = _positions(table, "source"), _positions(table, "receiver")
    sigma = _measured(table, "sigma", SECONDS_IN, np.nan)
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
        time=table.measures("predicted_s", np.nan)
        if predicted
        else _measured(table, "time", SECONDS_IN),
        sigma=sigma,
        phase=np.where(np.char.lower(np.char.strip(phase, ".")) == FIRST, FIRST, phase),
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


def _positions(table: Table, end: str) -> Floats:
    def along(axis: str) -> Floats:
        given = axis == "x" or any(f"{end}_{axis}_{unit}" in table for unit in METRES_IN)
        return _measured(table, f"{end}_{axis}", METRES_IN, None if given else 0.0)

    return np.column_stack([along("x"), along("y"), 0.0 - along("elev")])


def _measured(
    table: Table, name: str, units: Mapping[str, float], default: float | None = None
) -> Floats:
    """A quantity in the first of some units, from whichever of them has a column."""
    unit = next((unit for unit in units if f"{name}_{unit}" in table), next(iter(units)))
    return units[unit] * table.measures(f"{name}_{unit}", default)
