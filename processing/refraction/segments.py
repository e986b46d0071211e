"""Apparent velocities and intercept times, and the flat layers that they imply."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Integers
from processing.errors import InputError

_MOST_SEGMENTS = 6
_MOST_BREAKS = 120
_FEWEST_PICKS = 4
_LEAST_STEP = 1.01
"""Each segment must be faster than the one before by this factor."""


@dataclass(frozen=True)
class Segment:
    """A straight part of a travel-time curve, from offset ``near`` to ``far``, in SI units."""

    velocity: float
    velocity_error: float
    intercept: float
    intercept_error: float
    near: float
    far: float
    picks: int
    rms: float

    def summary(self) -> dict[str, float]:
        return {
            "velocity_m_s": self.velocity,
            "velocity_error_m_s": self.velocity_error,
            "intercept_s": self.intercept,
            "intercept_error_s": self.intercept_error,
            "min_offset_m": self.near,
            "max_offset_m": self.far,
            "picks": self.picks,
            "rms_s": self.rms,
        }


def checked_curve(offsets: ArrayLike, times: ArrayLike, sigmas: ArrayLike) -> Floats:
    """``(3, picks)`` in the order of offset. A missing uncertainty becomes the usual one."""
    x, time, sigma = np.broadcast_arrays(np.abs(offsets), np.asarray(times, float), sigmas)
    if len(np.unique(x)) < _FEWEST_PICKS or not np.isfinite(x + time).all():
        raise InputError(f"this needs finite times at {_FEWEST_PICKS} or more offsets")
    known = sigma > 0
    usual = np.median(sigma[known]) if known.any() else 0.005 * np.abs(time).max()
    return np.array([x, time, np.where(known, sigma, usual)])[:, np.argsort(x, kind="stable")]


def fit_segments(
    offsets: ArrayLike, times: ArrayLike, sigmas: ArrayLike = np.nan, *, count: int | None = None
) -> list[Segment]:
    """Straight lines through first arrivals, with their breaks where they fit best.

    Without a ``count``, the Bayesian information criterion chooses among the fits whose velocities
    and intercepts both rise with offset, as those of flat layers must.
    """
    curve = checked_curve(offsets, times, sigmas)
    picks = curve.shape[1]
    edges = np.unique(np.linspace(0, picks, min(picks, _MOST_BREAKS) + 1).astype(int))
    most = min(_MOST_SEGMENTS if count is None else count, picks // _FEWEST_PICKS, len(edges) - 1)
    if count is not None and not 1 <= count <= most:
        raise InputError(f"{picks} picks cannot give {count} segments of {_FEWEST_PICKS} or more")
    cost = _line_misfits(curve, edges)
    best, routes = cost[0], [[0, end] for end in range(len(edges))]
    choices = []
    for number in range(1, most + 1):
        if number > 1:
            total = best[:, np.newaxis] + cost
            best = total.min(axis=0)
            routes = [[*routes[start], end] for end, start in enumerate(total.argmin(axis=0))]
        if np.isfinite(best[-1]):
            fit = [_segment(curve[:, a:b]) for a, b in pairwise(edges[routes[-1]])]
            if number == count or (count is None and _layered(fit)):
                # Scatter far under the stated uncertainties is no reason for more layers.
                scatter = picks * np.log(max(best[-1] / picks, 0.1))
                choices.append((scatter + 3 * number * np.log(picks), fit))
    if not choices:
        raise InputError("these times do not lie on rising straight segments; check the picks")
    return min(choices, key=lambda choice: choice[0])[1]


def intercept_depths(segments: list[Segment]) -> Floats:
    """The depth to the top of each segment's refractor. The first segment is the direct wave."""
    slowness = np.array([1 / segment.velocity for segment in segments])
    if (np.diff(slowness) >= 0).any():
        raise InputError("velocity must rise from each segment to the next; ask for fewer")
    thickness = np.zeros(len(segments) - 1)
    for layer, segment in enumerate(segments[1:]):
        vertical = 2 * np.sqrt(slowness[: layer + 1] ** 2 - slowness[layer + 1] ** 2)
        rest = segment.intercept - vertical[:-1] @ thickness[:layer]
        thickness[layer] = max(rest / vertical[-1], 0.0)
    return np.append(0.0, np.cumsum(thickness))


def _line_misfits(curve: Floats, edges: Integers) -> Floats:
    """Chi-squared of the best line through the picks between each two edges."""
    x, time, sigma = curve
    trend = np.polynomial.Polynomial.fit(x, time, 1)  # taken out, to keep the sums precise
    x, time = (x - x.mean()) / np.ptp(x), time - trend(x)
    terms = np.array([np.ones(len(x)), x, time, x * x, x * time, time * time]) / sigma**2
    sums = np.pad(np.cumsum(terms, axis=1), ((0, 0), (1, 0)))[:, edges]
    w, sx, st, sxx, sxt, stt = sums[:, np.newaxis, :] - sums[:, :, np.newaxis]
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = sxx - sx**2 / w
        misfit = stt - st**2 / w - (sxt - sx * st / w) ** 2 / spread
    enough = (edges - edges[:, np.newaxis] >= _FEWEST_PICKS) & (spread > 1e-12 * w)
    return np.where(enough, np.maximum(misfit, 0), np.inf)


def _segment(curve: Floats) -> Segment:
    x, time, sigma = curve
    (slope, intercept), covariance = np.polyfit(x, time, 1, w=1 / sigma, cov="unscaled")
    residual = time - intercept - slope * x
    errors = np.sqrt(covariance.diagonal() * max(np.mean((residual / sigma) ** 2), 1))
    velocity = 1 / slope if slope else np.inf
    rms = np.sqrt(np.mean(residual**2))
    numbers = velocity, errors[0] * velocity**2, intercept, errors[1], x[0], x[-1]
    return Segment(*np.array(numbers).tolist(), len(x), float(rms))  # type: ignore[call-arg]


def _layered(segments: list[Segment]) -> bool:
    return 0 < segments[0].velocity < np.inf and all(
        _LEAST_STEP * a.velocity < b.velocity < np.inf and a.intercept < b.intercept
        for a, b in pairwise(segments)
    )
