"""Where a plan's text and the files that it names come from."""

import tomllib
from dataclasses import dataclass, field
from functools import cached_property
from importlib import resources
from pathlib import Path, PureWindowsPath
from typing import Protocol, runtime_checkable

from acquisition.run import INPUTS
from firmware_sim.settings import locate, nearest
from processing.errors import InputError
from processing.formats.inputs import note_input
from processing.formats.text import AnyPath, read_text

_LARGEST_PLAN = 8 * 2**20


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
    def open(cls, plan: "PlanLike") -> "Source":
        """A file if there is one of that name, or else a bundled scenario."""
        if isinstance(plan, Source | AnyPlan):
            return plan if isinstance(plan, Source) else plan.source
        path = Path(plan)
        if not path.is_file() and str(plan).lower() in scenarios():
            bundled = resources.files("acquisition") / "scenarios" / f"{str(plan).lower()}.toml"
            return cls(str(plan).lower(), bundled.read_text("utf-8"), Path())
        if not path.exists():
            raise InputError.at(plan, f"no such file or scenario; {nearest(plan, scenarios())}")
        return cls(str(plan), read_text(path, _LARGEST_PLAN), path.parent)

    @cached_property
    def kind(self) -> str:
        """What the plan calls itself. Each kind has keys of its own."""
        try:
            return str(tomllib.loads(self.text).get("kind", "shots"))
        except (ValueError, RecursionError):
            return "shots"  # whose reader says where the text is broken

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
                note_input(path)
                return path
        raise self.error(f"there is no file {name!r}; give its path from the plan's folder", *place)


@runtime_checkable
class AnyPlan(Protocol):
    """A loaded plan, which this module may not import."""

    @property
    def source(self) -> Source: ...
    @property
    def seed(self) -> int: ...


PlanLike = AnyPlan | Source | AnyPath
