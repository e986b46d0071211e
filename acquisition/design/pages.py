"""A study's results as one page in the report's style, as JSON, and as text for a terminal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from acquisition.reporting.page import data_url
from acquisition.run import REPORT, SUMMARY
from processing.formats.json_files import write_json

Table = Sequence[Sequence[str]]
"""Rows of cells, the first of which holds the headings."""


@dataclass(frozen=True)
class Part:
    heading: str
    text: str
    table: Table = ()
    figure: Figure | None = None


def write_page(
    folder: Path, kind: str, title: str, parts: Sequence[Part], summary: Mapping[str, Any]
) -> None:
    """Write ``summary.json`` and ``report.html``."""
    packages = "acquisition.design", "acquisition.reporting"
    pages = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name, ".") for name in packages]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["picture"] = data_url
    page = pages.get_template("page.html").render(kind=kind, title=title, parts=parts)
    write_json(folder / SUMMARY, summary)
    (folder / REPORT).write_text(page, "utf-8")


def as_text(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)
