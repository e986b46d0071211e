"""What every report shares: its templates, its pictures, and the two files that it writes."""

import base64
import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup, escape
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

from acquisition import wording
from acquisition.run import REPORT, SUMMARY
from acquisition.scoring.verdict.findings import Finding
from processing.formats.json_files import write_json

Table = Sequence[Sequence[str]]
"""Rows of cells, the first of which holds the headings."""


@dataclass(frozen=True)
class Part:
    """A section of a page. Its ``figure`` may be a PNG file."""

    heading: str
    text: str
    table: Table = ()
    figure: Figure | Path | None = None


@dataclass(frozen=True)
class Chapter:
    """Some keys of a summary, and the ``parts`` or the template's ``values`` that show them.

    Its ``findings`` go to the verdict.
    """

    summary: dict[str, Any]
    parts: Sequence[Part] = ()
    values: Mapping[str, Any] = field(default_factory=dict)
    findings: Sequence[Finding] = ()

    def __add__(self, other: "Chapter") -> "Chapter":
        parts, values = [*self.parts, *other.parts], {**self.values, **other.values}
        findings = [*self.findings, *other.findings]
        return Chapter(self.summary | other.summary, parts, values, findings)


def write_page(
    folder: Path, kind: str, title: str, parts: Sequence[Part], summary: Mapping[str, Any]
) -> None:
    """Write ``summary.json``, and a ``report.html`` that is a list of parts."""
    write_report(folder, "parts.html", summary, kind=kind, title=title, parts=parts)


def write_report(folder: Path, template: str, summary: Mapping[str, Any], **values: Any) -> None:
    """Write ``summary.json``, and ``report.html`` from one of this package's templates."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("acquisition.reporting", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "percent": wording.percent,
        "ms": wording.milliseconds,
        "distance": wording.distance,
        "km_s": wording.kilometres_a_second,
        "picture": data_url,
        "code": _with_code,
    }
    templates.tests["finite"] = math.isfinite
    page = templates.get_template(template).render(summary=summary, **values)
    write_json(folder / SUMMARY, summary)
    (folder / REPORT).write_text(page, "utf-8")


def _with_code(text: str) -> Markup:
    """Text as HTML, in which a command between backticks is set as code."""
    return Markup(re.sub(r"`(shotpoint [^`]*)`", r"<code>\1</code>", str(escape(text))))


def data_url(figure: Figure | Path, inks: Sequence[str] = ()) -> str:
    """A picture as text. Traces are mostly noise, which compresses only in a few ``inks``."""
    png = figure.read_bytes() if isinstance(figure, Path) else _png(figure, inks)
    return "data:image/png;base64," + base64.b64encode(png).decode()


def _png(figure: Figure, inks: Sequence[str]) -> bytes:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3])
    buffer = io.BytesIO()
    if inks:
        palette = Image.new("P", (1, 1))
        palette.putpalette([round(255 * level) for ink in inks for level in to_rgb(ink)])
        picture = picture.quantize(palette=palette, dither=Image.Dither.NONE)
    picture.save(buffer, "png", compress_level=4)
    return buffer.getvalue()
