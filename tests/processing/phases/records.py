"""Records of a uniform crust, timed by image sources and head waves and by no solver of ours."""

from dataclasses import dataclass

import numpy as np

from processing.gather import Gather
from processing.picks import Picks
from processing.synthetics import Berlage

CRUST, MANTLE, DEPTH = 6300.0, 8000.0, 33e3
CLOCK = np.arange(0, 45, 1 / 60)
LINE = np.outer(np.linspace(0, 200e3, 81), [1, 0, 0])
SHOTS = [np.array([x, 0, 0]) for x in (0, 70e3, 130e3, 200e3)]


def pg(source):
    return np.linalg.norm(LINE - source, axis=1) / CRUST


def reflection(depth, dip=0.0, offsets=(0, np.inf)):
    def times(source):
        normal = np.array([-dip, 0, 1]) / np.hypot(dip, 1)
        image = source + 2 * normal * (normal @ ([0, 0, depth] - source))
        shown = (pg(source) * CRUST >= offsets[0]) & (pg(source) * CRUST <= offsets[1])
        return np.where(shown, np.linalg.norm(LINE - image, axis=1) / CRUST, np.nan)

    return times


def pn(depth):
    def times(source):
        time = pg(source) * CRUST / MANTLE + 2 * depth * np.sqrt(CRUST**-2 - MANTLE**-2)
        return np.where(time < pg(source), time, np.nan)

    return times


@dataclass
class Survey:
    gathers: list
    first_breaks: Picks


def survey(*waves, shots=SHOTS, seed=0):
    """Pg and the ``waves``, all of one size, in noise. The first breaks are exact."""
    gathers, picks = [], []
    for number, source in enumerate(shots):
        times = np.array([wave(source) for wave in (pg, *waves)])
        data = 0.15 * np.random.default_rng([seed, number]).normal(size=(len(LINE), len(CLOCK)))
        data += sum(Berlage(7)(CLOCK - np.nan_to_num(t, nan=99)[:, None]) for t in times)
        name = f"s{number}"
        gathers.append(Gather(data, 60, source, LINE, shot=name))
        picks.append(Picks(name, gathers[-1].stations, source, LINE, np.nanmin(times, 0), 0.02))
    return Survey(gathers, Picks.concatenate(picks))
