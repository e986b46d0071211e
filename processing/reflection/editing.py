"""Bad traces, spherical spreading and the top mute."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from processing.gather import Gather
from processing.traces.samples import finite_samples

_NEIGHBOURS = 11


def kill_outliers(gather: Gather, factor: float = 5.0) -> Gather:
    """Mark as dead the traces ``factor`` times louder or quieter than those at like offsets.

    The later half of the record is judged, where nearness to the source counts for least.
    """
    late = finite_samples(gather)[:, gather.data.shape[1] // 2 :]
    levels = late.std(axis=1)
    rows = np.flatnonzero(gather.live)
    rows = rows[np.argsort(gather.offsets[rows])]
    live = np.zeros(len(gather), bool)
    if len(rows):
        usual = ndimage.median_filter(levels[rows], _NEIGHBOURS, mode="mirror")
        live[rows] = (levels[rows] <= factor * usual) & (factor * levels[rows] >= usual)
    return replace(gather, live=live)


def gain_with_time(gather: Gather, power: float = 1.0) -> Gather:
    """Multiply by time to a ``power``: 1 undoes spherical spreading in uniform rock."""
    return gather.with_data(gather.data * gather.times.clip(0) ** power, f"gain t^{power:g}")


def mute(gather: Gather, velocity: float, delay: float, taper: float = 0.02) -> Gather:
    """Silence all before ``delay + offset / velocity``, and fade in over ``taper`` seconds."""
    since = gather.times - (delay + gather.offsets / velocity)[:, None]
    fade = np.sin(np.pi / 2 * np.clip(since / max(taper, 1e-9), 0, 1)) ** 2
    return gather.with_data(gather.data * fade, "top mute")


def keeping_mute(step: Callable[[Gather], Gather]) -> Callable[[Gather], Gather]:
    """A filter that leaves silent what was silent before each trace began."""

    def muted(gather: Gather) -> Gather:
        result = step(gather)
        begun = np.logical_or.accumulate(gather.data != 0, axis=1)
        return replace(result, data=result.data * begun)

    return muted
