"""A simulated and processed survey, read back from its folder."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from acquisition.field.notes import FieldNotes
from acquisition.field.reading import read_field
from acquisition.merging.harvest import Harvest, harvests
from acquisition.merging.problems import TraceProblem, read_problems
from acquisition.plan.loading import Plan, load_plan
from acquisition.run import (
    FIELD,
    GATHERS,
    PICKS,
    PLAN_FILE,
    PROBLEMS,
    SUMMARY,
    TOMOGRAPHY,
    TRUTH,
)
from acquisition.survey import Placement, file_name
from acquisition.truth import Truth, read_truth
from processing.formats import read_gathers, read_picks
from processing.formats.json_files import read_json
from processing.formats.text import read_text
from processing.gather import Gather
from processing.picks import Picks


@dataclass(frozen=True)
class Run:
    """A simulated and processed survey. Each part is read when it is first needed."""

    folder: Path

    @cached_property
    def plan(self) -> Plan:
        plan = load_plan(self.folder / PLAN_FILE)
        # A plan that gives no name takes its file's, which the run's copy has lost.
        unnamed = plan.name == Path(PLAN_FILE).stem and (self.folder / FIELD).exists()
        return replace(plan, name=self.notes.name) if unnamed else plan

    @cached_property
    def notes(self) -> FieldNotes:
        return read_field(self.folder / FIELD)

    @cached_property
    def harvests(self) -> dict[Placement, Harvest]:
        return harvests(self.folder / FIELD, self.notes)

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
        return read_json(path) if path.exists() else None
