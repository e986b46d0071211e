"""Gathers whose first arrivals are known in closed form."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import signal

from processing.gather import Gather


def berlage(times, frequency):
    """A causal wavelet of unit height."""
    cycles = np.maximum(times, 0) * frequency
    return cycles * np.exp(-2.2 * cycles) * np.sin(2 * np.pi * cycles) / 0.155


def coloured(random, shape, band, rate):
    sections = signal.butter(2, band, "band", fs=rate, output="sos")
    noise = signal.sosfilt(sections, random.standard_normal((shape[0], shape[1] + 500)))[:, 500:]
    return noise / noise.std()


def record(random, times, phases, frequency, noise):
    """Each phase is (arrival times, amplitudes), and drags a coda behind it."""
    rate, data = 1 / (times[1] - times[0]), noise.copy()
    scattered = coloured(random, noise.shape, (0.5 * frequency, 1.5 * frequency), rate)
    for arrivals, amplitudes in phases:
        lag = times - arrivals[:, None]
        cycles = np.maximum(lag * frequency - 0.5, 0)
        coda = 0.25 * (1 - np.exp(-cycles)) * np.exp(-cycles / 15) * scattered
        data += amplitudes[:, None] * (berlage(lag, frequency) + coda)
    return data


def crustal_shot(seed, *, fan=0.0, fade=150e3, frequency=9.0):
    """A 40 km crust. ``fan`` moves the shot off the line; Pg meets the noise at ``fade``.

    Returns the gather, the first arrivals, and their amplitudes over the noise.
    """
    random = np.random.default_rng(seed)
    x = np.arange(280) * 950.0 + random.uniform(-200, 200, 280)
    x = x[(random.random(280) > 0.06) & (np.abs(x - random.uniform(0, 265e3)) > 3e3)]
    count = len(x)
    receivers = np.column_stack([x, random.normal(0, 300, count), np.zeros(count)])
    source = np.array([random.choice([-1e3, 60e3, 130e3]), fan, 0])
    offset = np.linalg.norm(receivers - source, axis=1)
    delay = random.normal(0, 0.015, count) + 0.06 * np.sin(x / 9e3) * np.minimum(offset / 3e4, 1)
    pg = 2 / 0.02 * np.arcsinh(0.02 * offset / 2 / 5900) + delay
    pmp = np.maximum(np.hypot(offset, 80e3) / 6400 + delay, pg + 0.1)
    pn = offset / 8100 + 80e3 * np.sqrt(6400.0**-2 - 8100.0**-2) + delay
    size = (fade / offset) ** 1.5 * np.exp((fade - offset) / 90e3)
    far = 1.5 * (fade / 150e3) ** 2.5
    pn_size = np.where(offset > 105e3, 1.2 * far * (200e3 / offset), 0)
    pmp_size = 8 * far * np.exp(-(((offset - 150e3) / 110e3) ** 2))
    phases = [(pg, size), (pn, pn_size), (pmp, pmp_size), (1.73 * pg, 2 * size)]
    times = -5 + np.arange(7200) / 120
    level = np.exp(random.normal(0, 0.7, count))
    shape = (count, len(times))
    noise = coloured(random, shape, (1, 30), 120) + 3 * coloured(random, shape, (0.1, 0.5), 120)
    data = record(random, times, phases, frequency, level[:, None] * noise)
    data[random.random(count) < 0.02] = 0
    first = np.where((pn < pg) & (pn_size > 0), pn, pg)
    clarity = np.where(first == pg, size, pn_size) / level * data.any(axis=1)
    return Gather(data, Fraction(120), source, receivers, start=-5.0), first, clarity


def hammer_shot(seed, *, noise=0.02, frequency=70.0):
    """48 geophones on 4 m of soil over rock, with ground roll and no pre-trigger."""
    random = np.random.default_rng(seed)
    x = 2.0 * np.arange(48)
    source = np.array([random.choice([-2.0, 31.0, 47.0, 96.0]), 0, 0])
    offset = np.abs(x - source[0])
    head = offset / 2200 + 8 * np.sqrt(450.0**-2 - 2200.0**-2) + random.normal(0, 3e-4, 48)
    first, size = np.minimum(offset / 450, head), (10 / offset) ** 1.2
    times = np.arange(2000) / 4000
    level = noise * np.exp(random.normal(0, 0.4, 48))
    background = level[:, None] * coloured(random, (48, 2000), (10, 400), 4000)
    data = record(random, times, [(first, -size)], frequency, background)
    data += 10 * np.sqrt(10 / offset[:, None]) * berlage(times - offset[:, None] / 190, 25)
    receivers = np.column_stack([x, 0 * x, 0 * x])
    return Gather(data, Fraction(4000), source, receivers), first, size / level


@pytest.fixture(name="crustal_shot", scope="session")
def _crustal_shot():
    return crustal_shot


@pytest.fixture(name="hammer_shot", scope="session")
def _hammer_shot():
    return hammer_shot
