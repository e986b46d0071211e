"""The recovered volume beside the Earth, and how the plan's target body shows in it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from acquisition.run import VOLUME
from acquisition.scoring.finished import Run
from acquisition.scoring.sections import FIT_KEYS
from processing.arrays import Flags, Floats, rms
from processing.earth import Earth, GridModel
from processing.formats.model_nc import read_model
from processing.tomography import difference


@dataclass(frozen=True)
class Volume:
    """Three models on one grid, the nodes inside the target body, and the inversion's summary."""

    recovered: GridModel
    start: GridModel
    true: GridModel
    body: Flags
    fit: dict[str, Any]

    def summary(self) -> dict[str, Any]:
        covered = self.recovered.covered
        return {
            **{key: self.fit[key] for key in (*FIT_KEYS, "nodes")},
            "velocity_error_m_s": rms(difference(self.recovered, self.true)),
            "starting_error_m_s": rms(difference(self.start, self.true)[covered]),
            "body": self._body_summary() if (self.body & covered).any() else None,
        }

    def _body_summary(self) -> dict[str, Any]:
        """The body against its surroundings, and the point that stands out most in its sense."""
        model = self.recovered
        inside = self.body & model.covered
        true, found = (self._relief(each.velocity) for each in (self.true, model))
        contrast = float(np.nanmean(true[inside]))
        peak = np.unravel_index(np.nanargmax(np.copysign(1, contrast) * found), found.shape)
        place = np.array([axis[index] for axis, index in zip(model.axes, peak, strict=True)])
        nodes = np.column_stack(
            [a[i] for a, i in zip(model.axes, self.body.nonzero(), strict=True)]
        )
        return {
            "true_contrast_m_s": contrast,
            "contrast_m_s": float(np.nanmean(found[inside])),
            "peak_m_s": float(found[peak]),
            "peak_position_m": place.tolist(),
            "peak_miss_m": float(np.linalg.norm(nodes - place, axis=1).min()),
        }

    def _relief(self, velocity: Floats) -> Floats:
        """Velocity over that of the rock around the body, level by level; NaN farther off."""
        outline = self.body.any(axis=2)
        near = ndimage.distance_transform_edt(~outline) <= np.sqrt(outline.sum())
        near = near[..., np.newaxis] & self.body.any(axis=(0, 1)) & self.recovered.covered
        near &= np.isfinite(velocity)
        around = near & ~self.body
        level = np.sum(velocity, axis=(0, 1), where=around) / around.sum(axis=(0, 1)).clip(min=1)
        return np.where(near & (level > 0), velocity - level, np.nan)


def read_volume(run: Run) -> Volume | None:
    """The run's 3-D model, if it has one."""
    fit = run.section_summary(VOLUME)
    if fit is None or fit["profile"]:
        return None
    path = run.section_folder(VOLUME) / "model.nc"
    recovered = read_model(path)
    true, body = sample_earth(run.plan.earth, recovered.axes, run.plan.target.body)
    return Volume(recovered, read_model(path, "start_velocity"), true, body, fit)


def sample_earth(
    earth: Earth, axes: tuple[Floats, ...], body: str | None
) -> tuple[GridModel, Flags]:
    """An Earth's P velocity at the nodes of a grid, and which of them lie in the named layer."""
    true = earth.to_grid(*axes)
    inside = earth.inside(body, *np.ix_(*axes)) if body else np.zeros(true.velocity.shape, bool)
    return true, inside
