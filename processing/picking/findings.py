"""What picking and its checks find amiss, in words and in plain values."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from processing.errors import warn
from processing.gather import Gather
from processing.picking.first_breaks import pick_first_breaks
from processing.picking.late_shots import late_shots
from processing.picking.reciprocity import check_reciprocity
from processing.picks import FIRST, Picks

_MOST_LISTED = 10
_BEYOND_DOUBT = 4.0  # standard uncertainties


class Findings(NamedTuple):
    """The reciprocal-time check: as the keys of a result, as one sentence, and fault by fault."""

    keys: dict[str, Any]
    verdict: str
    faults: list[str]


def pick_gathers(gathers: Iterable[Gather]) -> tuple[Picks, dict[str, int]]:
    """The first breaks of some gathers, and counts. A shot that went amiss brings a warning."""
    parts, traces = [], 0
    for gather in gathers:
        parts.append(pick_first_breaks(gather))
        traces += int((gather.components == "Z").sum())
        if doubt := _doubt(gather, parts[-1]):
            warn(gather.file, f"shot {gather.shot} {doubt}")
    picks = Picks.concatenate(parts)
    for late, delay in late_shots(picks):
        doubt = f"is at least {1000 * delay:.0f} ms later than the other shots' speeds allow"
        cause = "a later phase may have been picked, or its time or position be wrong"
        warn(late.file[0], f"shot {late.shot[0]} {doubt}; look at its section, since {cause}")
    return picks, {"shots": len(parts), "traces": traces, "picks": len(picks)}


def reciprocal_findings(picks: Picks, phase: str = FIRST) -> Findings:
    """Check the reciprocal times of one phase."""
    check = check_reciprocity(picks, phase=phase)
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
    count = len(check.pairs)
    median = float(np.median(np.abs(check.differences))) if count else np.nan
    verdict = (
        f"Reciprocal times differ by a median {1000 * median:.2f} ms (pairs: {count})."
        if count
        else "No two shots lie among each other's receivers, so reciprocal times are unchecked."
    )
    keys = {"reciprocal_pairs": count, "reciprocal_median_s": median}
    return Findings(keys | {"bad_triggers": triggers, "bad_pairs": pairs}, verdict, faults)


def _doubt(gather: Gather, picks: Picks) -> str:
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
