"""The formats that nodes and field recorders write: the one that is read, and those only named."""

import re
from pathlib import Path

from processing.formats.text import AnyPath

_SEGD_CODES = {0x8015, 0x8022, 0x8024, 0x8036, 0x8038, 0x8042, 0x8044, 0x8048, 0x8058, 0x8080}
_SEGD_CLOCK = re.compile(r"\d\d.[0-3]\d\d[0-2]\d[0-5]\d[0-6]\d")
"""Year, a count of blocks, day, hour, minute and second, in binary-coded decimal."""
_SEGD_LABEL = re.compile(rb"[ \d]{4}SD\d\.\d")
_FAIRFIELD, _RG16_VERSION = 0x20, b"\x01\x06"
_TEXAN_PAGE = 528

_SEGD = (
    "this is SEG-D, which Shotpoint does not read; export it as SEG-Y, miniSEED or SAC with the "
    "recorder's own software, or convert it with Seismic Unix's segdread or PH5's segdtoph5"
)
_TEXAN = (
    "this is a REF TEK 125 (Texan) TRD file, which Shotpoint does not read; load it with PH5's "
    "125atoph5, then write SEG-Y gathers with ph5toevt or miniSEED with ph5toms"
)
_BY_SUFFIX = {".segd": _SEGD, ".sgd": _SEGD, ".trd": _TEXAN}


def is_rg16(head: bytes) -> bool:
    """Whether a file is Fairfield's receiver-gather variant of SEG-D, version 1.6."""
    return _is_segd(head) and head[16] == _FAIRFIELD and head[42:44] == _RG16_VERSION


def how_to_convert(head: bytes) -> str | None:
    """What to tell the user of a file that starts as a known format that is not read."""
    if (_is_segd(head) or _SEGD_LABEL.match(head)) and not is_rg16(head):
        return _SEGD
    return _TEXAN if head[:1] == b"\x01" and b"REFTEK 125" in head[:_TEXAN_PAGE] else None


def how_to_convert_by_name(path: AnyPath) -> str | None:
    """The same by a file's ending, for contents that say nothing."""
    return _BY_SUFFIX.get(Path(path).suffix.lower())


def _is_segd(head: bytes) -> bool:
    return (
        len(head) >= 64
        and int.from_bytes(head[2:4]) in _SEGD_CODES
        and _SEGD_CLOCK.fullmatch(head[10:16].hex()) is not None
    )
