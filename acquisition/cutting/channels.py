"""Which of the files' channels belong to each station, as units that the merge can cut."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from fractions import Fraction
from math import nan

import numpy as np

from acquisition.cutting.responses import Described
from acquisition.merging.joining import Piece, Stretch, join
from acquisition.merging.timing import Timing
from acquisition.merging.traces import Missing
from acquisition.survey import Station
from processing.errors import InputError, caution
from processing.formats.continuous.blocks import Channel
from processing.formats.continuous.holdings import Holdings
from processing.formats.text import counted, listed
from processing.traces.samples import flat_tops

SLOWEST_RATE = 10.0
"""Samples a second. A slower channel records no shot."""

_SENSORS = "HLNP"
"""SEED's letters for seismometers, accelerometers and geophones."""
_ORDER = "ZNE"

Choices = dict[str, list[Channel]]
"""A station's channels, by component."""


@dataclass(frozen=True)
class Recording:
    """One channel of one station, at one shot. ``lack`` says why it gives no trace."""

    station: Station
    components: str
    channel: Channel | None
    holdings: Holdings
    described: Described | None = None
    reversed: bool = False
    lack: str = ""
    triggered = False

    @property
    def label(self) -> tuple[str, str]:
        return str(self.channel or ""), ""

    def require_present(self, time: int) -> None:
        if self.lack:
            raise Missing(self.lack)

    def timing(self, time: int) -> Timing:
        """The files' times are taken as they stand, unchecked."""
        return Timing(nan)

    def stretch(self, start: int, end: int, timing: Timing) -> Stretch | None:
        pieces = []
        for segment in self.holdings.read(self.channel, start, end) if self.channel else ():
            counts = (-1.0 if self.reversed else 1.0) * segment.samples[np.newaxis]
            if counts.size:
                clipped = flat_tops(counts[0])[np.newaxis]
                pieces.append(Piece(segment.start, segment.rate, counts, clipped, segment.suspect))
        return join(pieces, start, end)

    def response(self, component: str, rate: Fraction, time: int) -> Described | None:
        return self.described

    def noise(self, rate: Fraction) -> float:
        return 0.0

    def explained(self, finding: str) -> str:
        return finding


def assign(
    stations: Sequence[Station], rates: Mapping[Channel, float], pattern: str | None
) -> dict[Station, Choices]:
    """Each station's channels of ground motion, or those that match a pattern such as ``DP?``.

    A station is named by its code, or as ``NETWORK.CODE``. Case and leading zeros do not matter.
    """
    exact = {station.name.casefold(): station for station in stations}
    loose = {_key(station.name): station for station in stations}
    found: dict[Station, Choices] = {station: defaultdict(list) for station in stations}
    wanted = [c for c in sorted(rates) if rates[c] >= SLOWEST_RATE and _is_wanted(c, pattern)]
    if not wanted:
        problem = f"none of the files' channels ({listed(sorted(c.code for c in rates))})"
        if pattern:
            raise InputError(f"{problem} matches {pattern!r}; correct --channels")
        wish = f"ground motion at {SLOWEST_RATE:g} samples a second or more"
        raise InputError(f"{problem} is of {wish}; choose one with --channels")
    strangers = []
    for channel in wanted:
        if station := next(_named(channel, exact, loose), None):
            found[station][channel.code[-1:].upper() or "Z"].append(channel)
        else:
            strangers.append(channel.station or "one with no code")
    if len(strangers) == len(wanted):
        problem = f"the files' stations ({listed(strangers)}) are not those of the table"
        raise InputError(
            f"{problem} ({listed(s.name for s in stations)}); name them by their codes"
        )
    if strangers:
        problem = f"the table has no row for {counted(len(set(strangers)), 'station')} of the files"
        caution(f"{problem}: {listed(strangers)}; add a row for each to use")
    for station, choices in found.items():
        _require_one_network(station, choices)
    return {station: dict(sorted(own.items(), key=_rank)) for station, own in found.items()}


def _is_wanted(channel: Channel, pattern: str | None) -> bool:
    code = channel.code.upper()
    if pattern is None:
        return len(code) != 3 or code[1] in _SENSORS
    full = f"{channel.location.upper()}.{code}"
    return any(
        fnmatch(full if "." in part else code, part.strip()) for part in pattern.upper().split(",")
    )


def _key(name: str) -> str:
    """A spreadsheet drops a number's leading zeros."""
    return ".".join(
        part.lstrip("0") if part.isdecimal() else part for part in name.casefold().split(".")
    )


def _named(
    channel: Channel, exact: Mapping[str, Station], loose: Mapping[str, Station]
) -> Iterator[Station]:
    for name in (f"{channel.network}.{channel.station}", channel.station):
        if station := exact.get(name.casefold()) or loose.get(_key(name)):
            yield station


def _require_one_network(station: Station, choices: Choices) -> None:
    codes = sorted(
        {f"{c.network}.{c.station}" for own in choices.values() for c in own if c.network}
    )
    if len(codes) > 1:
        raise InputError(
            f"station {station.name} may be {' or '.join(codes)}; name it in full in the table"
        )


def _rank(choice: tuple[str, list[Channel]]) -> tuple[int, str]:
    return _ORDER.find(choice[0]) % (len(_ORDER) + 1), choice[0]


def best(channels: Sequence[Channel], holdings: Holdings, start: int, end: int) -> Channel:
    """Of one component's channels, the one that holds most of a span; then the fastest."""
    if len(channels) == 1:
        return channels[0]

    def merit(channel: Channel) -> tuple[float, bool, float]:
        share = 1e9 * holdings.seconds_held(channel, start, end) / (end - start)
        return round(share, 2), channel.code[1:2] != "N", holdings.rates[channel]

    return max(channels, key=merit)
