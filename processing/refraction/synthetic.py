"""The record section that a problem's model and rays predict for one shot."""

from fractions import Fraction
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from processing.errors import InputError
from processing.gather import Gather
from processing.refraction.forward import source_of, tracer_for
from processing.refraction.problem import Problem, Shot
from processing.synthetics.ray_section import ray_seismograms
from processing.synthetics.timeline import Timeline
from processing.synthetics.wavelets import Wavelet

MAX_SAMPLES = 200_000_000
_PER_CYCLE = 12
_TAIL = 12
"""Periods recorded after the last arrival."""


def nearest_shot(problem: Problem, x: float) -> Shot:
    """The shot at ``x``, to within a hundredth of the model's length."""
    shot = min(problem.shots, key=lambda shot: abs(shot.x - x))
    if not abs(shot.x - x) <= np.ptp(problem.model.x) / 100:
        places = ", ".join(f"{shot.x / 1e3:g}" for shot in problem.shots[:40])
        raise InputError(f"there is no shot at {x / 1e3:g} km; choose from {places}")
    return shot


def synthetic_section(
    problem: Problem,
    shot: Shot,
    receivers: ArrayLike,
    wavelet: Wavelet,
    *,
    component: str = "vertical",
    attenuate: bool = True,
) -> Gather:
    """Every ray of the shot's phases at ``receivers``, x in metres, with its true amplitude."""
    x, groups = np.asarray(receivers, float), list(dict.fromkeys(p.group for p in problem.phases))
    wanted = np.zeros((len(groups), len(x)), bool)
    for chosen, side in ((shot.left, x < shot.x), (shot.right, x >= shot.x)):
        for index in range(len(problem.phases)) if chosen is None else chosen:
            wanted[groups.index(problem.phases[index].group)] |= side
    tracer = tracer_for(problem, x)
    arrivals = tracer.trace(source_of(problem, shot), x, groups, wanted).arrivals(wavelet.frequency)
    if not len(arrivals):
        raise InputError(f"no ray from the shot at {shot.x / 1e3:g} km reaches these receivers")
    rate = min(
        r
        for r in np.outer(10.0 ** np.arange(9), [1, 2, 2.5, 5]).flat
        if r >= min(_PER_CYCLE * wavelet.frequency, 1e8)
    )
    count = ceil(rate * (arrivals.time.max() + _TAIL / wavelet.frequency))
    if count * len(x) > MAX_SAMPLES:
        raise InputError(f"that is over {MAX_SAMPLES:,} samples; use fewer traces or hertz")
    data = ray_seismograms(
        arrivals,
        len(x),
        wavelet,
        Timeline(0, rate, count),
        component=component,
        attenuate=attenuate,
    )
    ground = tracer.model.boundaries_at(np.append(x, shot.x))[0]
    return Gather(
        data,
        Fraction(rate),
        np.array([shot.x, 0, ground[-1] if shot.z is None else shot.z]),
        np.column_stack([x, np.zeros(len(x)), ground[:-1]]),
        shot=f"{shot.x / 1e3:g} km",
        components=np.array({"radial": "E", "transverse": "N"}.get(component, "Z")),
        units="1",
        history=(f"ray synthetic, {component}, {wavelet}",),
    )
