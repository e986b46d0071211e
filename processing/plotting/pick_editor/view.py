"""What the pick editor shows of a gather, and where a pick snaps to on it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.formats.text import parse_number
from processing.picking.single import aic_curve
from processing.picks import FIRST
from processing.plotting.section_frame import Ordering
from processing.traces.recipe import Recipe

SNAPS = ("off", "onset", "peak", "trough")


@dataclass(frozen=True)
class View:
    """The editor's settings, which carry over from gather to gather. Units are SI.

    Attributes
    ----------
    sigma : the uncertainty given to each pick that is added or moved.
    """

    recipe: Recipe = field(default_factory=lambda: Recipe(causal=True))
    reduction: float | None = None
    by: Ordering = "offset"
    gain: float = 1.0
    window: tuple[float, float] | None = None
    phase: str = FIRST
    sigma: float | None = None
    snap: str = "off"
    show_predicted: bool = True


@dataclass(frozen=True)
class Setting:
    """A box to type in: what it shows of a view, and the view that its text asks for."""

    show: Callable[[View], str]
    change: Callable[[View, str], View]


def _positive(text: str, unit: float = 1.0) -> float | None:
    """A typed quantity; None for a blank or a zero."""
    try:
        if (value := parse_number(text, "." not in text) if text.strip() else 0) >= 0:
            return value * unit or None
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a positive number")


def _shown(value: float | None, unit: float = 1.0) -> str:
    return f"{value / unit:.4g}" if value else ""


def _corner(side: int) -> Setting:
    def change(view: View, text: str) -> View:
        low, high = view.recipe.band or (0.0, 0.0)
        corner = _positive(text) or 0.0
        band = (low, corner) if side else (corner, high)
        return replace(view, recipe=replace(view.recipe, band=band if any(band) else None))

    return Setting(lambda view: _shown((view.recipe.band or (0, 0))[side]), change)


def _with_phase(view: View, text: str) -> View:
    return replace(view, phase=FIRST if text.strip().lower() in ("", FIRST) else text.strip())


SETTINGS = {
    "Phase": Setting(lambda view: view.phase, _with_phase),
    "Sigma (ms)": Setting(
        lambda view: _shown(view.sigma, 1e-3),
        lambda view, text: replace(view, sigma=_positive(text, 1e-3)),
    ),
    "Low cut (Hz)": _corner(0),
    "High cut (Hz)": _corner(1),
    "Gain": Setting(
        lambda view: _shown(view.gain), lambda view, text: replace(view, gain=_positive(text) or 1)
    ),
    "Reduce (km/s)": Setting(
        lambda view: _shown(view.reduction, 1e3),
        lambda view, text: replace(view, reduction=_positive(text, 1e3)),
    ),
}


def snapped(times: Floats, trace: Floats, time: float, reach: float, snap: str) -> float:
    """The nearest peak or trough, the onset within ``reach`` seconds, or else the time itself."""
    if snap == "onset":
        first, last = np.searchsorted(times, [time - reach, time + reach])
        near = trace[first:last].astype(float)
        if len(near) >= 8 and np.ptp(near) > 0:
            return float(times[first + np.argmin(aic_curve(near))])
    elif snap != "off":
        swings = (trace.astype(float) - np.median(trace)) * (1 if snap == "peak" else -1)
        left, middle, right = swings[:-2], swings[1:-1], swings[2:]
        tops = np.flatnonzero((middle > left) & (middle >= right) & (middle > 0))
        if len(tops):
            top = tops[np.argmin(np.abs(times[1 + tops] - time))]
            vertex = (left[top] - right[top]) / (2 * (left[top] - 2 * middle[top] + right[top]))
            return float(times[1 + top] + vertex * (times[1] - times[0]))
    return float(np.clip(time, times[0], times[-1]))
