"""A seismic model's gravity beside the observed, and the densities that would reconcile them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import lsq_linear

from processing.arrays import Floats
from processing.earth import GridModel, LayeredModel
from processing.earth.density import nafe_drake
from processing.errors import InputError, caution
from processing.formats.xyz import MGAL, GravityProfile
from processing.potential_fields.densities import BOUGUER_DENSITY, DensityLaw, DensitySection

SCATTER = 100.0
"""Kg/m^3 by which rock may stray from a density law. Assumed."""
FIT_DEPTH = 20e3
"""Assumed. Boland (1989) adjusted the upper crust alone; a whole crust could fit anything."""
SIGMA_SHARE = 0.02
"""The uncertainty of a profile that gives none, as a share of its range. Assumed."""
AGREEING_CHI2 = 2.0
MOST_STATIONS = 20_000

_STATIONS = 181
_MOST_UNKNOWNS = 2000
_ENDLESS = 1e7
"""Metres: a model this wide is a table of depth and velocity, and has no ends of its own."""


@dataclass(frozen=True, eq=False)
class GravityFit:
    """Gravity in m/s^2 at ``x``, and the density change (kg/m^3) of each block of the section.

    ``predicted`` comes from the density law alone and ``fitted`` includes the changes. Each is
    shifted to the level of the observations; with none, ``predicted`` has a mean of zero.
    """

    section: DensitySection
    x: Floats
    predicted: Floats
    observed: GravityProfile | None = None
    fitted: Floats | None = None
    change: Floats | None = None
    scatter: float = 0.0

    @property
    def cell_change(self) -> Floats:
        """The change of each cell of the section."""
        if self.change is None:
            return np.zeros(self.section.density.shape)
        return np.append(self.change, 0)[self.section.block]

    def summary(self) -> dict[str, Any]:
        """What ``crust gravity --json`` prints."""
        result: dict[str, Any] = {
            "stations": len(self.x),
            "predicted_range_mgal": np.ptp(self.predicted) / MGAL,
        }
        if self.observed is None:
            return result
        best = self.predicted if self.fitted is None else self.fitted
        misfit = self.observed.gravity - best
        chi2 = float(np.mean((misfit / self.observed.sigma) ** 2))
        result |= {
            "observed_range_mgal": np.ptp(self.observed.gravity) / MGAL,
            "sigma_mgal": np.median(self.observed.sigma) / MGAL,
            "law_rms_mgal": np.sqrt(np.mean((self.observed.gravity - self.predicted) ** 2)) / MGAL,
            "rms_mgal": np.sqrt(np.mean(misfit**2)) / MGAL,
            "chi2": chi2,
            "agrees": chi2 <= AGREEING_CHI2,
        }
        if self.change is not None:
            result["greatest_change_kg_m3"] = np.abs(self.change).max()
            result["blocks_at_limit"] = int(np.sum(np.abs(self.change) > 0.999 * self.scatter))
        return result


def model_gravity(
    model: GridModel | LayeredModel,
    observed: GravityProfile | None = None,
    *,
    law: DensityLaw = nafe_drake,
    reduction_density: float = BOUGUER_DENSITY,
    scatter: float = SCATTER,
    sigma: float | None = None,
    blocks: int = 20,
    fit_depth: float = FIT_DEPTH,
) -> GravityFit:
    """A section's gravity and, given a profile, block densities within ``scatter`` of the law.

    The fit is bounded least squares for the blocks whose middle is less than ``fit_depth`` metres
    under the surface, and for a constant. Each change has a prior deviation of half the scatter,
    so a block that the data cannot see keeps the law's density. A scatter of 0 fits nothing.
    ``sigma`` (m/s^2) overrides the profile's uncertainties.
    """
    if not (0 <= scatter <= 2000 and 0 <= reduction_density <= 5000):
        raise InputError("the scatter is from 0 to 2000 kg/m^3, and the reduction from 0 to 5000")
    if observed is None:
        if np.ptp(model.x) >= _ENDLESS:
            raise InputError("flat layers have no anomaly; give a section, or a profile to fit")
        section = DensitySection.of(model, law, blocks=blocks)
        x: Floats = np.linspace(*section.span, _STATIONS)
        anomaly, _ = section.attraction(x, section.surface_at(x), reduction_density)
        return GravityFit(section, x, anomaly - anomaly.mean())

    _check_overlap(model, observed)
    observed = _with_uncertainties(observed, sigma)
    x, weight = observed.x, 1 / np.asarray(observed.sigma)
    section = DensitySection.of(model, law, span=(x.min(), x.max()), blocks=blocks)
    z = np.where(np.isnan(observed.elevation), section.surface_at(x), -observed.elevation)
    anomaly, by_block = section.attraction(x, z, reduction_density)

    def levelled(values: Floats) -> Floats:
        return values - np.average(values, axis=0, weights=weight**2)

    misfit = levelled(observed.gravity - anomaly)
    result = GravityFit(section, x, observed.gravity - misfit, observed)
    if scatter == 0:
        return result
    free = _free_blocks(section, fit_depth)
    effect = levelled(by_block[:, free])
    change = np.zeros(len(free))
    change[free] = scatter * _bounded(scatter * effect * weight[:, np.newaxis], misfit * weight)
    fitted = result.predicted + effect @ change[free]
    return replace(result, fitted=fitted, change=change, scatter=scatter)


def _bounded(effect: Floats, misfit: Floats) -> Floats:
    """Least squares for unknowns from -1 to 1, whose prior deviation is a half."""
    unknowns = effect.shape[1]
    q, r = np.linalg.qr(np.vstack([effect, 2 * np.eye(unknowns)]))
    return lsq_linear(r, q[: len(misfit)].T @ misfit, bounds=(-1, 1), max_iter=200).x


def _free_blocks(section: DensitySection, fit_depth: float) -> np.ndarray:
    area = section.block_sums(section.area)
    burial = section.middle_depth - (section.depth[0, :-1] + section.depth[0, 1:]) / 2
    middle = section.block_sums(section.area * burial) / np.where(area > 0, area, np.nan)
    free = middle < fit_depth
    if not free.any():
        raise InputError("no block of rock is shallow enough to fit; fit to a greater depth")
    if free.sum() > _MOST_UNKNOWNS:
        raise InputError(f"{free.sum()} blocks is past {_MOST_UNKNOWNS}; use fewer in each layer")
    return free


def _with_uncertainties(observed: GravityProfile, sigma: float | None) -> GravityProfile:
    if sigma is not None:
        if not 1e-6 <= sigma / MGAL <= 1e6:
            raise InputError("the gravity's uncertainty must be from 1e-6 to 1e6 mGal")
        return replace(observed, sigma=sigma)
    assumed = max(SIGMA_SHARE * float(np.ptp(observed.gravity)), 0.01 * MGAL)
    return replace(observed, sigma=np.where(np.isnan(observed.sigma), assumed, observed.sigma))


def _check_overlap(model: GridModel | LayeredModel, observed: GravityProfile) -> None:
    if len(observed.x) > MOST_STATIONS:
        raise InputError(f"{len(observed.x):,} stations is past {MOST_STATIONS:,}; thin them")
    (left, right), first, last = model.x[[0, -1]], observed.x.min(), observed.x.max()
    places = (
        f"the profile runs from {first:g} to {last:g} m and the model from {left:g} to {right:g} m"
    )
    remedy = "measure both from the same end, and name a column in kilometres x_km"
    if last <= left or first >= right:
        raise InputError(f"{places}; {remedy}")
    if right - left < _ENDLESS and not 0.01 < (last - first) / (right - left) < 100:
        caution(f"{places}; {remedy}")
