"""The textual header of our own SEG-Y files, which holds what the binary ones cannot."""

import json
import re
from contextlib import suppress
from typing import Any

from processing.formats.segy.headers import TEXT_BYTES
from processing.formats.text import AnyPath
from processing.formats.versions import require_version

VERSION = 1

_MARK = "SHOTPOINT SEG-Y, VERSION "
_PREAMBLE = (
    f"{_MARK}{VERSION}. SHOT GATHERS, UNREDUCED. METRES.",
    "EXACT SAMPLE INTERVAL: BYTES 3273-3280. TRACE BYTES BEYOND THE STANDARD:",
    "127 F8 SHOT TO FIRST SAMPLE (S); 135 I4 NS TO ADD TO 157-166 (FIRST SAMPLE);",
    "139 F8 CLOCK CORRECTION APPLIED (S, NAN=UNCHECKED); 177 A4 COMPONENT;",
    "219 A22 STATION. UNITS, SHOT NAMES BY FIELD RECORD, AND HISTORY:",
)
_KINDS = {"units": str, "shots": dict, "history": list}
_CLOSING = ("SEG Y REV1", "END TEXTUAL HEADER")
_CARDS, _MARGIN, _WIDTH = 40, 4, 76
ROOM = (_CARDS - len(_PREAMBLE) - len(_CLOSING)) * _WIDTH


def encode_notes(notes: dict[str, Any]) -> str:
    """Notes as JSON in ASCII, of which a header holds ``ROOM`` characters."""
    # Programs disagree on where EBCDIC keeps "!", "^" and "|".
    return json.dumps(notes).translate({ord(mark): f"\\u{ord(mark):04x}" for mark in "!^|"})


def text_header(notes: dict[str, Any]) -> bytes:
    """Forty cards in EBCDIC."""
    text = encode_notes(notes)
    return text_cards([*_PREAMBLE, *(text[at : at + _WIDTH] for at in range(0, ROOM, _WIDTH))])


def text_cards(lines: list[str]) -> bytes:
    """A textual header of as much of the ``lines`` as fits."""
    filled = [*(lines + [""] * _CARDS)[: _CARDS - len(_CLOSING)], *_CLOSING]
    cards = (f"C{number:2d} {line:{_WIDTH}.{_WIDTH}}" for number, line in enumerate(filled, 1))
    return "".join(cards).encode("cp037", "replace")


def read_notes(path: AnyPath, header: bytes) -> dict[str, Any] | None:
    """The notes in a header that ``text_header`` made, or None for any other."""
    text = header[:TEXT_BYTES].decode("cp037")
    lines = [text[at + _MARGIN : at + _MARGIN + _WIDTH] for at in range(0, len(text), 80)]
    if not (mark := re.match(rf"{_MARK}([0-9]{{1,9}})\.", text[_MARGIN:])):
        return None
    require_version(path, int(mark[1]), VERSION)
    with suppress(ValueError, RecursionError):
        notes = json.loads("".join(lines[len(_PREAMBLE) : -len(_CLOSING)]))
        if isinstance(notes, dict) and all(
            isinstance(notes.get(key, kind()), kind) for key, kind in _KINDS.items()
        ):
            return notes
    return None
