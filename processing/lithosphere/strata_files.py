"""Columns as tables that people edit."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from processing.earth.density import nafe_drake
from processing.errors import InputError
from processing.formats.model_files import read_section
from processing.formats.tables import read_table, write_table
from processing.formats.text import AnyPath, read_text
from processing.lithosphere.creep import FLOW_LAWS, FlowLaw, find_flow_law
from processing.lithosphere.strata import TYPICAL, Stratum, strata_under, typical_rock

MOST_LAYERS = 500

_NUMBERS = ("conductivity_w_m_k", "heat_uw_m3", "density_kg_m3", "vp_km_s")
_OWN_LAW = ("creep_rate_per_s", "creep_exponent", "creep_kj_mol")
_ALIASES = {"layer": "name"}


def load_strata(
    path: AnyPath, *, x: float | None = None, track: ArrayLike | None = None
) -> list[Stratum]:
    """A table of layers, or the column ``x`` metres along a section or a volume's track."""
    file = Path(path)
    is_text = not file.is_dir() and file.suffix.lower() not in (".nc", ".in")
    if is_text and "thickness" in read_text(path).lower():
        return read_strata(path)
    model = read_section(path, track)
    try:
        return strata_under(model, x=x)
    except InputError as error:
        raise InputError.at(path, str(error)) from None


def read_strata(path: AnyPath) -> list[Stratum]:
    """Read ``name`` and ``thickness_km`` from the top down, and whichever properties are given.

    A blank takes the typical value for the layer's ``vp_km_s``, or else for its name.
    """
    table = read_table(
        path, ["name", "thickness_km"], _ALIASES, known=(*_NUMBERS, "creep", *_OWN_LAW)
    )
    if not 1 <= len(table) <= MOST_LAYERS:
        raise InputError.at(path, f"{len(table)} layers; give from 1 to {MOST_LAYERS}")
    names, creep = table.text("name").tolist(), table.text("creep", "").tolist()
    thickness = 1e3 * table.numbers("thickness_km")
    numbers, laws = (
        np.column_stack([table.numbers(name, np.nan) for name in group])
        for group in (_NUMBERS, _OWN_LAW)
    )
    strata = []
    for row, name in enumerate(names):
        if row and name.lower().rstrip("s:") in ("total", "sum"):  # a spreadsheet's last line
            continue
        try:
            law = _law(creep[row], *laws[row])
            strata.append(_stratum(name, float(thickness[row]), numbers[row], law))
        except InputError as error:
            raise table.error(row, str(error)) from None
    return strata


def _law(name: str, rate: float, exponent: float, energy: float) -> FlowLaw | None:
    if not np.isnan([rate, exponent, energy]).all():
        return FlowLaw(name or "own law", float(rate), float(exponent), 1e3 * float(energy))
    return find_flow_law(name) if name else None


def _stratum(name: str, thickness: float, numbers: np.ndarray, law: FlowLaw | None) -> Stratum:
    conductivity, heat, density, vp = numbers * (1, 1e-6, 1, 1e3)
    if vp < 300 or vp > 15e3:
        raise InputError("vp_km_s is no rock's; check the unit")
    named = (kind for kind in TYPICAL.values() if kind.name in name.lower())
    kind = next(named, None) if np.isnan(vp) else typical_rock(vp)
    values = np.array([conductivity, heat, nafe_drake(vp) if np.isnan(density) else density])
    if kind:
        typical = (kind.conductivity, kind.heat_production, kind.density)
        values, law = np.where(np.isnan(values), typical, values), law or kind.creep
    lacking = [column for column, value in zip(_NUMBERS, values, strict=False) if np.isnan(value)]
    if lacking or law is None:
        column = lacking[0] if lacking else "creep"
        raise InputError(f"{name} has no {column}; give it, or a vp_km_s for a typical value")
    conductivity, heat, density = values.tolist()
    return Stratum(name, thickness, conductivity, heat, density, law)


def write_strata(path: AnyPath, strata: Sequence[Stratum]) -> None:
    """Write a table that :func:`read_strata` reads back."""
    columns: dict[str, Sequence[object]] = {
        "name": [s.name for s in strata],
        "thickness_km": [float(f"{s.thickness / 1e3:.6g}") for s in strata],
        "conductivity_w_m_k": [s.conductivity for s in strata],
        "heat_uw_m3": [s.heat_production * 1e6 for s in strata],
        "density_kg_m3": [round(s.density, 1) for s in strata],
        "creep": [s.creep.name for s in strata],
    }
    if any(s.creep not in FLOW_LAWS.values() for s in strata):
        laws = [(s.creep.rate, s.creep.exponent, s.creep.energy / 1e3) for s in strata]
        columns |= dict(zip(_OWN_LAW, zip(*laws, strict=True), strict=True))
    write_table(path, columns)
