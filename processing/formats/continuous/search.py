"""The blocks of a file that hold some spans of time, found without reading the others.

A few headers show how a file is laid out. If it has one channel after another, or one station's
channels mixed in order of time, each span is found by bisection. Any other file has all its
headers read. So has one in which bisection finds a gap, in case the rest is stored elsewhere.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from processing.formats.continuous.blocks import HEADER, SECOND, BlockFile, Headers, overlapping

Span = tuple[int, int]
"""Nanoseconds UTC."""

_GLANCE, _SURVEY, _STEP = 9, 62, 17
"""Headers that are read: of every file, at each step of a search, and between two channels."""
_SEARCH_BYTES = 2**20
"""Scanning so many takes about as long as one bisection."""
_NEAR = 16
"""Blocks within which bisection stops, and which are scanned on each side."""
_STAMP = 200_000
"""Nanoseconds by which the times in two headers may be rounded."""


def glance(file: BlockFile) -> Headers:
    """A few headers, from the first to the last."""
    return _spread(file, file.first, file.size - file.stride, _GLANCE)


def locate(file: BlockFile, seen: Headers, spans: Sequence[Span]) -> Headers:
    """The blocks that hold any of the spans, given what a ``glance`` has ``seen``."""
    last = file.first + (file.size - file.first) // file.stride * file.stride - file.stride
    regular = len(seen) > 0 and seen["offset"][-1] == last
    near = _within(seen, spans) if regular else spans
    if not near and _one_station(file, seen):
        return np.empty(0, HEADER)
    runs = _runs(file) if regular and file.size - file.first > _SURVEY * file.stride else None
    if runs is None and not near:
        return np.empty(0, HEADER)
    searches = [(run, span) for run in runs or () for span in _within(run, spans)]
    if runs is not None and len(searches) * _SEARCH_BYTES < file.size:
        found = [np.empty(0, HEADER)]
        for run, span in searches:
            if (blocks := _search(file, run, span)) is None:
                break
            found.append(blocks)
        else:
            blocks = np.concatenate(found)
            return blocks[np.unique(blocks["offset"], return_index=True)[1]]
    blocks = file.scan(file.first, file.size)
    wanted = np.zeros(len(blocks), bool)
    for start, end in spans:
        wanted |= (blocks["start"] < end) & (blocks["end"] > start)
    return blocks[wanted]


def _spread(file: BlockFile, low: int, high: int, count: int) -> Headers:
    return file.headers(_between(file, low, high, count))


def _between(file: BlockFile, low: int, high: int, count: int) -> list[int]:
    steps = max(high - low, 0) // file.stride
    if steps < count:
        return list(range(low, low + steps * file.stride + 1, file.stride))
    return sorted({low + steps * n // (count - 1) * file.stride for n in range(count)})


def _one_station(file: BlockFile, blocks: Headers) -> bool:
    return len({file.channel(code)[:2] for code in set(blocks["code"].tolist())}) == 1


def _within(seen: Headers, spans: Sequence[Span]) -> Sequence[Span]:
    """The spans that the blocks between these may reach."""
    starts, codes = seen["start"].tolist(), seen["code"].tolist()  # Too few to repay NumPy
    first, last = min(starts), max(seen["end"].tolist())
    steps = [later - earlier for earlier, later in pairwise(starts)]
    if any(step < 0 and a == b for step, (a, b) in zip(steps, pairwise(codes), strict=True)):
        return spans
    doubt = 0
    if len(set(codes)) > 1:  # A channel may begin earlier or end later than was seen.
        doubt = max(steps) if min(steps) >= 0 else last - first
    return [(start, end) for start, end in spans if start < last + doubt and end > first - doubt]


def _runs(file: BlockFile) -> list[Headers] | None:
    """Some headers, with the first and last, of each part of the file that is in order of time."""
    seen = _spread(file, file.first, file.size - file.stride, _SURVEY)
    while True:
        changes = np.flatnonzero(seen["code"][1:] != seen["code"][:-1])
        if len(changes) >= len(set(seen["code"].tolist())):
            return [seen] if _one_station(file, seen) else None
        runs = np.split(seen, changes + 1)
        if any((np.diff(run["start"]) < 0).any() for run in runs):
            return None
        ends = ((int(a["offset"][-1]), int(b["offset"][0])) for a, b in pairwise(runs))
        inner = [at for low, high in ends for at in _between(file, low, high, _STEP)[1:-1]]
        if not inner:
            return runs
        if not len(more := file.headers(inner)):
            return None
        seen = np.concatenate([seen, more])
        seen = seen[seen["offset"].argsort()]


def _search(file: BlockFile, run: Headers, span: Span) -> Headers | None:
    """The run's blocks in a span; None unless they cover all of it that the run does."""
    codes, found = set(run["code"].tolist()), []
    start, end = span
    if len(codes) == 1:
        start, end = max(start, int(run["start"][0])), min(end, int(run["end"][-1]))
    near = _NEAR * file.stride
    for code in codes:
        low, high = _bisect(file, run, code, start)[0], _bisect(file, run, code, end)[1]
        scanned = file.scan(max(low - near, file.first), min(high + near, file.size))
        found.append(blocks := overlapping(scanned, *span))
        if not _covers(blocks[blocks["code"] == code], start, end):
            return None
    return np.concatenate(found)


def _bisect(file: BlockFile, seen: Headers, code: bytes, time: int) -> tuple[int, int]:
    """Two offsets, as near as can be found, between which a channel passes a time."""
    low, high = seen["offset"][[0, -1]].tolist()
    while True:
        width, own = high - low, seen[seen["code"] == code]
        high = int(own["offset"][own["start"] > time].min(initial=high))
        low = int(own["offset"][(own["start"] <= time) & (own["offset"] <= high)].max(initial=low))
        if high - low <= _NEAR * file.stride or high - low == width:
            return low, high
        seen = _spread(file, low, high, _SURVEY)


def _covers(blocks: Headers, start: int, end: int) -> bool:
    if not (len(blocks) and blocks["rate"].all()):
        return False
    blocks = blocks[blocks["start"].argsort()]
    reached = np.maximum.accumulate(np.append(start, blocks["end"]))
    gaps = np.append(blocks["start"], end) - reached
    return bool(gaps.max() < _STAMP + SECOND / 2 / blocks["rate"].max())
