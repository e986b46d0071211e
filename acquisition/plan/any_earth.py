"""What a plan's Earth may hold besides layers: a grid, polygons and random heterogeneity."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from acquisition.plan import earth_schema
from acquisition.plan.earth import KM, build_layers, build_relief
from acquisition.plan.layout import Layout
from acquisition.plan.source import Source
from acquisition.survey import Line
from firmware_sim.settings import nearest
from processing.arrays import Floats
from processing.earth import Earth
from processing.earth.altered import AlteredEarth, Block, Body, Heterogeneity, Prism
from processing.earth.gridded import GriddedEarth
from processing.earth.heterogeneity import VonKarman
from processing.errors import caution
from processing.formats.earth_nc import read_earth
from processing.seeds import split_seed

_SLACK_CELLS = 2.5
"""A tomogram's rock goes on above its stations by up to so many cells."""


def build_earth(
    keys: earth_schema.Earth,
    layout: Layout,
    surveyed: earth_schema.Nodes,
    source: Source,
    version: int,
) -> Earth:
    """The Earth under the lines. The arguments are those of ``build_layers``."""
    lines = layout.lines
    main = lines[keys.along or next(iter(lines))]
    points = np.array([s.point for s in layout.stations] + [s.point for s in layout.shots])
    host: Earth
    if keys.model is None:
        host = build_layers(keys, lines, surveyed, source, version)
    else:
        grid = read_earth(source.find(keys.model, "earth", "model"))
        host = grid = replace(grid, origin=main.start, direction=tuple(main.direction))
        _check_extent(grid, points, source)
        if keys.elevation_m or surveyed:
            host = replace(grid, relief=build_relief(keys, lines, surveyed, source))
            _check_relief(grid, host.surface(points), points, source)
    if not (keys.bodies or keys.heterogeneity):
        return host
    prisms = (_prism(body, lines, main, source, index) for index, body in enumerate(keys.bodies))
    earth = AlteredEarth(host, tuple(prisms))
    for index, each in enumerate(earth.prisms):
        _check_buried(each.prism, host, source, index)
    return replace(earth, heterogeneity=_heterogeneity(keys, earth.names, source))


def _check_extent(grid: GriddedEarth, points: Floats, source: Source) -> None:
    places = grid.place(*points.T)
    for name, axis, at in zip(grid.model.dimensions, grid.model.axes, places, strict=False):
        beyond = np.maximum(axis[0] - at, at - axis[-1]) > _SLACK_CELLS * np.diff(axis).max()
        problem = (
            f"the model has {name} from {axis[0]:,.0f} to {axis[-1]:,.0f} m, and the survey from "
            f"{at.min():,.0f} to {at.max():,.0f} m"
        )
        if beyond.mean() > 0.5:
            frame = "the plan's map" if len(places) == 2 else "the start of the main line"
            remedy = f"count {name} from {frame}, and check its `units`"
            raise source.error(f"{problem}; {remedy}", "earth", "model")
        if beyond.any():
            caution(str(source.error(f"{problem}; its edge is carried on", "earth", "model")))


def _check_relief(grid: GriddedEarth, ground: Floats, points: Floats, source: Source) -> None:
    """The plan's ground must be near the model's, or the two count depth from different levels."""
    z, gap = grid.model.z, float(np.max(grid.surface(points) - ground))
    if ground.max() >= z[-1] or gap > np.ptp(z):
        problem = f"the model's elevations run from {0 - z[0]:,.0f} down to {0 - z[-1]:,.0f} m, and"
        problem += f" the ground is at {0 - ground.mean():,.0f} m; give z in metres below sea level"
        raise source.error(problem, "earth", "model")
    if gap > _SLACK_CELLS * (z[1] - z[0]):
        problem = f"the ground is up to {gap:,.0f} m above the model, whose top is carried up to it"
        caution(str(source.error(f"{problem}; z counts from sea level", "earth", "model")))


def _prism(
    keys: earth_schema.Body, lines: Mapping[str, Line], main: Line, source: Source, index: int
) -> Body | Block:
    if keys.line is not None and keys.line not in lines:
        problem = f"there is no line {keys.line!r}; {nearest(keys.line, lines)}"
        raise source.error(problem, "earth", "bodies", index, "line")
    line = main if keys.line is None else lines[keys.line]
    right, left = KM * np.array(keys.across_km or (-np.inf, np.inf))
    corners = KM * np.array(keys.polygon_km)
    prism = Prism(line.start, tuple(line.direction), corners, (right, left))
    if keys.vp_km_s is None:
        return Block(keys.name, prism, (KM * keys.slip_km[0], KM * keys.slip_km[1]))
    vp = KM * keys.vp_km_s - keys.gradient_per_s * corners[:, 1].min()
    return Body(
        keys.name, prism, vp, keys.gradient_per_s, keys.vp_vs, keys.density, keys.qp, keys.qs
    )


def _check_buried(prism: Prism, host: Earth, source: Source, index: int) -> None:
    along, z = prism.corners.T
    if np.all(z <= host.surface(prism.origin + np.outer(along, prism.direction))):
        problem = "this is all in the air; give depths in km below sea level"
        raise source.error(problem, "earth", "bodies", index, "polygon_km")


def _heterogeneity(
    keys: earth_schema.Earth, names: tuple[str, ...], source: Source
) -> tuple[Heterogeneity, ...]:
    found: list[Heterogeneity] = []
    for index, each in enumerate(keys.heterogeneity):
        if each.layer is not None and each.layer not in names:
            remedy = nearest(each.layer, names) if names else "name one, or remove this key"
            problem = f"no layer is called {each.layer!r}; {remedy}"
            raise source.error(problem, "earth", "heterogeneity", index, "layer")
        seed = split_seed(each.seed, each.layer, sum(other.name == each.layer for other in found))
        lengths = KM * each.length_km, KM * (each.height_km or each.length_km)
        field = VonKarman(*lengths, each.hurst, seed)
        found.append(Heterogeneity(each.layer, each.rms_percent / 100, field))
    return tuple(found)
