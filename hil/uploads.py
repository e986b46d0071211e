"""The raw upload: a unit's memory, byte for byte, behind one line of JSON that describes it."""

import json
import math
import struct
import zlib
from collections.abc import Iterable
from dataclasses import asdict, astuple, dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from firmware_sim.messages import HOLDOVER, SECOND, Feature, Holdover, Identity, Status
from firmware_sim.records import Record, decode_records, is_sealed, sealed
from firmware_sim.settings import newer_version
from hil.errors import UploadError
from hil.references import TimeSource

UPLOAD_VERSION = 2
"""The latest. A file has the version of the protocol that its unit spoke."""
MOST_IMAGE_BYTES = 512 * 10**6
SUFFIX = ".upload"

_MARK = b"Shotpoint raw upload\n"
_MOST_BYTES = 2**29
_LONGEST_HEADER = 2**24
_COMPARISON = struct.Struct("<3q")
_SPAN = struct.Struct("<2q")
_ADDED_TO_IDENTITY = ("sample_format", "record_s", "holdover_ppb")
_MOST_DRIFT = 10
"""A clock that gains this many times its usual drift between fixes has jumped."""
_FIX_S = 1e-4
"""More than any receiver is out at a fix."""


@dataclass(frozen=True)
class Comparison:
    """One instant by a unit's clock and by the reference clock."""

    unit_ns: int
    reference_ns: int
    uncertainty_ns: int = 0

    @property
    def error_ns(self) -> int:
        """How far the unit is ahead."""
        return self.unit_ns - self.reference_ns


@dataclass(frozen=True)
class ClockState:
    """What a unit's GPS log says of its clock at one time."""

    since_fix_s: float
    """Infinite if there had been no fix."""
    correction_s: float
    """Add this to the unit's time: a share of the error that the next fix found, if one came."""
    uncertainty_s: float
    """About one standard deviation of the corrected time; infinite if there had been no fix."""


def clock_state(gap: Holdover | None, time_ns: int, holdover_ppb: int) -> ClockState:
    """How a clock stood at a time within a gap between fixes, if it drifts so many ppb RMS."""
    if gap is None or not gap.after_fix:
        return ClockState(math.inf, 0.0, math.inf)
    since, length = (time_ns - gap.start_ns) / SECOND, (gap.end_ns - gap.start_ns) / SECOND
    drift, error = 1e-9 * holdover_ppb, gap.error_ns / SECOND
    if not gap.until_fix:
        return ClockState(since, 0.0, drift * since)
    if abs(error) > _FIX_S + _MOST_DRIFT * drift * length:  # It jumped, at a time unknown.
        return ClockState(since, 0.0, abs(error))
    return ClockState(since, -error * since / length, drift * since * (1 - since / length))


@dataclass(frozen=True)
class Origin:
    """How an upload came through a user's driver, which laid its samples out as our records."""

    driver: str
    """Its file and class. This is only a label: nothing runs it to read the upload."""
    full_scale_counts: int
    faults: tuple[str, ...] = ()
    raw: bytes = field(default=b"", repr=False)
    """What the driver fetched, before it was decoded; nothing, if only stretches were kept."""
    profile: str = field(default="", repr=False)
    """The TOML of the driver's profile, if it has one."""

    def with_clipping(self, record: Record) -> Record:
        """The record, with the samples marked that lie at the ends of this recorder's range."""
        top, counts = self.full_scale_counts, record.counts
        return replace(record, clipped=(counts <= -top) | (counts >= top - 2))


@dataclass(frozen=True)
class Upload:
    """What a unit held, verified against the unit's own checksum."""

    identity: Identity
    status: Status
    image: bytes
    closing: Comparison | None = None
    """The clocks when the upload began; None if the unit had lost the time."""
    spans: tuple[tuple[int, int], ...] | None = None
    """The stretches of time whose records were copied; None if all were."""
    gps_log: tuple[Holdover, ...] = ()
    origin: Origin | None = field(default=None, kw_only=True)
    """None if the unit spoke our own protocol."""
    reference: TimeSource | None = field(default=None, kw_only=True)
    """The clock that ``closing`` was read against; None if that is not on record."""

    @property
    def serial(self) -> int:
        return self.identity.serial

    @property
    def model(self) -> str:
        return self.identity.model

    @property
    def digest(self) -> tuple[int, int]:
        """The size and CRC-32 that a unit asks for before it erases."""
        return len(self.image), zlib.crc32(self.image)

    @property
    def opening(self) -> Comparison | None:
        """The clocks when the unit was last set, at which moment they agreed."""
        synced = self.status.synced_ns
        return Comparison(synced, synced) if self.status.clock_is_set else None

    def records(self) -> list[Record]:
        """The windows in the image, in the order in which they were stored."""
        records = decode_records(self.image)
        return list(map(self.origin.with_clipping, records)) if self.origin else records

    @property
    def faults(self) -> tuple[str, ...]:
        """What the unit reported as wrong, in words such as ``"low_battery"``."""
        return self.origin.faults if self.origin else self.status.faults

    def clock_at(self, time_ns: int) -> ClockState | None:
        """How far to trust a GPS unit's clock, and how to correct it.

        Parameters
        ----------
        time_ns
            A time within one of the records, by the unit's clock.

        Returns
        -------
        ClockState or None
            None if the unit has no GPS; use ``opening`` and ``closing`` for that.
        """
        if Feature.GPS not in self.identity.features:
            return None
        gap = next((gap for gap in self.gps_log if gap.start_ns <= time_ns < gap.end_ns), None)
        return clock_state(gap, time_ns, self.identity.holdover_ppb)

    def to_bytes(self) -> bytes:
        """The contents of a raw upload file."""
        header: dict[str, Any] = {
            "version": self.identity.version,
            "identity": asdict(self.identity),
            "status": asdict(self.status),
            "closing": self.closing and asdict(self.closing),
        }
        if self.reference:
            header["reference"] = asdict(self.reference)
        if self.identity.version > 1:
            header |= {"spans": self.spans, "gps_log": self.gps_log}
        else:
            for key in _ADDED_TO_IDENTITY:
                del header["identity"][key]
        raw = self.origin.raw if self.origin else b""
        if self.origin:
            header["origin"] = vars(self.origin) | {"raw": len(raw)}
        return sealed(b"".join([_MARK, json.dumps(header).encode(), b"\n", raw, self.image]))

    def __repr__(self) -> str:
        return f"<Upload of {len(self.image):,} bytes from {self.model} {self.serial}>"


def read_upload(path: str | PathLike[str]) -> Upload:
    """Read a raw upload file, refusing one that has changed since it was written."""
    with Path(path).open("rb") as file:
        if file.read(len(_MARK)) != _MARK or Path(path).stat().st_size > _MOST_BYTES:
            raise UploadError(f"{path}: not a raw upload; `shotpoint recorder upload` writes them")
        line, rest = file.readline(_LONGEST_HEADER), file.read()
    try:
        header = dict(json.loads(line))
    except (ValueError, TypeError, RecursionError):
        header = {}
    if problem := newer_version(header.get("version"), UPLOAD_VERSION):
        raise UploadError(f"{path}: {problem}")
    if not is_sealed(_MARK + line + rest):
        raise UploadError(f"{path}: damaged or cut short; copy it again from the field computer")
    try:
        return _upload(header, rest[:-4])
    except (ValueError, LookupError, TypeError, AttributeError, struct.error):
        raise UploadError(f"{path}: its header cannot be read; upload the unit again") from None


def _upload(header: dict[str, Any], image: bytes) -> Upload:
    """Each part is put through its binary form, which holds it to what a unit could have said."""
    if (version := header["version"]) not in range(1, UPLOAD_VERSION + 1):
        raise ValueError("there was no such version")
    identity = Identity.unpack(Identity(**header["identity"]).pack())
    status = Status.unpack(Status(**header["status"]).pack(version))
    if not (identity.channels and identity.sample_rates and identity.version == version):
        raise ValueError("no host would have uploaded such a unit")
    closing = None
    if header["closing"] is not None:
        closing = Comparison(*_through(_COMPARISON, astuple(Comparison(**header["closing"]))))
    reference = _source(**header["reference"]) if header.get("reference") else None
    if version == 1:
        return Upload(identity, status, image, closing, reference=reference)
    spans = None if header["spans"] is None else tuple(_through(_SPAN, s) for s in header["spans"])
    log = tuple(Holdover(*_through(HOLDOVER, line)) for line in header["gps_log"])
    origin = _origin(header["origin"], image) if "origin" in header else None
    image = image[len(origin.raw) :] if origin else image
    return Upload(identity, status, image, closing, spans, log, origin=origin, reference=reference)


def _source(name: str, uncertainty_ns: int | None) -> TimeSource:
    if not (name.isprintable() and 0 <= (uncertainty_ns or 0) < 2**63):
        raise ValueError("no host would have named such a clock")
    return TimeSource(name, uncertainty_ns)


def _origin(keys: dict[str, Any], body: bytes) -> Origin:
    size, full_scale = _through(_SPAN, (keys["raw"], keys["full_scale_counts"]))
    if not (0 <= size <= len(body) and 0 < full_scale <= 2**31):
        raise ValueError("no driver would have given these")
    faults, profile = tuple(map(str, keys["faults"])), str(keys.get("profile", ""))
    return Origin(str(keys["driver"]), full_scale, faults, body[:size], profile)


def _through(layout: struct.Struct, values: Iterable[Any]) -> tuple[Any, ...]:
    return layout.unpack(layout.pack(*values))
