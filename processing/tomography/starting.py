"""Starting models: one drawn from the picks themselves, or the user's own."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from processing.arrays import Floats
from processing.earth import GridModel, LayeredModel
from processing.errors import InputError

_BINS, _BENDS = 40, 8
_GENTLEST = 4.0  # Velocity rises by at least 3% down to the deepest ray, so that rays do dive.


@dataclass(frozen=True, eq=False)
class Sounding:
    """Velocity against depth below the surface, down to where the longest ray turns."""

    depths: Floats
    velocities: Floats

    @classmethod
    def fitted(cls, distances: Floats, times: Floats) -> "Sounding":
        """Fit one concave curve to all times, and invert it by Herglotz and Wiechert's integral."""
        offset, time, weight = _binned(distances, times)
        reach = distances.max()
        bends, gentle = np.geomspace(min(2 * offset[0], reach), reach, _BENDS), _GENTLEST * reach
        curves = np.column_stack(
            [gentle * np.arcsinh(offset / gentle), bends * np.tanh(offset[:, np.newaxis] / bends)]
        )
        # No wave is taken to be more than twice as fast as the fastest average over a whole path.
        least = 0.5 * np.min(time / offset)
        amounts = nnls(curves * weight[:, np.newaxis], (time - least * curves[:, 0]) * weight)[0]
        x = np.append(0, np.geomspace(bends[0] / 20, reach, 300))
        slowness = (least + amounts[0]) / np.hypot(1, x / gentle)
        slowness += (1 - np.tanh(x[:, np.newaxis] / bends) ** 2) @ amounts[1:]
        angles = np.arccosh(np.maximum(slowness / slowness[:, np.newaxis], 1))
        return cls(np.trapezoid(angles, x, axis=1) / np.pi, 1 / slowness)

    def at(self, depths: Floats) -> Floats:
        """Below the deepest ray, velocity goes on rising gently."""
        beyond = np.maximum(depths / self.depths[-1] - 1, 0)
        return np.interp(depths, self.depths, self.velocities) * (1 + 0.05 * np.log1p(beyond))


def _binned(distances: Floats, times: Floats) -> tuple[Floats, Floats, Floats]:
    """Medians over ranges of offset, narrower near the source, and a weight for each."""
    useful = (distances > 0) & (times > 0)
    distances, paces = distances[useful], times[useful] / distances[useful]
    bins = (_BINS * np.sqrt(distances / distances.max())).astype(int)
    members = [bins == number for number in np.unique(bins)]
    offset = np.array([np.median(distances[rows]) for rows in members])
    time = offset * [np.median(paces[rows]) for rows in members]
    return offset, time, np.sqrt([rows.sum() for rows in members] / time)


def sample_start(start: GridModel | LayeredModel, axes: tuple[Floats, ...]) -> Floats:
    """A user's model at the nodes of a grid, carried up through its air and out past its edges."""
    if isinstance(start, LayeredModel):
        if len(axes) == 3 and any(np.ptp(rows, axis=1).any() for rows in _layers(start)):
            raise InputError("a 3-D inversion needs level layers or a 3-D grid to start from")
        x = axes[0][:, np.newaxis]
        section = start.velocity_at(x, np.maximum(axes[-1], start.boundaries_at(x)[0]))
        shape = tuple(map(len, axes))
        return np.broadcast_to(section[:, np.newaxis], shape) if len(axes) == 3 else section
    if len(start.axes) != len(axes):
        raise InputError(f"the starting model is {len(start.axes)}-D, the inversion {len(axes)}-D")
    for name, own, wanted in zip(start.dimensions, start.axes, axes, strict=True):
        if own[0] > wanted[-1] or own[-1] < wanted[0]:
            raise InputError(
                f"the starting model's {name} runs from {own[0]:g} to {own[-1]:g} m, but the "
                f"survey's from {wanted[0]:g} to {wanted[-1]:g} m; use the same coordinates"
            )
    ground = np.isfinite(start.velocity)
    level = np.maximum(np.arange(len(start.z)), ground.argmax(axis=-1)[..., np.newaxis])
    velocity = np.take_along_axis(start.velocity, level, axis=-1)
    if not np.all((velocity > 0) & np.isfinite(velocity)):
        raise InputError("the starting model needs a positive velocity everywhere under its air")
    for axis, (own, wanted) in enumerate(zip(start.axes, axes, strict=True)):
        place = np.interp(wanted, own, np.arange(len(own)))
        low = np.minimum(place.astype(int), len(own) - 2)
        share = (place - low).reshape(-1, *[1] * (len(axes) - axis - 1))
        velocity = (1 - share) * velocity.take(low, axis) + share * velocity.take(low + 1, axis)
    return velocity


def _layers(model: LayeredModel) -> tuple[Floats, ...]:
    return model.depth, model.vp_top, model.vp_bottom
