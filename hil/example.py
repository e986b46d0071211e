"""The example firmware in C, copied out of the installation to be built and ported."""

from os import PathLike
from pathlib import Path

from firmware_sim.settings import SettingsError
from hil.output import claim, make_folder, set_aside, write_whole

_SOURCES = Path(__file__).with_name("arm")
_SYNC_WORD = b"C3 5A"


def write_example(out: str | PathLike[str], *, force: bool = False) -> list[Path]:
    """Write the sources and Makefile of the Cortex-M3 recorder to a folder, and list them.

    ``force`` replaces an earlier copy. Its files that differ from the new ones are set aside.
    """
    sources = sorted([*_SOURCES.glob("*.[ch]"), *_SOURCES.glob("*.ld"), _SOURCES / "Makefile"])
    copies = [Path(out, source.name) for source in sources]
    make_folder(Path(out))
    contents = {copy: source.read_bytes() for copy, source in zip(copies, sources, strict=True)}
    differing = [copy for copy in copies if copy.is_file() and copy.read_bytes() != contents[copy]]
    if differing and not _holds_example(Path(out)):
        problem = "Shotpoint did not write this, and will not replace it"
        raise SettingsError(f"{differing[0]}: {problem}; move it, or write elsewhere")
    for copy in copies:
        claim(copy, force, sources)
    set_aside(differing, Path(out))
    for copy, content in contents.items():
        write_whole(copy, content)
    return copies


def _holds_example(folder: Path) -> bool:
    """Whether a folder has this protocol's framing, which every release and every port keeps."""
    header = folder / "frame.h"
    return header.is_file() and _SYNC_WORD in header.read_bytes()
