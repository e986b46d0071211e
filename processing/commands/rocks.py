"""Rock properties: means of laboratory measurements, density laws, reflectivity and resolution."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from processing.commands.shell import ForceOption, JsonOption, finish
from processing.errors import InputError

app = typer.Typer(help="Velocity, density and reflectivity of rocks.", no_args_is_help=True)

_TABLE_HELP = "sudbury, sudbury-cores, red-lake, or a CSV of velocities or pulse times."
TableArgument = Annotated[str, typer.Argument(help=_TABLE_HELP)]
PressureOption = Annotated[
    float | None, typer.Option(help="By default, the highest that each rock was measured at.")
]
DepthOption = Annotated[float | None, typer.Option(help="Take the pressure from a depth.")]
TemperatureOption = Annotated[float, typer.Option(help="The rock's temperature.")]
OutOption = Annotated[Path | None, typer.Option(metavar="CSV", help="Write the table too.")]

Row = Mapping[str, Any]


@app.command()
def means(
    table: TableArgument = "sudbury",
    pressure_mpa: PressureOption = None,
    depth_km: DepthOption = None,
    temperature_c: TemperatureOption = 20.0,
    out: OutOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Each rock's mean velocity, density and impedance, at a pressure or depth."""
    from processing.lithosphere import load_rocks
    from processing.lithosphere.rock_tables import tabulate_means

    conditions = _conditions(pressure_mpa, depth_km, temperature_c)
    rows = tabulate_means(load_rocks(table).values(), *conditions)
    _report({"rocks": rows, "out": out}, rows, _credit(table), out, force, as_json)


@app.command()
def contacts(
    rocks: Annotated[
        list[str] | None, typer.Argument(help="From the top down; by default, every pair.")
    ] = None,
    table: Annotated[str | None, typer.Option(help=_TABLE_HELP)] = None,
    pressure_mpa: PressureOption = None,
    depth_km: DepthOption = None,
    temperature_c: TemperatureOption = 20.0,
    out: OutOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """The reflection coefficient of each contact, and whether it would show."""
    from itertools import combinations, pairwise

    from processing.lithosphere import find_rock, load_rocks
    from processing.lithosphere.reflectivity import DETECTABLE
    from processing.lithosphere.rock_tables import tabulate_contacts

    units = load_rocks(table or "sudbury")
    named = [find_rock(name, units=units if table else None) for name in rocks or ()]
    pairs = pairwise(named) if named else combinations(units.values(), 2)
    rows = tabulate_contacts(pairs, *_conditions(pressure_mpa, depth_km, temperature_c))
    if not rows:
        raise InputError("a contact needs two rocks; name the upper one and then the lower")
    note = f"A contact counts as detectable from a coefficient of {DETECTABLE}."
    _report({"contacts": rows, "out": out}, rows, note, out, force, as_json)


@app.command()
def density(
    table: TableArgument = "sudbury-cores",
    without: Annotated[
        list[str] | None, typer.Option(metavar="ROCK", help="Leave a rock out. May be repeated.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Fit velocity to density at each rock's highest pressure, and compare three density laws."""
    from processing.lithosphere.rock_tables import compare_density_laws
    from processing.lithosphere.rocks import load_measurements

    result = compare_density_laws(load_measurements(table), without or ())
    note = (
        "Vp = {intercept_km_s:.4f} {slope_km_s_per_kg_m3:+.8f} density (km/s, kg/m3); "
        "r = {correlation:.2f} over {samples} samples."
    )
    _report(result, result["laws"], note.format(**result), None, False, as_json)


@app.command()
def resolution(
    frequencies: Annotated[list[float], typer.Argument(metavar="HZ...", help="Peak frequencies.")],
    vp_km_s: Annotated[float, typer.Option(help="The velocity of the bed.")] = 6.2,
    depth_km: Annotated[float, typer.Option(help="Its depth, for the Fresnel zone.")] = 1.0,
    as_json: JsonOption = False,
) -> None:
    """The thinnest bed, tuning thickness and Fresnel zone of a Ricker wavelet."""
    from processing.lithosphere import Resolution

    _require("--vp-km-s", vp_km_s, 0.05, 15)
    _require("--depth-km", depth_km, 0, 300)
    rows = [
        {
            "frequency_hz": limits.frequency,
            "wavelength_m": limits.wavelength,
            "thinnest_bed_m": limits.thinnest_bed,
            "tuning_m": limits.tuning,
            "sharp_contact_m": limits.sharp_contact,
            "fresnel_radius_m": limits.fresnel_radius(1000 * depth_km),
        }
        for limits in (Resolution(1000 * vp_km_s, frequency) for frequency in frequencies)
    ]
    note = f"At {vp_km_s:g} km/s, {depth_km:g} km down."
    _report({"limits": rows}, rows, note, None, False, as_json)


def _conditions(
    pressure_mpa: float | None, depth_km: float | None, temperature_c: float
) -> tuple[float | None, float]:
    """Pascals, if they were asked for, and kelvins."""
    from processing.lithosphere import lithostatic_pressure

    kelvins = 273.15 + _require("--temperature-c", temperature_c, -50, 1200)
    if depth_km is not None and pressure_mpa is not None:
        raise InputError("give --pressure-mpa or --depth-km, not both")
    if depth_km is not None:
        return float(lithostatic_pressure(1000 * _require("--depth-km", depth_km, 0, 300))), kelvins
    if pressure_mpa is not None:
        return 1e6 * _require("--pressure-mpa", pressure_mpa, 0, 1e4), kelvins
    return None, kelvins


def _require(option: str, value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise InputError(f"{option} is {value:g}; give a number from {low:g} to {high:g}")
    return value


def _credit(table: str) -> str:
    from processing.lithosphere.rocks import TABLES

    return f"From {TABLES.get(table.lower(), table)}."


def _report(
    result: Row, rows: Sequence[Row], note: str, out: Path | None, force: bool, as_json: bool
) -> None:
    """Print rows in columns with a note beneath, and write them if that was asked for."""
    from processing.formats.output import result_file
    from processing.formats.tables import write_table

    columns = {name: [row[name] for row in rows] for name in rows[0]}
    if out is not None:
        with result_file(out, force) as draft:
            write_table(draft, columns)
    padded = []
    for name, values in columns.items():
        cells = [name, *(_cell(name, value) for value in values)]
        align = str.ljust if isinstance(values[0], str) else str.rjust
        padded.append([align(cell, max(map(len, cells))) for cell in cells])
    finish(result, "\n".join([*map("  ".join, zip(*padded, strict=True)), note]), as_json)


def _cell(column: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str | int):
        return str(value)
    coarse = column.endswith(("_m", "_m3", "_mpa", "_hz", "_percent")) and "_s_" not in column
    return f"{value:.{1 if coarse else 3}f}" if value == value else "-"
