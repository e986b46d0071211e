"""A line's recovered section beside the Earth that lies under it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from acquisition.scoring.finished import Run
from processing.arrays import rms
from processing.earth import GridModel, LayeredModel
from processing.formats.model_nc import read_model
from processing.tomography import Profile

FIT_KEYS = ("picks", "farthest_offset_m", "outliers", "rms_s", "chi2", "chi2_inliers", "stopped")
"""What the scores repeat of an inversion's own summary."""


@dataclass(frozen=True)
class Section:
    """Three models on one grid, the layers that ``true`` samples, and the inversion's summary."""

    recovered: GridModel
    start: GridModel
    true: GridModel
    layers: LayeredModel
    fit: dict[str, Any]

    def error(self, model: GridModel) -> float:
        """RMS departure from the truth, in m/s, over the nodes that rays reached."""
        difference = (model.velocity - self.true.velocity)[self.recovered.covered]
        return rms(difference)


def read_sections(run: Run) -> dict[str, Section]:
    """The section of each line that has one."""
    sections = {}
    for line in run.notes.lines:
        if (fit := run.section_summary(line)) is None:
            continue
        path = run.section_folder(line) / "model.nc"
        recovered = read_model(path)
        start = read_model(path, "start_velocity")
        profile = Profile(fit["profile"]["origin_m"], fit["profile"]["direction"])
        x = recovered.x
        origin, end = profile.to_map(np.array([0, x[-1]]))
        layers = run.plan.layers.section(origin, end, margin=max(-x[0], 0))
        sections[line] = Section(recovered, start, layers.to_grid(x, recovered.z), layers, fit)
    return sections
