"""A hammer line whose first arrivals are known in closed form, and ways to spoil its gathers."""

from dataclasses import replace

import numpy as np

from processing.gather import Gather
from tests.processing.picking.conftest import berlage, coloured, record

FREQUENCY = 70.0
X, TIMES = 3.0 * np.arange(24), np.arange(-40, 500) / 2000


def onsets(source):
    """Soil over a refractor that dips."""
    offset = np.abs(X - source)
    return np.minimum(offset / 450, offset / 2200 + 0.014 + 6e-5 * (X + source))


def blow(source, name=None, noise=0.01):
    name = name or f"{source:g}"
    random = np.random.default_rng(list(name.encode()))
    background = noise * coloured(random, (len(X), len(TIMES)), (10, 400), 2000)
    sizes = 10 / (np.abs(X - source) - np.abs(X - source).min() + 4)
    data = record(random, TIMES, [(onsets(source), -sizes)], FREQUENCY, background)
    places = [source, 0, 0], np.outer(X, [1, 0, 0])
    return Gather(data, 2000, *places, start=TIMES[0], shot=name, file=f"{name}.sgy")


def line():
    return [blow(source) for source in (-1.5, 10.5, 22.5, 34.5, 46.5, 58.5, 70.5)]


def with_wave(gather, arrivals, share=0.6):
    """The gather with another wave, a ``share`` as high as its own."""
    heights = share * np.abs(gather.data).max(axis=1, keepdims=True)
    wave = heights * berlage(TIMES - np.reshape(arrivals, (-1, 1)), FREQUENCY)
    return replace(gather, data=gather.data + wave)


def right(picks, source):
    """How many picks are within a fifth of a period."""
    return int(np.sum(np.abs(picks.time - onsets(source)[picks.trace]) < 0.2 / FREQUENCY))
