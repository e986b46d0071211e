"""The raw upload: a unit's memory, byte for byte, behind one line of JSON that describes it."""

import json
import struct
import zlib
from dataclasses import asdict, astuple, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from firmware_sim.messages import Identity, Status
from firmware_sim.records import Record, decode_records, is_sealed, sealed
from firmware_sim.settings import newer_version
from hil.errors import UploadError

UPLOAD_VERSION = 1
SUFFIX = ".upload"

_MARK = b"Shotpoint raw upload\n"
_MOST_BYTES = 2**29
_LONGEST_HEADER = 2**16
_COMPARISON = struct.Struct("<3q")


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
class Upload:
    """All that a unit held, verified against the unit's own checksum."""

    identity: Identity
    status: Status
    image: bytes
    closing: Comparison | None = None
    """The clocks when the upload began; None if the unit had lost the time."""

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
        return decode_records(self.image)

    def to_bytes(self) -> bytes:
        """The contents of a raw upload file."""
        header = {
            "version": UPLOAD_VERSION,
            "identity": asdict(self.identity),
            "status": asdict(self.status),
            "closing": self.closing and asdict(self.closing),
        }
        return sealed(b"".join([_MARK, json.dumps(header).encode(), b"\n", self.image]))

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
    if header["version"] != UPLOAD_VERSION:
        raise ValueError("there was no such version")
    identity = Identity.unpack(Identity(**header["identity"]).pack())
    status = Status.unpack(Status(**header["status"]).pack())
    if not (identity.channels and identity.sample_rates):
        raise ValueError("no host would have uploaded such a unit")
    if header["closing"] is None:
        return Upload(identity, status, image)
    times = _COMPARISON.unpack(_COMPARISON.pack(*astuple(Comparison(**header["closing"]))))
    return Upload(identity, status, image, Comparison(*times))
