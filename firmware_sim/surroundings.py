"""The world outside a recorder, which the hardware feels and the firmware never sees."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Surroundings(Protocol):
    """Both methods are asked only about the past, and perhaps long after it. Times are true.

    A third is optional: ``sky_view(time_ns)``, the share of the time for which a GPS antenna sees
    enough satellites, from 0 to 1. Without it the sky is open.
    """

    def temperature(self, time_ns: int) -> float:
        """Degrees Celsius."""

    def ground_velocity(
        self, start_ns: int, rate: int, count: int, components: str
    ) -> NDArray[np.float32]:
        """Metres a second as ``(components, count)``, from a whole second on. Z is up.

        The span is a window, rounded out to whole seconds, with a few more before it in which
        the filters settle. A unit that has an executor calls this from another thread.
        """


Motion = Callable[[NDArray[np.float64]], ArrayLike]
"""Ground velocity in m/s at some times in seconds: for every channel, or one row for each."""


class ShakeTable:
    """Surroundings on a bench: a temperature that can be set, and a motion given by a function.

    The motion's times count from ``epoch_ns``, as SimPy's do.
    """

    def __init__(
        self, epoch_ns: int, motion: Motion = np.zeros_like, *, celsius: float = 20.0
    ) -> None:
        self.epoch_ns, self.motion = epoch_ns, motion
        self._settings = [(epoch_ns, celsius)]
        self._skies = [(epoch_ns, 1.0)]

    def set_temperature(self, time_ns: int, celsius: float) -> None:
        """Hold this temperature from ``time_ns`` on."""
        self._settings.append((time_ns, celsius))

    def temperature(self, time_ns: int) -> float:
        return _held(self._settings, time_ns)

    def set_sky_view(self, time_ns: int, share: float) -> None:
        """From ``time_ns`` on, let a GPS antenna see enough satellites for this share of time."""
        self._skies.append((time_ns, share))

    def sky_view(self, time_ns: int) -> float:
        return _held(self._skies, time_ns)

    def ground_velocity(
        self, start_ns: int, rate: int, count: int, components: str
    ) -> NDArray[np.float32]:
        seconds = (start_ns - self.epoch_ns) / 1e9 + np.arange(count) / rate
        velocity = np.asarray(self.motion(seconds), np.float32)
        return np.broadcast_to(velocity, (len(components), count))


def _held(settings: list[tuple[int, float]], time_ns: int) -> float:
    earlier = (value for since, value in reversed(settings) if since <= time_ns)
    return next(earlier, settings[0][1])
