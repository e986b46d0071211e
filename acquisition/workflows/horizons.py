"""The horizon that a survey was sent to find, from its first arrivals."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.field.notes import FieldNotes
from acquisition.run import HORIZONS
from processing.errors import InputError, caution
from processing.formats.tables import write_rows
from processing.picks import Picks
from processing.tomography import Profile, Settings, Tomogram, invert_refractor

COLUMNS = ("kind", "name", "x_m", "y_m", "depth_m", "sigma_m", "horizon")


def invert_horizon(notes: FieldNotes, line: str, survey: Picks) -> Tomogram:
    """A line's section with the jump at its horizon, which is known only by its name.

    Raises
    ------
    InputError
        If the first arrivals show no sharp refractor.
    """
    place = notes.lines[line]
    course = Profile(place.start, tuple(place.direction.tolist()))
    settings = Settings(dimensions=2, profile=course, ground="stations", statics=True)
    return invert_refractor(notes.in_line(survey, line), notes.horizon or "horizon", settings)


def map_horizon(
    notes: FieldNotes, picks: Picks, folder: Path, sections: Mapping[str, Tomogram] | None = None
) -> dict[str, Any]:
    """Write ``horizons.csv``, with every interface found, and say what each line gave.

    ``sections`` holds, by line, any that ``invert_horizon`` has made already.
    """
    rows: list[tuple[object, ...]] = []
    found = {}
    for line in notes.lines:
        if not len(notes.in_line(picks, line)):
            continue
        tomogram = (sections or {}).get(line)
        try:
            if tomogram is None or notes.horizon not in tomogram.surfaces:
                tomogram = invert_horizon(notes, line, picks)
        except InputError as error:
            caution(f"line {line} gives no depth to {notes.horizon}: {error}")
            continue
        for each in tomogram.interfaces:
            points = np.column_stack([each.x, each.y, each.depth, each.sigma])[each.held]
            rows += [("line", line, *point, each.name) for point in points.round(2)]
            if each.name == notes.horizon:
                velocity = each.summary()["beneath_m_s"]
                count = len(tomogram.picks)
                found[line] = {"velocity_m_s": velocity, "picks": count, "rms_s": tomogram.rms}
    if rows:
        write_rows(folder / HORIZONS, rows, COLUMNS)
    return found
