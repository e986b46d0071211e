"""Which files in a folder Shotpoint wrote, and which are somebody else's.

Each folder of results has a hidden manifest, which gives the SHA-256 digest of every file as it
was written. It holds no times or absolute paths, so it stays true when the folder is copied.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path

from processing.formats.unlisted import Unlisted
from processing.formats.versions import require_version

MANIFEST = ".shotpoint.json"
VERSION = 1


class Manifest:
    """What is known of a folder's files. Names are relative to it, with forward slashes."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.digests = _read(folder / MANIFEST)

    def is_ours(self, name: str) -> bool:
        """Whether Shotpoint wrote this file, though it may have been edited since."""
        if name in self.digests:
            return True
        within = (other.startswith(f"{name}/") for other in self.digests)
        moved = (self.folder / name).is_symlink() and any(within)  # as to a larger disk
        return moved or name in self._unlisted

    @cached_property
    def _unlisted(self) -> Unlisted:
        return Unlisted(self.folder, self.digests)


def write_manifest(folder: Path, digests: Mapping[str, str]) -> None:
    content = {"version": VERSION, "sha256": dict(sorted(digests.items()))}
    (folder / MANIFEST).write_text(json.dumps(content, indent=0) + "\n", "utf-8", newline="")


def files_under(folder: Path, names: Iterable[str]) -> Iterator[str]:
    """Everything at or beneath these names that is not a folder. Links are not followed."""
    for name in names:
        if is_folder(path := folder / name):
            yield from files_under(folder, (f"{name}/{p.name}" for p in sorted(path.iterdir())))
        elif os.path.lexists(path):
            yield name


def is_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


def digest(path: Path) -> str | None:
    """None for a link or a device, which Shotpoint never writes."""
    if path.is_symlink() or not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _read(path: Path) -> dict[str, str]:
    """A manifest that is missing or damaged vouches for nothing."""
    try:
        content = json.loads(path.read_bytes())
        version = content["version"]
    except (FileNotFoundError, NotADirectoryError, ValueError, LookupError, TypeError):
        return {}
    require_version(path, version, VERSION)
    digests = content.get("sha256")
    return digests if isinstance(digests, dict) else {}
