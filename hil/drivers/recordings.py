"""A driver's recordings, laid out as our own records, so that reading them needs no driver."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.messages import LATEST_TIME, Identity
from firmware_sim.records import HEADER_BYTES, Header, Kind, Record, sealed
from firmware_sim.samples import SampleFormat
from hil.drivers.calls import Wrong, gave, is_whole
from hil.drivers.driver import Recording
from hil.stretches import Span
from hil.uploads import MOST_IMAGE_BYTES

_FORM = SampleFormat.FIXED_32
_AS_SECONDS = range(10**8, 10**10)
"""The years 1973 to 2286 in seconds, and only the first ten seconds of 1970 in nanoseconds."""


def stored(recording: object, unit: Identity, full_scale_counts: int) -> bytes:
    """One record. It is padded with blanks if cut short, and fails its CRC unless intact."""
    if not isinstance(recording, Recording | Record):
        raise gave(recording, "each window as a hil.drivers.Recording")
    start, rate, planned = recording.start_ns, recording.rate, recording.planned
    if not is_whole(start, 0, LATEST_TIME) or int(start) in _AS_SECONDS:
        raise Wrong(
            f"gave start_ns = {start!r:.40}; it should be nanoseconds since 1970, as an int"
        )
    if rate not in unit.sample_rates:
        rates = ", ".join(map(str, unit.sample_rates))
        raise Wrong(f"gave rate = {rate!r:.40}; it should be one of the recorder's: {rates}")
    if recording.kind not in tuple(Kind):
        raise Wrong(f"gave kind = {recording.kind!r:.40}; it should be a firmware_sim.Kind")
    counts = _counts(recording.counts, unit.channels, full_scale_counts)
    taken = counts.shape[1]
    planned = taken if planned is None else planned
    if not is_whole(planned, taken, MOST_IMAGE_BYTES // (_FORM.width * unit.channels)):
        raise Wrong(f"gave planned = {planned!r:.40} for a window of {taken:,} samples")
    header = Header(int(start), int(planned), int(rate), unit.channels, Kind(recording.kind), _FORM)
    body = sealed(_FORM.pack(_FORM.encode(counts.T.astype(float))))
    if taken < planned:
        return (header.pack() + body[:-4]).ljust(header.size, b"\xff")
    return header.pack() + body[:-1] + bytes([body[-1] ^ (not recording.intact)])


def _counts(given: Any, channels: int, full_scale: int) -> NDArray[np.integer]:
    shape = f"({channels}, samples)"
    try:
        counts = np.asarray(given)
    except ValueError:
        raise Wrong(f"gave channels of unequal lengths; counts should be {shape}") from None
    if not counts.size:
        return np.empty((channels, 0), np.int64)
    counts = np.atleast_2d(counts)
    if counts.ndim != 2 or len(counts) != channels:
        hint = "; transpose them" if counts.shape[-1] == channels else ""
        raise Wrong(f"gave counts of shape {np.shape(given)}; they should be {shape}{hint}")
    if counts.dtype.kind not in "iuf" or not np.array_equal(counts, np.rint(counts)):
        raise Wrong(f"gave counts of type {counts.dtype}; they should be whole numbers, unscaled")
    low, high = counts.min().item(), counts.max().item()
    if low < -full_scale or high >= full_scale:
        raise Wrong(
            f"gave a count of {low if low < -full_scale else high:,}, beyond the converter's "
            f"{-full_scale:,} to {full_scale - 1:,}; check the sign, the byte order and bits"
        )
    return counts


def touches(record: bytes, spans: Sequence[Span]) -> bool:
    header = Header.unpack(record[:HEADER_BYTES])
    assert header is not None
    return any(start < header.end_ns and header.start_ns < end for start, end in spans)
