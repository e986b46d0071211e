"""Text as people and their programs save it."""

import codecs
import math
import re
import unicodedata
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from processing.errors import InputError, warn
from processing.formats.inputs import note_input

AnyPath = str | PathLike[str]

MAX_TEXT_BYTES = 512 * 2**20
"""Some four million picks."""

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_GROUPED = re.compile(r"[+-]?\d{1,3}(?P<group>[,. '])\d{3}((?P=group)\d{3})*(?P<rest>[.,]\d*)?")


def require_file(path: AnyPath, limit: int | None = None) -> int:
    """The size of a file that exists, is not empty, and is no larger than ``limit`` bytes."""
    file = Path(path)
    if file.is_dir():
        raise InputError.at(path, "this is a folder; name a file in it")
    if not file.is_file():
        raise InputError.at(path, "no such file; check the name and the folder")
    note_input(file)
    size = file.stat().st_size
    if size == 0:
        raise InputError.at(path, "the file is empty; copy or export it again")
    if limit is not None and size > limit:
        raise InputError.at(
            path, f"{size / 2**20:,.0f} MB is past the limit of {limit / 2**20:,.0f} MB; split it"
        )
    return size


def read_text(path: AnyPath, limit: int = MAX_TEXT_BYTES) -> str:
    """A file's text with plain line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    require_file(path, limit)
    raw = Path(path).read_bytes()
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        text = _legacy_text(path, raw)
    if "\0" in text:
        raise InputError.at(path, "this is not a text file; save it as CSV or plain text")
    text = text.removeprefix("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n")
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _legacy_text(path: AnyPath, raw: bytes) -> str:
    """Text in which each byte that is not UTF-8 is taken for Windows-1252."""
    text = raw.decode(errors="surrogateescape")
    # Western words have an accent here and there; a run of them is another alphabet misread.
    foreign = re.search(r"[^\0-\x7f].?[\udc80-\udcff].?[^\0-\x7f].?[^\0-\x7f]", text)
    text = text.translate(_WINDOWS_1252)
    if foreign and "\0" not in text:
        line = 1 + text.count("\n", 0, foreign.start())
        doubt = f"{text[slice(*foreign.span())]!r} is read as Windows-1252"
        warn(path, f"{doubt}; if that is wrong, save the file as UTF-8", line)
    return text


def _encoding(raw: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:200]
    for zeros, letters, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if head[zeros::2].count(0) > 0.4 * len(head) and 0 not in head[letters::2]:
            return encoding
    return "utf-8"


def listed(items: Iterable[object], most: int = 6) -> str:
    """The first few of some things, each once, as a sentence would give them."""
    words = list(dict.fromkeys(map(str, items)))
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1} more"]
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)


def counted(number: int, noun: str) -> str:
    """A number of things, as in "1 trace" and "24 traces"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def keyword(text: str) -> str:
    """A word as it is compared: without its case, its width, odd spaces or a full stop."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")


def parse_number(text: str, decimal_comma: bool = False) -> float:
    """A finite number as a spreadsheet shows it; ``ValueError`` for anything else.

    A lone separator before three digits ("1,234") is a decimal mark if it is the file's own, and
    groups thousands otherwise.
    """
    text = text.strip().replace("\u2212", "-").replace("\xa0", " ").replace("\u202f", " ")
    mark = "," if decimal_comma else "."
    grouped = _GROUPED.fullmatch(text)
    if grouped and grouped["group"] != mark and not text.lstrip("+-").startswith("0"):
        text = text.replace(grouped["group"], "")
    value = math.nan if "_" in text else float(text.replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is not a finite number")
    return value
