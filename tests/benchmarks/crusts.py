"""Plans of wide-angle lines over varied crusts, drawn from a seed.

The ranges of thickness and velocity span those that Christensen and Mooney (1995) give for the
continents. ``python tests/benchmarks/crusts.py rift 3`` prints one plan.
"""

import sys
from dataclasses import dataclass, field

import numpy as np

KINDS = ("shield", "platform", "foreland", "rift", "orogen", "margin", "slow-zone", "intrusion")

FIELD = """
[fleet]
prs1 = {stations}

[[deployments]]
start = 2027-07-22T12:00:00Z
first_shot = 2027-07-24T02:00:00Z
retrieve = 2027-07-24T09:00:00Z

[crews]
count = 6
clock = "gps"

[target]
moho = true
"""

WAVES = """
[ground]
method = "waves"
max_frequency_hz = {hertz}

[[earth.heterogeneity]]
rms_percent = 2
length_km = 3
height_km = 0.6
"""


@dataclass
class Shape:
    """Profiles of (share of the line's length, value): the ground in metres, the rest in km."""

    ground: list
    moho: list
    basin: list = field(default_factory=list)
    lens: list = field(default_factory=list)
    lens_vp: float = 0.0


def _shape(kind, draw):
    depth, tilt, middle = draw(33, 44), draw(-4, 4), draw(0.4, 0.6)
    shape = Shape([(0, 300), (1, draw(100, 600))], [(0, depth - tilt / 2), (1, depth + tilt / 2)])
    half, deep = draw(0.1, 0.2), draw(2, 4)
    if kind == "platform":
        shape.basin = [(0, draw(0.5, 2.5)), (middle, draw(1, 3)), (1, draw(0.5, 2.5))]
    elif kind == "foreland":
        shape.basin = [(0.1, 0), (middle - 0.15, 0.65 * deep), (middle, deep), (middle + 0.03, 0)]
        top, step = depth - 3, draw(4, 8)
        shape.moho = [(0, top), (middle - 0.05, top + 1), (middle + 0.1, top + step)]
    elif kind == "rift":
        left, right = middle - half, middle + half
        shape.basin = [(left, 0), (left + 0.03, deep), (right - 0.05, 0.6 * deep), (right, 0)]
        flank = draw(30, 38)
        shape.moho = [(middle - 0.3, flank), (middle, flank - draw(4, 9)), (middle + 0.3, flank)]
    elif kind == "orogen":
        peak = draw(1500, 3500)
        shape.ground = [(0, 200), (middle - 0.2, 700), (middle, peak), (middle + 0.25, 600)]
        root = middle + draw(-0.05, 0.05)
        shape.moho = [(root - 0.35, depth), (root, depth + draw(6, 12)), (root + 0.3, depth)]
    elif kind == "margin":
        shape.basin = [(middle - 0.2, 0), (middle + 0.2, 0.4 * deep), (1, deep)]
        shape.moho = [(0.2, draw(33, 40)), (0.9, draw(21, 27))]
    elif kind in ("slow-zone", "intrusion"):
        slow = kind == "slow-zone"
        half, thick = half + 0.15 * slow, draw(3, 5.5)
        edges = middle + half * np.array([-1, -0.6, 0.6, 1])
        shape.lens = list(zip(edges, (0, thick, thick, 0), strict=True))
        shape.lens_vp = draw(5.35, 5.65) if slow else draw(6.4, 6.7)
    return shape


def plan(kind, seed, waves=False):
    """The text of a plan. With ``waves``, the Earth is heterogeneous and waves cross it."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    draw, length = rng.uniform, 10 * int(rng.integers(20, 25))
    shape, mirrored = _shape(kind, draw), rng.random() < 0.5

    def profile(points, scale=1.0):
        rows = sorted((1 - at if mirrored else at, scale * value) for at, value in points)
        return [[round(float(at) * length, 1), round(float(value), 2)] for at, value in rows]

    def layer(name, key, value, top, base, more=""):
        return (
            f'\n[[earth.layers]]\nname = "{name}"\n{key} = {value}\n'
            f"vp_km_s = {top:.2f}\nvp_base_km_s = {base:.2f}\n{more}"
        )

    layers, upper = [], draw(5.7, 6.05)
    if shape.basin:
        fill = draw(2.4, 3.4), draw(4, 4.6), "vp_vs = 1.9\nqp = 100\nqs = 50\n"
        layers.append(layer("basin", "thickness_km", profile(shape.basin), *fill))
    base = round(draw(2, 4) if kind == "intrusion" else draw(6.5, 9.5), 2)
    layers.append(layer("upper crust", "base_km", base, upper, upper + 0.2))
    if shape.lens:
        lens = shape.lens_vp, shape.lens_vp + 0.25
        layers.append(layer(kind, "thickness_km", profile(shape.lens), *lens))
    share, middle, lower = draw(0.5, 0.65), draw(6.28, 6.5), draw(6.55, 6.85)
    mid = [(at, max(share * depth, 15.5)) for at, depth in shape.moho]
    layers += [
        layer("middle crust", "base_km", profile(mid), upper + 0.22, middle),
        layer("lower crust", "base_km", profile(shape.moho), lower, lower + draw(0.15, 0.45)),
        layer("mantle", "base_km", 80, draw(7.85, 8.2), 8.5),
    ]
    shots = "".join(
        f'    {{ name = "s{n + 1}", at_km = {length * n / 7:.1f}, '
        f"charge_kg = {800 if 0 < n < 7 else 1500} }},\n"
        for n in range(8)
    )
    return (
        f'name = "{kind} {seed}"\nseed = {seed}\nshots = [\n{shots}]\n\n[[lines]]\nname = "A"\n'
        f"start = {{ x_m = 0, y_m = 0 }}\nend = {{ x_m = {length * 1000}, y_m = 0 }}\n"
        "stations = 130\n"
        + FIELD.format(stations=130)
        + f"\n[earth]\nelevation_m = {profile(shape.ground)}\n"
        + "".join(layers)
        + WAVES.format(hertz=5 if shape.basin else 6) * waves
    )


if __name__ == "__main__":
    print(plan(sys.argv[1], int(sys.argv[2]), "waves" in sys.argv[3:]), end="")
