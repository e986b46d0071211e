"""``simulate``, ``process``, ``report`` and ``rehearse``."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import acquisition
from processing.cluster import scheduler
from processing.commands.shell import (
    ForceOption,
    JsonOption,
    SchedulerOption,
    finish,
    progress_bars,
)

FAST_RUNS = 20

app = typer.Typer()

PlanArgument = Annotated[
    str,
    typer.Argument(
        metavar="PLAN",
        help="A TOML file, or a bundled scenario such as quickstart or sudbury-1992.",
    ),
]
RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a run.")]
OutOption = Annotated[
    Path | None,
    typer.Option("--out", metavar="RUN", help="The folder to write.", show_default="runs/<plan>"),
]
SeedOption = Annotated[int | None, typer.Option("--seed", help="Replace the plan's seed.")]


@app.command()
def rehearse(
    plan: PlanArgument,
    out: OutOption = None,
    seed: SeedOption = None,
    runs: Annotated[
        int | None, typer.Option(help="Repeat under so many seeds, and report the spread.")
    ] = None,
    fast: Annotated[
        bool, typer.Option("--fast", help="Repeat without waveforms (20 runs by default).")
    ] = False,
    budget: Annotated[
        bool, typer.Option("--error-budget", help="Switch each source of error off in turn.")
    ] = False,
    body: Annotated[
        str | None, typer.Option(metavar="LAYER", help="Repeat, and count how often this shows.")
    ] = None,
    address: SchedulerOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Simulate a survey, process it, and say in a report whether it reached its target.

    Repeat a command that was stopped, and it resumes.
    """
    if runs is not None or fast or budget or body is not None:
        out = out or Path(f"{_folder(plan, out)}-{'budget' if budget else 'ensemble'}")
        count = (FAST_RUNS if fast else 1) if runs is None else runs
        with scheduler(address):
            _repeat(plan, seed, out, count, fast, budget, body, force, as_json)
        return
    run = _folder(plan, out)
    with scheduler(address), progress_bars() as progress:
        loaded = acquisition.load_plan(plan, seed=seed)
        summary = acquisition.rehearse(loaded, run, force=force, progress=progress)
    _finish_report(summary, run, as_json)


@app.command()
def simulate(
    plan: PlanArgument,
    out: OutOption = None,
    seed: SeedOption = None,
    address: SchedulerOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Act out a survey: write what the crew brings home, and the truth."""
    run = _folder(plan, out)
    with scheduler(address), progress_bars() as progress:
        loaded = acquisition.load_plan(plan, seed=seed)
        result = acquisition.simulate(loaded, run, force=force, progress=progress)
    counts = _counts(result, "stations", "shots", "earthquakes", "uploads", "picks")
    size = f" ({result['upload_bytes'] / 1e6:.1f} MB)" if "upload_bytes" in result else ""
    finish(result | {"out": run}, f"{run / 'field'} holds {counts}{size}", as_json)


@app.command()
def process(
    run: RunArgument,
    mseed: Annotated[
        bool, typer.Option("--mseed", help="Also write miniSEED and StationXML.")
    ] = False,
    address: SchedulerOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Merge, pick and invert a run's field data, and say how far to trust the results."""
    with scheduler(address), progress_bars() as progress:
        result = acquisition.process(run, mseed=mseed, force=force, progress=progress)
    finish(result | {"out": run}, "\n".join(_processed(result, run)), as_json)


@app.command()
def report(run: RunArgument, force: ForceOption = False, as_json: JsonOption = False) -> None:
    """Score a processed run against its truth, and write its report."""
    with progress_bars() as progress:
        summary = acquisition.report(run, force=force, progress=progress)
    _finish_report(summary, run, as_json)


def _repeat(
    source: str,
    seed: int | None,
    out: Path,
    runs: int,
    fast: bool,
    budget: bool,
    body: str | None,
    force: bool,
    as_json: bool,
) -> None:
    from acquisition.design import change_plan, ensembles
    from acquisition.design.pages import as_text
    from acquisition.plan.loading import load_plan, with_shots
    from acquisition.run import REPORT

    plan = with_shots(load_plan(source, seed=seed))
    plan = plan if body is None else change_plan(plan, {"target.body": body})
    study = ensembles.error_budget if budget else ensembles.ensemble
    with progress_bars() as progress:
        summary = study(plan, out, runs, fast=fast, force=force, progress=progress)
    table = ensembles.budget_table(summary) if budget else ensembles.ensemble_table(summary)
    text = f"{as_text(table)}\nThe report is {(out / REPORT).resolve()}"
    finish(summary | {"out": out, "report": out / REPORT}, text, as_json)


def _folder(plan: str, out: Path | None) -> Path:
    return Path("runs", Path(plan).stem) if out is None else out


def _counts(result: dict[str, Any], *keys: str) -> str:
    """Those of some counts that this kind of survey has, in words."""
    from processing.formats.text import counted

    nouns = {key: key.replace("_", " ").removesuffix("s") for key in keys if key in result}
    return ", ".join(counted(result[key], noun) for key, noun in nouns.items())


def _processed(result: dict[str, Any], run: Path) -> Iterator[str]:
    from acquisition.reporting.verdict import trust_lines

    yield from trust_lines(result["trust"])
    yield ""
    yield f"{run} holds {_counts(result, 'gathers', 'picks', 'records', 'receiver_functions')}"
    if count := result.get("problem_traces"):
        traces = "1 trace has" if count == 1 else f"{count:,} traces have"
        yield f"{traces} problems; {run / 'problems.csv'} says why"
    if fit := result.get("volume"):
        yield f"In 3-D: {fit['picks']:,} picks fit to {1000 * fit['rms_s']:.1f} ms RMS"
    for line, fit in result.get("layers", {"lines": {}})["lines"].items():
        yield f"Line {line}: {sum(fit['later_picks'].values()):,} later picks give a layered crust"


def _finish_report(summary: dict[str, Any], run: Path, as_json: bool) -> None:
    from acquisition.reporting.headlines import account
    from acquisition.reporting.verdict import verdict_lines
    from acquisition.run import REPORT

    lines = [*verdict_lines(summary), "", *account(summary)]
    lines += [f"The report is {(run / REPORT).resolve()}"]
    finish(summary | {"out": run, "report": run / REPORT}, "\n".join(lines), as_json)
