"""Pick first breaks, and check picks."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from processing.commands.reading import DialectOption, GeometryOption, StartOption, gathers_in
from processing.commands.shell import ForceOption, JsonOption, finish, progress_bars
from processing.errors import InputError, InputWarning

if TYPE_CHECKING:
    from processing.gather import Gather
    from processing.picks import Picks

app = typer.Typer()

_MOST_LISTED = 10
_BEYOND_DOUBT = 4.0  # standard uncertainties


@app.command()
def pick(
    files: Annotated[list[Path], typer.Argument(help="Shot records, or folders of them.")],
    out: Annotated[Path, typer.Option(metavar="CSV", help="Where to write the picks.")],
    geometry: GeometryOption = None,
    start_ms: StartOption = None,
    dialect: DialectOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Pick first breaks, each with its uncertainty. Traces that show none are left out."""
    from processing.formats import write_picks
    from processing.formats.gather_files import record_files
    from processing.formats.output import result_file
    from processing.picking import pick_first_breaks
    from processing.picks import Picks

    records = list(record_files(files, dialect))
    parts, traces, started = [], 0, set[str]()
    with result_file(out, force) as draft, progress_bars() as progress:
        # A name that fits no format fails before the work.
        write_picks(draft, Picks.concatenate([]))
        for gather in gathers_in(records, geometry, start_ms, dialect):
            progress("Picking", len(started), len(records))
            started.add(gather.file)
            parts.append(pick_first_breaks(gather))
            traces += int((gather.components == "Z").sum())
            if doubt := _doubt(gather, parts[-1]):
                _warn(f"{gather.file}: shot {gather.shot} {doubt}")
        progress("Picking", len(records), len(records))
        picks = Picks.concatenate(parts)
        write_picks(draft, picks)
    checks, faults = _reciprocity(picks, "first")
    for fault in faults:
        _warn(fault)
    result = {"shots": len(parts), "traces": traces, "picks": len(picks), "out": out, **checks}
    text = f"Picked {len(picks)} of {traces} vertical traces; wrote {out}.\n{_summary(checks)}"
    finish(result, text, as_json)


@app.command("check-picks")
def check_picks(
    file: Annotated[Path, typer.Argument(metavar="PICKS", help="CSV, .sgt or tx.in.")],
    phase: Annotated[str, typer.Option(help="The phase to check.")] = "first",
    as_json: JsonOption = False,
) -> None:
    """Find bad triggers and bad picks by comparing reciprocal times."""
    from processing.formats import read_picks

    picks = read_picks(file)
    if phase not in picks.phase:
        phases = ", ".join(sorted(set(picks.phase.tolist()))) or "none"
        raise InputError.at(file, f"no pick has phase {phase!r}; give --phase one of: {phases}")
    checks, faults = _reciprocity(picks, phase)
    finish(checks, "\n".join([_summary(checks), *faults]), as_json)
    raise typer.Exit(1 if faults else 0)


def _doubt(gather: "Gather", picks: "Picks") -> str:
    """What is amiss with one shot's picks, if anything."""
    if "Z" not in gather.components:
        return f"has no vertical trace, only {', '.join(sorted(set(gather.components)))}"
    if not len(picks):
        return "shows no first breaks"
    if (picks.time < -_BEYOND_DOUBT * picks.sigma).any():
        return (
            f"has a first break {-1000 * picks.time.min():.1f} ms before the shot, as if it "
            "triggered late; add at least that to its start (--start-ms) and pick again"
        )
    return ""


def _reciprocity(picks: "Picks", phase: str) -> tuple[dict[str, Any], list[str]]:
    """The reciprocal-time check as keys of a result, and its faults in words."""
    import numpy as np

    from processing.picking import check_reciprocity

    check = check_reciprocity(picks, phase)
    triggers = [
        {"shot": check.shots[shot], "file": check.files[shot], "delay_s": check.delays[shot]}
        for shot in np.flatnonzero(check.bad_triggers)
    ]
    pairs = [
        {"shots": picks.shot[rows], "stations": picks.station[rows], "difference_s": difference}
        for rows, difference in zip(
            check.rows[check.bad_pairs], check.differences[check.bad_pairs], strict=True
        )
    ]
    faults = [*map(_trigger_fault, triggers), *map(_pair_fault, pairs[:_MOST_LISTED])]
    if len(pairs) > _MOST_LISTED:
        faults.append(f"{len(pairs) - _MOST_LISTED} more pairs disagree; --json lists them all")
    return {
        "reciprocal_pairs": len(check.pairs),
        "reciprocal_median_s": np.median(np.abs(check.differences)) if len(check.pairs) else None,
        "bad_triggers": triggers,
        "bad_pairs": pairs,
    }, faults


def _trigger_fault(trigger: dict[str, Any]) -> str:
    delay = 1000 * trigger["delay_s"]
    picked, triggered = ("late", "early") if delay > 0 else ("early", "late")
    place = f"{trigger['file']}: " if trigger["file"] else ""
    return (
        f"{place}shot {trigger['shot']} is {abs(delay):.1f} ms {picked} against its reciprocal "
        f"times, as if it triggered {triggered}; leave it out, or add {-delay:.1f} ms to its start "
        "(start_ms in a geometry file) and pick again"
    )


def _pair_fault(pair: dict[str, Any]) -> str:
    one, other = map("shot {} at station {}".format, pair["shots"], pair["stations"])
    return f"{one} and {other} differ by {abs(1000 * pair['difference_s']):.1f} ms; look at both"


def _summary(checks: dict[str, Any]) -> str:
    if not checks["reciprocal_pairs"]:
        return "No two shots lie among each other's receivers, so reciprocal times are unchecked."
    median, pairs = 1000 * checks["reciprocal_median_s"], checks["reciprocal_pairs"]
    return f"Reciprocal times differ by a median {median:.2f} ms (pairs: {pairs})."


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
