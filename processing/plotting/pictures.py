"""Figures into files."""

from pathlib import Path

from matplotlib.figure import Figure

from processing.errors import InputError
from processing.formats.output import result_file
from processing.formats.text import AnyPath

PICTURES = (".png", ".pdf", ".svg")


def picture_suffix(path: AnyPath) -> str:
    """The ending of a name, in lower case, provided that it is a picture's."""
    if (suffix := Path(path).suffix.lower()) not in PICTURES:
        raise InputError.at(path, f"end the picture's name with one of {', '.join(PICTURES)}")
    return suffix


def write_picture(path: AnyPath, figure: Figure, force: bool = False) -> None:
    """Save a figure in the format that the name's ending gives, whole or not at all."""
    picture_suffix(path)
    with result_file(path, force) as draft:
        figure.savefig(draft)
