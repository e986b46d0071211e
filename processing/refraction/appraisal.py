"""Uncertainties that do not assume a linear problem: perturbation tests and the bootstrap."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processing.arrays import Floats
from processing.earth.nodes import DEPTH, VP_BOTTOM, VP_TOP
from processing.errors import InputError
from processing.parallel import Progress, silent
from processing.refraction.forward import Fit, predict
from processing.refraction.inversion import descend
from processing.refraction.parameters import NodeParameters
from processing.refraction.problem import Problem
from processing.seeds import generator

MAX_DRAWS = 10_000
_LINES = {"depth": [DEPTH], "vp_top": [VP_TOP], "vp_bottom": [VP_BOTTOM], "vp": [VP_TOP, VP_BOTTOM]}


def perturb(problem: Problem, kind: str, layer: int, shifts: Sequence[float]) -> list[Fit]:
    """The fit after each shift, in m or m/s, of a whole line of the model (Jiao, 2001).

    ``kind`` is ``depth`` for the top of the ``layer``, ``vp_top``, ``vp_bottom``, or ``vp`` for
    both. A shift that raises chi-squared markedly, or loses picks, is more than the data allow.
    A boundary stops at its neighbours.
    """
    model = problem.model
    if kind not in _LINES:
        raise InputError(f"cannot shift {kind!r}; choose from {', '.join(_LINES)}")
    if not 1 <= layer <= model.layers:
        raise InputError(f"there is no layer {layer}; the model has 1 to {model.layers}")
    results = []
    for shift in shifts:
        lines = list(model.lines)
        for index in (3 * (layer - 1) + part for part in _LINES[kind]):
            line = model.lines[model.origin(index)]
            value = line.value + shift
            if kind == "depth":
                value = np.minimum(value, model.lines[index + 3].at(line.x))
            lines[index] = replace(line, value=value)
        shifted = replace(problem, model=replace(model, lines=tuple(lines)))
        results.append(predict(shifted))
    return results


def bootstrap(
    problem: Problem, draws: int, *, iterations: int = 3, seed: int = 0, progress: Progress = silent
) -> Floats:
    """The free values, ``(draws, parameters)``, from inverting picks drawn with replacement.

    Start from the final model. Their scatter shows what noise in the picks does; a parameter that
    no ray senses does not move, so read it beside the resolution.
    """
    if not 2 <= draws <= MAX_DRAWS:
        raise InputError(f"a bootstrap takes 2 to {MAX_DRAWS:,} draws, not {draws}")
    unrounded, count = replace(problem, decimals=None), len(problem.picks)
    values = []
    for draw in range(draws):
        progress("Bootstrap", draw, draws)
        drawn = generator(seed, "bootstrap", draw).integers(count, size=count)
        counts = np.bincount(drawn, minlength=count).astype(float)
        values.append(descend(unrounded, NodeParameters, iterations, counts=counts).values)
    progress("Bootstrap", draws, draws)
    return np.array(values)
