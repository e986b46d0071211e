"""The example recorders, copied out of the installation to be built and ported."""

from os import PathLike
from pathlib import Path
from typing import NamedTuple

from firmware_sim.settings import SettingsError, nearest
from hil.output import claim, make_folder, set_aside, write_whole


class _Example(NamedTuple):
    """``marked`` is a file in which every release's copy, and every port of it, has ``mark``."""

    folder: Path
    patterns: tuple[str, ...]
    marked: str
    mark: bytes


_HERE = Path(__file__).parent
_EXAMPLES = {
    "c": _Example(_HERE / "arm", ("*.[ch]", "*.ld", "Makefile"), "frame.h", b"C3 5A"),
    "ascii-logger": _Example(_HERE / "ascii_logger", ("*.py", "*.toml"), "logger.py", b"AL24"),
}


def write_example(out: str | PathLike[str], *, force: bool = False, kind: str = "c") -> list[Path]:
    """Write an example's files to a folder, and list them.

    Parameters
    ----------
    out
        The folder.
    force
        Replace an earlier copy. Its files that differ from the new ones are set aside.
    kind
        ``c`` for the Cortex-M3 recorder, or ``ascii-logger`` for a logger with its driver.
    """
    if kind not in _EXAMPLES:
        raise SettingsError(f"there is no example {kind!r}; {nearest(kind, _EXAMPLES)}")
    example = _EXAMPLES[kind]
    sources = sorted(file for pattern in example.patterns for file in example.folder.glob(pattern))
    copies = [Path(out, source.name) for source in sources]
    make_folder(Path(out))
    contents = {copy: source.read_bytes() for copy, source in zip(copies, sources, strict=True)}
    differing = [copy for copy in copies if copy.is_file() and copy.read_bytes() != contents[copy]]
    if differing and not _holds(Path(out), example):
        problem = "Shotpoint did not write this, and will not replace it"
        raise SettingsError(f"{differing[0]}: {problem}; move it, or write elsewhere")
    for copy in copies:
        claim(copy, force, sources)
    set_aside(differing, Path(out))
    for copy, content in contents.items():
        write_whole(copy, content)
    return copies


def _holds(folder: Path, example: _Example) -> bool:
    marked = folder / example.marked
    return marked.is_file() and example.mark in marked.read_bytes()
