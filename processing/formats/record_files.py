"""Which files hold seismic records, and in which format."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from processing.errors import InputError
from processing.formats.inputs import note_input, peeking
from processing.formats.records import Record
from processing.formats.seg2 import BYTE_ORDERS, read_seg2
from processing.formats.segy.headers import dialect_layout
from processing.formats.segy.reading import read_segy
from processing.formats.segy.structure import FILE_HEADER_BYTES, bare_structure, segy_structure
from processing.formats.seismology import is_mseed, is_sac, read_stream
from processing.formats.text import AnyPath, read_text, require_file

_RECORD_SUFFIXES = (".sgy", ".segy", ".su", ".seg2", ".sg2", ".sac", ".mseed")


def record_files(paths: Iterable[AnyPath], dialect: AnyPath | None = None) -> Iterator[Path]:
    """The files named, and in place of each folder the seismic records in it, 2 before 10."""
    for path in map(Path, paths):
        if not path.is_dir():
            yield path
            continue
        files = [file for file in path.iterdir() if file.is_file() and file.name[0] != "."]
        with peeking():
            files = [
                file
                for file in files
                if file.suffix.lower() in _RECORD_SUFFIXES
                or (file.stat().st_size and open_records(file, dialect))
            ]
        for file in files:
            note_input(file)
        if not files:
            raise InputError.at(path, "this folder holds no SEG-2, SEG-Y, SU, SAC or miniSEED file")
        yield from sorted(files, key=lambda f: re.sub(r"\d+", lambda n: n[0].zfill(20), f.name))


def record_format(path: AnyPath, dialect: AnyPath | None = None) -> str | None:
    """The format of a file of records, or of the first in a folder; None for a file of text."""
    file = next(record_files([path], dialect))
    if found := open_records(file, dialect):
        return found[0]
    if file.suffix.lower() not in _RECORD_SUFFIXES:
        with suppress(InputError):
            read_text(file)
            return None
    raise InputError.at(file, why_unknown(file))


def open_records(
    path: AnyPath, dialect: AnyPath | None = None
) -> tuple[str, Iterator[Record]] | None:
    """A file's format, told by its contents, and its records; or None if it holds none."""
    size = require_file(path)
    with Path(path).open("rb") as file:
        head = file.read(8192)
    layout = None if dialect is None else dialect_layout(dialect)
    suffix = Path(path).suffix.lower()
    if head[:2] in BYTE_ORDERS and 0 in head[2:4]:
        return "SEG-2", read_seg2(path)
    if is_mseed(head):
        return "miniSEED", read_stream(path, "MSEED")
    if is_sac(head):
        return "SAC", read_stream(path, "SAC")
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
    if Path(path).suffix.lower() == ".upload":
        return "a raw upload has no positions; `shotpoint process` merges a field folder of them"
    if Path(path).suffix.lower() not in (".sgy", ".segy"):
        return "this is not SEG-2, SEG-Y, SU, SAC or miniSEED; export the record as one of them"
    if size < FILE_HEADER_BYTES:
        return f"the file ends at byte {size:,}, within SEG-Y's 3,600 of file header; copy it again"
    return (
        "bytes 3225-3226 name no SEG-Y sample format; if the file has no file header, "
        "use --dialect passcal or end its name with .su"
    )
