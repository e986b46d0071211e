"""A horizon that is known only by its name, such as bedrock, from first arrivals alone."""

import re
import warnings
from dataclasses import replace

import numpy as np

from processing.errors import InputError, InputWarning, caution
from processing.formats.text import listed
from processing.parallel import Progress, silent
from processing.picks import FIRST, Picks
from processing.tomography.interfaces import Boundary
from processing.tomography.joint.column import Column, Curve, fit_column
from processing.tomography.joint.inversion import solve_jointly
from processing.tomography.joint.problem import JointProblem
from processing.tomography.joint.softness import least_contrast
from processing.tomography.joint.starting import level_curves
from processing.tomography.layout import Layout
from processing.tomography.result import Tomogram
from processing.tomography.selection import usable_picks, with_uncertainties
from processing.tomography.settings import DEFAULTS, Settings
from processing.tomography.structure import Route

_MOST = 3
_PLAIN = 1.5  # The least contrast of each of several refractors. Less may only stand for relief.
_WORTHWHILE = 9.0  # In chi-squared, for one more refractor's three unknowns.
_TIE = 2.0  # In chi-squared: fits that differ by less are equally good.
_SPANS = np.array([0.25, 0.35, 0.9, 1.0])  # Of the longest offset: where slopes are compared.
_LEVELLED = 1.25
_SATURATED = 1700.0  # m/s in loose ground beneath the water table.
_ROCK = 2400.0  # m/s: about the fastest that loose ground becomes.
_WET = re.compile("water|aquifer|saturat", re.IGNORECASE)


def invert_refractor(
    picks: Picks,
    name: str = "bedrock",
    settings: Settings = DEFAULTS,
    *,
    progress: Progress = silent,
) -> Tomogram:
    """Find the sharp refractors in first arrivals, and the velocities above and beneath them.

    Parameters
    ----------
    name : what to call the one that is sought. Of several, that is the first with the velocity of
        rock, or else the deepest; but a name that speaks of water takes the one nearest to
        1,700 m/s. The others are called "refractor 1" and so on, from the top.

    Raises
    ------
    InputError
        If a gradient fits the picks better than a step does.
    """
    picks = replace(usable_picks(picks, replace(settings, interfaces=())), phase=np.array(FIRST))
    layout = Layout.of(picks, settings)
    picks = with_uncertainties(picks, settings, layout.downhole)
    (curve,) = level_curves({FIRST: Route((0,))}, picks, layout, settings.water)
    speeds = [float(each[0]) for each in _plainest(curve).speeds[1:]]
    if not speeds:
        raise InputError(
            "the first arrivals show no sharp step in velocity, only a gradient, which a smooth "
            "model can show"
        )
    sought = next((n for n, speed in enumerate(speeds) if speed > _ROCK), len(speeds) - 1)
    if _WET.search(name):
        sought = int(np.argmin(np.abs(np.log(np.divide(speeds, _SATURATED)))))
    names = [name if n == sought else f"refractor {n + 1}" for n in range(len(speeds))]
    settings = replace(settings, phases=None, interfaces=tuple(map(Boundary, names)))
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # Said once already.
        problem = JointProblem.pose(picks, settings, None)
    tomogram = solve_jointly(problem, progress)
    found = tomogram.interfaces[sought]
    if found.doubt:
        raise InputError(f"the first arrivals show no sharp refractor: {found.doubt}")
    rivals = [each for each in tomogram.interfaces if each is not found and not each.doubt]
    if rivals:
        own, *others = (f"{np.median(e.beneath[e.held]):,.0f}" for e in (found, *rivals))
        caution(
            f"the refractor of {own} m/s is taken for {name}, but the first arrivals also step up "
            f"to {listed(others)} m/s"
        )
    return tomogram


def _plainest(curve: Curve) -> Column:
    """Level layers with the fewest sharp refractors that fit; with none, if a gradient does."""
    gradient, best = fit_column([curve], 0, []), None
    for jumps in range(1, _MOST + 1):
        own = replace(curve, route=Route(tuple(range(jumps + 1))))
        column = fit_column([own], jumps, [None] * jumps)
        pairs = zip(column.speeds, column.speeds[1:], strict=False)
        least = _PLAIN if jumps > 1 else least_contrast(column.speeds[0][-1])
        sharp = all(under[0] > least * over[-1] for over, under in pairs)
        if sharp and (best is None or column.misfit < best.misfit - _WORTHWHILE):
            best = column
        elif jumps > 1:
            break
    if best and gradient.misfit < best.misfit + _TIE:
        # One that has levelled off at depth is a refractor too, though perhaps no sharp one.
        near, far = np.diff(gradient.times(curve.route, curve.offsets.max() * _SPANS))[::2]
        if near > _LEVELLED * far and gradient.misfit < best.misfit - _TIE:
            return gradient
        caution("a steep gradient fits the first arrivals as well as a sharp refractor does")
    return best or gradient
