"""Crustal thickness and Vp/Vs from the Moho's Ps and its multiples (Zhu and Kanamori 2000).

Every delay is the thickness times a factor, so on a logarithmic axis of lag a trace only slides
as Vp/Vs changes. Thicknesses are spaced in ratio, and the stack is then a sum of shifted rows.
A bootstrap is a matrix product of weights and those rows, taken only where a draw could peak.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiling import njit
from processing.errors import require
from processing.receiver_functions.functions import ReceiverFunctions
from processing.seeds import generator

_FEWEST_TRACES = 3
_LOOSEST_THICKNESS = 0.1
"""The greatest error, as a share of the thickness, of a result that is called resolved."""
_LOOSEST_KAPPA = 0.06
_LEAST_SIGNIFICANCE = 4.0
_LATEST_DIRECT_P = 0.6
_EDGE = 0.01
_ROUNDING = 1e-3


@dataclass(frozen=True, eq=False)
class HKappa:
    """The stack ``surface[kappa, thickness]``, its peak, and the peak of each bootstrap draw.

    Thicknesses are in metres and ``vp`` in m/s; ``draws`` has rows of thickness and kappa.
    ``doubts`` says why the peak should not be believed; ``cautions`` qualify one that may be.
    """

    thicknesses: Floats
    kappas: Floats
    surface: Floats
    thickness: float
    kappa: float
    draws: Floats
    vp: float
    traces: int
    doubts: tuple[str, ...]

    @property
    def resolved(self) -> bool:
        return not self.doubts

    @property
    def errors(self) -> tuple[float, float]:
        """Of the thickness and of kappa; NaN without a bootstrap."""
        return _errors(self.draws)

    @property
    def cautions(self) -> tuple[str, ...]:
        if not self.resolved or not len(self.draws):
            return ()
        strays = np.mean(np.abs(self.draws[:, 0] / self.thickness - 1) > _LOOSEST_THICKNESS)
        loose = ("Vp/Vs is poorly constrained",) * (self.errors[1] > _LOOSEST_KAPPA)
        return loose + (f"{strays:.0%} of draws prefer another peak",) * bool(strays >= 0.1)

    def describe(self) -> str:
        """The result in one line."""
        if not self.resolved:
            return f"unresolved: {'; '.join(self.doubts)}"
        thickness = f"H {self.thickness / 1000:.1f} +/- {self.errors[0] / 1000:.1f} km"
        kappa = f"Vp/Vs {self.kappa:.3f} +/- {self.errors[1]:.3f}"
        return "; ".join([f"{thickness}, {kappa}", *self.cautions]).replace(" +/- nan", "")

    def summary(self) -> dict[str, Any]:
        """What ``rf hk --json`` prints of a station."""
        return {
            "h_km": self.thickness / 1000,
            "kappa": self.kappa,
            "resolved": self.resolved,
            "h_error_km": self.errors[0] / 1000,
            "kappa_error": self.errors[1],
            "doubts": [*self.doubts, *self.cautions],
            "vp_km_s": self.vp / 1000,
            "traces": self.traces,
        }


def h_kappa(
    functions: ReceiverFunctions,
    *,
    vp: float = 6300.0,
    thickness: tuple[float, float] = (20e3, 70e3),
    kappa: tuple[float, float] = (1.6, 2.0),
    weights: tuple[float, float, float] = (0.7, 0.2, 0.1),
    nodes: tuple[int, int] = (501, 161),
    bootstrap: int = 200,
    seed: int = 0,
) -> HKappa:
    """Search one station's radial traces between the limits of ``thickness`` (m) and ``kappa``.

    ``vp`` is the crust's mean, in m/s. ``weights`` are those of Ps, PpPs and PpSs, the last of
    which is subtracted. ``bootstrap`` is the number of draws.
    """
    _check(functions, vp, thickness, kappa, weights, nodes, bootstrap)
    thicknesses, kappas = np.geomspace(*thickness, nodes[0]), np.linspace(*kappa, nodes[1])
    step = math.log(thicknesses[1] / thicknesses[0])
    qp = np.sqrt(vp**-2 - functions.slowness**2)
    qs = np.sqrt((kappas[:, np.newaxis] / vp) ** 2 - functions.slowness**2)
    earliest = thickness[0] * np.stack([qs - qp, qs + qp, 2 * qs], axis=-1)
    shifts = np.log(earliest / earliest.min()) / step
    lags = earliest.min() * np.exp(step * np.arange(int(shifts.max()) + nodes[0] + 1))
    traces = functions.at(lags).astype(np.float32)
    signed = np.multiply(weights, [1, 1, -1]) / sum(weights)

    rows = np.empty((len(functions), nodes[0]), np.float32)

    def rows_at(node: int) -> Floats:
        _slide(traces, shifts[node], signed, rows)
        return rows

    surface, across, down = _search(rows_at, _resample(functions, bootstrap, seed), nodes)
    peaks = np.column_stack([thicknesses[down], kappas[across]])
    where = down[0] / (nodes[0] - 1), across[0] / (nodes[1] - 1)
    doubts = _doubts(functions, peaks, where, rows_at(across[0])[:, down[0]])
    best = peaks[0].tolist()
    return HKappa(
        thicknesses, kappas, surface, best[0], best[1], peaks[1:], vp, len(functions), doubts
    )


def _search(
    rows_at: Callable[[int], Floats], shares: Floats, nodes: tuple[int, int]
) -> tuple[Floats, Integers, Integers]:
    """The stack of the first row of ``shares``, and the two indices of the peak of each row's.

    A draw's stack is within ``reach`` times the traces' scatter of the whole stack: for certain, by
    Cauchy and Schwarz, or else by six standard errors. Where even that is less than every draw has
    at the whole stack's peak, none will peak.
    """
    surface, scatter = np.zeros((2, nodes[1], nodes[0]), np.float32)
    for node in range(nodes[1]):
        _add_up(rows_at(node), shares[0], surface[node], scatter[node])
    peak = np.unravel_index(surface.argmax(), surface.shape)
    least = (shares @ rows_at(int(peak[0]))[:, peak[1]]).min()
    reach = min(np.linalg.norm(shares - shares[0], axis=1).max(), 6 * shares[0].max())
    possible = surface + reach * np.sqrt(scatter) >= least - _ROUNDING * abs(least)
    draws, heights = np.arange(len(shares)), np.full(len(shares), -np.inf)
    across, down = np.zeros((2, len(shares)), int)
    for node in np.flatnonzero(possible.any(axis=1)).tolist():
        first, last = np.flatnonzero(possible[node])[[0, -1]]
        stacks = shares @ rows_at(node)[:, first : last + 1]
        best = stacks.argmax(axis=1)
        higher = stacks[draws, best] > heights
        heights = np.maximum(heights, stacks[draws, best])
        across[higher], down[higher] = node, first + best[higher]
    return surface, across, down


@njit(cache=True, nogil=True, fastmath=True)
def _add_up(rows: Floats, shares: Floats, stack: Floats, scatter: Floats) -> None:
    """Add to ``stack`` the rows' weighted mean, and to ``scatter`` their squares about it."""
    for trace in range(len(rows)):
        row, share = rows[trace], shares[trace]
        for i in range(len(row)):
            stack[i] += share * row[i]
    for trace in range(len(rows)):
        row = rows[trace]
        for i in range(len(row)):
            scatter[i] += (row[i] - stack[i]) ** 2


@njit(cache=True, nogil=True, fastmath=True)
def _slide(traces: Floats, shifts: Floats, weights: Floats, rows: Floats) -> None:
    """Each trace's weighted sum of the three phases, at every thickness."""
    for trace in range(len(traces)):
        row = rows[trace]
        for i in range(len(row)):
            row[i] = 0
        for phase in range(3):
            whole = int(shifts[trace, phase])
            far = np.float32(weights[phase] * (shifts[trace, phase] - whole))
            near = np.float32(weights[phase]) - far
            samples = traces[trace, whole:]
            for i in range(len(row)):
                row[i] += near * samples[i] + far * samples[i + 1]


def _resample(functions: ReceiverFunctions, draws: int, seed: int) -> Floats:
    """Each trace's share of the whole stack, and then of each draw."""
    count = len(functions)
    picked = generator(seed, "bootstrap").multinomial(count, np.full(count, 1 / count), draws)
    weights = np.vstack([np.ones(count), picked]) * functions.counts
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _errors(draws: Floats) -> tuple[float, float]:
    """Half the range that holds the middle 68% of the draws, in thickness and in kappa."""
    if not len(draws):
        return math.nan, math.nan
    low, high = np.percentile(draws, [16, 84], axis=0)
    return float(high[0] - low[0]) / 2, float(high[1] - low[1]) / 2


def _doubts(
    functions: ReceiverFunctions, peaks: Floats, where: tuple[float, float], heights: Floats
) -> tuple[str, ...]:
    doubts = []
    if not all(_EDGE < share < 1 - _EDGE for share in where):
        doubts.append("the peak is on the edge of the search")
    if len(functions) < _FEWEST_TRACES:
        return (*doubts, f"fewer than {_FEWEST_TRACES} traces cannot show an error")
    if heights.mean() <= _LEAST_SIGNIFICANCE * heights.std(ddof=1) / math.sqrt(len(heights)):
        doubts.append("the peak does not stand out from the scatter of the traces")
    if (error := _errors(peaks[1:])[0]) > _LOOSEST_THICKNESS * peaks[0, 0]:
        doubts.append(f"bootstrap draws disagree by {error / 1000:.0f} km")
    early = np.arange(-1, 3, functions.dt)
    delay = early[functions.at(early).mean(axis=0).argmax()]
    if functions.frame == "zrt" and delay > _LATEST_DIRECT_P:
        doubts.append(f"the first peak is {delay:.1f} s late, as on sediment, whose echoes mask Ps")
    return tuple(doubts)


def _check(
    functions: ReceiverFunctions,
    vp: float,
    thickness: tuple[float, float],
    kappa: tuple[float, float],
    weights: tuple[float, float, float],
    nodes: tuple[int, int],
    draws: int,
) -> None:
    stations = len(set(functions.stations))
    require(stations == 1, f"H-kappa takes one station's traces, not those of {stations}")
    require(np.isfinite(functions.data).all(), "some samples are not numbers; leave them out")
    require(
        1000 <= vp <= 10e3 and (vp * functions.slowness < 1).all(),
        f"Vp is {vp / 1000:g} km/s; give the crust's mean, such as 6.3",
    )
    require(
        100 <= thickness[0] < thickness[1] / 1.01 < 1e6,
        "the thicknesses must rise, from 0.1 to 1000 km",
    )
    require(1.1 <= kappa[0] < kappa[1] <= 10, "the values of kappa must rise, from 1.1 to 10")
    require(min(weights) >= 0 < sum(weights) < math.inf, "give positive weights, as 0.7 0.2 0.1")
    require(3 <= min(nodes) <= max(nodes) <= 5000, "each axis takes from 3 to 5000 nodes")
    require(0 <= draws <= 10_000, f"the bootstrap has {draws} draws; give from 0 to 10,000")
