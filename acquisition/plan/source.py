"""Where a plan's text and the files that it names come from."""

import re
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path, PureWindowsPath

from firmware_sim.settings import locate, nearest
from processing.errors import InputError
from processing.formats.text import AnyPath, read_text

INPUTS = "inputs"
"""The folder, beside a run's copy of its plan, that holds the files which the plan names."""

_LARGEST_PLAN = 8 * 2**20
_KIND = re.compile(r"""^[ \t]*kind[ \t]*=[ \t]*["'](\w+)["']""", re.MULTILINE)


def scenarios() -> list[str]:
    """The names of the bundled plans."""
    files = (resources.files("acquisition") / "scenarios").iterdir()
    return sorted(file.name.removesuffix(".toml") for file in files if file.name.endswith(".toml"))


@dataclass(frozen=True)
class Source:
    """A plan's text, which remembers the files that were found on its behalf."""

    name: str
    text: str
    folder: Path
    files: dict[str, Path] = field(default_factory=dict)

    @classmethod
    def open(cls, plan: AnyPath) -> "Source":
        """A file if there is one of that name, or else a bundled scenario."""
        path = Path(plan)
        if not path.is_file() and str(plan).lower() in scenarios():
            bundled = resources.files("acquisition") / "scenarios" / f"{str(plan).lower()}.toml"
            return cls(str(plan).lower(), bundled.read_text("utf-8"), Path())
        if not path.exists():
            raise InputError.at(plan, f"no such file or scenario; {nearest(plan, scenarios())}")
        return cls(str(plan), read_text(path, _LARGEST_PLAN), path.parent)

    @property
    def cabled(self) -> bool:
        """Whether this is the plan of a cabled line, which has keys of its own."""
        return "cabled" in _KIND.findall(self.text)

    @property
    def earthquakes(self) -> bool:
        """Whether this is the plan of an array that waits for earthquakes."""
        return "earthquakes" in _KIND.findall(self.text)

    def error(self, problem: str, *place: str | int) -> InputError:
        """An error that names the line and the key."""
        return InputError(locate(self.text, self.name, place, problem))

    def find(self, name: str, *place: str | int) -> Path:
        """The file that the key at ``place`` names, relative to the plan."""
        parts = PureWindowsPath(name).parts  # splits at either kind of slash
        copy = "-".join(part for part in parts if part.strip("./\\")).replace(":", "")
        for path in (self.folder / name.replace("\\", "/"), self.folder / INPUTS / copy):
            if path.is_file():
                self.files[copy] = path
                return path
        raise self.error(f"there is no file {name!r}; give its path from the plan's folder", *place)
