"""A run's folder: what each step leaves in it, and how later steps read it."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from acquisition.field import FIELD, FieldNotes, read_field
from acquisition.merging.problems import TraceProblem, read_problems
from acquisition.plan import Plan, load_plan
from acquisition.plan.loading import PLAN_FILE
from acquisition.plan.source import INPUTS
from acquisition.survey import file_name
from acquisition.truth import TRUTH, Truth, read_truth
from processing.errors import InputError
from processing.formats import read_gathers, read_picks
from processing.formats.text import read_text
from processing.gather import Gather
from processing.picks import Picks

GATHERS = "gathers"
MSEED = "mseed"
PROBLEMS = "problems.csv"
PICKS = "picks.csv"
TOMOGRAPHY = "tomography"
VOLUME = "3d"  # In TOMOGRAPHY, beside the lines.
LAYERS = "layers"
FANS, MOHO = "fans", "moho.csv"  # In LAYERS, beside the lines.
FUNCTIONS = "receiver_functions"
IMAGES = "images"
SUMMARY = "summary.json"
REPORT = "report.html"

# Results appear in these orders. The last of each is always written, and marks its step as whole.
SIMULATED = (INPUTS, PLAN_FILE, TRUTH, FIELD)
PROCESSED = (FUNCTIONS, IMAGES, GATHERS, MSEED, PROBLEMS, TOMOGRAPHY, LAYERS, PICKS)
SCORED = (SUMMARY, REPORT)


@dataclass(frozen=True)
class Run:
    """A simulated and processed survey. Each part is read when it is first needed."""

    folder: Path

    def require_finished(self) -> None:
        for name, command in ((PLAN_FILE, "simulate"), (TRUTH, "simulate"), (PICKS, "process")):
            if not (self.folder / name).exists():
                raise InputError.at(
                    self.folder, f"there is no {name}; `shotpoint {command}` makes it"
                )

    @cached_property
    def plan(self) -> Plan:
        return load_plan(self.folder / PLAN_FILE)

    @cached_property
    def notes(self) -> FieldNotes:
        return read_field(self.folder / FIELD)

    @cached_property
    def truth(self) -> Truth:
        return read_truth(self.folder / TRUTH)

    @cached_property
    def problems(self) -> list[TraceProblem]:
        return read_problems(self.folder / PROBLEMS)

    @cached_property
    def picks(self) -> Picks:
        picked = read_text(self.folder / PICKS).strip().count("\n")
        return read_picks(self.folder / PICKS) if picked else Picks.concatenate([])

    def gather(self, shot: str) -> Gather:
        (gather,) = read_gathers(self.folder / GATHERS / f"{file_name(shot)}.sgy")
        return gather

    def section_folder(self, line: str) -> Path:
        return self.folder / TOMOGRAPHY / file_name(line)

    def section_summary(self, line: str) -> dict[str, Any] | None:
        """What the inversion of a line said of itself; None if there was none."""
        path = self.section_folder(line) / SUMMARY
        return json.loads(read_text(path)) if path.exists() else None
