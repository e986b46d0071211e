"""Laboratory measurements of cores: pulse times, velocities and densities."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Labels, freeze
from processing.errors import InputError
from processing.formats.tables import Table, read_table
from processing.formats.text import AnyPath, keyword

_KNOWN = (
    *("rock", "sample", "pressure_mpa", "density_kg_m3", "vp_km_s", "vs_km_s", "poisson"),
    *("length_mm", "p_time_us", "s_time_us", "p_delay_us", "s_delay_us"),
)
_ALIASES = {"unit": "rock", "stress_mpa": "pressure_mpa", "dry_density_kg_m3": "density_kg_m3"}


@dataclass(frozen=True, eq=False)
class Measurements:
    """One row for each sample at each pressure, in SI units. ``vs`` is NaN where unknown."""

    rock: Labels
    sample: Labels
    pressure: Floats
    vp: Floats
    vs: Floats
    density: Floats

    def __post_init__(self) -> None:
        rows = (int(np.size(self.vp)),)
        for column in fields(self):
            freeze(self, column.name, str if column.name in ("rock", "sample") else float, rows)

    def __len__(self) -> int:
        return len(self.vp)

    def select(self, which: ArrayLike) -> "Measurements":
        """The rows that a mask or a list of indices chooses."""
        return Measurements(*(getattr(self, c.name)[np.asarray(which)] for c in fields(self)))


@dataclass(frozen=True)
class LinearLaw:
    """``vp = intercept + slope * density``, in m/s and kg/m^3, and how well it fits."""

    intercept: float
    slope: float
    correlation: float
    scatter: float
    samples: int

    @classmethod
    def fit(cls, density: Floats, vp: Floats) -> "LinearLaw":
        """Least squares in velocity. ``scatter`` is the standard error of the residuals."""
        if len(vp) < 3 or not np.ptp(density) or not np.ptp(vp):
            raise InputError("a line needs three or more samples, which differ in density and Vp")
        slope, intercept = np.polyfit(density, vp, 1).tolist()
        scatter = float(np.std(vp - slope * density, ddof=2))
        return cls(intercept, slope, float(np.corrcoef(density, vp)[0, 1]), scatter, len(vp))

    def density(self, vp: Floats | float) -> Floats:
        """The density at which the line has this velocity."""
        return (np.asarray(vp) - self.intercept) / self.slope


def pulse_velocity(length: ArrayLike, time: ArrayLike, delay: ArrayLike = 0.0) -> Floats:
    """A core's velocity. ``delay`` is the time through the transducer holders, face to face."""
    within = np.subtract(time, delay)
    if np.any(within <= 0) or np.any(np.less_equal(length, 0)):
        raise InputError("a core needs a positive length, and a pulse time longer than the delay")
    return np.divide(length, within)


def read_measurements(path: AnyPath) -> Measurements:
    """Read ``rock``, ``pressure_mpa`` and ``density_kg_m3``, with velocities or pulse times.

    Velocities are ``vp_km_s`` and either ``vs_km_s`` or ``poisson``. Pulse times are ``p_time_us``
    and ``s_time_us`` through ``length_mm``, less ``p_delay_us`` and ``s_delay_us``.
    """
    table = read_table(path, ["rock", "pressure_mpa", "density_kg_m3"], _ALIASES, known=_KNOWN)
    if not len(table):
        raise InputError.at(path, "there are no rows under the header; add the measurements")
    vp, vs = _velocities(table, "p"), _velocities(table, "s")
    if np.isnan(vp).any():
        raise table.error(int(np.isnan(vp).argmax()), "give vp_km_s, or length_mm and p_time_us")
    poisson = _within(table, "poisson", table.numbers("poisson", np.nan), 0, 0.499)
    vs = np.where(np.isnan(vs), vp * np.sqrt((1 - 2 * poisson) / (2 - 2 * poisson)), vs)
    _within(table, "Vp/Vs", vp / vs, 1.2, 30)
    return Measurements(
        np.array([plain_name(name) for name in table.text("rock")]),
        table.text("sample", ""),
        1e6 * _within(table, "pressure_mpa", table.numbers("pressure_mpa"), 0.01, 1e4),
        vp,
        vs,
        _within(table, "density_kg_m3", table.numbers("density_kg_m3"), 500, 20_000),
    )


def plain_name(name: str) -> str:
    """A rock's name without the case and spacing in which it was typed."""
    return keyword(name.replace("_", " "))


def _velocities(table: Table, wave: str) -> Floats:
    speeds = 1000 * table.numbers(f"v{wave}_km_s", np.nan)
    times = table.numbers(f"{wave}_time_us", np.nan)
    lengths, delays = table.numbers("length_mm", np.nan), table.numbers(f"{wave}_delay_us", np.nan)
    if np.isnan(delays).all():
        delays = np.zeros(len(table))
    for row in np.flatnonzero(np.isnan(speeds) & ~np.isnan(times)).tolist():
        if np.isnan(delays[row]):
            raise table.error(row, f"{wave}_delay_us is blank; fill it in, or write 0")
        try:
            speeds[row] = pulse_velocity(lengths[row] / 1e3, times[row] / 1e6, delays[row] / 1e6)
        except InputError as error:
            raise table.error(row, str(error)) from None
    _within(table, f"V{wave} in km/s", speeds / 1000, 0.05, 15)
    return speeds


def _within(table: Table, name: str, values: Floats, low: float, high: float) -> Floats:
    outside = (values < low) | (values > high)
    if outside.any():
        row = int(outside.argmax())
        problem = f"{name} is {values[row]:g}, outside {low:g} to {high:g}; check it and its unit"
        raise table.error(row, problem)
    return values
