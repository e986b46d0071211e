"""The recovered Moho beside the true one, wherever ``process`` gave it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from acquisition.depths import Depths
from acquisition.run import LAYERS, MOHO, SUMMARY
from acquisition.scoring.finished import Run
from acquisition.scoring.interfaces import Interface
from acquisition.survey import Line
from processing.formats.json_files import read_json

CELL = 4000.0
"""Metres. Points are averaged in squares, so that crowded places count no more."""


@dataclass(frozen=True)
class Moho(Interface):
    """The Moho under a survey's ``lines`` and fans, and what ``process`` said of its ``layers``."""

    lines: Mapping[str, Line]
    layers: dict[str, Any]

    @cached_property
    def cells(self) -> Depths:
        return in_cells(self.found)

    def summary(self) -> dict[str, Any]:
        cells = self.cells
        parts = {
            f"{kind}s": {
                name: {key: fit.get(key) for key in ("picks_traced", "rms_s", "chi2")}
                | {"later_picks": fit.get("later_picks", {"PmP": fit["picks"]})}
                | self.scores(
                    cells.select((cells.kind == kind) & (cells.name == name)),
                    [self.lines[name]] if kind == "line" else [],
                )
                for name, fit in self.layers[f"{kind}s"].items()
            }
            for kind in ("line", "fan")
        }
        return self.scores(cells, self.lines.values()) | parts | {"skipped": self.layers["skipped"]}


def in_cells(points: Depths) -> Depths:
    """The mean of each line's or fan's points in each square."""
    if not len(points):
        return points
    keys = np.column_stack([points.kind, points.name, points.places // CELL])
    cells, which, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    x, y, depth, sigma = (
        np.bincount(which.ravel(), column) / counts
        for column in (*points.places.T, points.depth, points.sigma)
    )
    return Depths(cells[:, 0], cells[:, 1], np.column_stack([x, y]), depth, sigma)


def read_moho(run: Run) -> Moho | None:
    """None if ``process`` found no Moho."""
    folder = run.folder / LAYERS
    if not len(found := Depths.read(folder / MOHO)):
        return None
    return Moho(found, run.plan.earth.moho, run.notes.lines, read_json(folder / SUMMARY))
