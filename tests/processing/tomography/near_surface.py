"""Random lines of 100 m to 3 km: soil over bedrock, buried valleys and steep gradients."""

import numpy as np

from processing.eikonal import first_arrivals
from processing.picks import Picks

KINDS = ("soil", "valley", "gradient")


def earth(kind, random, length):
    """Velocity as a function of x and depth."""
    soil, rock = random.uniform(350, 900), random.uniform(2500, 5000)
    phases, waves = random.uniform(0, 7, 2), random.uniform([3, 8], [8, 16]) / length
    share, centre = random.uniform(), random.uniform(0.35, 0.65) * length
    width, fill = random.uniform(0.08, 0.2) * length, random.uniform(1500, 2000)

    def velocity(x, z):
        relief = np.sin(waves[0] * x + phases[0]) + 0.4 * np.sin(waves[1] * x + phases[1])
        bedrock, bell = rock * (1 + 0.3 * z / length), np.exp(-(((x - centre) / width) ** 2))
        if kind == "soil":
            base = length * (0.01 + 0.06 * share) * (1 + 0.3 * relief)
            return np.where(z < base, soil * (1 + 0.4 * z / base), bedrock)
        if kind == "valley":
            base = length * (0.02 + (0.03 + 0.04 * share) * bell)
            return np.where(z < 0.007 * length, soil, np.where(z < base, fill, bedrock + 800))
        scale = length * (0.03 + 0.09 * share) * (1 + 0.25 * relief)
        return rock - (rock - soil) * np.exp(-z / scale)

    return velocity


def draw(kind, seed, cells=1600):
    """Picks with noise of 1% of their median time, solved on a fine grid, and their Earth."""
    random = np.random.default_rng(seed)
    length = np.exp(random.uniform(np.log(100), np.log(3000)))
    velocity, step = earth(kind, random, length), length / cells
    counts = random.integers(5, 12), random.choice([48, 72, 96])
    shot, station = np.indices(counts).reshape(2, -1)
    ends = [np.outer(n / n.max(), (length, 0, 0)) for n in (shot, station)]
    grid = velocity(*np.ix_(step * np.arange(cells + 2), step * np.arange(cells // 3)))
    time = first_arrivals(grid, step, *(end[:, ::2] for end in ends))
    sigma = 0.01 * np.median(time)
    picks = Picks(shot, station, *ends, time + random.normal(0, sigma, len(time)), sigma)
    return picks.select((picks.offsets > step) & (picks.time > 0)), velocity


def errors(tomogram, velocity):
    """The RMS errors of the start and of the result, in m/s, where rays pass."""
    model = tomogram.model
    true = velocity(model.x[:, np.newaxis], model.z.clip(min=0))
    wrong = ((each.velocity - true)[model.covered] for each in (tomogram.start, model))
    return tuple(float(np.sqrt(np.mean(values**2))) for values in wrong)
