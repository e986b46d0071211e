"""The units that may end a column's heading, in their usual spellings."""

import re
import unicodedata
from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from typing import NamedTuple

FOOT = 0.3048
"""Metres."""


class Unit(NamedTuple):
    """``size`` is in SI units, or for an angle in degrees. ``symbol`` is the spelling we write."""

    symbol: str
    quantity: str
    size: Fraction


def _heights(*lengths: str) -> str:
    datums = ("asl", "amsl", "msl", "a_s_l", "above_sea_level")
    return " ".join(map("".join, product(lengths, ("", "_"), datums)))


def _speeds(length: str) -> str:
    return " ".join(length + per for per in ("_s", "_sec", "_per_s", "_per_sec", "_s_1", "s_1"))


_SPELLINGS = {
    "length": {
        "1": f"m metre metres meter meters {_heights('m')}",
        "1000": "km kilometre kilometres kilometer kilometers",
        "0.01": "cm",
        "0.001": "mm",
        str(FOOT): f"ft feet foot {_heights('ft', 'feet')}",
        "1200/3937": "usft us_ft ftus ft_us us_survey_ft us_survey_feet",
        "0.9144": "yd yds yard yards",
        "0.0254": "in inch inches",
        "1609.344": "mi mile miles",
    },
    "time": {
        "1": "s sec secs second seconds",
        "1e-3": "ms msec msecs millisec millisecond milliseconds",
        "1e-6": "us usec microsec microsecond microseconds",
    },
    "speed": {
        "1": f"{_speeds('m')} mps",
        "1000": f"{_speeds('km')} kmps kms",
        str(FOOT): f"{_speeds('ft')} fps",
    },
    "mass": {
        "1": "kg kgs kilogram kilograms",
        "0.45359237": "lb lbs pound pounds",
        "0.001": "grams gram",
        "1000": "tonne tonnes",
    },
    "gravity": {
        "1e-5": "mgal mgals milligal milligals",
        "1e-8": "ugal ugals microgal microgals",
        "1e-6": "gu g_u um_s2 um_s_2",
        "1e-2": "gal",
        "1e-9": "nm_s2 nm_s_2",
        "1": "m_s2 m_s_2",
    },
    "magnetic field": {"1e-9": "nt nanotesla gamma gammas", "1e-6": "ut microtesla"},
    "density": {"1": "kg_m3 kg_m_3 kg_per_m3", "1000": "g_cm3 g_cm_3 g_cc gcc t_m3"},
    "pressure": {"1e6": "mpa", "1e9": "gpa", "1e8": "kbar kb", "1e5": "bar", "6894.757": "psi"},
    "frequency": {"1": "hz", "1000": "khz"},
    "energy": {"1": "j joules", "1000": "kj"},
    "force": {"1000": "kn", "4.4482216152605": "lbf"},
    "angle": {"1": "deg degree degrees dd decimal_degrees deg_n deg_e"},
    "rate": {"1": "per_s"},
    "slowness": {"1e-3": "s_km", "1": "s_m"},
}
UNITS = {
    spelling: Unit(spellings.split()[0], quantity, Fraction(size))
    for quantity, sizes in _SPELLINGS.items()
    for size, spellings in sizes.items()
    for spelling in spellings.split()
}
"""By spelling, as ``column_name`` leaves it."""


def column_name(heading: str) -> str:
    """A heading without its case and punctuation: "Density (g/cm³)" is ``density_g_cm3``."""
    plain = unicodedata.normalize("NFKC", heading).lower().replace("\u03bc", "u")
    return re.sub(r"[\W_]+", "_", plain.replace("°", " deg ")).strip("_")


def unit_endings(name: str) -> Iterator[tuple[str, Unit]]:
    """Each way to read a column's name as a stem and a unit, the longest unit first."""
    for gap in re.finditer("_", name):
        if unit := UNITS.get(name[gap.end() :]):
            yield name[: gap.start()].removesuffix("_in"), unit


def split_unit(name: str) -> tuple[str, Unit | None]:
    """A column's name without its unit, and that unit if it has one."""
    if name in ("latitude", "longitude"):
        return name, UNITS["deg"]
    return next(unit_endings(name), (name, None))
