"""Sections through the Sudbury Igneous Complex, after Messfin (1983).

They are reconstructions. That thesis gives the order of the rocks, their velocities and densities,
and the dimensions marked *published* below; every other coordinate is chosen here.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from math import radians, tan

import numpy as np

from processing.arrays import Floats
from processing.earth import LayeredModel, Rock
from processing.errors import InputError
from processing.gather import Gather
from processing.lithosphere import find_rock
from processing.parallel import Progress, silent
from processing.reflection.modelling import shoot_line, stack_echoes, trace_echoes
from processing.reflection.section import Section

CREDIT = "A reconstruction after Messfin (1983), and not the original model."

_CHANNELS = 60
_SEDIMENTS = Rock("sediments", density=2650.0), 5000.0
"""Assumed: the thesis says only that they are slow."""


@dataclass(frozen=True, eq=False)
class OreModel:
    """A section, the x of its shot record and of the ends of its stack, and its record length."""

    name: str
    model: LayeredModel
    shot: float
    line: tuple[float, float]
    duration: float

    def records(
        self, frequencies: Iterable[float], *, multiples: bool = True, progress: Progress = silent
    ) -> dict[float, tuple[Gather, Section]]:
        """A shot record and a stack for each peak frequency."""
        spread = np.linspace(*self.line, _CHANNELS)
        shot = trace_echoes(self.model, self.shot, spread, multiples=multiples)
        line = shoot_line(self.model, self.line, multiples=multiples, progress=progress)
        velocity = float(np.median(self.model.vp_top))
        return {
            f: (shot.record(f, self.duration), stack_echoes(line, f, self.duration, velocity))
            for f in frequencies
        }


def sudbury_model(name: str) -> OreModel:
    """The section called ``north-range``, ``embayment`` or ``embayment-barren``."""
    if name.lower() not in MODELS:
        raise InputError(f"no model {name!r}; choose {', '.join(MODELS)}")
    return MODELS[name.lower()](name.lower())


def _north_range(name: str) -> OreModel:
    """Published: the dip of 30 degrees, 1.8 km of micropegmatite, and shots from 2 to 7.75 km."""
    slope = tan(radians(30))
    outcrops = 6500 - np.cumsum([0, 1000, 1800, 300, 600]) / slope
    x = np.array([-500, *outcrops[::-1], 10_000])
    contacts = (slope * (x - outcrops[:, None])).clip(0)
    rocks = ["onaping", "micropegmatite", "oxide-rich quartz gabbro", "felsic norite"]
    layers = [_SEDIMENTS, *map(_measured, [*rocks, "granite gneiss"])]
    return OreModel(name, _layered(x, contacts, 6500, layers), 7000, (2000, 7750), 2.0)


def _embayment(name: str, ore: str) -> OreModel:
    """Published: a hollow 2 km wide from 0.75 to 1.25 km, with 86 m of breccia and 65 m of ore."""
    # Nodes crowd at the rim, where a sharp corner would cast a shadow.
    inward = 800 * np.linspace(0, 1, 17) ** 1.7
    x = np.array([0, *(1000 + inward), *(3000 - inward[::-1]), 4000])
    wall = ((1000 - np.abs(x - 2000)) / 800).clip(0, 1)
    hollow = np.sin(np.pi / 2 * wall) ** 2
    footwall = 750 + 500 * hollow
    contacts = [np.full(len(x), 600), footwall - 151 * hollow, footwall - 65 * hollow, footwall]
    rocks = ["felsic norite", "mafic norite", "granite breccia", ore, "granite gneiss"]
    model = _layered(x, np.array(contacts), 1600, [*map(_measured, rocks)])
    return OreModel(name, model, 2000, (500, 3500), 0.9)


def _measured(name: str) -> tuple[Rock, float]:
    unit = find_rock(name)
    return unit.to_rock(), float(unit.velocity())


def _layered(
    x: Floats, contacts: Floats, bottom: float, layers: Sequence[tuple[Rock, float]]
) -> LayeredModel:
    depth = np.vstack([np.zeros(len(x)), contacts, np.full(len(x), bottom)])
    vp = np.array([[speed] for _, speed in layers])
    return LayeredModel(x, depth, vp, vp, tuple(rock for rock, _ in layers))


MODELS: dict[str, Callable[[str], OreModel]] = {
    "north-range": _north_range,
    "embayment": partial(_embayment, ore="massive sulphide"),
    "embayment-barren": partial(_embayment, ore="granite breccia"),
}
