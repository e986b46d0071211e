"""Which files hold seismic records, and in which format."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from processing.errors import InputError, warn
from processing.formats.inputs import note_input, peeking
from processing.formats.node_formats import how_to_convert, how_to_convert_by_name
from processing.formats.records import Record
from processing.formats.seg2 import BYTE_ORDERS, read_seg2
from processing.formats.segy.headers import dialect_layout
from processing.formats.segy.reading import read_segy
from processing.formats.segy.structure import (
    FILE_HEADER_BYTES,
    bare_structure,
    passcal_structure,
    segy_structure,
)
from processing.formats.seismology import read_stream, stream_format
from processing.formats.text import AnyPath, listed, read_text, require_file
from processing.formats.workbooks import is_workbook

_RECORD_SUFFIXES = (".sgy", ".segy", ".su", ".seg2", ".sg2", ".sac", ".mseed", ".fcnt")
_READ = "SEG-2, SEG-Y, SU, SAC, miniSEED or RG16"


def record_files(paths: Iterable[AnyPath], dialect: AnyPath | None = None) -> Iterator[Path]:
    """The files named, and in place of each folder the seismic records in it, 2 before 10."""
    for path in map(Path, paths):
        yield from _records_in(path, dialect) if path.is_dir() else [path]


def record_format(path: AnyPath, dialect: AnyPath | None = None) -> str | None:
    """The format of a file of records, or of the first in a folder; None for a table or text."""
    with warnings.catch_warnings(action="ignore"):  # Whoever reads the folder is told.
        file = next(record_files([path], dialect))
    if found := open_records(file, dialect):
        return found[0]
    if file.suffix.lower() not in _RECORD_SUFFIXES and not _advice(file):
        if is_workbook(file):
            return None
        with suppress(InputError):
            read_text(file)
            return None
    raise InputError.at(file, why_unknown(file))


def open_records(
    path: AnyPath, dialect: AnyPath | None = None
) -> tuple[str, Iterator[Record]] | None:
    """A file's format, told by its contents, and its records; or None if it holds none."""
    size = require_file(path)
    head = file_head(path)
    layout = None if dialect is None else dialect_layout(dialect)
    suffix = Path(path).suffix.lower()
    if suffix == ".upload":  # A recorder's memory can pass for a bare trace.
        return None
    if head[:2] in BYTE_ORDERS and 0 in head[2:4]:
        return "SEG-2", read_seg2(path)
    if format := stream_format(head):
        return {"MSEED": "miniSEED"}.get(format, format), read_stream(path, format)
    if how_to_convert(head) or is_workbook(path):  # Packed bytes can pass for a trace header.
        return None
    if layout is None and suffix != ".su" and (trace := passcal_structure(head, size)):
        return "SEG-Y", read_segy(path, trace)
    segy = None if suffix == ".su" else segy_structure(path, head, size, layout)
    passcal = layout is not None and "long_words" in layout
    # Samples can pass for a file header by chance, so a bare trace that fills the file comes first.
    bare = bare_structure(head, size, layout, suffix != ".su") if 0 in head[:240] else None
    if segy and not (bare and passcal):
        return "SEG-Y", read_segy(path, segy)
    if bare and (passcal or suffix not in (".sgy", ".segy")):
        return "SEG-Y" if passcal else "SU", read_segy(path, bare)
    return None


def why_unknown(path: AnyPath) -> str:
    """What to tell a user whose file holds no records that can be read."""
    size = Path(path).stat().st_size
    if advice := _advice(path):
        return advice
    if Path(path).suffix.lower() == ".upload":
        return "a raw upload has no positions; `shotpoint process` merges a field folder of them"
    if Path(path).suffix.lower() not in (".sgy", ".segy"):
        return f"this is not {_READ}; export the record as one of them"
    if size < FILE_HEADER_BYTES:
        return f"the file ends at byte {size:,}, within SEG-Y's 3,600 of file header; copy it again"
    return (
        "bytes 3225-3226 name no SEG-Y sample format; if the file has no file header, "
        "use --dialect passcal or end its name with .su"
    )


def file_head(path: AnyPath) -> bytes:
    """As much of the start of a file as tells its format."""
    with Path(path).open("rb") as file:
        return file.read(8192)


def _records_in(folder: Path, dialect: AnyPath | None) -> list[Path]:
    """A folder's records. Those in a format that is known but not read are named."""
    files, unread = [], defaultdict(list)
    with peeking():
        for file in sorted(folder.iterdir(), key=_natural):
            if not file.is_file() or file.name[0] == ".":
                continue
            named = file.suffix.lower() in _RECORD_SUFFIXES
            if named or (file.stat().st_size and open_records(file, dialect)):
                files.append(file)
            elif advice := _advice(file):
                unread[advice].append(file)
    for advice, (first, *others) in unread.items():
        if not files:
            raise InputError.at(first, advice)
        also = f", with {listed([file.name for file in others], 4)}" if others else ""
        warn(first, f"left out{also}: {advice}")
    if not files:
        raise InputError.at(folder, f"this folder holds no {_READ} file")
    for file in files:
        note_input(file)
    return files


def _advice(path: AnyPath) -> str | None:
    return how_to_convert(file_head(path)) or how_to_convert_by_name(path)


def _natural(file: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), file.name)
