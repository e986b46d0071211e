"""The table of every interface that was found, with the horizon that a survey was sent to find."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.field.notes import FieldNotes
from acquisition.run import HORIZONS
from acquisition.workflows.imaging import crustal_name, line_settings
from processing.errors import InputError, caution
from processing.formats.tables import write_rows
from processing.picks import Picks
from processing.tomography import Interface, Tomogram, invert_refractor

COLUMNS = ("kind", "name", "x_m", "y_m", "depth_m", "sigma_m", "horizon")


def map_horizons(
    notes: FieldNotes, picks: Picks, folder: Path, sections: Mapping[str, Tomogram]
) -> dict[str, Any]:
    """Write ``horizons.csv`` from the lines' ``sections``, and say what each gave of the target."""
    rows: list[tuple[object, ...]] = []
    found = {}
    for line, section in sections.items():
        interfaces = {each.name: each for each in section.interfaces}
        if notes.horizon:
            try:
                tomogram, sought = find_horizon(notes, notes.horizon, line, picks, section)
            except InputError as error:
                caution(f"line {line} gives no depth to {notes.horizon}: {error}")
            else:
                interfaces[sought.name] = replace(sought, name=notes.horizon)
                fit = {"picks": len(tomogram.picks), "rms_s": tomogram.rms}
                found[line] = {"velocity_m_s": sought.summary()["beneath_m_s"], **fit}
        for each in interfaces.values():
            points = np.column_stack([each.x, each.y, each.depth, each.sigma])[each.held]
            rows += [("line", line, *point, each.name) for point in points.round(2)]
    if rows:
        write_rows(folder / HORIZONS, rows, COLUMNS)
    return found


def find_horizon(
    notes: FieldNotes, horizon: str, line: str, picks: Picks, section: Tomogram
) -> tuple[Tomogram, Interface]:
    """A horizon is known only by its name. Over a deep crust it needs an inversion of its own."""
    name = crustal_name(horizon) or horizon
    if name == horizon and all(each.name != name for each in section.interfaces):
        settings = line_settings(notes.lines[line])
        section = invert_refractor(notes.in_line(picks, line), horizon, settings)
    for each in section.interfaces:
        if each.name == name and each.held.any():
            return section, each
    raise InputError("the records show no wave that reflects from it or runs along it")
