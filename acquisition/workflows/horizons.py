"""The horizon that a survey was sent to find, from its first arrivals."""

from pathlib import Path
from typing import Any

import numpy as np

from acquisition.field.notes import FieldNotes
from acquisition.run import HORIZONS
from processing.errors import InputError, caution
from processing.formats.tables import write_rows
from processing.formats.text import listed
from processing.picks import Picks
from processing.refraction.refractor import map_refractor

COLUMNS = ("kind", "name", "x_m", "y_m", "depth_m", "sigma_m", "horizon")


def map_horizon(notes: FieldNotes, picks: Picks, folder: Path) -> dict[str, Any]:
    """Write ``horizons.csv``, and say what each line gave.

    Processing is told only the horizon's name, and takes the sharpest refractor for it.
    """
    rows: list[tuple[object, ...]] = []
    found = {}
    for name, line in notes.lines.items():
        if not len(own := notes.in_line(picks, name)):
            continue
        ends = line.along(own.source), line.along(own.receiver)
        try:
            refractor = map_refractor(*ends, own.time, own.sigma)
        except InputError as error:
            caution(f"line {name} gives no depth to {notes.horizon}: {error}")
            continue
        if refractor.rivals:
            others = listed(f"{velocity:,.0f}" for velocity in refractor.rivals)
            caution(
                f"line {name}'s refractor of {refractor.velocity:,.0f} m/s is taken for "
                f"{notes.horizon}, but the first arrivals also step up to {others} m/s"
            )
        order = np.argsort(ends[1])
        z = np.interp(refractor.x, ends[1][order], own.receiver[order, 2]) + refractor.depth
        points = np.column_stack([list(map(line.at, refractor.x)), z, refractor.sigma])
        rows += [("line", name, *point, notes.horizon) for point in points.round(2)]
        found[name] = {
            "velocity_m_s": refractor.velocity,
            "picks": refractor.picks,
            "rms_s": refractor.rms,
        }
    if rows:
        write_rows(folder / HORIZONS, rows, COLUMNS)
    return found
