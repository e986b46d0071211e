"""Statics from elevations and first breaks. A static is the time to add at a shot or station."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.picks import FIRST, Picks
from processing.solvers.robust import Loss, deviation

_LEAST_PICKS = 10
_ITERATIONS = 6
_TIE = 0.1
"""The weight, beside a pick's, on neighbours having one delay. It settles what picks leave open."""
_FINEST = 2e-4
"""Seconds of scatter below which no pick is thought an outlier."""


@dataclass(frozen=True, eq=False)
class Breaks:
    """First-break ``times``, and the two of the ``places`` that each runs between.

    ``along`` is each place's distance along the line.
    """

    places: Floats
    along: Floats
    ends: Integers
    times: Floats

    @classmethod
    def of(cls, picks: Picks, places: Floats, along: Floats, shots: int, reach: float) -> "Breaks":
        """The picks whose ends lie within ``reach`` m of places, of which ``shots`` come first."""
        picks = picks.select((picks.phase == FIRST) & np.isfinite(picks.time))
        gaps, sources = KDTree(places[:shots, :2]).query(picks.source[:, :2])
        misses, stations = KDTree(places[shots:, :2]).query(picks.receiver[:, :2])
        known = np.maximum(gaps, misses) <= reach
        ends = np.column_stack([sources, shots + stations])
        return cls(places, along, ends[known], picks.time[known])

    @property
    def distances(self) -> Floats:
        return np.linalg.norm(self.places[self.ends[:, 0]] - self.places[self.ends[:, 1]], axis=1)

    def between(self, nearest: float, farthest: float) -> "Breaks":
        kept = (self.distances >= nearest) & (self.distances <= farthest)
        if kept.sum() < _LEAST_PICKS:
            raise InputError(
                f"{kept.sum()} first breaks fit the line's positions and the range of offsets; "
                f"refraction statics need {_LEAST_PICKS}, so check the picks and offsets_m"
            )
        return Breaks(self.places, self.along, self.ends[kept], self.times[kept])

    def at_ends(self, values: Floats) -> sparse.csr_array:
        """The matrix, ``(picks, places)``, with ``values`` at each pick's two ends."""
        rows, shape = 2 * np.arange(len(self.ends) + 1), (len(self.ends), len(self.places))
        return sparse.csr_array((values.ravel(), self.ends.ravel(), rows), shape)

    def ties(self) -> sparse.csr_array:
        """Differences between places that are neighbours along the line."""
        ranked = sparse.eye_array(len(self.along), format="csr")[np.argsort(self.along)]
        return _TIE * (ranked[1:] - ranked[:-1])


@dataclass(frozen=True, eq=False)
class Weathering:
    """A slow layer: its ``thickness`` and the ``refractor``'s velocity under each place.

    ``residuals`` are the first breaks less their predictions.
    """

    thickness: Floats
    velocity: float
    refractor: Floats
    residuals: Floats

    def statics(self, places: Floats, datum: float, replacement: float) -> Floats:
        """Strip the layer, and go on to the datum at the ``replacement`` velocity."""
        slowing = self.thickness * (1 / self.velocity - 1 / replacement)
        return elevation_statics(places, datum, replacement) - slowing


def elevation_statics(places: Floats, datum: float, replacement: float) -> Floats:
    """Move places to the elevation ``datum``, through rock of the ``replacement`` velocity."""
    return (places[:, 2] + datum) / replacement


def delay_times(breaks: Breaks, velocity: float) -> Weathering:
    """Fit ``t = a_shot + a_station + x / v2`` to head waves under a layer of ``velocity``."""
    scale = breaks.distances.mean()
    design = sparse.hstack(
        [breaks.at_ends(np.ones(breaks.ends.shape)), breaks.distances[:, None] / scale], "csr"
    )
    ties = sparse.hstack([breaks.ties(), np.zeros((len(breaks.places) - 1, 1))], "csr")
    model = np.zeros(design.shape[1])
    weights: Floats = np.ones(len(breaks.times))
    for _ in range(_ITERATIONS):
        model += _step(design, breaks.times - design @ model, weights, ties, model)
        weights = _weights(breaks.times - design @ model)
    slowness = model[-1] / scale
    if not 0 < slowness < 0.95 / velocity:
        raise InputError(
            f"the first breaks travel at {1 / slowness:.0f} m/s, which is no head wave under "
            f"{velocity:g} m/s; lower weathering_m_s, or use longer offsets"
        )
    thickness = model[:-1] / np.sqrt(velocity**-2 - slowness**2)
    refractor = np.full(len(thickness), 1 / slowness)
    return Weathering(thickness, velocity, refractor, breaks.times - design @ model)


def invert_weathering(breaks: Breaks, start: Weathering) -> Weathering:
    """Generalised linear inversion (Hampson and Russell 1984).

    Gauss-Newton steps refine the thicknesses, a refractor velocity that varies along the line,
    and, where some first breaks are direct waves, the layer's own velocity.
    """
    count, distances = len(breaks.places), breaks.distances
    scale = distances.mean()
    first, last = breaks.along.min(), breaks.along.max()
    nodes = np.linspace(first, last, int((last - first) / scale) + 2)
    paths, under = _path_shares(breaks, nodes), _hats(breaks.along, nodes)
    # Every unknown is a time, so that one weight suits all the ties.
    slow = 1 / start.velocity
    fast = np.full(len(nodes), scale / start.refractor.mean())
    model = np.concatenate([slow * start.thickness, fast, [0.0]])
    bends = sparse.diags_array([1.0, -1.0], offsets=[0, 1], shape=(len(nodes) - 1, len(nodes)))
    ties = sparse.block_diag([breaks.ties(), bends, [[_TIE**3]]], "csr")
    for iteration in range(_ITERATIONS + 1):
        thickness, refractor = model[:count] / slow, model[count:-1] / scale
        layer, beneath = slow + model[-1] / scale, under @ refractor
        vertical = np.sqrt(np.maximum(layer**2 - beneath**2, 0.01 * slow**2))
        delays = (thickness * vertical)[breaks.ends].sum(axis=1)
        head = delays + distances * (paths @ refractor)
        direct = distances * layer < head
        residuals = breaks.times - np.where(direct, distances * layer, head)
        if iteration == _ITERATIONS:
            break
        tilt = (thickness / vertical)[breaks.ends]
        by_refractor = (
            paths * distances[:, None] - breaks.at_ends(tilt * beneath[breaks.ends]) @ under
        )
        # Head waves cannot tell a slower layer from a thicker one, so they have no say in it.
        by_layer = distances * direct
        by_head = sparse.hstack(
            [breaks.at_ends(vertical[breaks.ends] / slow), by_refractor / scale]
        )
        design = sparse.hstack([by_head * ~direct[:, None], by_layer[:, None] / scale], "csr")
        model += _step(design, residuals, _weights(residuals), ties, model)
    return Weathering(thickness, 1 / layer, 1 / beneath, residuals)


def _hats(along: Floats, nodes: Floats) -> sparse.csr_array:
    """Linear interpolation from the nodes, as a matrix."""
    place = np.interp(along, nodes, np.arange(len(nodes)))
    left = np.minimum(place.astype(int), len(nodes) - 2)
    shares = np.column_stack([left + 1 - place, place - left]).ravel()
    columns, rows = np.column_stack([left, left + 1]).ravel(), 2 * np.arange(len(along) + 1)
    return sparse.csr_array((shares, columns, rows), (len(along), len(nodes)))


def _path_shares(breaks: Breaks, nodes: Floats, points: int = 12) -> sparse.csr_array:
    """How much of each path every node answers for."""
    first, last = breaks.along[breaks.ends].T
    shares = (np.arange(points) + 0.5) / points
    return sum(_hats(first + share * (last - first), nodes) for share in shares) / points


def _weights(residuals: Floats) -> Floats:
    return Loss(max(deviation(residuals), _FINEST)).weights(residuals)


def _step(
    design: sparse.csr_array,
    residuals: Floats,
    weights: Floats,
    ties: sparse.csr_array,
    model: Floats,
) -> Floats:
    weighted = sparse.csr_array(design * weights[:, None])
    normal = weighted.T @ weighted + ties.T @ ties + 1e-9 * sparse.eye_array(len(model))
    pull = weighted.T @ (weights * residuals) - ties.T @ (ties @ model)
    return spsolve(sparse.csc_array(normal), pull)
