"""The textual header of our own SEG-Y files, which holds what the binary ones cannot.

EBCDIC's code pages disagree on brackets, braces, quotes and more. Version 1 kept its notes as JSON,
which ObsPy could not decode. Version 2 keeps ``KEY=value;`` entries in the characters that the code
pages share, and percent-encodes the rest as a URL does.
"""

import json
import re
import string
from contextlib import suppress
from dataclasses import dataclass, field
from urllib.parse import unquote

from processing.formats.segy.headers import TEXT_BYTES
from processing.formats.text import AnyPath
from processing.formats.versions import require_version

VERSION = 2

_MARK = "SHOTPOINT SEG-Y, VERSION "
_PREAMBLE = (
    f"{_MARK}{VERSION}. SHOT GATHERS, UNREDUCED. METRES.",
    "EXACT SAMPLE INTERVAL: BYTES 3273-3280. TRACE BYTES BEYOND THE STANDARD:",
    "127 F8 SHOT TO FIRST SAMPLE (S); 135 I4 NS TO ADD TO 157-166 (FIRST SAMPLE);",
    "139 F8 CLOCK CORRECTION APPLIED (S, NAN=UNCHECKED); 177 A4 COMPONENT;",
    "219 A22 STATION; 147, 151 I4 SAMPLES OF PADDING AT START AND END. NOTES:",
)
_CLOSING = ("SEG Y REV1", "END EBCDIC")
_CARDS, _MARGIN, _WIDTH = 40, 4, 76
ROOM = (_CARDS - len(_PREAMBLE) - len(_CLOSING)) * _WIDTH
_INVARIANT = frozenset(string.ascii_letters + string.digits + " %&'()*+,-./:;<=>?_")
_UNESCAPED = _INVARIANT - set("%;")


@dataclass(frozen=True)
class Notes:
    """What a file's gathers share, and the shots' names by field record number."""

    units: str = "counts"
    sensor_frequency: float | None = None
    shots: dict[str, str] = field(default_factory=dict)
    history: tuple[str, ...] = ()

    def encoded(self) -> str:
        """The entries, of which a header holds ``ROOM`` characters."""
        entries = [
            ("UNITS", self.units),
            *([("SENSOR HZ", f"{self.sensor_frequency}")] if self.sensor_frequency else []),
            *((f"SHOT {record}", name) for record, name in self.shots.items()),
            *(("HISTORY", step) for step in self.history),
        ]
        return " ".join(f"{key}={_escaped(value)};" for key, value in entries)


def text_header(notes: Notes) -> bytes:
    """Forty cards in EBCDIC."""
    text = notes.encoded()
    return text_cards([*_PREAMBLE, *(text[at : at + _WIDTH] for at in range(0, ROOM, _WIDTH))])


def text_cards(lines: list[str]) -> bytes:
    """A textual header of as much of the ``lines`` as fits, with ``?`` for unsafe characters."""
    filled = [*(lines + [""] * _CARDS)[: _CARDS - len(_CLOSING)], *_CLOSING]
    cards = (f"C{number:2d} {line:{_WIDTH}.{_WIDTH}}" for number, line in enumerate(filled, 1))
    return "".join(c if c in _INVARIANT else "?" for c in "".join(cards)).encode("cp037")


def read_notes(path: AnyPath, header: bytes) -> Notes | None:
    """The notes in a header that any release made, or None for another program's header."""
    text = header[:TEXT_BYTES].decode("latin-1" if header[:1] == b"C" else "cp037")
    if not (mark := re.match(rf"{_MARK}([0-9]{{1,9}})\.", text[_MARGIN:])):
        return None
    require_version(path, int(mark[1]), VERSION)
    lines = [text[at + _MARGIN : at + _MARGIN + _WIDTH] for at in range(0, len(text), 80)]
    body = "".join(lines[len(_PREAMBLE) : -len(_CLOSING)])
    with suppress(ValueError, RecursionError):
        return _from_json(body) if int(mark[1]) == 1 else _from_entries(body)
    return None


def _escaped(text: str) -> str:
    octets = text.encode(errors="surrogatepass")
    return "".join(chr(octet) if chr(octet) in _UNESCAPED else f"%{octet:02X}" for octet in octets)


def _from_entries(body: str) -> Notes:
    entries = [
        (key, unquote(value, errors="surrogatepass"))
        for key, value in re.findall(r"([A-Z][A-Z0-9 ]*)=([^;]*);", body)
    ]
    single = dict(entries)
    frequency = float(single.get("SENSOR HZ", 0))
    return Notes(
        single.get("UNITS", Notes.units),
        frequency if frequency > 0 else None,
        {key.removeprefix("SHOT "): name for key, name in entries if key.startswith("SHOT ")},
        tuple(step for key, step in entries if key == "HISTORY"),
    )


def _from_json(body: str) -> Notes | None:
    given = json.loads(body)
    match isinstance(given, dict) and {"units": Notes.units, "shots": {}, "history": []} | given:
        case {"units": str(units), "shots": dict(shots), "history": list(history)}:
            names = {record: str(name) for record, name in shots.items()}
            return Notes(units, None, names, tuple(map(str, history)))
    return None
