"""Random layered Earths, and picks through them from the ray tracer, which shares no code with
the tomography."""

import numpy as np

from processing.earth import LayeredModel
from processing.picks import Picks
from processing.rays import trace_arrivals

KINDS = ("shield", "platform", "foreland", "rift", "orogen", "margin", "slow-zone", "step")


def crust(kind, seed):
    """A section of 200-240 km with a cover, three layers of crust and a mantle."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    draw = rng.uniform
    length = draw(200e3, 240e3)
    x = np.linspace(0, length, 81)

    def ramp(middle, width):
        return np.clip((x / length - middle) / width + 0.5, 0, 1)

    def wave(size):
        return size * np.sin(2 * np.pi * x / draw(70e3, 250e3) + draw(0, 7))

    centre = draw(0.4, 0.6)
    bell = np.exp(-(((x / length - centre) / draw(0.15, 0.25)) ** 2))
    ground, cover, moho = -300 + wave(100), 0 * x, draw(31e3, 42e3) + wave(draw(0, 1500))
    if kind == "platform":
        cover = draw(800, 2000) + wave(300)
    elif kind == "foreland":
        cover = draw(3e3, 5e3) * ramp(0.4, 0.6) * (1 - ramp(0.75, 0.04))
        moho = moho + draw(3e3, 7e3) * ramp(0.5, 0.8)
    elif kind in ("rift", "step"):
        cover = draw(2e3, 3.5e3) * ramp(centre - 0.13, 0.03) * (1 - ramp(centre + 0.13, 0.05))
        moho = moho - (draw(4e3, 8e3) * bell if kind == "rift" else 7e3 * ramp(centre, 0.06))
    elif kind == "orogen":
        ground, moho = ground - 1500 * bell, moho + draw(6e3, 11e3) * bell
    elif kind == "margin":
        cover, moho = draw(2e3, 4e3) * ramp(0.7, 0.5), moho - draw(8e3, 13e3) * ramp(0.6, 0.6)
    upper = np.maximum(draw(0.22, 0.35) * moho + wave(800), ground + cover + 1e3)
    middle = draw(0.5, 0.68) * moho + wave(1000)
    tops = np.array([draw(2400, 3600), draw(5750, 6100), draw(6150, 6400), draw(6550, 6900), 0])
    tops[4] = draw(7900, 8200)
    bases = tops + draw([500, 100, 50, 150, 150], [1300, 250, 250, 400, 400])
    if kind == "slow-zone":
        tops[2], bases[2] = draw(5700, 5900), draw(5900, 6000)
        middle = upper + draw(4e3, 7e3)
    lateral = 1 + np.array([wave(size) for size in (0.04, 0.01, 0.006, 0.006, 0.005)])
    depth = np.array([ground, ground + cover, upper, middle, moho, 0 * x + 80e3])
    return LayeredModel(x, depth, tops[:, None] * lateral, bases[:, None] * lateral)


def soil(seed):
    """Soil, and in every other one a water table, on bedrock under a line of 50 to 500 m."""
    rng = np.random.default_rng([seed, 99])
    draw = rng.uniform
    length = np.exp(draw(np.log(50), np.log(500)))
    x = np.linspace(0, length, 49)
    relief = sum(draw(0, 0.3) / n * np.sin(n * np.pi * x / length + draw(0, 7)) for n in (1, 2, 4))
    valley = draw(0, 0.8) * np.exp(-(((x / length - draw(0.3, 0.7)) / 0.12) ** 2))
    ground = 0.01 * length * np.sin(draw(2, 8) * x / length + draw(0, 7))
    cover = draw(0.04, 0.08) * length * (1 + relief + valley)
    top, rock = draw(350, 900), draw(2800, 5000)
    speeds = [(top, top * draw(1.05, 1.6)), (rock, rock * draw(1.05, 1.25))]
    depth = [ground, ground + cover, 0 * x + 0.8 * length]
    if seed % 2:
        wet = draw(1500, 1900)
        speeds[1:] = (wet, wet * draw(1, 1.15)), (max(rock, 3800), 1.15 * max(rock, 3800))
        depth[1:2] = ground + draw(0.12, 0.25) * cover.mean(), ground + 1.3 * cover
    tops, bases = np.array(speeds).T[..., None] * (1 + 0.04 * np.sin(5 * x / length + draw(0, 7)))
    return LayeredModel(x, np.array(depth), tops, bases)


def survey(model, seed, sigma, *, shots=8, stations=130, reflected=None, wrong=0.0):
    """First arrivals, and reflections off the last boundary at the offsets ``reflected``.

    ``sigma`` is the first arrivals' noise at no offset and at the longest, and the reflections'.
    A share ``wrong`` of the picks are out by 4 to 10 times their noise.
    """
    rng, length, parts = np.random.default_rng(seed), model.x[-1], []
    x = np.linspace(0, length, stations)
    receivers = np.column_stack([x, 0 * x, model.boundaries_at(x)[0]])
    for number, at in enumerate(np.linspace(0, length, shots)):
        source = np.array([at, 0, model.boundaries_at(at)[0]])
        waves = trace_arrivals(model, (at, source[2] + 1e-5 * length), x, shear=False)
        offsets, kinds = np.abs(x - at), {"first": waves.time > 0}
        if reflected:
            kinds["PmP"] = (waves.kind == "reflected") & (waves.layer == len(model.rocks) - 1)
        for phase, own in kinds.items():
            time = np.full(stations, np.inf)
            np.minimum.at(time, waves.receiver[own], waves.time[own])
            noise, (near, far) = np.interp(offsets, (0, length), sigma[:2]), (1e-3 * length, np.inf)
            if phase == "PmP":
                noise, (near, far) = np.full(stations, sigma[2]), reflected
            slips = (rng.random(stations) < wrong) * rng.uniform(4, 10, stations)
            time += noise * (
                rng.standard_normal(stations) + slips * rng.choice([1, 1, -1], stations)
            )
            picks = Picks(f"s{number}", np.arange(stations), source, receivers, time, noise, phase)
            parts.append(picks.select(np.isfinite(time) & (offsets > near) & (offsets < far)))
    return Picks.concatenate(parts)


def crustal_survey(model, seed, **options):
    options = {"reflected": (60e3, 200e3), "wrong": 0.03} | options
    return survey(model, seed, (0.02, 0.05, 0.065), **options)


def soil_survey(model, seed):
    length = model.x[-1]
    return survey(model, seed, (3e-6 * length, 8e-6 * length), shots=7, stations=48, wrong=0.02)


def depth_errors(model, interface):
    """Found less true depth of the last boundary, and the stated error, where it is held."""
    true = model.boundaries_at(interface.x)[-2]
    return (interface.depth - true)[interface.held], interface.sigma[interface.held]
