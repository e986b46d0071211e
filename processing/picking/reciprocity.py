"""A wave takes as long from A to B as from B to A, which exposes bad triggers and bad picks."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from processing.arrays import Flags, Floats, Integers, Labels
from processing.picking.positions import distances, misplaced
from processing.picks import FIRST, Picks
from processing.solvers.robust import deviation

_LIMIT = 3.5  # standard deviations
_ENOUGH = 5  # pairs, whose median is safe from two bad partners
_MANY = 1 / 3  # of the shots: if so many are misplaced, the fault is in all the positions


@dataclass(frozen=True)
class Reciprocity:
    """Shots compared in pairs. Times are in seconds.

    Attributes
    ----------
    shots, files : each shot's name, and its file if the picks tell.
    delays : how late all of a shot's picks are; positive if its recorder started early. NaN where
        there are too few pairs to tell one shot's fault from another's.
    bad_triggers : the shots whose delay is more than chance, and explains most of their pairs.
    pairs : (pairs, 2) shots that each have a time at the other's position.
    rows : (pairs, 2) the pick nearest the other shot, for each of the two.
    differences : the first shot's time less the second's.
    bad_pairs : the pairs that disagree by more than chance and bad triggers explain.
    misplaced : the shots whose picks come first away from where the shot is said to be. Their
        triggers are not blamed, and nor is any if a third of the shots are so.
    """

    shots: Labels
    files: Labels
    delays: Floats
    bad_triggers: Flags
    pairs: Integers
    rows: Integers
    differences: Floats
    bad_pairs: Flags
    misplaced: Flags = field(default_factory=lambda: np.zeros(0, bool))

    @property
    def credible(self) -> bool:
        """Whether the picks bear out enough of the positions for the pairs to mean anything."""
        return _credible(self.misplaced)


def check_reciprocity(picks: Picks, *, phase: str = FIRST) -> Reciprocity:
    """Compare the two directions between all shots that lie among each other's receivers."""
    members: dict[tuple[object, ...], list[int]] = {}
    for row in np.flatnonzero((picks.phase == phase) & np.isfinite(picks.time)).tolist():
        members.setdefault((picks.shot[row], *picks.source[row]), []).append(row)
    firsts = np.array([rows[0] for rows in members.values()], int)
    count, groups = len(firsts), np.full(len(picks), -1)
    times, sigmas, nearest = np.full((3, count, count), np.nan)
    astray = np.zeros(count, bool)
    for shot, rows in enumerate(members.values()):
        groups[rows] = shot
        astray[shot] = misplaced(picks.select(rows))
        if len(rows) > 1:
            times[shot], sigmas[shot], nearest[shot] = _times_at(
                picks, np.array(rows), picks.source[firsts]
            )
    a, b = np.nonzero(np.triu(np.isfinite(times + times.T), 1))
    differences = times[a, b] - times[b, a]
    stated = np.nan_to_num(np.hypot(sigmas[a, b], sigmas[b, a]))

    delays = _delays(a, b, differences, count)
    misfits = differences - delays[a] + delays[b]
    # A fit through the data leaves about one misfit for each shot at zero, which says nothing.
    telling = np.sort(np.abs(misfits))[len({*a, *b}) - 1 :]
    scatter = 1.48 * np.median(telling) if len(telling) >= 3 else 0.0
    errors = np.maximum(stated, scatter)
    errors = np.where(errors > 0, errors, 0.02 * np.abs(times[a, b])) + 1e-6
    delays[np.bincount([*a, *b], minlength=count) < 2] = np.nan
    limit = _LIMIT / np.sqrt(2) * (np.median(errors) if len(a) else 0)
    bad_triggers = np.zeros(count, bool)
    for shot in np.flatnonzero(np.abs(delays) > limit).tolist():
        # Along a rolling spread a slight bias adds up to any delay, so a shot's own pairs decide.
        own = np.concatenate([differences[a == shot], -differences[b == shot]])
        if len(own) >= _ENOUGH and abs(delays[shot] - np.median(own)) > limit:
            delays[shot] = np.median(own)
        left = np.median(np.abs(own - delays[shot]))
        bad_triggers[shot] = abs(delays[shot]) > max(limit, 2 * left)
    for shot in np.flatnonzero(bad_triggers).tolist():
        bad_triggers[shot] = _felt_nearby(picks, groups, shot, delays[shot])
    bad_triggers &= ~astray & _credible(astray)
    explained = np.where(bad_triggers, delays, 0)
    unexplained = np.minimum(np.abs(differences), np.abs(differences - explained[a] + explained[b]))
    bad_pairs = unexplained > _LIMIT * errors
    return Reciprocity(
        picks.shot[firsts],
        picks.file[firsts],
        delays,
        bad_triggers,
        np.column_stack([a, b]),
        np.column_stack([nearest[a, b], nearest[b, a]]).astype(int),
        differences,
        bad_pairs,
        astray,
    )


def _felt_nearby(picks: Picks, shots: Integers, shot: int, delay: float) -> bool:
    """Whether a delay shows beside the shot too, as a trigger's does and a wrong wave's not."""
    apart = distances(picks)
    nearest = np.where(shots == shot, apart, np.inf).argmin()
    reach = 0.2 * apart[nearest] + 0.01 * apart[shots == shot].max()
    alike = np.abs(apart - apart[nearest]) <= reach
    others = picks.time[alike & (shots >= 0) & (shots != shot)]
    if len(others) < _ENOUGH:
        return True
    usual = np.median(others)
    miss = picks.time[nearest] - delay - usual
    return bool(abs(miss) < abs(delay) / 2 + deviation(others - usual))


def _credible(astray: Flags) -> bool:
    return bool(astray.sum() < max(_MANY * len(astray), 2))


def _times_at(picks: Picks, rows: Integers, places: Floats) -> tuple[Floats, Floats, Integers]:
    """One shot's time at some places, from the two picks nearest each; NaN if they are far."""
    shot = picks.select(rows)
    tree = KDTree(shot.receiver[:, :2])
    spacing = np.median(tree.query(tree.data, [2])[0])
    gaps, (near, far) = (found.T for found in tree.query(places[:, :2], 2))
    offsets, wanted = shot.offsets, np.hypot(*(places - shot.source[0])[:, :2].T)
    run = offsets[far] - offsets[near]
    usable = np.abs(run) > spacing / 4
    share = np.where(usable, wanted - offsets[near], 0) / np.where(usable, run, 1)
    times = shot.time[near] + share * (shot.time[far] - shot.time[near])
    sigmas = np.hypot((1 - share) * shot.sigma[near], share * shot.sigma[far])
    between = usable & (gaps[0] <= 0.75 * spacing) & (gaps[1] <= 2.25 * spacing)
    # Beside the shot the curve bends too sharply to read between receivers.
    known = (gaps[0] <= 0.05 * spacing) | (between & (wanted > 2 * spacing))
    # Shots in one place, as all are if headers are blank, have no path between them.
    known &= (wanted > spacing / 2) & np.ptp(tree.data, axis=0).any()
    return np.where(known, times, np.nan), sigmas, rows[near]


def _delays(a: Integers, b: Integers, differences: Floats, count: int) -> Floats:
    """The delays whose differences fit with the least absolute error, most of them being zero."""
    delays = np.zeros(count)
    if not differences.any():
        return delays
    small = 1e-3 * np.abs(differences).mean()
    weights, anchors = np.ones(len(a)), np.full(count, 1e-2)
    for _ in range(30):
        normal = np.zeros((count, count))
        normal[a, b] = normal[b, a] = -weights
        normal += np.diag(anchors - normal.sum(axis=1))
        pulls = weights * differences
        delays = np.linalg.solve(
            normal, np.bincount(a, pulls, count) - np.bincount(b, pulls, count)
        )
        weights = 1 / (np.abs(differences - delays[a] + delays[b]) + small)
        anchors = 0.1 / (np.abs(delays) + small)
    return delays
