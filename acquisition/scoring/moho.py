"""The recovered Moho beside the true one, where PmP reflects from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from acquisition.run import LAYERS, MOHO, SUMMARY
from acquisition.scoring.finished import Run
from processing.arrays import Flags, Floats, Labels
from processing.formats.json_files import read_json
from processing.formats.tables import read_table

CELL = 4000.0
"""Metres. Reflection points are averaged in squares, so that crowded places count no more."""


@dataclass(frozen=True)
class Moho:
    """A row for each square that a line or fan samples, and what ``process`` said of its layers."""

    kind: Labels
    name: Labels
    places: Floats
    recovered: Floats
    true: Floats
    layers: dict[str, Any]

    def summary(self) -> dict[str, Any]:
        parts = {
            f"{kind}s": {
                name: {key: fit[key] for key in ("picks_traced", "rms_s", "chi2")}
                | {"later_picks": fit.get("later_picks", {"PmP": fit["picks"]})}
                | self._errors((self.kind == kind) & (self.name == name))
                for name, fit in self.layers[f"{kind}s"].items()
            }
            for kind in ("line", "fan")
        }
        return self._errors(self.kind != "") | parts | {"skipped": self.layers["skipped"]}

    def _errors(self, rows: Flags) -> dict[str, float]:
        error = (self.recovered - self.true)[rows] if rows.any() else np.array([np.nan])
        return {"depth_error_m": float(np.sqrt(np.mean(error**2))), "bias_m": float(error.mean())}


def read_moho(run: Run) -> Moho | None:
    """None if ``process`` found no Moho."""
    folder = run.folder / LAYERS
    if not (folder / MOHO).exists():
        return None
    table = read_table(folder / MOHO, ["kind", "name", "x_m", "y_m", "depth_m"], quiet=True)
    points = np.column_stack([table.numbers(name) for name in ("x_m", "y_m", "depth_m")])
    keys = np.column_stack([table.text("kind"), table.text("name"), points[:, :2] // CELL])
    cells, which, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    means = np.column_stack([np.bincount(which.ravel(), column) / counts for column in points.T])
    true = run.plan.earth.moho(means[:, :2])
    layers = read_json(folder / SUMMARY)
    return Moho(cells[:, 0], cells[:, 1], means[:, :2], means[:, 2], true, layers)
