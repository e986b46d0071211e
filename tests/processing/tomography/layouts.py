"""Random surveys of every kind, each with its true ground and with times in closed form.

Velocity is linear in position, with a sideways part that no 1-D starting model has.
"""

from dataclasses import dataclass, replace

import numpy as np

from processing.picks import Picks


@dataclass
class Survey:
    """``ground(x, y)`` is z, down; None where nothing in the layout shows a ground."""

    shots: np.ndarray
    stations: np.ndarray
    ground: object = None


def hills(random, slope):
    """Relief whose steepest gradient is ``slope``."""
    wave, phase, base = random.uniform(12, 30), random.uniform(0, 7), random.uniform(-500, 0)
    return lambda x, y: base + slope * wave * np.sin((x + 0.3 * y) / wave + phase)


def line(ground, x, y=0.0, depth=0.0):
    x, y = np.broadcast_arrays(np.atleast_1d(x), y)
    return np.column_stack([x, y, ground(x, y) + depth])


def well(random, ground, x, y=0.0, tilt=(0, 0), azimuth=0.0, top=None, length=None):
    """Sensors down a hole that wanders, and whose ``tilt`` (degrees) changes from top to toe."""
    length = length or random.uniform(40, 70)
    top = random.uniform(0, 0.25) * length if top is None else top
    angles = np.radians(
        np.linspace(*tilt, 200) + random.normal(0, 0.3, 200).cumsum() * (random.random() < 0.7)
    )
    steps = np.column_stack(
        [np.outer(np.sin(angles), [np.cos(azimuth), np.sin(azimuth)]), np.cos(angles)]
    )
    path = line(ground, x, y) + (steps.cumsum(axis=0) - steps[0]) * length / 200
    along = np.linspace(top, length, random.integers(12, 30))
    points = np.column_stack([np.interp(along, np.linspace(0, length, 200), a) for a in path.T])
    points[:, 0] += random.normal(0, random.choice([0, 0.02, 0.1]) * np.diff(along)[0], len(along))
    return points[random.random(len(along)) > 0.05]


def spread(random, fewest, most):
    return np.linspace(0, 100, random.integers(fewest, most))


def walkaway(random, slope=0.0, tilt=(0, 0)):
    ground = hills(random, slope)
    hole = well(random, ground, random.uniform(20, 50), tilt=tilt)
    return Survey(line(ground, spread(random, 8, 25)), hole, ground)


def walkaway_under_hills(random):
    return walkaway(random, random.uniform(0.1, 0.4))


def deviated_well(random):
    return walkaway(random, random.uniform(0, 0.2), (random.uniform(0, 30), random.uniform(30, 80)))


def offset_shots(random):
    ground = hills(random, 0)
    shots = line(ground, random.uniform(3, 60, random.integers(1, 4)))
    return Survey(shots, well(random, ground, 0, tilt=(0, random.uniform(-35, 35))), ground)


def uphole(random):
    survey = random.choice([walkaway_under_hills, deviated_well, offset_shots])(random)
    return replace(survey, shots=survey.stations, stations=survey.shots)


def cross_hole(random):
    ground, deep = hills(random, 0), random.choice([0, 900])
    tilts = random.uniform(-8, 8, 2) + random.choice([0, 25])
    holes = [
        well(random, ground, x, tilt=(t, t), length=50)
        for x, t in zip((0, random.uniform(20, 40)), tilts, strict=True)
    ]
    return Survey(*(hole + np.array([0, 0, deep]) for hole in holes))


def wells_and_line(random):
    ground = hills(random, random.uniform(0, 0.3))
    first, second = (
        well(random, ground, x, tilt=(0, random.uniform(-20, 20)))
        for x in random.choice([(0, 100), (25, 70)])
    )
    shots, stations = line(ground, spread(random, 3, 9)), line(ground, spread(random, 20, 40))
    return Survey(np.vstack([shots, first]), np.vstack([stations, second]), ground)


def shot_holes(random):
    ground, x = hills(random, random.uniform(0, 0.15)), spread(random, 5, 30)
    depths = random.uniform(1, 12) * random.uniform(random.choice([0.3, 1]), 1, len(x))
    return Survey(line(ground, x, 0, depths), line(ground, spread(random, 24, 60)), ground)


def ring(random):
    count = random.integers(12, 32)
    angle = 2 * np.pi * (np.arange(count) + random.uniform(-0.25, 0.25, count)) / count
    radius = 1 / np.linalg.norm([np.cos(angle), np.sin(angle)], random.choice([2, 30]), axis=0)
    points = np.column_stack(
        [random.uniform(20, 50) * radius * np.cos(angle), 0 * angle, 30 * radius * np.sin(angle)]
    )
    return Survey(points, points)


def well_in_3d(random):
    ground = hills(random, random.uniform(0, 0.15))
    x, y = np.indices((7, 7)).reshape(2, -1) * 100 / 6
    hole = well(random, ground, 45, 52, (0, random.uniform(0, 60)), random.uniform(0, 7))
    return Survey(line(ground, x, y), hole, ground)


def cross_hole_in_3d(random):
    places = np.array([(0, 0), (30, 30), (0, 30), (30, 0)]) + random.normal(0, 2, (4, 2))
    ground = hills(random, 0)
    holes = [well(random, ground, *p, (0, 10), random.uniform(0, 7), length=50) for p in places]
    return Survey(np.vstack(holes[:2]), np.vstack(holes[2:]))


def steep_hills(random):
    ground = hills(random, random.uniform(0.5, 2))
    shots = spread(random, 3, 12) + random.choice([0, 0.7])
    return Survey(line(ground, shots), line(ground, spread(random, 24, 100)), ground)


def cliff(random):
    height, edge, way = random.uniform(8, 40), random.uniform(25, 60), random.choice([-1, 1])
    foot = edge + height / np.tan(np.radians(random.uniform(55, 86)))
    corners, levels = np.array([0, edge, foot, 100]), np.array([0, 0, height, height])[::way]
    run = np.append(0, np.hypot(np.diff(corners), np.diff(levels)).cumsum())
    shots, stations = (
        np.interp(spread(random, *n) * run[-1] / 100, run, corners) for n in ((2, 12), (40, 90))
    )
    if random.random() < 0.5:  # Nobody climbed the face.
        shots, stations = (x[(x <= edge) | (x >= foot)] for x in (shots, stations))

    def ground(x, y):
        return np.interp(x, corners, levels)

    return Survey(line(ground, shots), line(ground, stations), ground)


def mountain_in_3d(random):
    ground = hills(random, random.uniform(0.3, 1.5))
    x, y = np.indices((30, 5)).reshape(2, -1) * [[100 / 29], [25]] + random.normal(0, 0.5, (2, 150))
    return Survey(line(ground, *random.uniform(0, 100, (2, 12))), line(ground, x, y), ground)


UNDERGROUND = (
    walkaway,
    walkaway_under_hills,
    deviated_well,
    offset_shots,
    uphole,
    cross_hole,
    wells_and_line,
    shot_holes,
    ring,
    well_in_3d,
    cross_hole_in_3d,
)
SURFACE = (steep_hills, cliff, mountain_in_3d)


def shoot(survey, random, noise=0.003):
    """Picks with no uncertainties, their noise in seconds, and the true velocity at (x, y, z)."""
    shot, station = np.indices((len(survey.shots), len(survey.stations))).reshape(2, -1)
    source, receiver = survey.shots[shot], survey.stations[station]
    corner = np.vstack([survey.shots, survey.stations]).min(axis=0)
    gradient = np.array([random.uniform(-3, 3), 0, random.uniform(8, 25)])

    def velocity(points):
        return 1500 + (points - corner) @ gradient

    apart, size = np.linalg.norm(receiver - source, axis=1), np.linalg.norm(gradient)
    time = np.arccosh(1 + (size * apart) ** 2 / (2 * velocity(source) * velocity(receiver))) / size
    sigma = noise * np.median(time)
    picks = Picks(shot, station, source, receiver, time + random.normal(0, sigma, len(time)))
    return picks.select(apart > 0.5), sigma, velocity


def draw(kind, seed):
    """A survey of some kind, followed by what ``shoot`` gives."""
    random = np.random.default_rng(seed)
    survey = kind(random)
    return survey, *shoot(survey, random)


def ground_is_right(kind, survey, picks, layout):
    """Whether sensors are as deep as in truth. Between and beyond them, relief is unknown."""
    if survey.ground is None or not layout.ground.air:
        return survey.ground is None and not layout.ground.air
    if kind in SURFACE:
        return np.abs(layout.depths[:, 1]).max() < 1e-3
    true = [z - survey.ground(x, y) for x, y, z in (picks.source.T, picks.receiver.T)]
    return np.abs(layout.depths.T - true).max() < 4


def error(model, velocity, where):
    """The RMS relative error of a model at some of its nodes."""
    axes = np.meshgrid(*model.axes, indexing="ij")
    nodes = np.stack(axes if len(axes) == 3 else [axes[0], 0 * axes[0], axes[1]], axis=-1)
    return np.sqrt(np.mean((model.velocity / velocity(nodes) - 1)[where] ** 2))
