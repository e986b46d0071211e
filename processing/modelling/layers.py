"""A tomogram as a RAYINVR problem, to trace, edit or invert further with the layered tools."""

from dataclasses import replace
from itertools import pairwise
from math import inf

import numpy as np
from scipy import ndimage

from processing.arrays import Floats
from processing.earth.layered import Rock
from processing.earth.nodes import FIXED, NodeModel, Nodes
from processing.errors import InputError
from processing.formats.tx_in import TxTable
from processing.picks import FIRST
from processing.rays import RayGroup
from processing.refraction import Phase, Problem, Shot
from processing.tomography import Tomogram
from processing.tomography.layout import placed
from processing.tomography.structure import Route, Structure

_MOST_NODES = 100
_MOST_SHEETS = 10  # In a layer.
_CLOSE = 0.001  # Of the velocity: sheets that follow it so closely are enough.
_SAMPLES = np.linspace(0, 1, 61) ** 2
_FINEST = 4.0  # Metres. A grid that is finer loses too much to the 1 m that ``v.in`` can hold.
_WIDEST = (-999e3, 9999e3)  # What F8.3 holds.


def to_rayinvr(tomogram: Tomogram) -> Problem:
    """The layers, picks and rays that stand for a section; ``write_problem`` stores them.

    Each of the tomogram's layers is cut into sheets with no jump between them, so boundaries never
    cross. The picks lose their statics, which RAYINVR lacks. x is the section's, unless that would
    not fit in the files' columns; it then counts from the section's start.

    Raises
    ------
    InputError
        For a volume, or a section too small for files that hold lengths to 1 m.
    """
    structure = tomogram.structure
    if structure is None or structure.profile is None:
        raise InputError("RAYINVR's models are sections, and this is a volume")
    along = structure.grid.axes[0]
    if structure.grid.spacing < _FINEST:
        raise InputError("RAYINVR's files hold lengths to 1 m, which is too coarse for this line")
    origin = 0.0 if _WIDEST[0] < along[0] < along[-1] < _WIDEST[1] else float(along[0].round())
    columns = np.unique(np.linspace(0, len(along) - 1, _MOST_NODES).round().astype(int))
    x = (along[columns] - origin).round()

    def nodes(values: Floats) -> Nodes:
        return Nodes(x, values[columns].round(), np.full(len(x), FIXED))

    jumps = len(structure.velocity) - 1
    top = np.minimum(structure.grid.roof, 0) if structure.wet else structure.grid.roof
    base = np.full_like(top, structure.grid.axes[-1][-1])
    edges = np.maximum.accumulate([top, *structure.surfaces[:jumps], base])
    lines: list[Nodes] = []
    owners: list[int] = []
    for layer, (upper, lower) in enumerate(pairwise(edges)):
        levels, speeds = _sheets(structure, layer, upper, lower)
        speeds = ndimage.uniform_filter1d(speeds, max(len(along) // _MOST_NODES, 1))
        for level, pair in zip(levels, pairwise(speeds), strict=False):
            lines += map(nodes, (level, *pair))
            owners.append(layer)
    rocks = tuple(Rock(vp_vs=inf) if structure.wet and not n else Rock() for n in owners)
    reflectors = tuple(map(nodes, structure.surfaces[jumps:]))
    model = NodeModel((*lines, nodes(base)), reflectors, rocks)
    table, shots, codes = _picks(tomogram, structure, origin, model)
    every = Route(tuple(range(jumps + 1)))
    phases = tuple(
        Phase(code, group)
        for name, code in codes.items()
        for group in _groups(every if name == FIRST else structure.routes.get(name, every), owners)
    )
    return Problem(model, table, shots, phases, decimals=3)


def _sheets(
    structure: Structure, layer: int, upper: Floats, lower: Floats
) -> tuple[Floats, Floats]:
    """Levels from a layer's top to its base, and the velocities on them that fit best.

    Each new level goes where the others miss the most. Deep misses count for more, since rays run
    farther there.
    """
    levels = upper + np.outer(_SAMPLES, lower - upper)
    speeds = np.array([structure.velocity_on(layer, z) for z in levels])
    kept, weights = [0, len(levels) - 1], np.sqrt(np.gradient(_SAMPLES))[:, np.newaxis]
    while True:
        hats = np.column_stack([np.interp(_SAMPLES, _SAMPLES[kept], n) for n in np.eye(len(kept))])
        misses = np.sqrt(np.mean((hats @ speeds[kept] / speeds - 1) ** 2, axis=1))
        if misses.max() < _CLOSE or len(kept) > _MOST_SHEETS:
            return levels[kept], np.linalg.lstsq(weights * hats, weights * speeds, rcond=None)[0]
        kept = sorted([*kept, int(np.argmax(misses * np.sqrt(_SAMPLES)))])


def _groups(route: Route, owners: list[int]) -> list[RayGroup]:
    """``owners`` has the tomogram's layer for each sheet."""
    if route.mirror is not None:
        if route.mirror < owners[-1]:
            return [RayGroup("reflected", owners.index(route.mirror + 1))]
        return [RayGroup("floating", route.mirror - owners[-1] + 1)]
    sheets = [n for n, layer in enumerate(owners, start=1) if layer in route.layers]
    heads = [RayGroup("head", n - 1, creeps=True) for n in sheets if n > 1]
    return [*(RayGroup("turning", n) for n in sheets), *heads]


def _picks(
    tomogram: Tomogram, structure: Structure, origin: float, model: NodeModel
) -> tuple[TxTable, tuple[Shot, ...], dict[str, int]]:
    """Under water the instruments play the shots, since RAYINVR's receivers are on top."""
    picks = tomogram.picks
    delays = [
        tomogram.shot_statics.get(shot, 0.0) + tomogram.station_statics.get(station, 0.0)
        for shot, station in zip(picks.shot.tolist(), picks.station.tolist(), strict=True)
    ]
    ends = placed(picks, structure.ground, structure.profile, np.zeros(len(picks), bool))
    if structure.wet and ends[1][:, 1].mean() > ends[0][:, 1].mean():
        ends = ends[1], ends[0]
    source, receiver = (np.insert((end - (origin, 0)).round(), 1, 0, axis=1) for end in ends)
    names = sorted(set(picks.phase.tolist()), key=lambda name: (name != FIRST, name))
    numbered = all(name.isdecimal() and 0 < int(name) < 1e6 for name in names)
    codes = {name: int(name) if numbered else n for n, name in enumerate(names, start=1)}
    phase = np.array([str(codes[name]) for name in picks.phase.tolist()])
    moved = replace(picks, source=source, receiver=receiver, time=picks.time - delays, phase=phase)
    places, first = np.unique(source[:, 0], return_index=True)
    ground = model.model.boundaries_at(places)[0]
    shots = tuple(
        Shot(float(x), float(z) if z > top + 1 else None)
        for x, z, top in zip(places, source[first, 2], ground, strict=True)
    )
    return TxTable.from_picks(moved), shots, codes
