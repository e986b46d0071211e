"""Many runs under common seeds. Each is kept as it finishes, so that a stopped study resumes."""

import hashlib
import json
import math
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from acquisition.design.fast import FastModel
from acquisition.design.full import FullModel
from acquisition.design.measures import Measures
from acquisition.design.picker import calibration_text
from acquisition.plan.loading import Plan
from acquisition.reporting.pages import Part, write_page
from acquisition.run import SCORED
from acquisition.scoring.tolerances import Tolerances
from processing.errors import InputError
from processing.formats.output import discard_drafts, result_file, result_folder
from processing.formats.tables import write_table
from processing.formats.text import AnyPath, counted
from processing.parallel import Progress, each_job, silent

RUNS = "runs.csv"
FINISHED = ".finished-runs"
MOST_RUNS = 100_000
STUDY_VERSION = 1

Results = dict[str, list[Measures]]
"""For each case's label, the measures of each seed."""
Account = tuple[dict[str, Any], list[Part]]
"""A study's summary, and the parts of its page."""


@dataclass(frozen=True)
class Case:
    """A plan, and the sources of error that are switched off in it."""

    plan: Plan
    off: tuple[str, ...] = ()


@dataclass(frozen=True)
class Study:
    """Every case, under ``runs`` seeds that count up from the first plan's."""

    cases: Mapping[str, Case]
    runs: int
    fast: bool

    def __post_init__(self) -> None:
        if not 1 <= self.runs <= MOST_RUNS // len(self.cases):
            most = MOST_RUNS // len(self.cases)
            raise InputError(f"{self.runs} runs were asked for; give from 1 to {most:,}")

    @property
    def seeds(self) -> range:
        first = next(iter(self.cases.values())).plan.seed
        return range(first, first + self.runs)

    @property
    def tolerances(self) -> Tolerances:
        """The first plan's, by which all are measured."""
        return Tolerances.of(next(iter(self.cases.values())).plan.scale)

    @property
    def method(self) -> str:
        mode, seeds = "fast" if self.fast else "full", self.seeds
        if self.runs == 1:
            return f"One {mode} run, with seed {seeds[0]}."
        return f"{self.runs} {mode} runs, with seeds {seeds[0]} to {seeds[-1]}."

    def publish(
        self,
        out: AnyPath,
        kind: str,
        account: Callable[[Results], Account],
        force: bool = False,
        progress: Progress = silent,
    ) -> dict[str, Any]:
        """Run, write ``runs.csv``, ``summary.json`` and ``report.html``, and return the summary."""
        title = next(iter(self.cases.values())).plan.name
        with result_folder(out, (RUNS, *SCORED), force) as draft:
            results = self.run(Path(out, FINISHED), progress)
            findings, parts = account(results)
            mode = "fast" if self.fast else "full"
            summary = {"version": STUDY_VERSION, "name": title, "mode": mode, "runs": self.runs}
            summary |= {
                "first_seed": self.seeds[0],
                "tolerances": self.tolerances.summary(),
                **findings,
            }
            self._write_runs(draft / RUNS, results)
            write_page(draft, kind, title, parts, summary)
        shutil.rmtree(Path(out, FINISHED), ignore_errors=True)
        discard_drafts(out)
        return summary

    def run(self, folder: Path, progress: Progress = silent) -> Results:
        """The measures of every run. Those that ``folder`` holds already are not run again."""
        marks = {label: self._fingerprint(label) for label in self.cases}
        paths = {
            (label, seed): folder / f"{mark}-{seed}.json"
            for seed in self.seeds
            for label, mark in marks.items()
        }
        jobs = [job for job, path in paths.items() if not _load(path)]
        prepare = cache(
            lambda plan: FastModel.of(plan, progress) if self.fast else FullModel.of(plan, progress)
        )
        models = {
            label: (prepare(self.cases[label].plan), self.cases[label].off) for label, _ in jobs
        }

        def work(job: tuple[str, int]) -> Measures:
            model, off = models[job[0]]
            return model.run(job[1], off, self.tolerances)

        finished = len(paths) - len(jobs)
        task = "Rehearsing" + f" (resumed after {counted(finished, 'run')})" * bool(finished)
        progress(task, finished, len(paths))
        # A full run fills this machine's cores and much of its memory by itself.
        for index, measures in each_job(work, jobs, most_threads=None if self.fast else 1):
            with result_file(paths[jobs[index]], force=True) as draft:
                draft.write_text(json.dumps(measures), "utf-8")
            progress(task, finished := finished + 1, len(paths))
        return {label: [_load(paths[label, seed]) for seed in self.seeds] for label in self.cases}

    def _fingerprint(self, label: str) -> str:
        case = self.cases[label]
        source, mode = case.plan.source, calibration_text() if self.fast else "full"
        digest = hashlib.blake2b(digest_size=8)
        digest.update(repr((version("shotpoint"), mode, label, case.off, source.text)).encode())
        digest.update(repr(self.tolerances).encode())
        for path in source.files.values():
            digest.update(path.read_bytes())
        return digest.hexdigest()

    def _write_runs(self, path: Path, results: Results) -> None:
        rows: Sequence[dict[str, Any]] = [
            {"case": label, "seed": seed, **measures}
            for label, runs in results.items()
            for seed, measures in zip(self.seeds, runs, strict=True)
        ]
        keys = dict.fromkeys(key for row in rows for key in row)
        write_table(path, {key: [row.get(key, math.nan) for row in rows] for key in keys})


def _load(path: Path) -> Measures:
    """Empty if the run has not finished."""
    try:
        return dict(json.loads(path.read_text("utf-8")))
    except (OSError, ValueError):
        return {}
