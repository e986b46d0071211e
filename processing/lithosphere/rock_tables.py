"""What ``crust rocks`` prints, as rows in the units that people quote."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from processing.earth.density import gardner, nafe_drake
from processing.lithosphere.laboratory import LinearLaw, Measurements
from processing.lithosphere.reflectivity import DETECTABLE, reflection_coefficient
from processing.lithosphere.rocks import RockUnit, find_rock, unit_means

Row = dict[str, Any]


def tabulate_means(
    units: Iterable[RockUnit], pressure: float | None, temperature: float
) -> list[Row]:
    """Each rock at pascals and kelvins; by default, at the highest pressure it was measured at."""
    rows = []
    for unit in units:
        own = unit.pressures[-1] if pressure is None else pressure
        rows.append(
            {
                "rock": unit.name,
                "samples": unit.samples,
                "pressure_mpa": own / 1e6,
                "vp_km_s": unit.velocity(own, temperature) / 1000,
                "spread_km_s": np.interp(own, unit.pressures, unit.spread) / 1000,
                "vp_vs": unit.vp_vs,
                "density_kg_m3": unit.density,
                "impedance_mpa_s_m": unit.impedance(own, temperature) / 1e6,
                "extrapolated": bool(not unit.pressures[0] <= own <= unit.pressures[-1]),
            }
        )
    if all(row["samples"] == 1 for row in rows):  # a table of means has lost both
        return [{k: v for k, v in r.items() if k not in ("samples", "spread_km_s")} for r in rows]
    return rows


def tabulate_contacts(
    pairs: Iterable[tuple[RockUnit, RockUnit]], pressure: float | None, temperature: float
) -> list[Row]:
    """Each upper rock on its lower one, with both at one pressure."""
    rows = []
    for upper, lower in pairs:
        shared = max(upper.pressures[-1], lower.pressures[-1]) if pressure is None else pressure
        r = reflection_coefficient(*(u.impedance(shared, temperature) for u in (upper, lower)))
        names = {"upper": upper.name, "lower": lower.name, "pressure_mpa": shared / 1e6}
        rows.append({**names, "reflection": r, "detectable": bool(abs(r) >= DETECTABLE)})
    return rows


def compare_density_laws(cores: Measurements, without: Sequence[str]) -> Row:
    """The line of Vp on density at each rock's highest pressure, and the errors of three laws."""
    units = unit_means(cores)
    omitted = [find_rock(name, units=units).name for name in without]
    highest = cores.pressure == [units[rock].pressures[-1] for rock in cores.rock]
    cores = cores.select(highest & ~np.isin(cores.rock, omitted))
    line = LinearLaw.fit(cores.density, cores.vp)
    laws: dict[str, Any] = {"linear": line.density, "gardner": gardner, "nafe-drake": nafe_drake}
    errors = {name: 100 * np.abs(law(cores.vp) / cores.density - 1) for name, law in laws.items()}
    return {
        "intercept_km_s": line.intercept / 1000,
        "slope_km_s_per_kg_m3": line.slope / 1000,
        "correlation": line.correlation,
        "scatter_km_s": line.scatter / 1000,
        "samples": line.samples,
        "laws": [
            {"law": name, "mean_error_percent": error.mean(), "worst_error_percent": error.max()}
            for name, error in errors.items()
        ],
    }
