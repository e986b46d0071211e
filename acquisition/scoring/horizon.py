"""The recovered target horizon beside the true one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from acquisition.run import HORIZONS, LAYERS
from acquisition.scoring.finished import Run
from acquisition.workflows.horizons import COLUMNS
from processing.arrays import Floats, Labels, average, rms
from processing.formats.tables import read_table


@dataclass(frozen=True)
class Horizon:
    """A row for each point that a line gave. Depths are metres below sea level."""

    name: str
    tolerance: float | None
    line: Labels
    places: Floats
    recovered: Floats
    sigma: Floats
    true: Floats

    def summary(self) -> dict[str, Any]:
        error = self.recovered - self.true
        return {
            "name": self.name,
            "points": len(error),
            "depth_error_m": rms(error),
            "bias_m": average(error),
            "within_2_sigma_share": average(np.abs(error) <= 2 * self.sigma),
            "tolerance_m": self.tolerance,
        }


def read_horizon(run: Run) -> Horizon | None:
    """None unless the survey was sent to find one. It has no rows if ``process`` found none."""
    path, target = run.folder / LAYERS / HORIZONS, run.plan.target
    if target.horizon is None or run.notes.horizon is None:
        return None
    line, numbers = np.array([], str), np.empty((4, 0))
    if path.exists():
        table = read_table(path, COLUMNS)
        line, numbers = table.text("name"), np.array([table.numbers(key) for key in COLUMNS[2:6]])
    places = numbers[:2].T
    true = run.plan.earth.horizon(target.horizon, places) if len(line) else np.empty(0)
    return Horizon(target.horizon, target.tolerance_m, line, places, numbers[2], numbers[3], true)
