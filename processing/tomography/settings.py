"""The choices of an inversion."""

from dataclasses import dataclass, fields
from math import inf
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from processing.eikonal.field import METHODS as SOLVERS
from processing.errors import InputError
from processing.tomography.interfaces import Boundary, require_distinct
from processing.tomography.profile import Profile

METHODS = ("regularised", "backprojection", "art", "sirt", "damped")
MAX_ITERATIONS = 1000
NO_AIR, STATIONS = "none", "stations"

GroundChoice = ArrayLike | PathLike[str] | None

_CONSTRAINTS = ("curvature", "vertical_weight", "persistence", "smallness")
_UNUSED = {"regularised": (), "damped": _CONSTRAINTS}  # The others have no lambda either.
_SMOOTH_ONLY = (*_CONSTRAINTS, "method", "solver", "trade_off", "creeping")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to invert. Whatever is None is chosen from the picks. Units are SI.

    Attributes
    ----------
    dimensions : 2 for a section along the best straight line, 3 for a volume.
    profile : the line of a section, in place of the best one.
    ground : its elevation (upwards); rows of ``(x, elevation)`` or ``(x, y, elevation)``, or the
        path of such a table; ``"none"`` for no air; or ``"stations"`` if all of those stand on it.
        Left to choose, an inversion refuses a layout that could mean two things.
    phases : the phases that are first arrivals.
    offsets : the least and greatest offset of the picks to use.
    sigma : one uncertainty for all picks, in place of their own.
    spacing : of the grid on which times are solved and the model is given.
    extent : the grid's first and last coordinate on each axis, ``(x, z)`` or ``(x, y, z)``.
    depth : of the grid below the lowest ground, if no extent is given.
    cell : horizontal distance between the unknowns.
    method : ``"regularised"``, ``"backprojection"``, ``"art"``, ``"sirt"`` or ``"damped"``.
    solver : of the eikonal equation, ``"sweeping"`` or ``"vidale"``.
    iterations : the most that are made.
    target_chi2 : the misfit at which to stop.
    trade_off : lambda, the weight of the constraints, to hold fixed instead of searching.
    curvature : constrain second differences, as Zelt and Barton do, instead of first. A volume
        does by default, since first differences let it follow single rays.
    vertical_weight : of vertical against horizontal smoothness.
    persistence : for steep geology, the depth range through which lateral changes should carry on.
    smallness : from 0 to 1, the weight of staying near the start against that of smoothness.
    creeping : constrain each step, not the whole departure from the start (jumping).
    robust : give less weight to picks that lie far from the rest, and a static to such a shot.
    earliest : give less weight to runs of late picks too, where the first wave may have been too
        faint to see. It needs ``robust``.
    statics : solve for a delay at each shot and each station.
    bounds : the least and greatest velocity.
    interfaces : those to solve for beside the velocities, from the top down. The strength of each
        constraint then comes from the picks, so the choices of method and smoothing do not apply.
    water : the velocity of a fixed layer between sea level and any ground that lies beneath it.
    """

    dimensions: int | None = None
    profile: Profile | None = None
    ground: GroundChoice = None
    phases: tuple[str, ...] | None = None
    offsets: tuple[float, float] | None = None
    sigma: float | None = None
    spacing: float | None = None
    extent: tuple[tuple[float, float], ...] | None = None
    depth: float | None = None
    cell: float | None = None
    method: str = "regularised"
    solver: str = "sweeping"
    iterations: int = 20
    target_chi2: float = 1.0
    trade_off: float | None = None
    curvature: bool | None = None
    vertical_weight: float | None = None
    persistence: float | None = None
    smallness: float | None = None
    creeping: bool = False
    robust: bool = True
    earliest: bool = False
    statics: bool = False
    bounds: tuple[float, float] | None = None
    interfaces: tuple[Boundary, ...] = ()
    water: float | None = None

    def __post_init__(self) -> None:
        choices = {"dimensions": (2, 3, None), "method": METHODS, "solver": SOLVERS}
        for name, allowed in choices.items():
            listed = ", ".join(str(choice) for choice in allowed if choice)
            self._require(name, getattr(self, name) in allowed, f"one of {listed}")
        lengths = ("spacing", "depth", "cell", "persistence")
        for name in (*lengths, "sigma", "target_chi2", "trade_off", "vertical_weight"):
            value = getattr(self, name)
            self._require(name, value is None or 1e-9 <= value <= 1e9, "a positive number")
        within = 0 <= self.iterations <= MAX_ITERATIONS
        self._require("iterations", within, f"from 0 to {MAX_ITERATIONS}")
        self._require("smallness", 0 <= (self.smallness or 0) <= 1, "from 0 to 1")
        self._require("earliest", self.robust or not self.earliest, "off without robust weights")
        for name in _UNUSED.get(self.method, (*_CONSTRAINTS, "trade_off")):
            wanted = f"left out, since the {self.method} method has no use for it"
            self._require(name, getattr(self, name) is None, wanted)
        for name in ("bounds", "offsets"):
            low, high = getattr(self, name) or (0, inf)
            self._require(name, 0 <= low < high, "a lower and then a higher value, from 0 up")
        if self.extent is not None:
            rising = all(-inf < first < last < inf for first, last in self.extent)
            fits = len(self.extent) in ((self.dimensions,) if self.dimensions else (2, 3))
            self._require("extent", rising and fits, "a rising pair of coordinates for each axis")
        object.__setattr__(self, "interfaces", tuple(self.interfaces))
        self._require("water", self.water is None or 1300 <= self.water <= 1700, "1300 to 1700 m/s")
        if self.layered:
            require_distinct(self.interfaces)
            for field in fields(self):
                if field.name in _SMOOTH_ONLY:
                    same = getattr(self, field.name) == field.default
                    self._require(field.name, same, "left out where there are interfaces or water")
        if not isinstance(self.ground, str | PathLike | None):
            object.__setattr__(self, "ground", _plain_ground(self.ground))

    @property
    def layered(self) -> bool:
        """Whether the model has interfaces or water."""
        return bool(self.interfaces or self.water)

    def _require(self, name: str, good: bool, wanted: str) -> None:
        if not good:
            label = "lambda (trade_off)" if name == "trade_off" else name.replace("_", " ")
            raise InputError(f"{label} is {getattr(self, name)!r}; it must be {wanted}")


def _plain_ground(ground: ArrayLike) -> float | tuple[tuple[float, ...], ...]:
    """An elevation or rows as plain numbers, so that settings can be compared and hashed."""
    try:
        values = np.asarray(ground, float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    shaped = values.ndim == 0 or (values.shape[1:] in ((2,), (3,)) and len(values) > 1)
    if not (shaped and np.all(np.abs(values) < 1e9)):
        raise InputError(
            "ground must be an elevation in metres, two or more rows of (x, elevation) or "
            f"(x, y, elevation), the path of a table, '{NO_AIR}' or '{STATIONS}'"
        )
    return tuple(map(tuple, values.tolist())) if values.ndim else float(values)


DEFAULTS = Settings()
