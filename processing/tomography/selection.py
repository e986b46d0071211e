"""Which picks are first arrivals, and how far each can be trusted."""

from dataclasses import replace

import numpy as np

from processing.arrays import Integers
from processing.errors import InputError, caution
from processing.picks import FIRST, Picks
from processing.tomography.profile import Profile
from processing.tomography.scatter import uncertainty_from_scatter as uncertainty_from_scatter
from processing.tomography.settings import Settings

MIN_PICKS, MAX_PICKS = 10, 5_000_000
_SLOWEST, _FASTEST = 10.0, 30_000.0  # m/s


def usable_picks(picks: Picks, settings: Settings) -> Picks:
    """The first arrivals among ``picks``, and those of the phases that any interfaces name."""
    named = [phase for each in settings.interfaces for phase in (*each.reflected, *each.beneath)]
    picks = _with_later(picks, settings, named) if named else first_arrivals(picks, settings.phases)
    if settings.offsets:
        nearest, farthest = settings.offsets
        picks = picks.select(~((picks.offsets < nearest) | (picks.offsets > farthest)))
    if not MIN_PICKS <= len(picks) <= MAX_PICKS:
        raise InputError(
            f"there are {len(picks)} {'picks' if named else 'first arrivals'}; "
            f"tomography takes {MIN_PICKS} to {MAX_PICKS:,}"
        )
    finite = np.isfinite(np.column_stack([picks.time, picks.source, picks.receiver])).all(axis=1)
    if not finite.all():
        row = int(np.argmin(finite))
        raise InputError(
            f"shot {picks.shot[row]}, station {picks.station[row]} lacks a time or a position"
        )
    _check_units(picks)
    return picks


def with_uncertainties(picks: Picks, settings: Settings, downhole: bool) -> Picks:
    """Picks that each have an uncertainty: the settings', their own, or one from their scatter."""
    if settings.sigma is not None:
        return replace(picks, sigma=np.array(settings.sigma))
    known = (picks.sigma > 0) & np.isfinite(picks.sigma)
    if known.all():
        return picks
    if known.any():
        guess = float(np.median(picks.sigma[known]))
    else:
        guess = uncertainty_from_scatter(picks, settings.statics, downhole)
    caution(
        f"{np.sum(~known)} picks have no uncertainty, so {1e3 * guess:.2g} ms is assumed; "
        "set your own with --sigma-ms"
    )
    return replace(picks, sigma=np.where(known, picks.sigma, guess))


def gather_rows(picks: Picks) -> list[Integers]:
    """The rows of each shot's picks, from one end of its spread to the other."""
    order = _spread_order(picks)
    shots = picks.shot[order]
    return np.split(order, np.flatnonzero(shots[1:] != shots[:-1]) + 1)


def _spread_order(picks: Picks) -> Integers:
    """Indices that take each shot in turn, from one end of its spread to the other."""
    along, down = Profile.through(picks.receiver).along(picks.receiver), picks.receiver[:, 2]
    keys = (down, along) if np.ptp(along) > np.ptp(down) else (along, down)
    return np.lexsort((*keys, picks.shot))


def _with_later(picks: Picks, settings: Settings, named: list[str]) -> Picks:
    """An interface that is given a start needs no picks, so that its times can be predicted."""
    present = np.unique(picks.phase).tolist()
    needed = [
        (*each.reflected, *each.beneath) for each in settings.interfaces if each.start is None
    ]
    for wanted in (*needed, *((phase,) for phase in settings.phases or ())):
        if wanted and not set(wanted) & set(present):
            if FIRST not in present or wanted not in needed:
                raise InputError(f"no pick has phase {wanted[0]}; there are {', '.join(present)}")
            caution(
                f"no pick has phase {wanted[0]}, so first arrivals alone must give its interface"
            )
    phases, others = settings.phases, picks.select(~np.isin(picks.phase, named))
    if phases is None:
        phases = tuple(np.unique(first_arrivals(others, None).phase).tolist())
    return picks.select(np.isin(picks.phase, [*phases, *named]))


def first_arrivals(picks: Picks, phases: tuple[str, ...] | None) -> Picks:
    """The earliest pick of some ``phases`` on each trace; by default, of those that lead."""
    present = np.unique(picks.phase).tolist()
    if phases is None and (FIRST in present or len(present) <= 1):
        return picks if len(present) <= 1 else picks.select(picks.phase == FIRST)
    if missing := set(phases or ()) - set(present):
        raise InputError(f"no pick has phase {min(missing)}; there are {', '.join(present)}")
    if phases is None:
        phases = _leading_phases(picks)
        caution(f"taking phases {', '.join(phases)} as first arrivals; choose others with --phases")
    picks = picks.select(np.isin(picks.phase, phases))
    return picks.select(~_overtaken(picks, _pairs(picks)))


def _leading_phases(picks: Picks) -> tuple[str, ...]:
    """The phases that mostly come first on the traces that they share with another."""
    pair = _pairs(picks)
    late, shared = _overtaken(picks, pair), np.bincount(pair)[pair] > 1
    return tuple(
        phase
        for phase in np.unique(picks.phase).tolist()
        if 2 * late[picks.phase == phase].sum() <= shared[picks.phase == phase].sum()
    )


def _pairs(picks: Picks) -> Integers:
    ends = np.hstack([picks.source, picks.receiver])
    return np.unique(ends, axis=0, return_inverse=True)[1].ravel()


def _overtaken(picks: Picks, pair: Integers) -> np.ndarray:
    earliest = np.full(len(picks), np.inf)
    np.minimum.at(earliest, pair, picks.time)
    return picks.time > earliest[pair]


def _check_units(picks: Picks) -> None:
    apart = np.linalg.norm(picks.receiver - picks.source, axis=1)
    if np.median(apart) == 0:
        raise InputError("most receivers lie on their sources; the picks need their positions")
    if np.median(picks.time) <= 0:
        raise InputError("most times are not positive; they must count from the shot, unreduced")
    speed = np.median(apart) / np.median(picks.time)
    if not _SLOWEST <= speed <= _FASTEST:
        raise InputError(
            f"the picks imply a velocity near {speed:.3g} m/s, which is no rock's; "
            "positions must be in metres, and times in seconds and unreduced"
        )
