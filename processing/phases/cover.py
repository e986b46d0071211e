"""The times of deep waves, under the shallow structure that first arrivals have shown.

Rays of every slowness are carried down through the tomogram from each shot and station, to a datum
beneath its last rays. Under the datum lies a trial crust with one gradient. A reflection's time is
then the greatest of tau(p) + p x, and a head wave's is its value at one slowness. That is exact for
level layers, and right to first order for any others.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.earth import GridModel
from processing.picks import Picks
from processing.tomography import Tomogram

_SINES = np.sin(np.radians(np.linspace(0, 88, 45)))
"""Of the rays' angles at the datum. Steps of two degrees cost a crustal time 5 ms at most."""
_LEVELS = 60
_FLATTEST = 5.0
"""Metres along for each metre down: a ray that meets faster rock than it can enter goes on so."""
_RAY_SHARE = 0.98
"""Of the first arrivals' paths, that lies above the datum."""
_SHARES = (np.arange(8) + 0.5) / 8


@dataclass(frozen=True, eq=False)
class Cover:
    """The part of each trace's deep waves that lies above ``datum``, a z in metres.

    Attributes
    ----------
    velocity : m/s at the datum.
    floor : the mean z of the solid ground.
    slowness : (rays,) s/m.
    time : (traces, rays) tau(p) + p x, in seconds and with the statics.
    """

    datum: float
    velocity: float
    floor: float
    slowness: Floats
    time: Floats

    @classmethod
    def of(cls, tomogram: Tomogram, traces: Picks) -> "Cover":
        """Under any ``traces`` along the line of a section."""
        model, profile = tomogram.model, tomogram.profile
        assert model.coverage is not None
        assert profile is not None
        lengths = np.cumsum(model.coverage.sum(axis=0))
        row = int(np.searchsorted(lengths, _RAY_SHARE * lengths[-1]))
        ends = np.array([traces.source, traces.receiver])
        row = min(max(row, int(np.searchsorted(model.z, ends[..., 2].max())) + 1), len(model.z) - 1)
        velocity = float(np.nanmedian(model.velocity[:, row]))
        slowness = _SINES / velocity

        x = profile.along(ends)
        heading = np.where(x[1] < x[0], -1.0, 1.0) * [[1], [-1]]
        legs, which = np.unique(
            np.stack([x, ends[..., 2], heading], -1).reshape(-1, 3), axis=0, return_inverse=True
        )
        delays = _delays(model, legs, float(model.z[row]), slowness)[which.reshape(2, -1)]
        statics = [
            tomogram.shot_statics.get(shot, 0.0) + tomogram.station_statics.get(station, 0.0)
            for shot, station in zip(traces.shot.tolist(), traces.station.tolist(), strict=True)
        ]
        time = delays.sum(axis=0) + np.outer(traces.offsets, slowness) + np.c_[statics]
        floor = float(ends[..., 2].max(axis=0).mean())
        return cls(float(model.z[row]), velocity, floor, slowness, time.astype(np.float32))

    @property
    def grazing(self) -> Floats:
        """The time of a wave along the datum, which far from the shot is nearly that of Pg."""
        return self.time[:, -1]

    def reflection(self, depths: Floats, base: float) -> Floats:
        """``(traces, n)`` times off ``(n,)`` or ``(traces, n)`` z, with ``base`` m/s just above."""
        times = np.zeros(np.broadcast_shapes((len(self.time), 1), depths.shape), np.float32)
        thickness = (depths - self.datum).astype(np.float32)
        for ray in np.flatnonzero(self.slowness * base < 1):
            each = self.time[:, ray, np.newaxis] + thickness * self.rate(self.slowness[ray], base)
            np.maximum(times, each, out=times)
        return times

    def head_wave(self, depths: Floats, base: float, beneath: float) -> Floats:
        """Likewise at ``beneath`` m/s along them. A z is the mean where it goes down and up."""
        place = np.interp(1 / beneath, self.slowness, np.arange(len(self.slowness)))
        ray, share = int(place), place % 1
        above = self.time[:, ray : ray + 2] @ [1 - share, share]
        return np.c_[above] + (depths - self.datum) * self.rate(1 / beneath, base)

    def critical_offset(self, depths: Floats, base: float, beneath: float) -> Floats:
        """Where that head wave begins, if the crust at the datum reached up to the ground."""
        sines = (self.velocity + (base - self.velocity) * np.append(0, _SHARES)) / beneath
        tangents = sines / np.sqrt(1 - sines**2)
        upper = (self.datum - self.floor) * tangents[0]
        return 2 * (upper + (depths - self.datum) * tangents[1:].mean())

    def rate(self, slowness: float, base: float) -> float:
        """Seconds of tau, down and up, for each metre of the trial crust."""
        velocities = self.velocity + (base - self.velocity) * _SHARES
        return float(2 * np.sqrt(velocities**-2 - slowness**2).mean())


def _delays(model: GridModel, legs: Floats, datum: float, slowness: Floats) -> Floats:
    """``(legs, rays)`` tau from each row of x, z and heading down to the datum."""
    start, top, heading = legs.T[..., np.newaxis]
    x, tau = start + 0 * slowness, np.zeros((len(legs), len(slowness)))
    # Levels crowd near the ground, where velocity changes fastest.
    edges = top[..., np.newaxis] + (datum - top[..., np.newaxis]) * np.linspace(0, 1, _LEVELS) ** 2
    column = np.nanmax(np.where(np.isfinite(model.velocity).cumsum(1) == 1, model.velocity, 0), 1)
    for upper, lower in zip(np.moveaxis(edges, -1, 0), np.moveaxis(edges, -1, 0)[1:], strict=False):
        x = x.clip(model.x[0], model.x[-1])
        velocity = model.velocity_at(x, (upper + lower) / 2)
        velocity = np.where(np.isnan(velocity), np.interp(x, model.x, column), velocity)
        vertical = np.sqrt(np.maximum(velocity**-2 - slowness**2, 0))
        tau += vertical * (lower - upper)
        x = x + heading * (lower - upper) * slowness / np.maximum(
            vertical, slowness / _FLATTEST + 1e-12
        )
    return tau
