"""All of a survey's gathers with their picks on one picture, the doubtful ones first.

It is painted pixel by pixel in 16 colours, since a Matplotlib panel costs more than picking a
gather does.
"""

import math
import textwrap
from functools import cache
from pathlib import Path

import matplotlib as mpl
import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from processing.arrays import Floats
from processing.formats.text import AnyPath
from processing.picking.positions import unplaced
from processing.plotting.style import PICK, PREDICTED, time_unit
from processing.survey_picking.grades import SOUND, GradedGather, PickedSurvey, tally, worst_first
from processing.survey_picking.thumbnails import SAMPLES, Thumbnail

MOST_GATHERS = 1000
_FEW = 12  # gathers, which are drawn half as large again
_WIDTH, _HEIGHT = 300, SAMPLES  # pixels of traces
_LEFT, _RIGHT, _LINE = 44, 12, 15  # pixels of margin, and of a line of text
_REASON_LINES = 3
_WHITE = 12  # the palette has greys from black up to this, and then the colours
_PICK, _MARK, _ALARM = range(_WHITE + 1, 16)
_COLOURS = PICK, PREDICTED, "#b3261e"
_KEY = "Orange: picks. Blue: strong traces left unpicked. Framed in red: look at these."


def write_contact_sheet(path: AnyPath, survey: PickedSurvey) -> None:
    """Write a PNG. Of more than ``MOST_GATHERS``, it shows the worst."""
    gathers = worst_first(survey)[:MOST_GATHERS]
    scale = 1.5 if len(gathers) <= _FEW else 1.0
    columns = min(max(math.ceil(math.sqrt(len(gathers))), 2), 6)
    rows = [gathers[first : first + columns] for first in range(0, len(gathers), columns)]
    pitch, size = (
        _LEFT + round(scale * _WIDTH) + _RIGHT,
        (round(scale * _WIDTH), round(scale * _HEIGHT)),
    )
    captions = [[_caption(gather, size[0]) for gather in row] for row in rows]
    heights = [size[1] + _LINE * (max(map(len, row)) + 2) for row in captions]
    sheet = Image.new("P", (columns * pitch, 3 * _LINE + sum(heights)), _WHITE)
    greys = [round(255 * level / _WHITE) for level in range(_WHITE + 1) for _ in "rgb"]
    sheet.putpalette(greys + [part for colour in _COLOURS for part in ImageColor.getrgb(colour)])
    shown = f"; the worst {MOST_GATHERS:,} are shown" * (len(gathers) < len(survey.gathers))
    _write(sheet, (_LEFT, 4), f"{tally(survey)}{shown}.")
    _write(sheet, (_LEFT, 4 + _LINE), _KEY)
    top = 3 * _LINE
    for row, texts, height in zip(rows, captions, heights, strict=True):
        for column, (gather, lines) in enumerate(zip(row, texts, strict=True)):
            corner = _LEFT + column * pitch, top + height - size[1] - 2 * _LINE + 3
            for number, line in enumerate(reversed(lines), 1):
                _write(sheet, (corner[0], corner[1] - number * _LINE - 3), line)
            _draw_gather(sheet, corner, size, gather)
        top += height
    sheet.save(path, "png", bits=4, compress_level=3)


def _caption(gather: GradedGather, width: int) -> list[str]:
    letters = int(width / 6.1)
    state = f"{gather.grade}, {len(gather.picks)} of {gather.traces}"
    file = "" if Path(gather.file).stem in ("", gather.shot) else f", {gather.file}"
    name = " ".join(f"Shot {gather.shot}{file}".split())
    room = letters - len(state) - 2
    title = f"{name if len(name) <= room else name[: room - 1] + '…'}: {state}"
    notes = [*gather.reasons, *[f"guided by {gather.guided_by}"] * bool(gather.guided_by)]
    return [title, *textwrap.wrap("; ".join(notes), letters, max_lines=_REASON_LINES)]


def _draw_gather(
    sheet: Image.Image, corner: tuple[int, int], size: tuple[int, int], gather: GradedGather
) -> None:
    (left, top), (width, height), pen = corner, size, ImageDraw.Draw(sheet)
    attempt, sound = gather._attempt, gather.grade == SOUND
    if view := attempt.thumbnail:
        sheet.paste(Image.fromarray(_traces(view, size)), corner)
        xs = left + width * (np.arange(len(view.rows)) + 0.5) / len(view.rows)
        lags = attempt.times[view.rows] - view.delays - view.first
        ys = top + (height - 1) * lags / max(view.last - view.first, 1e-12)
        reach = min(0.4 * width / len(xs), 5)
        for x, y, strong in zip(xs, ys, attempt.evidence.strong_unpicked[view.rows], strict=True):
            if strong:
                pen.rectangle((x - reach, top + 1, x + reach, top + 7), _MARK)
            elif top <= y <= top + height:
                pen.rectangle((x - reach, y - 1, x + reach, y + 1), _PICK)
        _label_axes(sheet, corner, size, gather, view)
    edge = 1 if sound else 3
    frame = left - edge, top - edge, left + width + edge - 1, top + height + edge - 1
    pen.rectangle(frame, outline=_WHITE // 2 if sound else _ALARM, width=edge)


def _traces(view: Thumbnail, size: tuple[int, int]) -> Floats:
    """Levels of grey: wiggles with filled peaks, or shades where there is no room for those."""
    (width, height), count = size, len(view.samples)
    samples = Image.fromarray(view.samples.T / np.float32(127))
    values = np.asarray(samples.resize((count, height), Image.Resampling.BILINEAR))
    places = (np.arange(width, dtype=np.float32) + 0.5) * count / width
    values, room = values[:, places.astype(int)], width / count
    if room < 6:
        return np.rint(_WHITE * (0.66 - 0.34 * values - 0.15 * values.clip(0) ** 2)).astype(
            np.uint8
        )
    x, swing = room * (places % 1 - 0.5), 0.46 * room * values
    above = np.vstack([swing[:1], swing[:-1]])
    outside = np.maximum(
        np.minimum(np.minimum(swing, above), np.where(swing > 0, 0, np.inf)) - x,
        x - np.maximum(swing, above),
    )
    return np.rint(_WHITE * (0.2 + 0.8 * outside.clip(0, 1))).astype(np.uint8)


def _label_axes(
    sheet: Image.Image,
    corner: tuple[int, int],
    size: tuple[int, int],
    gather: GradedGather,
    view: Thumbnail,
) -> None:
    (left, top), (width, height), outline = corner, size, gather._attempt.outline
    seconds, unit = time_unit(max(abs(view.first), abs(view.last)))
    digits = int(np.clip(2 - np.log10(max(abs(view.first), abs(view.last)) / seconds + 0.1), 0, 2))
    _write(sheet, (left - 5, top - 2), f"{view.first / seconds:.{digits}f}", 1)
    _write(sheet, (left - 5, top + height // 2 - 7), unit, 1)
    _write(sheet, (left - 5, top + height - 13), f"{view.last / seconds:.{digits}f}", 1)
    ends, name = outline.traces[view.rows[[0, -1]]] + 1.0, "channel"
    if not unplaced(outline.receivers):
        ends, name = outline.signed_offsets[view.rows[[0, -1]]], "offset (m)"
    if np.isfinite(view.speed):
        name += f"; reduced at {view.speed / 1000:g} km/s"
    for share, text in ((0, f"{ends[0]:,.0f}"), (0.5, name), (1, f"{ends[1]:,.0f}")):
        _write(sheet, (left + round(share * width), top + height + 3), text, share)


def _write(sheet: Image.Image, place: tuple[int, int], text: str, align: float = 0) -> None:
    """A line of text, whose ``align`` is 0 to begin at the place, and 1 to end there."""
    letters = np.hstack([_letter(letter) for letter in text])
    sheet.paste(Image.fromarray(letters), (place[0] - round(align * letters.shape[1]), place[1]))


@cache
def _letter(letter: str) -> Floats:
    font = ImageFont.truetype(Path(mpl.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), 11)
    image = Image.new("L", (round(font.getlength(letter)), _LINE - 1), 255)
    ImageDraw.Draw(image).text((0, 0), letter, 0, font)
    return np.rint(np.asarray(image) * (_WHITE / 255)).astype(np.uint8)
