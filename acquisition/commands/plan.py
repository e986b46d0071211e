"""``plan new``, ``plan check``, ``plan compare`` and ``plan optimise``."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

import acquisition
from acquisition import design
from acquisition.commands.survey import PlanArgument, SeedOption
from acquisition.run import REPORT
from processing.cluster import scheduler
from processing.commands.shell import (
    ForceOption,
    JsonOption,
    SchedulerOption,
    finish,
    progress_bars,
)
from processing.errors import InputError

FAULTS_FOUND = 1
_WORTHWHILE = 0.95  # of the error before

app = typer.Typer(name="plan", help="Design a survey.", no_args_is_help=True)


def _option(panel: str, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, show_default=False, **more)


def _worded(finding: "design.Finding") -> str:
    return f"{'Fault' if finding.fault else 'Note'}: {finding.problem}\n  {finding.remedy}"


Number = float | None
Count = int | None


@app.command()
def new(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The plan to write.")] = Path(
        "plan.toml"
    ),
    original: Annotated[
        str | None, typer.Option("--from", metavar="PLAN", help="Copy this scenario or plan.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in crews.count=8."),
    ] = None,
    length_km: Annotated[Number, _option("A new line", "From 0.02 to 1000 (default 100).")] = None,
    station_count: Annotated[Count, _option("A new line", "By default, 24 to 100.")] = None,
    shot_count: Annotated[Count, _option("A new line", "By default, 5 to 9.")] = None,
    source: Annotated[
        str | None,
        _option("A new line", "hammer, weight-drop, vibroseis or explosive; by default, to suit."),
    ] = None,
    charge_kg: Annotated[
        Number, _option("A new line", "Of each; by default, to suit its offsets.")
    ] = None,
    recorder: Annotated[
        str | None,
        _option(
            "A new line",
            "seismograph (default to 600 m), node (beyond), texan, prs1, prs4, sgr or sgr-8hz.",
            "--recorder",
            "--instrument",
        ),
    ] = None,
    moho_km: Annotated[Number, _option("A new line", "The Moho's depth (default 35).")] = None,
    latitude: Annotated[Number, _option("A new line", "Of its start.")] = None,
    longitude: Annotated[Number, _option("A new line", "Of its start; west is negative.")] = None,
    azimuth_deg: Annotated[
        Number, _option("A new line", "Clockwise from north (default 90).")
    ] = None,
    start: Annotated[
        datetime | None, _option("A new line", "The first day in the field.", formats=["%Y-%m-%d"])
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Write a commented plan, from a few figures or from a scenario."""
    from acquisition.design.editing import parse_setting
    from processing.formats.text import counted

    if (latitude is None) != (longitude is None):
        raise InputError("--latitude and --longitude go together; add the other")
    figures: dict[str, Any] = {
        "length": length_km and 1000 * length_km,
        "station_count": station_count,
        "shot_count": shot_count,
        "source": source and source.lower(),
        "charge": charge_kg,
        "recorder": recorder and recorder.lower(),
        "moho": moho_km and 1000 * moho_km,
        "origin": None if latitude is None else (latitude, longitude),
        "azimuth": azimuth_deg,
        "start": start and start.date(),
    }
    figures = {name: value for name, value in figures.items() if value is not None}
    if original and figures:
        raise InputError("--from copies a plan as it is; change it with --set KEY=VALUE instead")
    changes = dict(map(parse_setting, settings or ()))
    if several := [key for key, values in changes.items() if len(values) > 1]:
        raise InputError(f"{several[0]} has several values; put text with commas in quotes")
    first = original or design.new_plan(design.Outline(**figures))
    plan = design.change_plan(first, {key: values[0] for key, values in changes.items()})
    design.write_plan(out, plan, force=force)
    parts = [part for part in ("stations", "shots", "earthquakes") if hasattr(plan, part)]
    counts = {part: len(getattr(plan, part)) for part in parts}
    text = f"{out} has {' and '.join(counted(n, part[:-1]) for part, n in counts.items())}."
    finish({"out": out} | counts, f"{text} Edit it, then try `shotpoint plan check`.", as_json)


@app.command()
def check(
    plan: PlanArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write a report and the crews' sheets.")
    ] = None,
    tolerance_ms: Annotated[
        Number, typer.Option(help="How badly a trace may be timed; by default, 5 on a long line.")
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Find what would ruin a survey, in seconds. The exit status is 1 if there are faults."""
    tolerance = tolerance_ms and tolerance_ms / 1000
    with progress_bars() as progress:
        found = design.check_plan(plan, tolerance=tolerance, progress=progress)
    lines = [_worded(finding) for finding in found.findings]
    lines.append(found.verdict)
    result = found.summary() | {"out": out, "report": out and out / REPORT}
    if out is not None:
        from acquisition.design.sheets import GPX, STATIONS

        design.write_check(out, found, force=force)
        sheets = "; the crews' sheets are beside it" * (out / STATIONS).exists()
        lines.append(f"The report is {(out / REPORT).resolve()}{sheets}.")
        if sheets and not (out / GPX).exists():
            lines.append("For GeoJSON and GPX, give the plan a crs, or latitudes and longitudes.")
    finish(result, "\n".join(lines), as_json)
    raise typer.Exit(FAULTS_FOUND if found.faults else 0)


@app.command()
def compare(
    plans: Annotated[list[str], typer.Argument(metavar="PLAN...", help="Files or scenarios.")],
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B...", help="Sweep a key, as in weather.wind_m_s=2,8."),
    ] = None,
    runs: Annotated[int, typer.Option(help="Seeds for each plan.")] = 10,
    fast: Annotated[bool, typer.Option("--fast/--full", help="Skip the waveforms, or not.")] = True,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")] = Path(
        "runs/comparison"
    ),
    seed: SeedOption = None,
    address: SchedulerOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Compare plans, or the values of a setting, under common seeds."""
    from acquisition.design.comparison import LEGEND, comparison_table
    from acquisition.design.editing import parse_setting
    from acquisition.design.pages import as_text

    cases = {name: acquisition.load_plan(name, seed=seed) for name in plans}
    if values := dict(map(parse_setting, vary or ())):
        cases = {
            f"{name}, {label}" if len(cases) > 1 else label: variant
            for name, plan in cases.items()
            for label, variant in design.sweep(plan, values).items()
        }
    with scheduler(address), progress_bars() as progress:
        summary = design.compare_plans(cases, out, runs, fast=fast, force=force, progress=progress)
    report = out / REPORT
    text = f"{as_text(comparison_table(summary))}\n{LEGEND}\nThe report is {report.resolve()}"
    finish(summary | {"out": out, "report": report}, text, as_json)


@app.command()
def optimise(
    plan: PlanArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The plan to write.")] = Path(
        "optimised.toml"
    ),
    target: Annotated[
        str | None, typer.Option(help="moho, velocity or a layer's name; by default, the plan's.")
    ] = None,
    explosives_kg: Annotated[Number, _option("Budget", "In all.")] = None,
    largest_charge_kg: Annotated[Number, _option("Budget", "In one shot.")] = None,
    shot_count: Annotated[
        Count, _option("Budget", "How many; by default, all that the memory holds.")
    ] = None,
    recorder_count: Annotated[Count, _option("Budget", "How many there are.")] = None,
    crew_days: Annotated[Number, _option("Budget", "Ten-hour days of field work.")] = None,
    sites: Annotated[Path | None, _option("Budget", "A table of the permitted shot sites.")] = None,
    seed: SeedOption = None,
    address: SchedulerOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Move shots, share out explosives and respace stations, to see a target best.

    Explosives, recorders and crew-days that are not given stay within the plan's own.
    """
    from processing.formats.output import claim_file
    from processing.formats.text import counted

    budget = design.Budget(
        explosives=explosives_kg,
        largest_charge=largest_charge_kg,
        shot_count=shot_count,
        recorder_count=recorder_count,
        crew_days=crew_days,
        sites=sites,
    )
    first = acquisition.load_plan(plan, seed=seed)
    claim_file(out, force)
    with scheduler(address), progress_bars() as progress:
        best = design.optimise(first, target, budget=budget, progress=progress)
        design.write_plan(out, best.plan, force=force)
        check = design.check_plan(best.plan, progress=progress)
    summary, unit = best.summary(), "m" if best.target == "moho" else "m/s"
    spent = summary["spent"]
    stations = (f"{count} on {line}" for line, count in summary["stations_by_line"].items())
    lines = [
        f"{out} fires {spent['explosives_kg']:,g} kg in {counted(spent['shots'], 'shot')}, and "
        f"takes {spent['crew_days']:.1f} crew-days. Stations: {', '.join(stations)}.",
        f"By linear theory the error in the {best.target} goes from "
        f"{best.error_before:.0f} to {best.error_after:.0f} {unit}"
        f"{', which is no real gain' * (best.error_after > _WORTHWHILE * best.error_before)}.",
        "A rehearsal's error is larger, and the rest of the image may get worse.",
        *map(_worded, check.faults),
        "Test the new plan with `shotpoint plan compare --full`.",
    ]
    finish(summary | {"faults": len(check.faults), "out": out}, "\n".join(lines), as_json)
