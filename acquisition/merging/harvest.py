"""What came home from one placement. An upload is checked once, and then read only in part."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import compress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from acquisition.field.notes import FieldNotes, upload_path
from acquisition.merging.joining import Piece, Stretch, join
from acquisition.merging.timing import Drift, Timing, drifts, gps_timing
from acquisition.merging.traces import Missing
from acquisition.survey import Placement, Station
from acquisition.times import SECOND, format_time
from firmware_sim import Kind, Profile, Response
from firmware_sim.records import (
    HEADER_BYTES,
    Header,
    decode_records,
    find_headers,
    is_sealed,
    sealed,
)
from hil import Upload, UploadError, read_upload
from hil.uploads import Origin
from processing.arrays import Integers

_CRC_BYTES = 4


class _Contents(NamedTuple):
    """An upload's records, or why there are none.

    Each row of ``records`` has a start and an end by the unit's clock, a place in the file, the
    samples that were written, and 1 if the checksum fails. ``log`` is a GPS unit's upload with no
    samples, and only the lines of its log that bear on those records. ``origin`` is that of
    an upload which came through a driver, without its raw bytes.
    """

    records: Integers = np.empty((0, 5), np.int64)
    lost: str = ""
    log: Upload | None = None
    origin: Origin | None = None


@dataclass(eq=False)
class Harvest:
    """One placement's upload, on true time.

    ``remarks`` are the log's notes on the unit. A clock is doubted if it may be out by more
    than ``tolerance`` seconds. The whole fleet shares one cache of ``responses``.
    """

    placement: Placement
    station: Station
    profile: Profile
    path: Path
    drift: Drift
    remarks: str
    tolerance: float
    responses: dict[tuple[str, str, Fraction], Response]
    _found: _Contents | None = None

    @property
    def components(self) -> str:
        return self.profile.components

    @property
    def label(self) -> tuple[str, str]:
        return self.placement.instrument, str(self.placement.serial)

    @property
    def triggered(self) -> bool:
        return self.profile.timing == "trigger"

    def response(self, component: str, rate: Fraction, time: int) -> Response:
        if (key := (self.profile.name, component, rate)) not in self.responses:
            self.responses.setdefault(key, self.profile.response(component, rate))
        return self.responses[key]

    def noise(self, rate: Fraction) -> float:
        return self.profile.noise_counts(rate)

    def explained(self, finding: str) -> str:
        return f"{finding} (log: {self.remarks})" if self.remarks else finding

    def require_present(self, time: int) -> None:
        """Raise ``Missing`` if the unit was not in the ground at a true time."""
        planted, lifted = self.placement.planted, self.placement.lifted
        if planted is not None and planted > time:
            raise Missing(f"the unit was not planted until {format_time(planted)}")
        if lifted is not None and lifted < time:
            raise Missing(f"the unit was lifted at {format_time(lifted)}")

    def timing(self, time: int) -> Timing:
        """How the unit's clock stood at a true time."""
        if self.profile.timing != "gps":
            return self.drift.timing(time, self.tolerance)
        log = self._contents.log
        return gps_timing(log.clock_at(time) if log else None, self.tolerance)

    def stretch(self, start: int, end: int, timing: Timing) -> Stretch | None:
        """The unit's records joined from one true time to another, in nanoseconds UTC.

        The stretch's own ``start`` is in true time too. It is None if no record reaches the span.

        Raises
        ------
        Missing
            If the upload is lost, damaged or another unit's.
        """
        records, lost = self._contents.records, self._contents.lost
        if lost:
            raise Missing(lost)
        start, end = start - timing.shift, end - timing.shift
        wanted = records[(records[:, 0] < end) & (records[:, 1] > start)]
        if self.triggered and len(wanted) > 1:  # Each trigger's record has a time of its own.
            wanted = wanted[[np.abs(wanted[:, :2] - (start, end)).sum(axis=1).argmin()]]
        with self.path.open("rb") as file:
            pieces = [self._piece(file, row, start, end) for row in wanted.tolist()]
        found = join(pieces, start, end)
        return found and replace(found, start=found.start + timing.shift)

    def _piece(self, file: BinaryIO, row: list[int], start: int, end: int) -> Piece:
        """The part of a record that a span needs, decoded as if it were a record by itself."""
        _, _, address, written, suspect = row
        file.seek(address)
        if (header := Header.unpack(file.read(HEADER_BYTES))) is None:
            raise Missing("the upload changed while it was being read")
        per_ns = header.rate / SECOND
        first = max(math.floor((start - header.start_ns) * per_ns) - 1, 0)
        count = min(math.ceil((end - header.start_ns) * per_ns) + 1, written) - first
        frame = (header.size - HEADER_BYTES - _CRC_BYTES) // header.count
        file.seek(first * frame, 1)
        part = replace(header, count=count).pack() + sealed(file.read(count * frame))
        record = decode_records(part)[0]
        if origin := self._contents.origin:
            record = origin.with_clipping(record)
        begins = header.start_ns + round(first / per_ns)
        own = slice(len(self.components))
        return Piece(begins, record.rate, record.counts[own], record.clipped[own], bool(suspect))

    @property
    def _contents(self) -> _Contents:
        if self._found is None:
            self._found = self._read()
        return self._found

    def _read(self) -> _Contents:
        if not self.path.exists():
            return _Contents(lost=self.explained("no upload came home"))
        try:
            upload = read_upload(self.path)
        except UploadError as error:
            return _Contents(lost=str(error).replace(str(self.path), self.path.name))
        if (upload.model, upload.serial) != (self.profile.name, self.placement.serial):
            problem = f"{self.path.name} is from {upload.model} {upload.serial}"
            return _Contents(lost=f"{problem}; correct placements.csv")
        begins = self.path.stat().st_size - _CRC_BYTES - len(upload.image)
        records = _index(upload, begins, len(self.components))
        log = _log(upload, records) if upload.gps_log else None
        return _Contents(records, "", log, upload.origin and replace(upload.origin, raw=b""))


def harvests(folder: Path, notes: FieldNotes) -> dict[Placement, Harvest]:
    """Every placement's harvest. No upload is opened until it is asked for."""
    remarks: dict[tuple[int, str], list[str]] = {}
    for operation in notes.operations:
        if operation.note:
            remarks.setdefault((operation.deployment, operation.subject), []).append(operation.note)
    responses: dict[tuple[str, str, Fraction], Response] = {}
    return {
        p: Harvest(
            p,
            notes.stations[p.station],
            notes.profiles[p.instrument],
            notes.elsewhere.get(p) or upload_path(folder, p),
            drift,
            "; ".join(remarks.get((p.deployment, str(p.serial)), ())),
            float(1 / notes.record.rate),
            responses,
        )
        for p, drift in drifts(notes).items()
    }


def _index(upload: Upload, begins: int, channels: int) -> Integers:
    """The records of ground motion in an image that ``begins`` so many bytes into its file."""
    rows, image = [], memoryview(upload.image)
    usable = range(channels, 256) if upload.origin else [channels]  # Any further are auxiliary.
    for address, header in find_headers(upload.image):
        if header.kind is Kind.CALIBRATION or header.channels not in usable:
            continue
        stored, written, suspect = image[address : address + header.size], header.count, False
        if len(stored) < header.size or not is_sealed(stored[HEADER_BYTES:]):
            record = decode_records(bytes(stored))[0]
            written, suspect = record.counts.shape[1], record.complete
        if written:
            end = header.start_ns + written * SECOND // header.rate
            rows.append((header.start_ns, min(end, 2**63 - 1), begins + address, written, suspect))
    return np.array(rows, np.int64).reshape(-1, 5)


def _log(upload: Upload, records: Integers) -> Upload:
    """A month's whole log, from each of a thousand units, would take a gigabyte."""
    starts, ends = np.sort(records[:, :2], axis=0).T
    since, until = np.array([line[:2] for line in upload.gps_log]).T
    bears = starts.searchsorted(until) > ends.searchsorted(since, "right")
    return replace(
        upload, image=b"", spans=None, origin=None, gps_log=tuple(compress(upload.gps_log, bears))
    )
