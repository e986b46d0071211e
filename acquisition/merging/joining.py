"""A unit's records, joined over a span of time. Times are nanoseconds by the unit's own clock."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from acquisition.times import SECOND
from processing.arrays import Flags, Floats, Integers


@dataclass(frozen=True, eq=False)
class Piece:
    """Evenly spaced samples. ``counts`` and ``clipped`` are ``(channels, samples)``.

    A ``suspect`` piece comes from a record whose checksum fails.
    """

    start: int
    rate: Fraction
    counts: Floats | Integers
    clipped: Flags
    suspect: bool = False

    @property
    def end(self) -> int:
        """When the sample after the last would be taken."""
        return (
            self.start
            + self.counts.shape[1] * SECOND * self.rate.denominator // self.rate.numerator
        )


@dataclass(frozen=True, eq=False)
class Stretch:
    """A span of samples, which are zero where no record holds them.

    Attributes
    ----------
    start : int
        The time of the first sample: the nearest to the start that was asked for.
    counts, clipped : (channels, samples)
    held, suspect : (samples,)
        Where a record holds the sample, and where that record's checksum fails.
    repeated, disputed : (samples,)
        Where a second record holds it too, and where the two disagree.
    """

    start: int
    rate: Fraction
    counts: Floats
    clipped: Flags
    held: Flags
    suspect: Flags
    repeated: Flags
    disputed: Flags

    def index(self, time: int) -> float:
        """How many samples after the first a time falls."""
        return (time - self.start) * float(self.rate) / SECOND


def join(pieces: Iterable[Piece], start: int, end: int) -> Stretch | None:
    """What some pieces hold from ``start`` to ``end``; None if they hold nothing.

    The piece that holds most sets the rate and the instants of the samples, and prevails where
    others overlap it. The others go to the nearest sample, or are left out if their rate differs.
    """
    shares = [(min(piece.end, end) - max(piece.start, start), piece) for piece in pieces]
    ranked = [piece for share, piece in sorted(shares, key=lambda each: -each[0]) if share > 0]
    if not ranked:
        return None
    best, per_ns = ranked[0], float(ranked[0].rate) / SECOND
    first = best.start + round(round((start - best.start) * per_ns) * SECOND / best.rate)
    length = round((end - start) * per_ns)
    counts = np.zeros((len(best.counts), length), np.float32)
    clipped = np.zeros(counts.shape, bool)
    held, suspect, repeated, disputed = np.zeros((4, length), bool)
    for piece in (piece for piece in ranked if piece.rate == best.rate):
        at = round((piece.start - first) * per_ns)
        own = slice(max(-at, 0), max(length - at, 0))
        samples = piece.counts[:, own].astype(np.float32)
        place = slice(max(at, 0), max(at, 0) + samples.shape[1])
        new = np.isfinite(samples).all(axis=0)
        if (again := new & held[place]).any():
            repeated[place] |= again
            disputed[place] |= again & (samples != counts[:, place]).any(axis=0)
            new &= ~again
        np.copyto(counts[:, place], samples, where=new)
        clipped[:, place] |= piece.clipped[:, own] & new
        suspect[place] |= new & piece.suspect
        held[place] |= new
    return Stretch(first, best.rate, counts, clipped, held, suspect, repeated, disputed)


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The first index, and the one after the last, of each run of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
