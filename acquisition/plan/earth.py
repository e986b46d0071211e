"""The plan's Earth: layers drawn along one or two lines, a 1-D table, or a RAYINVR ``v.in``."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from acquisition.plan.earth_schema import Earth, Layer, Nodes
from acquisition.plan.source import Source
from acquisition.survey import Line
from firmware_sim.settings import nearest
from processing.arrays import Floats
from processing.earth import LayeredModel, LayeredVolume, Rock
from processing.earth.elastic import WATER_Q, usual_q
from processing.formats.velocity_table import read_velocity_table

KM = 1000.0

_FAR = 1e7
_VARYING = ("base_km", "thickness_km", "vp_km_s", "vp_base_km_s")
_LEAST_CROSSING_ANGLE = np.radians(15)
_MOST_NODES = 1000
_VERSION_1_Q = 800.0, 800.0


def build_layers(
    earth: Earth, lines: Mapping[str, Line], surveyed: Nodes, source: Source, version: int
) -> LayeredVolume:
    """The Earth under the lines.

    ``surveyed`` is the ground along the main line, as the stations' elevations show it. It serves
    where the plan draws no topography. From ``version`` 2 on, any Q that is not given follows
    from the layer's S velocity.
    """
    volume = _layers(earth, lines, surveyed, source)
    vs = (volume.vp_top + volume.vp_bottom).mean(axis=(1, 2)) / [2 * r.vp_vs for r in volume.rocks]
    if version > 1:
        usual = np.where(vs > 0, usual_q(vs), WATER_Q).T
    else:
        usual = np.tile(_VERSION_1_Q if earth.layers else (Rock.qp, Rock.qs), (len(vs), 1))
    rocks = (
        replace(rock, qp=float(qp), qs=float(qs))
        for rock, default in zip(volume.rocks, usual, strict=True)
        for qp, qs in [np.where(np.isnan([rock.qp, rock.qs]), default, [rock.qp, rock.qs])]
    )
    return replace(volume, rocks=tuple(rocks))


def build_relief(
    earth: Earth, lines: Mapping[str, Line], surveyed: Nodes, source: Source
) -> LayeredVolume:
    """The ground alone, over a layer of no thickness."""
    elevation = earth.elevation_m or {"": surveyed}
    lattice = _lattice(earth, elevation, lines[earth.along or next(iter(lines))], lines, source)
    ground, speed = -lattice.add(elevation), np.ones(1)
    return lattice.volume(np.array([ground, ground]), speed, speed, (Rock(),))


def _layers(
    earth: Earth, lines: Mapping[str, Line], surveyed: Nodes, source: Source
) -> LayeredVolume:
    """The Earth as it was typed, with NaN for each Q that was not."""
    main = lines[earth.along or next(iter(lines))]
    if earth.v_in is not None:
        from processing.formats.rayinvr import read_v_in

        section = read_v_in(source.find(earth.v_in, "earth", "v_in")).model
        rocks = tuple(replace(rock, qp=np.nan, qs=np.nan) for rock in section.rocks)
        return LayeredVolume.extrude(
            replace(section, rocks=rocks), np.array(main.start), main.direction
        )
    elevation = earth.elevation_m or {"": surveyed or ((0.0, 0.0),)}
    lattice = _lattice(earth, elevation, main, lines, source)
    if earth.table is not None:
        column = read_velocity_table(source.find(earth.table, "earth", "table"), q=(np.nan, np.nan))
        if (top := column.depth[0, 0]) > 0:
            problem = f"{earth.table} begins {top / KM:g} km down; add a row for depth 0"
            raise source.error(problem, "earth", "table")
        return _under_ground(column, lattice, -lattice.add(elevation))
    lattice = lattice.with_pinch_outs(_boundaries(earth, elevation, lattice))
    depth = np.maximum.accumulate(_boundaries(earth, elevation, lattice))
    if (depth[-1] <= depth[0]).any() or depth.max() > 1000 * KM:
        problem = "the last layer must end under the ground, and above 1000 km; check the unit"
        raise source.error(problem, "earth", "layers", len(earth.layers) - 1)
    for index, layer in enumerate(earth.layers):
        if layer.base_km is not None and (depth[index + 1] <= depth[index]).all():
            problem = "this layer is absent everywhere; list layers from the top, with each base"
            problem += " in km below sea level"
            raise source.error(problem, "earth", "layers", index, "base_km")
    velocities = np.array(
        [_velocities(layer, lattice, depth[i : i + 2]) for i, layer in enumerate(earth.layers)]
    )
    for index, vp in enumerate(velocities):
        if vp.min() < 50 or vp.max() > 15 * KM:
            found = vp.min() if vp.min() < 50 else vp.max()
            problem = f"this layer reaches {found / KM:g} km/s; keep it from 0.05 to 15"
            raise source.error(problem, "earth", "layers", index, "vp_km_s")
    rocks = tuple(
        Rock(layer.name, layer.vp_vs, layer.qp or np.nan, layer.qs or np.nan, layer.density)
        for layer in earth.layers
    )
    return lattice.volume(depth, velocities[:, 0], velocities[:, 1], rocks)


@dataclass(frozen=True)
class _Lattice:
    """Nodes along the main line and along a second that crosses it, with 0 at the crossing."""

    lines: tuple[Line, Line]
    crossing: tuple[float, float]
    nodes: tuple[Floats, Floats]

    def add(self, values: Mapping[str, Nodes]) -> Floats:
        """The main line's profile, plus the second line's departure from the crossing."""
        first, second, shared = self._profiles(values)
        return first + second - shared

    def multiply(self, values: Mapping[str, Nodes]) -> Floats:
        """The same for a thickness, which must vanish wherever either line says that it does."""
        first, second, shared = self._profiles(values)
        return np.maximum(first * second / shared if shared > 0 else first + second, 0)

    def with_pinch_outs(self, boundaries: Floats) -> "_Lattice":
        """A lattice with a node wherever two boundaries cross under either line."""
        u, v = self.nodes
        under = boundaries[:, :, np.argmin(np.abs(v))], boundaries[:, np.argmin(np.abs(u))]
        u, v = (np.union1d(x, [*_crossings(x, z)]) for x, z in zip(self.nodes, under, strict=True))
        return replace(self, nodes=(u, v))

    def volume(
        self, depth: Floats, top: Floats, bottom: Floats, rocks: tuple[Rock, ...]
    ) -> LayeredVolume:
        origin = np.array(self.lines[0].at(self.crossing[0]))
        directions = np.array([line.direction for line in self.lines])
        return LayeredVolume(origin, directions, *self.nodes, depth, top, bottom, rocks)

    def _profiles(self, values: Mapping[str, Nodes]) -> tuple[Floats, Floats, float]:
        def sample(nodes: Nodes, axis: int, at: Floats | float) -> Floats:
            km, value = np.transpose(nodes)
            return np.asarray(np.interp(at + self.crossing[axis], KM * km, value))

        first = values.get(self.lines[0].name) or values.get("")
        second = values.get(self.lines[1].name) or ((0.0, 1.0),)
        shared = float(sample(second, 1, 0.0))
        along = sample(first or ((0.0, shared),), 0, self.nodes[0])
        return along[:, np.newaxis], sample(second, 1, self.nodes[1]), shared


def _lattice(
    earth: Earth,
    elevation: Mapping[str, Nodes],
    main: Line,
    lines: Mapping[str, Line],
    source: Source,
) -> _Lattice:
    drawn: dict[tuple[str | int, ...], Mapping[str, Nodes]] = {("elevation_m",): elevation}
    for index, layer in enumerate(earth.layers):
        drawn |= {("layers", index, key): getattr(layer, key) or {} for key in _VARYING}
    second = None
    distances: tuple[list[float], list[float]] = ([], [])
    for place, values in drawn.items():
        for name, nodes in values.items():
            if name and name not in lines:
                problem = f"there is no line {name!r}; {nearest(name, lines)}"
                raise source.error(problem, "earth", *place, name)
            axis = int(name not in ("", main.name))
            second = second or (lines[name] if axis else None)
            if axis and lines[name] != second:
                raise source.error("draw the Earth along two lines at most", "earth", *place, name)
            distances[axis].extend(KM * km for km, _ in nodes if len(nodes) > 1)
    second = second or Line("\0", main.start, main.at(0, 1))
    directions = np.array([main.direction, -second.direction]).T
    if abs(np.linalg.det(directions)) < np.sin(_LEAST_CROSSING_ANGLE):
        problem = f"{main.name} and {second.name} are nearly parallel; draw along just one of them"
        raise source.error(problem, "earth")
    crossing = np.linalg.solve(directions, np.subtract(second.start, main.start))
    u, v = (
        np.union1d(np.round(np.subtract(along, at), 1), [-_FAR, 0, _FAR])
        for along, at in zip(distances, crossing, strict=True)
    )
    if max(len(u), len(v)) > _MOST_NODES:
        raise source.error(f"use at most {_MOST_NODES} distances along a line", "earth")
    return _Lattice((main, second), (crossing[0], crossing[1]), (u, v))


def _boundaries(earth: Earth, elevation: Mapping[str, Nodes], lattice: _Lattice) -> Floats:
    """Every boundary as it was drawn, whether or not it crosses those above it."""
    depth = [-lattice.add(elevation)]
    for layer in earth.layers:
        if layer.base_km is not None:
            depth.append(KM * lattice.add(layer.base_km))
        else:
            depth.append(depth[-1] + KM * lattice.multiply(layer.thickness_km or {}))
    return np.array(depth)


def _crossings(x: Floats, boundaries: Floats) -> Iterator[float]:
    ceiling = np.maximum.accumulate(boundaries)
    for upper, lower in combinations(range(len(boundaries)), 2):
        gap = boundaries[lower] - boundaries[upper]
        for i in np.flatnonzero(gap[:-1] * gap[1:] < 0):
            at = x[i] + (x[i + 1] - x[i]) * gap[i] / (gap[i] - gap[i + 1])
            hidden = np.interp(at, x, boundaries[lower]) < ceiling[lower - 1, i : i + 2].min()
            if not hidden:
                yield round(at, 1)


def _velocities(layer: Layer, lattice: _Lattice, top_and_base: Floats) -> Floats:
    vp = KM * lattice.add(layer.vp_km_s)
    if layer.vp_base_km_s is not None:
        return np.array([vp, KM * lattice.add(layer.vp_base_km_s)])
    return vp + (layer.gradient_per_s or 0.0) * (top_and_base - KM * layer.datum_km)


def _under_ground(column: LayeredModel, lattice: _Lattice, ground: Floats) -> LayeredVolume:
    """A column whose depths count from the mean ground level, with the relief as its top."""
    level = ground[1:-1, 1:-1].mean()
    depth = column.depth[:, :1, np.newaxis] - column.depth[0, 0] + np.full_like(ground, level)
    depth[0] = ground
    top, bottom = column.vp_top[:, :1, np.newaxis], column.vp_bottom[:, :1, np.newaxis]
    return lattice.volume(np.maximum.accumulate(depth), top, bottom, column.rocks)
