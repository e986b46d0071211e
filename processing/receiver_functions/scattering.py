"""Scattering tomography: migration, damped inversion, and the tests of an inversion."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator

from processing.arrays import Floats
from processing.earth.column import Column
from processing.errors import InputError, require
from processing.parallel import Progress, silent
from processing.receiver_functions.born import BornOperator
from processing.receiver_functions.born_kernels import PARAMETERS
from processing.receiver_functions.ccp import stack_ccp
from processing.receiver_functions.functions import ReceiverFunctions
from processing.receiver_functions.images import Grid, Image, Smoother
from processing.receiver_functions.rotation import conversion_gain
from processing.receiver_functions.teleseisms import iasp91
from processing.seeds import generator
from processing.solvers.regularised import penalised_step

DAMPINGS = (1.0, 0.3, 0.1, 0.03, 0.01, 0.003)

_USUAL_GAUSS = 2.5
_POWER_STEPS = 5
_CHECKER_HEIGHT = 5e3


@dataclass(frozen=True, kw_only=True)
class ScatteringSettings:
    """How receiver functions are inverted.

    Attributes
    ----------
    gauss : the data are low-passed to ``exp(-w^2 / 4 gauss^2)`` and sampled ``0.5 / gauss`` apart.
    lags : the seconds after P that are fitted.
    smoothing : metres across the horizontal Gaussian smoother, at half its height.
    damping : as a share of the smoothed operator's largest singular value.
    subsets : traces are dealt at random into this many, whose models are averaged; 1 is joint.
    aperture : metres from a station within which scatterers count; None suits it to the depth.
    """

    gauss: float = 1.0
    lags: tuple[float, float] = (2.0, 40.0)
    smoothing: float = 45e3
    damping: float = 0.1
    iterations: int = 30
    subsets: int = 1
    aperture: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        require(0.1 <= self.gauss <= 5, f"gauss is {self.gauss:g}; give from 0.1 to 5")
        require(0 <= self.lags[0] < self.lags[1] - 1 < 300, "the lags must rise, from 0 to 300 s")
        require(0 <= self.damping <= 1e3, "the damping is from 0 to 1000, such as 0.1")
        require(1 <= self.iterations <= 10_000, "give from 1 to 10,000 iterations")
        require(self.subsets >= 1, "give one subset or more")
        require(
            self.aperture is None or 1e4 <= self.aperture <= 1e6, "the aperture is 10 to 1000 km"
        )


class TradeOff(NamedTuple):
    """The misfit as a share of the data's norm, and the model's RMS before smoothing."""

    damping: float
    misfit_share: float
    model_rms: float


class Scattering:
    """One set of traces over one grid, ready to be imaged in several ways.

    Images hold ``dvp``, ``dvs`` and ``drho`` as shares of the model's values. The model only sets
    the rays' paths: the conversions at its own boundaries stay in the data, so the Moho shows as a
    rise in ``dvs``. Stations stand level, at their mean elevation.
    """

    def __init__(
        self,
        functions: ReceiverFunctions,
        *,
        model: Column | None = None,
        grid: Grid | None = None,
        settings: ScatteringSettings | None = None,
        progress: Progress = silent,
    ) -> None:
        self.model, self._progress = model or iasp91(), progress
        self.settings = settings = settings or ScatteringSettings()
        if settings.subsets > len(functions):
            raise InputError(f"{len(functions)} traces cannot fill {settings.subsets} subsets")
        stations = [ray.station for ray in functions.rays]
        grid = grid or Grid.under(stations, layer=2.5e3, max_depth=90e3)
        self.grid = replace(grid, z=grid.z - np.mean([station.elevation for station in stations]))
        self._smooth = Smoother.on(grid, settings.smoothing)
        last = min(settings.lags[1], functions.lags[-1])
        lags = np.arange(settings.lags[0], last + 1e-6, 0.5 / settings.gauss)
        if len(lags) < 2:
            raise InputError(f"the traces end {functions.lags[-1]:g} s after P; fit earlier lags")
        self.data = _as_sv(functions, self.model, lags, settings.gauss)
        self._weights = np.sqrt(functions.weights())[:, np.newaxis]
        self.operator = BornOperator(
            functions.rays, grid, self.model, lags, settings.gauss, settings.aperture, progress
        )
        self._coverage = stack_ccp(
            functions, model=self.model, grid=self.grid, smoothing=settings.smoothing
        )

    def migrate(self) -> Image:
        """The transpose applied to the data, scaled to fit them as well as it can."""
        changes = self.operator.adjoint(self._weights**2 * self.data)
        predicted = self._weights * self.operator.forward(changes)
        scale = np.vdot(changes, changes) / (np.vdot(predicted, predicted) or 1)
        return self._image(scale * changes, self.data, "migration")

    def invert(self) -> Image:
        """Minimise ``|A S x - d|^2 + damping^2 |x|^2`` by LSQR, and give the model ``S x``."""
        return self._image(self._solve(self.data), self.data, "scattering")

    def trade_off(self, *, dampings: Sequence[float] = DAMPINGS) -> list[TradeOff]:
        """Misfit and model size of the joint inversion, from the strongest damping down."""
        rough: Floats = np.zeros(3 * math.prod(self.grid.shape))
        curve: list[TradeOff] = []
        for damping in sorted(dampings, reverse=True):
            self._progress("Trading off", len(curve), len(dampings))
            rough = self._lsqr(self.operator, self._weights, self.data, damping, rough)
            changes = self._smooth(rough.reshape(*self.grid.shape, 3))
            size = float(np.sqrt(np.mean(rough**2)))
            curve.append(TradeOff(damping, self._misfit(changes, self.data), size))
        self._progress("Trading off", len(curve), len(dampings))
        return curve

    def checkerboard(self, *, square: float = 100e3, change: float = 1000.0) -> Image:
        """Invert the response to squares of ``change`` m/s in Vp and Vs, in every second 5 km.

        They are ``square`` metres wide. The image also holds ``true_dvp`` and ``true_dvs``.
        """
        if not square >= self.grid.spacing[0]:
            raise InputError("the checkerboard's squares must be at least as wide as a cell")
        slabs = np.arange(len(self.grid.z)) // max(round(_CHECKER_HEIGHT / self.grid.spacing[2]), 1)
        x, y, z = np.ix_(self.grid.x // square, self.grid.y // square, slabs)
        signs = (1 - 2 * ((x + y + z // 2) % 2)) * ((z % 2 == 0) & (z > 0))
        layers = self.model.layer_at(self.grid.z)
        shares = [change / self.model.vp[layers], change / self.model.vs[layers], 0 * layers]
        truth = signs[..., np.newaxis] * np.transpose(shares)
        data = self.operator.forward(truth)
        image = self._image(self._solve(data), data, "checkerboard")
        known = {"true_dvp": truth[..., 0], "true_dvs": truth[..., 1]}
        return replace(image, values={**image.values, **known})

    def _solve(self, data: Floats) -> Floats:
        count, start = self.settings.subsets, np.zeros(3 * math.prod(self.grid.shape))
        dealt = generator(self.settings.seed, "subsets").permutation(len(data))
        total = np.zeros_like(start)
        for done in range(count):
            self._progress("Inverting", done, count)
            rows = np.sort(dealt[done::count])
            operator = self.operator if count == 1 else self.operator.subset(rows)
            damping = self.settings.damping / math.sqrt(count)  # as strong beside fewer traces
            total += self._lsqr(operator, self._weights[rows], data[rows], damping, start)
        self._progress("Inverting", count, count)
        return self._smooth(total.reshape(*self.grid.shape, 3) / count)

    def _lsqr(
        self, born: BornOperator, weights: Floats, data: Floats, damping: float, guess: Floats
    ) -> Floats:
        level = np.ones_like(guess)
        return penalised_step(
            self._smoothed(born, weights),
            (weights * data).ravel(),
            level * (damping * self._norm) ** 2,
            0 * level,
            level * self._norm**2,
            guess,
            self.settings.iterations,
        )

    def _smoothed(self, born: BornOperator, weights: Floats) -> LinearOperator:
        cells, traces = (*self.grid.shape, 3), (len(weights), len(born.lags))
        return LinearOperator(
            (math.prod(traces), math.prod(cells)),
            matvec=lambda x: (weights * born.forward(self._smooth(x.reshape(cells)))).ravel(),
            rmatvec=lambda y: self._smooth(born.adjoint(weights * y.reshape(traces))).ravel(),
            dtype=float,
        )

    @cached_property
    def _norm(self) -> float:
        """The largest singular value, by the power method."""
        operator = self._smoothed(self.operator, self._weights)
        vector = generator(0, "power method").normal(size=operator.shape[1])
        for _ in range(_POWER_STEPS):
            vector = operator.rmatvec(operator.matvec(vector / np.linalg.norm(vector)))
        return math.sqrt(np.linalg.norm(vector))

    def _misfit(self, changes: Floats, data: Floats) -> float:
        left = np.linalg.norm(self._weights * (data - self.operator.forward(changes)))
        return float(left / (np.linalg.norm(self._weights * data) or 1))

    def _image(self, changes: Floats, data: Floats, method: str) -> Image:
        values = dict(zip(PARAMETERS, np.moveaxis(changes, -1, 0), strict=True))
        values["fold"] = self._coverage.values["fold"]
        notes = {"method": method, "misfit_share": self._misfit(changes, data)}
        return replace(self._coverage, values=values, notes=notes)


def _as_sv(functions: ReceiverFunctions, model: Column, lags: Floats, gauss: float) -> Floats:
    """The traces as the operator makes them: SV without direct P, with its pulse, at its lags."""
    own = _USUAL_GAUSS if math.isnan(functions.gauss) else functions.gauss
    if gauss > own * (1 + 1e-6):
        raise InputError(f"the traces were low-passed with gauss {own:g}; invert with no more")
    data = functions.data
    if functions.frame == "zrt":  # or the low-pass would spread direct P over the first lags
        data = data * np.clip(2 * own * (functions.lags - 1.5 / own), 0, 1)
    if (spread := gauss**-2 - own**-2) > 1e-9:
        data = own / gauss * ndimage.gaussian_filter1d(data, math.sqrt(spread / 2) / functions.dt)
    gains = [
        conversion_gain(functions.frame, p, model.vp[0], model.vs[0]) for p in functions.slowness
    ]
    return replace(functions, data=data).at(lags) / np.array(gains)[:, np.newaxis]
