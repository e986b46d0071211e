"""Three components of one earthquake at one station, and their way onto one time axis."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import ndimage, signal

from processing.arrays import Floats
from processing.gather import Gather
from processing.receiver_functions.responses import Responses
from processing.receiver_functions.rotation import direction, zrt_axes
from processing.receiver_functions.teleseisms import Ray
from processing.traces import bandpass
from processing.traces.samples import flat_tops

LEAST_WINDOW = (-1.0, 15.0)
"""Seconds about P that every component must cover."""

_TAPER = 5.0
COARSEST = 2.0
"""The most seconds between samples in which Ps could be told from P."""
_SIGNAL = (-2.0, 15.0)
_LEAST_NOISE = 4.0


class Unusable(Exception):
    """Why a record gives no receiver function."""


@dataclass(frozen=True)
class Rejection:
    """A record that was left out, and why."""

    station: str
    record: str
    reason: str


@dataclass(frozen=True, eq=False)
class Channel:
    """Samples from ``start`` seconds after P, with NaN in gaps. ``dip`` is -90 degrees for up."""

    data: Floats
    dt: float
    start: float
    azimuth: float
    dip: float

    @property
    def end(self) -> float:
        return self.start + self.dt * (len(self.data) - 1)

    def resampled(self, times: Floats, dt: float) -> Floats:
        """At ``times`` after P that are ``dt`` apart, less the least-squares trend."""
        first, last = (round((time - self.start) / self.dt) for time in times[[0, -1]])
        first = max(first - 2, 0)
        samples = np.asarray(self.data[first : last + 3], float)
        _require_sound(samples)
        steps = np.arange(len(samples)) - (len(samples) - 1) / 2
        samples = samples - samples.mean() - steps * (steps @ samples) / (steps @ steps)
        if dt > 1.01 * self.dt:
            samples = _filtered(samples[np.newaxis], self.dt, (None, 0.4 / dt), order=6)[0]
        places = (times - self.start) / self.dt - first
        return ndimage.map_coordinates(samples, [places], order=3, mode="nearest")


@dataclass(frozen=True, eq=False)
class Recording:
    """The vertical, then two horizontals or the radial alone. ``name`` serves in messages.

    ``responses`` are the channels', where they differ.
    """

    name: str
    ray: Ray
    channels: tuple[Channel, ...]
    responses: Responses | None = None

    def window(
        self, times: Floats, band: tuple[float | None, float | None]
    ) -> tuple[Floats, float]:
        """Z, R and T at ``times`` after P, and the vertical's signal-to-noise ratio.

        The traces are detrended, tapered and filtered, and zero where any component is missing.
        """
        if (step := max(channel.dt for channel in self.channels)) > COARSEST:
            raise Unusable(f"too coarse: a sample every {step:g} s")
        dt = times[1] - times[0]
        start, end = max(c.start for c in self.channels), min(c.end for c in self.channels)
        if start > LEAST_WINDOW[0] or end < LEAST_WINDOW[1]:
            raise Unusable(
                f"too short: the components share only {start:.0f} to {end:.0f} s from P"
            )
        held = (times >= start - dt / 2) & (times <= end + dt / 2)
        own = times[held]
        axes = [direction(channel.azimuth, channel.dip) for channel in self.channels]
        mixing = np.array(axes) @ zrt_axes(self.ray.back_azimuth).T
        if np.linalg.svd(mixing[:, : len(axes)], compute_uv=False).min() < 0.7:
            raise Unusable("a horizontal is missing, or two point the same way")
        ramp = min(_TAPER, -own[0] / 2)
        taper = signal.windows.tukey(len(own), 2 * ramp / (own[-1] - own[0]))
        samples = taper * [channel.resampled(own, dt) for channel in self.channels]
        if self.responses:
            samples = self.responses.equalised(samples, dt)
        whole = np.zeros((3, len(times)))
        motion = np.linalg.solve(mixing[:, : len(axes)], samples)
        whole[: len(axes), held] = _filtered(motion, dt, band)
        noise = whole[0, (times > own[0] + ramp) & (times < _SIGNAL[0] - 1)]
        if len(noise) * dt < _LEAST_NOISE:
            return whole, np.nan
        wave = whole[0, (times > _SIGNAL[0]) & (times < _SIGNAL[1])]
        return whole, float(wave.std() / max(noise.std(), 1e-9 * wave.std(), 1e-300))


def _require_sound(samples: Floats) -> None:
    if not np.isfinite(samples).all():
        raise Unusable("gap: a component has a gap in the window")
    if np.ptp(samples) == 0:
        raise Unusable("dead: a component does not move")
    if flat_tops(samples).any():
        raise Unusable("clipped: a component stays at its limit")


def _filtered(
    data: Floats, dt: float, band: tuple[float | None, float | None], order: int = 2
) -> Floats:
    low, high = band
    high = high if high and high < 0.5 / dt else None  # A slow record has nothing up there.
    if low is None and high is None:
        return data
    gather = Gather(data, Fraction(1 / dt).limit_denominator(10**6), np.zeros(3), np.zeros(3))
    return bandpass(gather, low, high, order=order).data
