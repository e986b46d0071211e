"""Which of a table's headings stands for which column, and in what unit."""

import difflib
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from processing.formats.units import UNITS, Unit, split_unit, unit_endings

LABELS = ("name", "shot", "station", "line", "channel", "file", "sample", "rock")
"""Columns of names, whose headings may end in a word such as "No."."""

_LABEL_ENDINGS = ("", "_name", "_no", "_number", "_id", "_nr", "_num", "_code")
_ELEVATION = "elevation elev altitude alt height_m surface_elevation ground_elevation"
_SYNONYMS = {
    "x": "easting east utm_e utm_x x_utm e_utm utm_east utm_easting easting_utm x_coord e",
    "y": "northing north utm_n utm_y y_utm n_utm utm_north utm_northing northing_utm y_coord n",
    "latitude": "lat lat_n latitude_n lat_wgs84 latitude_wgs84",
    "longitude": "lon long lng lon_e long_e longitude_e lon_wgs84 longitude_wgs84",
    "elevation": _ELEVATION,
    "elev": _ELEVATION,
    "distance": "dist",
    "charge": "charge_size charge_weight charge_mass weight_kg",
    "magnitude": "mag mw",
    "vp": "velocity p_velocity p_wave_velocity vel v",
    "vs": "s_velocity s_wave_velocity",
    "velocity": "vel v",
    "density": "rho dens",
    "sigma": "error err uncertainty std sd",
    "shot": "shot_point sp source ffid record",
    "station": "receiver geophone sta stn",
    "channel": "chan",
}
"""By a column's name without its unit, most trusted first. One with a unit needs some unit."""

_ENDS = {"source": "source shot src", "receiver": "receiver geophone station rec rcv group"}
_SEGY_WORDS = {
    "source_x": "sx xs",
    "source_y": "sy ys",
    "source_elev": "selev",
    "receiver_x": "gx rx xr xg",
    "receiver_y": "gy ry yr yg",
    "receiver_elev": "gelev relev",
}
_LONGEST_NAME = 30
_ASSUMED = ("m", "deg", "kg", "mgal")
"""A heading may leave out these. Times are as often ms as s, and deep things as often m as km."""

_WEST_OR_SOUTH = re.compile(r"(lon[a-z]*(_deg)?_w(est)?|(?P<latitude>lat[a-z]*)(_deg)?_s(outh)?)")
"""People write such values with either sign, so they cannot be read."""


class Match(NamedTuple):
    """A heading's column, and its ``unit`` if it states one. A lower ``rank`` is trusted more."""

    rank: int
    column: str
    unit: Unit | None
    usable: bool


class Vocabulary:
    """The headings under which some columns may be given.

    A column's name ends in the unit in which it is wanted. ``aliases`` adds other names to the
    usual synonyms; one without a unit says that the heading needs none.
    """

    def __init__(self, columns: Collection[str], aliases: Mapping[str, str]) -> None:
        self.columns = columns
        self._words: dict[str, list[tuple[int, str, bool]]] = defaultdict(list)
        for column in columns:
            own = [alias for alias, meant in aliases.items() if meant == column]
            for rank, (word, bare) in enumerate(_words(column, own)):
                self._words[word.replace("_", "")].append((rank, column, bare))

    def match(self, heading: str) -> Match | None:
        """The column that a heading names. It is not ``usable`` if it lacks a unit it needs."""
        found = []
        plain = heading.removesuffix("_utc"), None
        for stem, unit in (plain, *unit_endings(heading), *_joined_units(heading)):
            for rank, column, bare in self._words.get(stem.replace("_", ""), ()):
                wanted = split_unit(column)[1]
                if unit is None or (wanted and wanted.quantity == unit.quantity):
                    rank = -1 if heading == column else rank
                    found.append(Match(rank, column, unit, bare or unit is not None))
        return min(found, key=lambda match: (not match.usable, match.rank), default=None)

    def assign(self, headings: Sequence[str]) -> dict[int, Match]:
        """By place in the header, the most trusted heading of each column that has one."""
        paired = {"e", "n"} <= {split_unit(heading)[0] for heading in headings}
        best: dict[str, tuple[int, Match]] = {}
        for place, heading in enumerate(headings):
            match = self.match(heading)
            if not (match and match.usable) or (heading in ("e", "n") and not paired):
                continue
            if match.column not in best or match.rank < best[match.column][1].rank:
                best[match.column] = place, match
        return dict(best.values())

    def advice(self, heading: str, given: Collection[str]) -> str:
        """What to do about an unused heading, if it may be meant for a column not ``given``."""
        match = self.match(heading)
        if match and not match.usable and match.column not in given:
            return unit_advice(match.column)
        if reversed_ := _WEST_OR_SOUTH.fullmatch(heading):
            column = "latitude" if reversed_["latitude"] else "longitude"
            if column in self.columns and column not in given:
                return f"head it {column}, with west and south negative"
        # z may point up or down, and a height may be above the ground.
        upward = self.match(re.sub(r"(^[sgr]?|_)(z|height)(?=_|$)", r"\1elev", heading))
        if upward and upward.column not in given:
            return f"rename it if it is {upward.column}"
        absent = [column for column in self.columns if column not in given]
        near = difflib.get_close_matches(heading, absent, n=1, cutoff=0.8)
        return f"rename it if it is {near[0]}" if near else ""


def unit_advice(column: str) -> str:
    """How to head a column whose unit cannot be guessed."""
    stem, wanted = split_unit(column)
    alike = (u.symbol for u in UNITS.values() if wanted and u.quantity == wanted.quantity)
    examples = dict.fromkeys([column, *(f"{stem}_{symbol}" for symbol in alike)])
    return f"give its unit, as in {' or '.join(list(examples)[:2])}"


def _joined_units(heading: str) -> Iterator[tuple[str, Unit]]:
    """As ``unit_endings``, for "TimeMs" and "ElevFt". The s of "Times" is no unit."""
    for end in range(3, min(len(heading), _LONGEST_NAME)):
        if heading[end:] != "s" and (unit := UNITS.get(heading[end:])):
            yield heading[:end], unit


def _words(column: str, aliases: Sequence[str]) -> Iterator[tuple[str, bool]]:
    """A column's names without units, and whether each may stand so in a header."""
    stem, unit = split_unit(column)
    assumed = unit is None or unit.symbol in _ASSUMED
    words = [(stem, assumed), *((word, assumed) for word in _synonyms(stem))]
    words += [(alias, True) for alias in aliases]
    for ending, (word, bare) in product(_LABEL_ENDINGS if stem in LABELS else [""], words):
        plain, stated = next(unit_endings(word), (word, None))
        if unit and stated and stated.quantity == unit.quantity:
            yield plain, False
        else:
            yield word + ending, bare


def _synonyms(stem: str) -> list[str]:
    end, _, axis = stem.partition("_")
    if stem not in _SEGY_WORDS:
        return _SYNONYMS.get(stem, "").split()
    axes = [axis, *_SYNONYMS[axis].split(), *(["position", "location"] if axis == "x" else [])]
    ends = _ENDS[end].split()
    return [
        *(f"{end}_{axis}" for axis in axes for end in ends),
        *(f"{axis}_{end}" for axis in axes for end in ends),
        *_SEGY_WORDS[stem].split(),
    ]
