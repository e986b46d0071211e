"""Which recorder goes to which station."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from acquisition.plan import schema
from acquisition.plan.layout import Placed
from acquisition.plan.source import Source
from acquisition.survey import FaultKind, Placement
from firmware_sim import Profile, load_profile, profile_names
from firmware_sim.settings import nearest

BROADBAND = "broadband"


@dataclass(frozen=True)
class Fleet:
    """The profile and the serial numbers of each kind of recorder, by the profile's name.

    ``reserved`` has the kind that a ``[[firmware]]`` table asks for at a station.
    """

    profiles: Mapping[str, Profile]
    serials: Mapping[str, range]
    reserved: Mapping[str, str] = field(default_factory=dict)

    def assign(
        self, deployment: int, stations: Sequence[Placed[schema.Station]]
    ) -> tuple[Placement, ...]:
        """Honour the stations that ask for an instrument, and mix the rest in proportion."""
        asked = [self._asked(station) for station in stations]
        spare = Counter({name: len(serials) for name, serials in self.serials.items()})
        for station, name in zip(stations, asked, strict=True):
            if name is not None:
                spare[name] -= 1
                if spare[name] < 0:
                    raise station.blame(f"the fleet has no {name} left; add some", "instrument")
        mixed = iter(_interleave(spare, asked.count(None)))
        unused = {name: iter(serials) for name, serials in self.serials.items()}
        return tuple(
            Placement(deployment, station.keys.name, name, next(unused[name]))
            for station, wish in zip(stations, asked, strict=True)
            for name in [wish or next(mixed)]
        )

    def __len__(self) -> int:
        return sum(map(len, self.serials.values()))

    def _asked(self, station: Placed[schema.Station]) -> str | None:
        wish = self.reserved.get(station.keys.name, station.keys.instrument)
        name = {name.casefold(): name for name in self.profiles}.get((wish or "").casefold())
        if wish is not None and name is None:
            problem = f"the fleet has no {wish!r}; {nearest(wish, self.profiles)}"
            raise station.blame(problem, "instrument")
        return name


def muster(
    counts: Mapping[str, int], source: Source, firmware: Sequence[schema.Firmware] = ()
) -> Fleet:
    """The plan's fleet. Serial numbers start at a new thousand for each kind."""
    profiles: dict[str, Profile] = {}
    serials: dict[str, range] = {}
    first = 1001
    for key, count in counts.items():
        profile = find_profile(key, source, "fleet", key)
        if profile.name.casefold() in map(str.casefold, profiles):
            problem = f"two kinds of recorder are called {profile.name!r}; rename one profile"
            raise source.error(problem, "fleet", key)
        profiles[profile.name], serials[profile.name] = profile, range(first, first + count)
        first += 1000 * (count // 1000 + 1)
    names, reserved = {name.casefold() for name in profiles}, dict[str, str]()
    for index, entry in enumerate(firmware):
        if (wish := entry.instrument) is not None:
            if wish.casefold() not in names:
                problem = f"the fleet has no {wish!r}; {nearest(wish, profiles)}"
                raise source.error(problem, "firmware", index, "instrument")
            reserved |= dict.fromkeys(entry.stations, wish)
    return Fleet(profiles, serials, reserved)


def bundled_profile(name: str) -> Profile | None:
    if name.lower() == BROADBAND:
        return load_profile(Path(__file__).with_name(f"{BROADBAND}.toml"))
    return load_profile(name.lower()) if name.lower() in profile_names() else None


def find_profile(key: str, source: Source, *place: str) -> Profile:
    if bundled := bundled_profile(key):
        return bundled
    if not key.lower().endswith(".toml"):
        advice = f"{nearest(key, profile_names())} (or name a profile's .toml file, in quotes)"
        raise source.error(f"no such recorder; {advice}", *place)
    return load_profile(source.find(key, *place))


def immunity(profile: Profile, fault: FaultKind) -> str:
    """Why a kind of recorder cannot have a fault; empty if it can."""
    if profile.cabled and fault != "unplugged_geophone":
        return "is a channel on a cable, with no battery, clock or link of its own"
    if fault == "tape_jam" and profile.storage.medium != "tape":
        return "has no tape"
    if fault == "no_closing_comparison" and profile.timing == "gps":
        return "is timed by GPS, and needs no comparison"
    return ""


def _interleave(shares: Mapping[str, int], count: int) -> list[str]:
    """``count`` names in proportion to their shares, each spread evenly among the others."""
    total = sum(shares.values())
    credit = dict.fromkeys(shares, 0)
    order = []
    for _ in range(count):
        credit = {name: credit[name] + share for name, share in shares.items()}
        order.append(max(credit, key=credit.__getitem__))
        credit[order[-1]] -= total
    return order
