"""What a flow gives, and its files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from processing.arrays import Floats, rms
from processing.errors import InputError
from processing.formats import write_picks
from processing.formats.tables import read_table, write_table
from processing.formats.text import AnyPath
from processing.picks import Picks
from processing.reflection.section import Section
from processing.reflection.statics import Weathering

SUMMARY_VERSION = 1
FILES = ("section.sgy", "stack.sgy", "statics.csv", "velocities.csv", "cross_dips.csv", "picks.csv")


@dataclass(frozen=True, eq=False)
class Result:
    """A processed line, in SI units.

    Attributes
    ----------
    section, stack : the last step's result, and the stack before any migration.
    shots : their names. They are the first of the ``places``, and the stations follow.
    field_statics, residual_statics : the times that were added at each place.
    weathering, picks : the slow layer and the first breaks, if statics came from those.
    velocities, cross_dips : rows of distance along the track, time, value and coherence. A
        cross-dip is positive where the reflector deepens to the left of the track.
    """

    section: Section
    stack: Section
    shots: tuple[str, ...]
    places: Floats
    field_statics: Floats
    residual_statics: Floats
    weathering: Weathering | None
    picks: Picks | None
    velocities: Floats
    cross_dips: Floats

    def summary(self) -> dict[str, Any]:
        """The main figures, for JSON."""
        fold, speeds = self.stack.fold, self.velocities[:, 2]
        return {
            "version": SUMMARY_VERSION,
            "shots": len(self.shots),
            "stations": len(self.places) - len(self.shots),
            "traces": int(fold.sum()),
            "bins": len(fold),
            "bin_spacing_m": self.stack.bins.spacing,
            "median_fold": float(np.median(fold[fold > 0])),
            "datum_m": self.stack.datum,
            "first_break_rms_s": self.weathering and rms(self.weathering.residuals),
            "residual_statics_rms_s": rms(self.residual_statics),
            "velocity_picks": len(speeds),
            "median_velocity_m_s": float(np.median(speeds)) if len(speeds) else None,
            "history": list(self.section.history),
        }

    def write(self, folder: AnyPath) -> None:
        """Write the sections as SEG-Y, and those tables that have anything to hold."""
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        self.section.write(folder / "section.sgy")
        self.stack.write(folder / "stack.sgy")
        stations = len(self.places) - len(self.shots)
        columns: dict[str, Any] = {
            "kind": ["shot"] * len(self.shots) + ["station"] * stations,
            "shot": [*self.shots, *[""] * stations],
            "x_m": self.places[:, 0],
            "y_m": self.places[:, 1],
            "elev_m": -self.places[:, 2],
            "field_ms": (1000 * self.field_statics).round(3),
            "residual_ms": (1000 * self.residual_statics).round(3),
        }
        if self.weathering:
            columns["weathering_m"] = self.weathering.thickness.round(2)
            columns["refractor_m_s"] = self.weathering.refractor.round()
        write_table(folder / "statics.csv", columns)
        _write_picked(folder / "velocities.csv", self.velocities, "velocity_m_s", 1)
        _write_picked(folder / "cross_dips.csv", self.cross_dips, "dip_left_deg", 180 / np.pi)
        if self.picks is not None:
            write_picks(folder / "picks.csv", self.picks)


def read_velocities(path: AnyPath) -> Floats:
    """Picks as ``Result.velocities`` has them. Without distances, they serve the whole line."""
    table = read_table(path, ["time_s", "velocity_m_s"], known=["distance_m", "coherence"])
    if not len(table):
        raise InputError.at(path, "there are no rows under the header; add the velocities")
    speeds = table.numbers("velocity_m_s")
    for row in np.flatnonzero((speeds < 50) | (speeds > 15_000)).tolist():
        raise table.error(row, f"velocity_m_s is {speeds[row]:g}; give 50 to 15,000 m/s")
    distances = table.numbers("distance_m", None if "distance_m" in table else 0.0)
    coherence = table.numbers("coherence", np.nan)
    return np.column_stack([distances, table.numbers("time_s"), speeds, coherence])


def _write_picked(path: Path, picks: Floats, name: str, scale: float) -> None:
    if len(picks):
        distance, time, value, coherence = picks.T
        columns = {"distance_m": distance.round(2), "time_s": time, name: (scale * value).round(1)}
        write_table(path, columns | {"coherence": coherence.round(3)})
