"""A spread on layered ground, and the body waves that cross it, from hammer to crustal scale."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats
from processing.proving.draws import Random, between, scatter, undulation

Range = tuple[float, float]


class Scale(NamedTuple):
    """A kind of survey: its share of gathers, and ranges in Hz, m, m/s and samples a period."""

    share: float
    frequency: Range
    spacing: Range
    top_speed: Range
    base_speed: Range
    sampling: Range


SCALES = {
    "hammer": Scale(0.5, (25, 250), (0.5, 8), (150, 1200), (1400, 5500), (8, 120)),
    "nodal": Scale(0.2, (12, 70), (5, 100), (400, 2200), (2400, 6000), (7, 50)),
    "crustal": Scale(0.3, (3, 16), (100, 2500), (2200, 6000), (6300, 8300), (6, 25)),
}


class Phase(NamedTuple):
    """One wave on every trace: its time in s, its amplitude, and its period over the site's."""

    times: Floats
    sizes: Floats
    stretch: Floats


@dataclass(frozen=True)
class Site:
    """Receivers (m, from the shot), the period (s), the first arrival and all the body waves."""

    scale: str
    receivers: Floats
    period: float
    top_speed: float
    first: Phase
    phases: list[Phase]

    @property
    def offsets(self) -> Floats:
        return np.linalg.norm(self.receivers, axis=1)


def draw_site(random: Random, count: int, troubles: Collection[str]) -> Site:
    """Head waves, their reflections and an S wave, under ``count`` receivers."""
    name = str(random.choice(list(SCALES), p=[scale.share for scale in SCALES.values()]))
    scale = SCALES[name]
    period, spacing = 1 / between(random, *scale.frequency), between(random, *scale.spacing)
    receivers = spacing * _layout(random, count, "areal_spread" in troubles, name != "hammer")
    x = np.hypot(np.linalg.norm(receivers, axis=1), spacing * between(random, 0.02, 0.5))
    top, base = between(random, *scale.top_speed), between(random, *scale.base_speed)
    steps = np.sort(np.r_[0, random.uniform(0.2, 1, random.integers(3)), 1])
    speeds = top * (base / top) ** steps
    crossovers = np.sort([between(random, 1.5 * spacing, 1.3 * x.max()) for _ in speeds[1:]])
    intercepts = np.r_[0, np.cumsum(crossovers * -np.diff(1 / speeds))]

    direct = x / top
    if random.random() < 0.5:  # the top layer's speed grows with depth
        bend = between(random, 0.3, 3) / crossovers[0]
        direct = np.maximum(np.arcsinh(bend * x) / bend / top, x / speeds[1])
    branches = np.vstack([direct, intercepts[1:, None] + x / speeds[1:, None]])
    earliest = branches.min(axis=0)
    delays, gains, stretch = _structure(random, earliest / period, troubles)
    size = gains * (x / np.median(x)) ** -max(random.uniform(-0.3, 2.3), 0)
    size *= np.exp(-random.uniform(0, 1.5) * x / x.max())
    stretch = stretch * np.clip((x / np.median(x)) ** random.uniform(-0.05, 0.3), 0.35, 1.6)

    phases, weights = [], np.cumprod([1, *(1 / between(random, 0.7, 7) for _ in speeds[1:])])
    weights /= np.median(weights[branches.argmin(axis=0)])
    for times, weight, crossover in zip(branches, weights, [0, *crossovers], strict=True):
        begun = (x > 0.5 * crossover) | (times <= earliest)
        sizes = begun * weight * size * np.exp(random.uniform(0, 0.4) * undulation(random, count))
        phases.append(Phase(times + period * delays, sizes, stretch * between(random, 0.8, 1.25)))
    leader = branches.argmin(axis=0), np.arange(count)
    first = Phase(*(np.array(column)[leader] for column in zip(*phases, strict=True)))
    if "shadow_zone" in troubles:
        centre, width = random.choice(x), np.ptp(x) * random.uniform(0.05, 0.3) + spacing
        dimming = between(random, 4, 100) ** -np.exp(-(((x - centre) / width) ** 4))
        phases = [phase._replace(sizes=phase.sizes * dimming) for phase in phases]
    for layer, crossover in enumerate(crossovers):
        above, below = speeds[layer : layer + 2]
        vertical = np.diff(intercepts)[layer] / np.sqrt(1 - (above / below) ** 2 + 1e-3)
        times = np.maximum(intercepts[layer] + np.hypot(vertical, x / above), earliest + period / 2)
        sizes = size * weights[layer] * between(random, 0.3, 5) / (1 + (0.5 * crossover / x) ** 2)
        phases.append(Phase(times + period * delays, sizes, stretch))
    shear = first.times * random.uniform(1.6, 2.6)
    phases.append(Phase(shear, size * between(random, 0.3, 8), stretch * random.uniform(1, 2)))
    return Site(name, receivers, period, top, first, phases)


def _layout(random: Random, count: int, areal: bool, long: bool) -> Floats:
    """Receivers from the shot, in spacings: an end-on or split line, a fan, or several lines."""
    x: Floats = np.arange(count, dtype=float)
    y: Floats = np.zeros(count)
    if random.random() < (0.6 if long else 0.15):  # skipped stations, and a crooked road
        x = np.cumsum(1 + (random.random(count) < 0.08) * random.integers(1, 5, count)) - 1.0
        x += random.uniform(0, 0.3) * random.uniform(-1, 1, count)
        y += random.uniform(0, 0.5) * undulation(random, count)
    if areal:
        width = max(count // int(random.integers(2, 6)), 1)
        x, y = np.arange(count) % width + 0.0, np.arange(count) // width * between(random, 1, 5)
    shot = random.choice(
        [
            random.choice(x) + random.choice([0, 0.5]),
            -random.choice([0, 0.5, 1, 2]),
            -between(random, 2, 120 if long else 50),
        ]
    )
    aside = between(random, 1, 40) if random.random() < (0.6 if areal else 0.08) else 0
    return np.column_stack([random.choice([-1, 1]) * (x - shot), y + aside, np.zeros(count)])


def _structure(
    random: Random, cycles: Floats, troubles: Collection[str]
) -> tuple[Floats, Floats, Floats]:
    """What the ground under each receiver adds: a delay in periods, a gain and a stretch."""
    count, along = len(cycles), np.arange(len(cycles))
    room = np.sqrt(np.median(cycles))  # longer paths meet more relief
    delays = room * between(random, 0.005, 0.12) * undulation(random, count)
    delays += min(room, 4) * between(random, 0.003, 0.06) * random.standard_normal(count)
    gains, stretch = scatter(random, count, 0.5), scatter(random, count, 0.08)
    if "fault" in troubles:
        throw = random.choice([-1, 1]) * between(random, 0.3, 1.2) * max(room / 2, 1)
        delays += throw * (along > random.uniform(0.15, 0.85) * count)
    if "basin" in troubles:
        edges = np.sort(random.uniform(-0.2, 1.2, 2)) * count
        inside = np.minimum(along - edges[0], edges[1] - along) / random.uniform(1, 6)
        depth = inside.clip(0, 1)
        delays += depth * min(random.uniform(0.05, 0.3) * np.median(cycles), 12)
        gains *= between(random, 0.2, 3) ** depth
        stretch *= random.uniform(1, 1.7) ** depth
    return 0.6 * cycles * np.tanh(delays / (0.6 * cycles)), gains, stretch
