"""What ``plan check``, ``simulate`` and ``rehearse`` do with the plan of a cabled line."""

from pathlib import Path

from processing.commands.shell import finish, progress_bars


def is_cabled(plan: str) -> bool:
    from acquisition.plan.source import Source

    return Source.open(plan).cabled


def check(plan: str, as_json: bool) -> None:
    from acquisition.cabled.plan import read_plan
    from acquisition.plan.source import Source

    read_plan(Source.open(plan))
    text = "The plan is valid. A cabled line has no recorders, crews or charges to check."
    finish({"faults": 0, "findings": []}, text, as_json)


def simulate(plan: str, run: Path, seed: int | None, force: bool, as_json: bool) -> None:
    from acquisition import cabled

    with progress_bars() as progress:
        result = cabled.simulate(plan, run, seed=seed, force=force, progress=progress)
    text = f"{result['picks']:,} picks from {result['shots']} shots are in {run / 'field'}"
    finish(result | {"run": run}, text, as_json)


def rehearse(plan: str, run: Path, seed: int | None, force: bool, as_json: bool) -> None:
    from acquisition import cabled
    from acquisition.cabled.report import account
    from acquisition.run import REPORT

    with progress_bars() as progress:
        summary = cabled.rehearse(plan, run, seed=seed, force=force, progress=progress)
    text = f"{account(summary)}\nThe report is {(run / REPORT).resolve()}"
    finish(summary | {"report": run / REPORT}, text, as_json)
