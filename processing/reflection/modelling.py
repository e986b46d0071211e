"""Reflection records of a layered model, by rays: P primaries, and multiples off the surface."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from processing.arrays import Floats
from processing.earth import LayeredModel
from processing.errors import InputError
from processing.gather import Gather
from processing.parallel import Progress, map_threads, silent
from processing.rays import Arrivals, RayGroup, Tracer
from processing.reflection.bins import Bins
from processing.reflection.editing import gain_with_time
from processing.reflection.line import collect
from processing.reflection.midpoints import Field, Midpoints, Moveout
from processing.reflection.section import Section
from processing.synthetics.pulses import Pulses, add_pulses
from processing.synthetics.timeline import Timeline
from processing.synthetics.wavelets import Ricker

_SAMPLES_TO_A_PERIOD = 10
_INTERVAL, _CHANNELS, _SHOT_EVERY = 25.0, 20, 5
"""A split spread of 500 m, as Messfin (1983) used, shot for a fold of two."""


@dataclass(frozen=True, eq=False)
class Echoes:
    """The reflections that reach ``receivers`` from a ``source``, all (x, y, z) on the ground."""

    source: Floats
    receivers: Floats
    arrivals: Arrivals

    def record(self, frequency: float, duration: float) -> Gather:
        """Vertical motion for a Ricker wavelet. A rise of impedance gives a peak.

        The rocks are perfectly elastic.
        """
        if not (1 <= frequency <= 500 and 0 < duration <= 60):
            raise InputError("a record takes a frequency of 1 to 500 Hz, and lasts up to 60 s")
        rate = 250 * 2 ** max(ceil(np.log2(_SAMPLES_TO_A_PERIOD * frequency / 250)), 0)
        timeline, pulse = Timeline(0.0, rate, round(duration * rate) + 1), _ricker(frequency)
        data = np.zeros((len(self.receivers), timeline.count), np.float32)
        for number, trace in enumerate(data):
            own = self.arrivals.select(self.arrivals.receiver == number)
            add_pulses(trace, timeline, pulse, [0] * len(own), own.time, own.vertical)
        history = (f"rays, {frequency:g} Hz Ricker wavelet",)
        return Gather(
            data, Fraction(rate), self.source, self.receivers, units="1/m", history=history
        )


def trace_echoes(
    model: LayeredModel, source: float, receivers: ArrayLike, *, multiples: bool = True
) -> Echoes:
    """A primary from each contact, and the ``multiples`` that meet the surface and two contacts."""
    x = np.append(source, receivers)
    places = np.column_stack([x, np.zeros(len(x)), model.boundaries_at(x)[0]])
    contacts = range(1, len(model.rocks))
    onward = [(), *((-1, layer) for layer in contacts if multiples)]
    groups = [RayGroup("reflected", k, then, distinct=True) for k in contacts for then in onward]
    rays = Tracer(model, reach=x).trace(places[0, ::2], x[1:], groups)
    return Echoes(places[0], places[1:], rays.arrivals())


def shoot_line(
    model: LayeredModel,
    ends: tuple[float, float],
    *,
    multiples: bool = True,
    progress: Progress = silent,
) -> list[Echoes]:
    """Short split spreads, rolled from one end to the other."""
    offsets = _INTERVAL * (np.arange(_CHANNELS) - (_CHANNELS - 1) / 2)
    sources = np.arange(ends[0], ends[1] + 1, _INTERVAL * _SHOT_EVERY).tolist()

    def shoot(x: float) -> Echoes:
        return trace_echoes(model, x, x + offsets, multiples=multiples)

    return map_threads(shoot, sources, "Tracing rays", progress)


def stack_echoes(
    shots: Sequence[Echoes], frequency: float, duration: float, velocity: float
) -> Section:
    """The stack at one ``velocity``, in which only spherical spreading is made good."""
    records = (gain_with_time(shot.record(frequency, duration)) for shot in shots)
    ends = np.array([shots[0].source[:2], shots[-1].source[:2]]) + np.array([_INTERVAL / 4, 0])
    with collect(records) as line:
        midpoints = Midpoints.of(line, Bins.along(ends, _INTERVAL / 2))
        section = midpoints.stack(Moveout(Field.constant(velocity)))
    return replace(section, history=(f"rays, {frequency:g} Hz Ricker wavelet", *section.history))


def _ricker(frequency: float) -> Pulses:
    periods = np.linspace(-4, 4, 1025)
    wavelet = Ricker(1.0)(periods)
    return Pulses(
        signal.hilbert(wavelet)[None].astype(np.complex64), 128 * frequency, 4 / frequency
    )
