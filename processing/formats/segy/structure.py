"""The structure of a SEG-Y or SU file: byte order, sample format and where its traces lie."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Integers
from processing.errors import InputError
from processing.formats.segy import headers
from processing.formats.segy.headers import BINARY_BYTES, TEXT_BYTES, TRACE_BYTES, Layout
from processing.formats.segy.notes import Notes, read_notes
from processing.formats.text import AnyPath
from processing.formats.utc import nanoseconds

FILE_HEADER_BYTES = TEXT_BYTES + BINARY_BYTES
IBM, FIXED_POINT, IEEE = 1, 4, 5
SAMPLE_TYPES = {
    **{IBM: "u4", 2: "i4", 3: "i2", FIXED_POINT: "u4", IEEE: "f4", 6: "f8", 7: "i3", 8: "i1"},
    **{9: "i8", 10: "u4", 11: "u2", 12: "u8", 15: "u3", 16: "u1"},
}


@dataclass(frozen=True)
class Structure:
    """What holds for a whole file. A count, or the ``interval`` (microseconds), is 0 if unknown."""

    order: str
    code: int
    layout: Layout
    first: int
    end: int
    revision: int = 0
    header_bytes: int = TRACE_BYTES
    samples: int = 0
    interval: int = 0
    exact_rate: Fraction | None = None
    traces_per_gather: int = 0
    traces: int = 0
    feet: bool = False
    notes: Notes | None = None

    @property
    def sample_bytes(self) -> int:
        return int(SAMPLE_TYPES[self.code][1])

    def decode(self, raw: bytes) -> NDArray[Any]:
        """The values of a trace's samples."""
        kind = SAMPLE_TYPES[self.code]
        if self.sample_bytes == 3:
            padded = np.zeros((len(raw) // 3, 4), np.uint8)
            triples = np.frombuffer(raw, np.uint8).reshape(-1, 3)
            padded[:, :3] = triples if self.order == ">" else triples[:, ::-1]
            return padded.view(f">{kind[0]}4")[:, 0] >> 8
        words = np.frombuffer(raw, self.order + kind)
        if self.code == IBM:  # a sign, a power of 16 in excess of 64, and a 24-bit fraction
            power = 4 * ((words >> 24) & 0x7F).astype(np.int32) - 280
            return np.ldexp(np.where(words >> 31, -1.0, 1.0) * (words & 0xFFFFFF), power)
        if self.code == FIXED_POINT:  # a byte of gain, a sign and a 15-bit magnitude
            power = -((words >> 16) & 0xFF).astype(np.int32)
            return np.ldexp(np.where(words & 0x8000, -1.0, 1.0) * (words & 0x7FFF), power)
        return words


def segy_structure(
    path: AnyPath, head: bytes, size: int, layout: Layout | None
) -> Structure | None:
    """The structure of a file that starts with SEG-Y's two headers, or None if it does not."""
    if len(head) < FILE_HEADER_BYTES:
        return None
    for order in "><":
        kind = headers.header_type(headers.BINARY, order, BINARY_BYTES)
        values = np.frombuffer(head, kind, 1, TEXT_BYTES)[0].item()
        binary = dict(zip(headers.BINARY, values, strict=True))
        if binary["format"] in SAMPLE_TYPES:
            break
    else:
        return None
    notes = read_notes(path, head)
    # Some little-endian writers swap the revision's two bytes as if they were one number.
    revision = binary["revision"] or binary["minor_revision"]
    if layout is None or layout is headers.DIALECTS["standard"]:
        old = headers.DIALECTS["standard"] if revision in (1, 2) else headers.SEISMIC_UNIX
        # A program that swaps the bytes of our file does so by the standard's fields, not by ours.
        layout = headers.OWN if notes and order == ">" else old
    structure = Structure(
        order,
        binary["format"],
        layout,
        first=FILE_HEADER_BYTES + TEXT_BYTES * (binary["extended_texts"] * (revision in (1, 2))),
        end=size,
        revision=revision,
        samples=binary["samples"],
        interval=binary["interval"],
        traces_per_gather=binary["traces_per_gather"],
        traces=binary["traces"] if revision == 2 or layout is headers.OWN else 0,
        feet=binary["measurement_system"] == 2,
        notes=notes,
    )
    # Before revision 2 the bytes below were free, and many files have rubbish in them.
    exact = binary["extended_interval"]
    if 1e-6 < exact < 1e12 and (
        revision == 2 or (exact > 1 and abs(exact - binary["interval"]) < 1)
    ):
        rate = (10**6 / Fraction(exact)).limit_denominator(10**6)
        structure = replace(structure, exact_rate=rate)
    if revision != 2:
        return structure
    return replace(
        structure,
        end=size - TEXT_BYTES * max(binary["trailers"], 0),
        header_bytes=TRACE_BYTES * (1 + max(binary["extra_trace_headers"], 0)),
        samples=max(binary["extended_samples"], 0) or structure.samples,
    )


def bare_structure(head: bytes, size: int, layout: Layout | None, strict: bool) -> Structure | None:
    """The structure of a file of traces alone: Seismic Unix, or a single trace from PASSCAL.

    The byte order is the one in which the first header's count of samples accounts for the file's
    size. If ``strict``, it must do so exactly.
    """
    if len(head) < TRACE_BYTES:
        return None
    layout = layout or headers.SEISMIC_UNIX
    candidates = []
    for order in "<>":
        first = np.frombuffer(head, headers.header_type(layout, order), 1)
        code = (2 if first["long_words"][0] else 3) if "long_words" in layout else IEEE
        structure = Structure(order, code, layout, 0, size)
        samples = int(sample_counts(first)[0])
        length = TRACE_BYTES + structure.sample_bytes * samples
        fits = size % length == 0
        if samples > 0 and first["interval"][0] > 0 and (fits or not strict):
            # A count such as 1028 reads alike both ways, but swapped samples span absurd powers.
            words = (min(len(head), length) - TRACE_BYTES) // 4
            with np.errstate(invalid="ignore"):
                values = np.abs(np.frombuffer(head, order + "f4", words, TRACE_BYTES))
                absurd = np.sum((values != 0) & ~((values > 1e-20) & (values < 1e20)))
            candidates.append(((not fits, absurd, first["interval"][0]), structure))
    return min(candidates, key=lambda pair: pair[0])[1] if candidates else None


def passcal_structure(head: bytes, size: int) -> Structure | None:
    """The structure of a single trace from PASSCAL, or None if the file is no such thing.

    Its header has a date, and a second count of samples where Seismic Unix keeps nothing.
    """
    layout = headers.DIALECTS["passcal"]
    for order in "<>" if len(head) >= TRACE_BYTES else "":
        first = np.frombuffer(head, headers.header_type(layout, order), 1)
        samples, long_words = int(sample_counts(first)[0]), int(first["long_words"][0])
        structure = Structure(order, 2 if long_words else 3, layout, 0, size)
        filled = size == TRACE_BYTES + structure.sample_bytes * samples and any(head[220:240])
        dated = nanoseconds(*first[list(headers.CLOCK)][0].item()) is not None
        if dated and long_words in (0, 1) and (filled or first["long_samples"][0] == samples > 0):
            return structure
    return None


def sample_counts(trace_headers: NDArray[np.void]) -> Integers:
    """The samples that each header claims. Dialects keep counts past 16 bits in a second field."""
    counts = trace_headers["samples"].astype(np.int64)
    if "long_samples" in (trace_headers.dtype.names or ()):
        long = trace_headers["long_samples"]
        return np.where(((counts == 0) | (counts >= 32767)) & (long > 0), long, counts)
    return counts


class Index(NamedTuple):
    """Every trace's header, the byte at which its samples start, and their number.

    ``cut`` says what is missing if the file ends within a trace. That trace is listed if its
    header is whole, with a count of 0.
    """

    headers: NDArray[np.void]
    positions: Integers
    counts: Integers
    cut: str


def scan(path: AnyPath, file: BinaryIO, structure: Structure) -> Index:
    """Find the traces, without reading their samples."""
    kind = headers.header_type(structure.layout, structure.order)
    position = (
        structure.first if structure.first >= FILE_HEADER_BYTES else _after_texts(file, structure)
    )
    if position >= structure.end:
        raise InputError.at(path, "the file ends with its headers and has no traces; copy it again")
    fixed = _has_fixed_length(file, structure, position)
    raw, starts, counts, cut = bytearray(), [], [], ""
    while position < structure.end:
        file.seek(position)
        header = file.read(TRACE_BYTES)
        count = structure.samples
        if not fixed and len(header) == TRACE_BYTES:
            count = int(sample_counts(np.frombuffer(header, kind))[0]) or count
        starts.append(position + structure.header_bytes)
        position = starts[-1] + count * structure.sample_bytes
        if count <= 0 and len(header) == TRACE_BYTES:
            problem = f"the header of trace {len(starts)} gives no number of samples"
            raise InputError.at(path, f"{problem}; check the dialect, or export the file again")
        if position > structure.end:
            cut = (
                f"trace {len(starts)} ({count:,} samples) lacks its last "
                f"{position - structure.end:,} bytes, and any later traces are missing"
            )
        if len(header) == TRACE_BYTES:
            raw += header
            counts.append(0 if cut else count)
    return Index(np.frombuffer(raw, kind), np.array(starts[: len(counts)]), np.array(counts), cut)


def _has_fixed_length(file: BinaryIO, structure: Structure, first: int) -> bool:
    """Whether the file header's count of samples overrules the traces' own, which may be stale.

    It does if it accounts for the file's size or, in a file cut short, leads to the second header.
    """
    stride = structure.header_bytes + structure.sample_bytes * structure.samples
    if not structure.samples or (structure.end - first) % stride == 0:
        return structure.samples > 0
    claims = []
    for position in (first, first + stride):
        file.seek(position + structure.layout["samples"].byte - 1)
        claims.append(file.read(2))
    stated = np.array(structure.samples).astype(structure.order + "u2").tobytes()
    return claims[0] == claims[1] not in (stated, bytes(2))


def _after_texts(file: BinaryIO, structure: Structure) -> int:
    """Where traces start if there is no file header, or an unstated number of extended texts."""
    if structure.first == 0:
        return 0
    file.seek(FILE_HEADER_BYTES)
    while text := file.read(TEXT_BYTES):
        if any("endtext" in text.decode(code).lower() for code in ("latin-1", "cp037")):
            return file.tell()
    return FILE_HEADER_BYTES
