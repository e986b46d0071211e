"""The sheets of an Excel workbook, as the lines of text that every other table is made of."""

import re
import warnings
import zipfile
from contextlib import closing
from datetime import date, time
from pathlib import Path
from typing import Any

from processing.errors import InputError
from processing.formats.text import AnyPath, require_file

MAX_WORKBOOK_BYTES = 256 * 2**20
"""Unpacked: some five million cells."""

_MOST_CELLS = 10_000_000
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MERGED_DOWN = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d+):\1(\d+)["']""")


def is_workbook(path: AnyPath) -> bool:
    """Whether a file is packed as spreadsheets are, whatever its name."""
    require_file(path)
    with Path(path).open("rb") as file:
        head = file.read(4)
    named = Path(path).suffix.lower() in (".xlsx", ".xlsm", ".ods")
    return head == _OLD_EXCEL or (head == b"PK\x03\x04" and (named or zipfile.is_zipfile(path)))


def read_workbook(path: AnyPath) -> dict[str, list[str]]:
    """By name, each visible sheet that holds anything: a line for each row, with tabs between."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > MAX_WORKBOOK_BYTES:
            limit = f"the limit of {MAX_WORKBOOK_BYTES // 2**20} MB"
            raise InputError.at(path, f"unpacked, it is past {limit}; save the sheet as CSV")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions left unread
            values, formulas = (_cells(path, computed) for computed in (True, False))
    except (InputError, PermissionError):
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise
        problem = "this is not an .xlsx workbook, or it is damaged or has a password"
        raise InputError.at(path, f"{problem}; save it again as .xlsx or CSV") from None
    sheets = {}
    for name, rows in values.items():
        texts = [list(map(_text, *pair)) for pair in zip(rows, formulas[name], strict=True)]
        filled = (place for row in texts for place, text in enumerate(row, start=1) if text)
        if width := max(filled, default=0):
            padded = ((row + [""] * width)[:width] if any(row) else [] for row in texts)
            sheets[name] = [*map("\t".join, padded), ""]
    if not sheets:
        raise InputError.at(path, "the workbook is empty; fill it in, or export it again")
    return sheets


def _cells(path: AnyPath, computed: bool) -> dict[str, list[Any]]:
    from openpyxl import load_workbook

    sheets: dict[str, list[Any]] = {}
    count = 0
    with (
        Path(path).open("rb") as file,
        closing(load_workbook(file, read_only=True, data_only=computed)) as book,
    ):
        visible: list[Any] = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in visible:
            sheet.reset_dimensions()  # Some programs state them wrongly.
            rows = sheets[sheet.title] = []
            for row in sheet.iter_rows():
                rows.append(row)
                if (count := count + len(row)) > _MOST_CELLS:
                    problem = f"it is past the limit of {_MOST_CELLS:,} cells"
                    raise InputError.at(path, f"{problem}; save the sheet as CSV")
            with sheet._get_source() as source:  # A read-only sheet does not list merged cells.
                _fill_merged(rows, source.read())
    return sheets


def _fill_merged(rows: list[Any], xml: bytes) -> None:
    """A cell that is merged down a column speaks for each row, but is stored only in the first."""
    from openpyxl.cell.read_only import EMPTY_CELL
    from openpyxl.utils import column_index_from_string

    for letters, first, last in _MERGED_DOWN.findall(xml):
        place, top = column_index_from_string(letters.decode()) - 1, int(first) - 1
        if top >= len(rows) or place >= len(rows[top]):
            continue
        for index in range(top + 1, min(int(last), len(rows))):
            if any(cell.value is not None for cell in rows[index]):
                cells = [*rows[index], *[EMPTY_CELL] * (place - len(rows[index]))]
                rows[index] = (*cells[:place], rows[top][place], *cells[place + 1 :])


def _text(cell: Any, typed: Any) -> str:
    value = cell.value
    if value is None and typed.data_type == "f" and cell.data_type == "n":
        value = typed.value  # A formula that was never computed must not pass for a blank.
    if isinstance(value, float):
        text = f"{value:.15g}"
        # Three decimals could be taken for thousands, beside text with a decimal comma.
        return text + "0" if text[-4:-3] == "." else text
    if isinstance(value, date | time):
        return value.isoformat()
    text = "" if value is None else " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
