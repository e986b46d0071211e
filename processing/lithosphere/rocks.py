"""Rock units: their mean properties, at any pressure and temperature, and the bundled tables."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from math import sqrt
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.earth import Rock
from processing.errors import InputError
from processing.formats.text import AnyPath
from processing.lithosphere.laboratory import Measurements, plain_name, read_measurements

TABLES = {
    "sudbury": "Messfin (1983), Table 2",
    "red-lake": "Salisbury, Harvey and Matthews (2003)",
    "sudbury-cores": "Messfin (1983), Table 1",
}
"""The bundled tables, and whose measurements they are."""

ROOM_TEMPERATURE = 293.15
THERMAL_SLOPE = -0.45
"""M/s for each kelvin: an assumed figure, since none of the tables' rocks was heated."""

_GRAVITY = 9.81


@dataclass(frozen=True, eq=False)
class RockUnit:
    """The mean of a rock's samples at room temperature, in SI units.

    ``vp`` and its sample standard deviation ``spread`` have a value for each of the rising
    ``pressures``. ``vp_vs`` holds at the last, and is the root of 3 if Vs was not measured.
    """

    name: str
    density: float
    vp_vs: float
    pressures: Floats
    vp: Floats
    spread: Floats
    samples: int

    @property
    def pressure_slope(self) -> float:
        """``b`` in the fit ``vp = a + b ln P``; with one pressure, that of the Sudbury rocks."""
        if len(self.pressures) == 1:
            return float(np.median([unit.pressure_slope for unit in _bundled("sudbury").values()]))
        return float(np.polyfit(np.log(self.pressures), self.vp, 1)[0])

    def velocity(
        self, pressure: ArrayLike | None = None, temperature: ArrayLike = ROOM_TEMPERATURE
    ) -> Floats:
        """Vp at pascals and kelvins; by default, as measured at the highest pressure.

        It is linear in ``ln P`` between measurements, and goes on beyond them with
        ``pressure_slope``. Pressures under 1 MPa count as that, unless they were measured.
        """
        wanted = self.pressures[-1] if pressure is None else pressure
        logs, known = np.log(np.maximum(wanted, min(1e6, *self.pressures))), np.log(self.pressures)
        beyond = logs - logs.clip(known[0], known[-1])
        heating = THERMAL_SLOPE * np.subtract(temperature, ROOM_TEMPERATURE)
        return np.interp(logs, known, self.vp) + self.pressure_slope * beyond + heating

    def impedance(
        self, pressure: ArrayLike | None = None, temperature: ArrayLike = ROOM_TEMPERATURE
    ) -> Floats:
        """Density times ``velocity``, in kg/m^2/s."""
        return self.density * self.velocity(pressure, temperature)

    def to_rock(self) -> Rock:
        """What a layer of a ``LayeredModel`` needs, beside its velocity."""
        return Rock(self.name, self.vp_vs, density=self.density)


def lithostatic_pressure(depth: ArrayLike, *, density: float = 2750.0) -> Floats:
    """Pascals under so many metres of rock, of a density in kg/m^3."""
    return _GRAVITY * density * np.asarray(depth, float)


def load_measurements(table: AnyPath) -> Measurements:
    """The rows of one of the bundled ``TABLES``, or of a file."""
    name = str(table).lower()
    if name in TABLES:
        return read_measurements(Path(__file__).parent / "tables" / f"{name}.csv")
    if not Path(table).exists():
        raise InputError.at(table, f"no such table; name a CSV file, or one of {', '.join(TABLES)}")
    return read_measurements(table)


def unit_means(measurements: Measurements) -> dict[str, RockUnit]:
    """Each rock's means, in the order in which the rocks first appear."""
    names = dict.fromkeys(measurements.rock.tolist())
    return {name: _mean(name, measurements.select(measurements.rock == name)) for name in names}


def load_rocks(table: AnyPath) -> dict[str, RockUnit]:
    """Each rock's means, from a CSV file or from ``sudbury``, ``sudbury-cores`` or ``red-lake``."""
    return unit_means(load_measurements(table))


def find_rock(name: str, *, units: Mapping[str, RockUnit] | None = None) -> RockUnit:
    """A rock among ``units``; by default, from the Sudbury and Red Lake tables."""
    units = _bundled("sudbury") | _bundled("red-lake") if units is None else units
    wanted = plain_name(name).replace("sulfide", "sulphide")
    for spelling in (plain_name(name), wanted):
        if spelling in units:
            return units[spelling]
    near = [known for known in units if wanted in known.split()]
    near = near or difflib.get_close_matches(wanted, units, n=1, cutoff=0.6)
    advice = f"did you mean {' or '.join(map(repr, near))}?"
    raise InputError(f"no rock {name!r}; {advice if near else 'choose from ' + ', '.join(units)}")


@cache
def _bundled(table: str) -> dict[str, RockUnit]:
    return load_rocks(table)


def _mean(name: str, rows: Measurements) -> RockUnit:
    pressures = np.unique(rows.pressure)
    speeds = [rows.vp[rows.pressure == pressure] for pressure in pressures]
    ratios = (rows.vp / rows.vs)[(rows.pressure == pressures[-1]) & np.isfinite(rows.vs)]
    return RockUnit(
        name,
        float(rows.density.mean()),
        float(ratios.mean()) if len(ratios) else sqrt(3),
        pressures,
        np.array([vp.mean() for vp in speeds]),
        np.array([vp.std(ddof=1) if len(vp) > 1 else np.nan for vp in speeds]),
        max(map(len, speeds)),
    )
