"""What the survey's commands do with a plan that holds earthquakes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from processing.commands.shell import finish, progress_bars
from processing.errors import InputError


def is_plan(plan: str) -> bool:
    from acquisition.plan.source import Source

    return Source.open(plan).earthquakes


def is_run(run: Path) -> bool:
    return (run / "field" / "array.json").exists()


def check(plan: str, as_json: bool) -> None:
    from acquisition.earthquakes.plan import load

    load(plan)
    text = "The plan is valid. Only the keys of an array are checked: it has no shots or crews."
    finish({"faults": 0, "findings": []}, text, as_json)


def copy(plan: str, changes: Mapping[str, Any], out: Path, force: bool, as_json: bool) -> None:
    from acquisition.design.editing import change_source
    from acquisition.earthquakes.plan import load
    from acquisition.plan.source import Source
    from processing.formats.output import result_file

    changed = load(change_source(Source.open(plan), changes))
    if changed.source.files and out.resolve().parent != changed.source.folder.resolve():
        raise InputError.at(out, "the plan names files of its own; write the copy beside it")
    with result_file(out, force) as draft:
        draft.write_text(changed.source.text, "utf-8")
    facts = {
        "plan": out,
        "stations": len(changed.stations),
        "earthquakes": len(changed.earthquakes),
    }
    text = f"{out} has {facts['stations']} stations and {facts['earthquakes']} earthquakes."
    finish(facts, text, as_json)


def simulate(plan: str, run: Path, seed: int | None, force: bool, as_json: bool) -> None:
    from acquisition import earthquakes
    from acquisition.earthquakes.plan import load

    with progress_bars() as progress:
        result = earthquakes.simulate(load(plan, seed), run, force=force, progress=progress)
    text = (
        f"{result['earthquakes']} earthquakes at {result['stations']} stations: "
        f"{result['uploads']:,} uploads "
        f"({result['upload_bytes'] / 1e6:.1f} MB) are in {run / 'field'}"
    )
    finish(result | {"run": run}, text, as_json)


def process(run: Path, mseed: bool, force: bool, as_json: bool) -> None:
    from acquisition import earthquakes

    if mseed:
        raise InputError("--mseed is for shots; an array's receiver functions are written as SAC")
    with progress_bars() as progress:
        result = earthquakes.process(run, force=force, progress=progress)
    text = (
        f"{result['receiver_functions']:,} receiver functions from {result['records']:,} records, "
        f"and their images, are in {run}"
    )
    finish(result | {"run": run}, text, as_json)


def report(run: Path, force: bool, as_json: bool) -> None:
    from acquisition import earthquakes

    with progress_bars() as progress:
        summary = earthquakes.report(run, force=force, progress=progress)
    _finish(summary, run, as_json)


def rehearse(plan: str, run: Path, seed: int | None, force: bool, as_json: bool) -> None:
    from acquisition import earthquakes
    from acquisition.earthquakes.plan import load

    with progress_bars() as progress:
        summary = earthquakes.rehearse(load(plan, seed), run, force=force, progress=progress)
    _finish(summary, run, as_json)


def _finish(summary: dict[str, Any], run: Path, as_json: bool) -> None:
    from acquisition.earthquakes.report import account
    from acquisition.run import REPORT

    text = "\n".join([*account(summary), f"The report is {(run / REPORT).resolve()}"])
    finish(summary | {"report": run / REPORT}, text, as_json)
