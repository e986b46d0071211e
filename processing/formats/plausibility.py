"""Signs of a wrong unit or a repeated name in times and positions, whatever file they came from."""

from collections.abc import Iterator

import numpy as np

from processing.arrays import Flags, Floats, Integers
from processing.errors import warn
from processing.formats.projection import look_like_degrees
from processing.formats.text import AnyPath, keyword
from processing.picks import FIRST, Picks

SLOWEST = 15.0
"""m/s. Loose soil carries waves several times faster, yet a unit 1000 times off slows any below."""

FASTEST = 20e3
"""m/s along the surface; more than any wave through the core achieves."""

SAME_PLACE = 0.011
"""Metres. Files often keep only centimetres."""


def doubt_picks(picks: Picks, path: AnyPath) -> None:
    """Warn of whatever in a file's picks suggests mixed units or repeated names."""
    doubt_units(picks, path)
    doubt_names(picks, path)


def doubt_units(picks: Picks, path: AnyPath) -> None:
    """Warn of speeds or uncertainties that only a wrong unit explains."""
    for doubt in _about_units(picks) if len(picks) else ():
        warn(path, doubt)


def doubt_names(picks: Picks, path: AnyPath) -> None:
    """Warn of a name with two positions, and of an arrival picked twice."""
    for doubt in _about_names(picks) if len(picks) else ():
        warn(path, doubt)


def unit_of_small(points: Floats) -> str:
    """The likely unit of positions that lie too close together to be metres."""
    return "degrees" if look_like_degrees(points, within=10) else "km"


def _about_units(picks: Picks) -> Iterator[str]:
    offsets, shot = picks.offsets, _groups(picks.shot)
    # Beside the shot, a trigger's error outweighs the time of travel.
    telling = offsets > 0.5 * _mean_by(shot, offsets)
    slow = telling & (offsets < SLOWEST * picks.time)
    if slow.sum() < telling.sum():  # A steep reflection is slow along the surface.
        slow &= picks.phase == FIRST
    fast = telling & (picks.time > 0) & (offsets > FASTEST * picks.time)
    fast &= _mean_by(shot, fast) > 0.5 * _mean_by(shot, telling)
    for wrong, words, cause in (
        (slow, "slow", f"times in ms, or positions in {unit_of_small(picks.receiver[slow])}"),
        (fast, "fast", "reduced times, m in place of km, or s in place of ms"),
    ):
        if wrong.any():
            row = np.argmax(wrong)
            yield (
                f"{_share(wrong)} too {words} for any wave, such as {_named(picks, row)}: "
                f"{offsets[row]:.6g} m in {picks.time[row]:.6g} s; look for {cause}"
            )
    if (early := telling & (picks.time < 0)).any():
        yield (
            f"{_share(early)} before the shot, such as {_named(picks, np.argmax(early))}: "
            f"{picks.time[early][0]:.6g} s; look for reduced times, or marks for no pick"
        )
    sigmas, latest = picks.sigma, np.abs(picks.time).max()
    if (vague := sigmas > latest).any() and latest > 0:
        yield (
            f"{_share(vague)} uncertain by more than the latest time, such as "
            f"{_named(picks, np.argmax(vague))}: {sigmas[vague][0]:.6g} s; look for sigmas in ms"
        )


def _about_names(picks: Picks) -> Iterator[str]:
    # A file tells apart shots of one name, and a rolling spread gives each shot the same channels.
    shot = _groups(picks.shot, picks.file)
    trace = _groups(shot, picks.station)
    if (moved := _apart(shot, picks.source)).any():
        yield f"shot {picks.shot[moved][0]} has more than one position; correct or rename one"
    elif (moved := _apart(trace, picks.receiver)).any():
        which = _named(picks, np.argmax(moved))
        yield f"{which} has more than one position; correct it, or give each station its own name"
    for what, names in (("shots", picks.shot), ("phases", picks.phase)):
        spellings: dict[str, str] = {}
        for name in np.unique(names).tolist():
            if (other := spellings.setdefault(keyword(name), name)) != name:
                yield f"{what} {other!r} and {name!r} count as two; if they are one, spell it alike"
                break
    # A later phase may arrive twice, where its travel-time curve folds.
    times = np.where(picks.phase == FIRST, 0, picks.time)
    arrival = _groups(trace, picks.phase, times, picks.source[:, 0], picks.receiver[:, 0])
    if (again := _firsts(arrival) != np.arange(len(picks))).any():
        which = _named(picks, np.argmax(again))
        yield f"{_share(again)} repeated, such as {which}; delete those that should not count twice"


def _groups(*columns: np.ndarray) -> Integers:
    """A number for each row, which rows share if they agree in all the columns."""
    groups = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        values, codes = np.unique(column, return_inverse=True)
        groups = np.unique(groups * len(values) + codes, return_inverse=True)[1]
    return groups


def _firsts(groups: Integers) -> Integers:
    """For each row, the first of its group."""
    return np.unique(groups, return_index=True)[1][groups]


def _apart(groups: Integers, points: Floats) -> Flags:
    return np.abs(points - points[_firsts(groups)]).max(axis=1) > SAME_PLACE


def _mean_by(groups: Integers, values: Floats | Flags) -> Floats:
    return (np.bincount(groups, values) / np.bincount(groups))[groups]


def _share(rows: Flags) -> str:
    return f"{rows.sum()} of {len(rows)} picks {'is' if rows.sum() == 1 else 'are'}"


def _named(picks: Picks, row: np.intp) -> str:
    return f"shot {picks.shot[row]} at station {picks.station[row]}"
