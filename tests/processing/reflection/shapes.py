"""Wavelets, gathers and measurements for the tests, made from closed forms."""

from fractions import Fraction

import numpy as np
from scipy import signal

from processing.gather import Gather
from processing.reflection import Section

RATE = Fraction(250)


def ricker(times, frequency=30.0):
    q = (np.pi * frequency * times) ** 2
    return (1 - 2 * q) * np.exp(-q)


def traces_at(arrivals, samples=300, frequency=30.0):
    return ricker(np.arange(samples) / 250 - np.reshape(arrivals, (-1, 1)), frequency)


def gather_of(data, offsets=None, source=0.0, **more):
    offsets = np.zeros(len(data)) if offsets is None else offsets
    receivers = np.outer(source + np.asarray(offsets), [1, 0, 0])
    return Gather(data, RATE, [source, 0, 0], receivers, **more)


def section_of(data, spacing=12.5):
    return Section.straight(data, RATE, spacing)


def envelope(data):
    return np.abs(signal.hilbert(data))


def peak_times(data, dt=0.004):
    """When each trace's envelope peaks, to a sixteenth of a sample."""
    fine = signal.resample(np.atleast_2d(data), 16 * np.shape(data)[-1], axis=1)
    return envelope(fine).argmax(axis=1) * dt / 16


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def roll_along(make, stations=60, every=2, reach=12):
    """Shots along a straight line. ``make(shot, heard)`` gives the traces, by station numbers."""
    for shot in range(0, stations, every):
        heard = np.arange(max(shot - reach, 0), min(shot + reach + 1, stations))
        yield gather_of(make(shot, heard), 25.0 * (heard - shot), 25.0 * shot, shot=str(shot + 1))
