"""The example firmware in C, copied out of the installation to be built and ported."""

from os import PathLike
from pathlib import Path

from hil.output import claim, make_folder, write_whole

_SOURCES = Path(__file__).with_name("arm")


def write_example(out: str | PathLike[str], *, force: bool = False) -> list[Path]:
    """Write the sources and Makefile of the Cortex-M3 recorder to a folder, and list them."""
    sources = sorted([*_SOURCES.glob("*.[ch]"), *_SOURCES.glob("*.ld"), _SOURCES / "Makefile"])
    copies = [Path(out, source.name) for source in sources]
    make_folder(Path(out))
    for copy in copies:
        claim(copy, force)
    for source, copy in zip(sources, copies, strict=True):
        write_whole(copy, source.read_bytes())
    return copies
