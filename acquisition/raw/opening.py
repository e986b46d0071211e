"""A raw upload, with what can be found out about its instrument and its place."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from acquisition.field.notes import FieldNotes
from acquisition.field.reading import read_field
from acquisition.plan.fleet import bundled_profile
from acquisition.run import SURVEY
from acquisition.times import SECOND
from firmware_sim import Kind, Profile, Record, load_profile, parse_profile
from firmware_sim.records import HEADER_BYTES, find_headers
from hil import Upload, read_upload
from hil.uploads import SUFFIX
from processing.errors import InputError, warn
from processing.formats.projection import unproject
from processing.formats.record_files import record_format
from processing.formats.text import require_file

_SPARE_COMPONENTS = "123456789ABCDFGHIJKLMOPQSUVWXY"
"""For channels that no profile describes. None of these names a direction."""


def upload_files(paths: Sequence[Path]) -> list[Path]:
    """The raw uploads that some files and folders are; none, if they are something else."""
    found = [_uploads_in(path) for path in paths]
    if any(found) and not all(found):
        problem = "this is not a raw upload, and others are; give each kind by itself"
        raise InputError.at(paths[found.index([])], problem)
    return [file for files in found for file in files]


def _uploads_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path] if path.suffix.lower() == SUFFIX else []
    files = sorted(path.glob(f"*{SUFFIX}"), key=lambda file: (len(file.name), file.name))
    with suppress(InputError):
        if files and record_format(path):  # A folder of records that also has uploads
            return []
    return files


@dataclass(frozen=True)
class Site:
    """Degrees north and east, and metres above sea level."""

    latitude: float
    longitude: float
    elevation: float


@dataclass(eq=False)
class RawUpload:
    """One file. ``field`` is the field folder that it lies in, if that is known."""

    path: Path
    upload: Upload
    field: FieldNotes | None
    model: str | None

    @property
    def name(self) -> str:
        return f"{self.upload.model} {self.upload.serial}"

    @cached_property
    def profile(self) -> Profile | None:
        """The one that was named, or else the upload's own, its field folder's or a bundled one."""
        model, origin = self.upload.model, self.upload.origin
        if self.model is not None:
            found = bundled_profile(self.model) or load_profile(self.model)
        elif origin and origin.profile:
            found = parse_profile(origin.profile, f"the profile in {self.path}")
        elif self.field and model in self.field.profiles:
            found = self.field.profiles[model]
        elif not origin and (bundled := bundled_profile(model)):
            found = bundled
        else:
            return None
        sensors, channels = len(found.channels), self.upload.identity.channels
        if sensors == channels or (origin and sensors < channels):
            if self.model is not None and found.name != model:
                warn(self.path, f"it is from a {model}, and is given a {found.name}'s response")
            return found
        problem = f"it has {channels} channel(s), and a {found.name} has {sensors}"
        if self.model is not None:
            raise InputError.at(self.path, f"{problem}; give the unit's own profile")
        warn(self.path, f"{problem}, so that profile is not used")
        return None

    @property
    def components(self) -> list[str]:
        known = list(self.profile.components if self.profile else "")
        spare = [*_SPARE_COMPONENTS, *map(str, range(len(_SPARE_COMPONENTS) + 1, 256))]
        return known + spare[len(known) : self.upload.identity.channels]

    @property
    def site(self) -> Site | None:
        """Where the field folder says that the unit stood."""
        if self.field is None or not self.field.crs:
            return None
        key = self.path.absolute().parent.name, self.upload.serial
        for placement in self.field.placements:
            if (str(placement.deployment), placement.serial) == key:
                position = self.field.stations[placement.station].position
                longitude, latitude, z = unproject(position[None], self.field.crs)[0].tolist()
                return Site(latitude, longitude, 0.0 - z)
        return None

    @cached_property
    def records(self) -> list[Record]:
        """In the order of storing. The sound records of a continuous run are made one."""
        runs: list[list[Record]] = []
        for record in self.upload.records():
            if runs and _continues(runs[-1][-1], record):
                runs[-1].append(record)
            else:
                runs.append([record])
        return list(map(_joined, runs))

    def unbroken(self) -> Iterator[Record]:
        """The records, cut wherever samples are missing, so that no 0 is made up."""
        lost: dict[int, np.ndarray] = {}
        for (address, header), record in zip(
            find_headers(self.upload.image), self.upload.records(), strict=True
        ):
            if not record.complete and record.counts.size:
                body = memoryview(self.upload.image)[address + HEADER_BYTES :]
                words = header.form.unpack(body, record.counts.size).reshape(-1, header.channels)
                lost[record.start_ns] = (words == header.form.blank).any(axis=1)
        for record in self.records:
            size = record.counts.shape[1]
            gone = lost.get(record.start_ns) if not record.complete else None
            there = np.ones(size, bool) if gone is None or len(gone) != size else ~gone
            edges = np.flatnonzero(np.diff(there, prepend=False, append=False)).tolist()
            for first, end in zip(edges[::2], edges[1::2], strict=True):
                start = record.start_ns + round(first * SECOND / record.rate)
                counts, clipped = record.counts[:, first:end], record.clipped[:, first:end]
                yield replace(record, start_ns=start, counts=counts, clipped=clipped)


def open_uploads(files: Sequence[Path], model: str | None = None) -> Iterator[RawUpload]:
    """Each upload in turn. ``model`` is a bundled profile or a TOML file, for all of them."""
    fields: dict[Path, FieldNotes | None] = {}
    for path in files:
        require_file(path)
        upload, folder = read_upload(path), path.absolute().parent.parent.parent
        if folder not in fields:
            fields[folder] = (
                _field(folder) if path.absolute().parts[-3:-2] == ("uploads",) else None
            )
        yield RawUpload(path, upload, fields[folder], model)


def _field(folder: Path) -> FieldNotes | None:
    """A field folder that is still being typed up must not hide its uploads."""
    if not (folder / SURVEY).exists():
        return None
    try:
        return read_field(folder)
    except ValueError as error:
        warn(folder, f"its profiles and positions are not used: {error}")
        return None


def _continues(last: Record, record: Record) -> bool:
    end = last.start_ns + last.planned * SECOND // last.rate
    alike = (last.kind, last.rate, end) == (record.kind, record.rate, record.start_ns)
    return alike and record.kind is Kind.CONTINUOUS and last.intact and record.intact


def _joined(run: list[Record]) -> Record:
    if len(run) == 1:
        return run[0]
    counts, clipped = (np.hstack([getattr(r, part) for r in run]) for part in ("counts", "clipped"))
    return replace(run[0], counts=counts, clipped=clipped, planned=counts.shape[1])
