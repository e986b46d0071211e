"""Crustal thickness and Vp/Vs from the Moho's Ps and its multiples (Zhu and Kanamori 2000).

Every delay is the thickness times a factor, so on a logarithmic axis of lag a trace only slides
as Vp/Vs changes. Thicknesses are spaced in ratio, and the stack is then a sum of shifted rows.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import njit

from processing.arrays import Floats
from processing.errors import InputError
from processing.receiver_functions.functions import ReceiverFunctions
from processing.seeds import generator

_FEWEST_TRACES = 3
_LOOSEST_THICKNESS = 0.1
"""The greatest error, as a share of the thickness, of a result that is called resolved."""
_LOOSEST_KAPPA = 0.06
_LEAST_SIGNIFICANCE = 4.0
_LATEST_DIRECT_P = 0.6
_EDGE = 0.01


@dataclass(frozen=True, eq=False)
class HKappa:
    """The stack ``surface[kappa, thickness]``, its peak, and the peak of each bootstrap draw.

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
        return _errors(self.draws)

    @property
    def cautions(self) -> tuple[str, ...]:
        if not self.resolved or not len(self.draws):
            return ()
        strays = np.mean(np.abs(self.draws[:, 0] / self.thickness - 1) > _LOOSEST_THICKNESS)
        loose = ("Vp/Vs is poorly constrained",) * (self.errors[1] > _LOOSEST_KAPPA)
        return loose + (f"{strays:.0%} of draws prefer another peak",) * bool(strays >= 0.1)

    def describe(self) -> str:
        if not self.resolved:
            return f"unresolved: {'; '.join(self.doubts)}"
        thickness = f"H {self.thickness / 1000:.1f} +/- {self.errors[0] / 1000:.1f} km"
        kappa = f"Vp/Vs {self.kappa:.3f} +/- {self.errors[1]:.3f}"
        return "; ".join([f"{thickness}, {kappa}", *self.cautions]).replace(" +/- nan", "")

    def summary(self) -> dict[str, Any]:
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
    vp: float = 6300.0,
    *,
    thickness: tuple[float, float] = (20e3, 70e3),
    kappa: tuple[float, float] = (1.6, 2.0),
    weights: tuple[float, float, float] = (0.7, 0.2, 0.1),
    nodes: tuple[int, int] = (501, 161),
    draws: int = 200,
    seed: int = 0,
) -> HKappa:
    """Search one station's radial traces between the limits of ``thickness`` (m) and ``kappa``.

    ``weights`` are those of Ps, PpPs and PpSs, the last of which is subtracted.
    """
    _check(functions, vp, thickness, kappa, weights, nodes, draws)
    thicknesses, kappas = np.geomspace(*thickness, nodes[0]), np.linspace(*kappa, nodes[1])
    step = math.log(thicknesses[1] / thicknesses[0])
    qp = np.sqrt(vp**-2 - functions.slowness**2)
    qs = np.sqrt((kappas[:, np.newaxis] / vp) ** 2 - functions.slowness**2)
    earliest = thickness[0] * np.stack([qs - qp, qs + qp, 2 * qs], axis=-1)
    shifts = np.log(earliest / earliest.min()) / step
    lags = earliest.min() * np.exp(step * np.arange(int(shifts.max()) + nodes[0] + 1))
    traces = functions.at(lags).astype(np.float32)
    signed = np.multiply(weights, [1, 1, -1]) / sum(weights)

    shares = _resample(functions, draws, seed)
    rows = np.empty((len(functions), nodes[0]), np.float32)
    surface = np.empty((nodes[1], nodes[0]))
    heights, places = np.empty((2, nodes[1], len(shares)))
    for node in range(nodes[1]):
        _slide(traces, shifts[node], signed, rows)
        stacks = shares @ rows
        surface[node], heights[node], places[node] = stacks[0], stacks.max(1), stacks.argmax(1)
    across = heights.argmax(axis=0)
    down = places[across, np.arange(len(shares))].astype(int)
    peaks = np.column_stack([thicknesses[down], kappas[across]])

    _slide(traces, shifts[across[0]], signed, rows)
    where = down[0] / (nodes[0] - 1), across[0] / (nodes[1] - 1)
    doubts = _doubts(functions, peaks, where, rows[:, down[0]])
    best = peaks[0].tolist()
    return HKappa(
        thicknesses, kappas, surface, best[0], best[1], peaks[1:], vp, len(functions), doubts
    )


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
    stations = sorted(set(functions.stations))
    for good, problem in (
        (len(stations) == 1, f"H-kappa takes one station's traces, not those of {len(stations)}"),
        (
            1000 <= vp <= 10e3 and (vp * functions.slowness < 1).all(),
            f"Vp is {vp / 1000:g} km/s; give the crust's mean, such as 6.3",
        ),
        (
            100 <= thickness[0] < thickness[1] / 1.01 < 1e6,
            "the thicknesses must rise, from 0.1 to 1000 km",
        ),
        (1.1 <= kappa[0] < kappa[1] <= 10, "the values of kappa must rise, from 1.1 to 10"),
        (min(weights) >= 0 < sum(weights) < math.inf, "give positive weights, as 0.7 0.2 0.1"),
        (3 <= min(nodes) <= max(nodes) <= 5000, "each axis takes from 3 to 5000 nodes"),
        (0 <= draws <= 10_000, f"there are {draws} draws; give from 0 to 10,000"),
    ):
        if not good:
            raise InputError(problem)
