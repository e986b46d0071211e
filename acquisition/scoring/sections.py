"""A line's recovered section beside the Earth that lies under it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from acquisition.scoring.finished import Run
from processing.arrays import Flags, Floats, rms
from processing.earth import Earth, GridModel
from processing.formats.model_nc import read_model
from processing.tomography import Profile, Tomogram

FIT_KEYS = ("picks", "farthest_offset_m", "outliers", "rms_s", "chi2", "chi2_inliers", "stopped")
"""What the scores repeat of an inversion's own summary."""


@dataclass(frozen=True)
class Section:
    """Three models on one grid, the Earth that ``true`` samples at ``places``, and the fit."""

    recovered: GridModel
    start: GridModel
    true: GridModel
    earth: Earth
    places: Floats
    fit: dict[str, Any]

    @classmethod
    def of(cls, earth: Earth, tomogram: Tomogram) -> "Section":
        return cls.beside(earth, tomogram.model, tomogram.start, tomogram.summary())

    @classmethod
    def beside(
        cls, earth: Earth, recovered: GridModel, start: GridModel, fit: dict[str, Any]
    ) -> "Section":
        profile = Profile(fit["profile"]["origin_m"], fit["profile"]["direction"])
        places = profile.to_map(recovered.x)
        x, y = places.T[..., np.newaxis]
        true = GridModel(recovered.axes, earth.velocity_at(x, y, recovered.z))
        return cls(recovered, start, true, earth, places, fit)

    def inside(self, body: str) -> Flags:
        """Which nodes lie in the layers or bodies of that name."""
        x, y = self.places.T[..., np.newaxis]
        return self.earth.inside(body, x, y, self.true.z)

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
        models = read_model(path), read_model(path, "start_velocity")
        sections[line] = Section.beside(run.plan.earth, *models, fit)
    return sections
