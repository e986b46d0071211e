"""What the reciprocal-time check finds amiss, in words and in plain values."""

from typing import Any, NamedTuple

import numpy as np

from processing.formats.text import listed
from processing.picking.reciprocity import Reciprocity
from processing.picks import Picks

_MOST_LISTED = 10


class Findings(NamedTuple):
    """The reciprocal-time check: as the keys of a result, as one sentence, and fault by fault."""

    keys: dict[str, Any]
    verdict: str
    faults: list[str]


def reciprocal_findings(picks: Picks, check: Reciprocity) -> Findings:
    """Report a ``check`` of these picks."""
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
    if pairs and check.misplaced.any():
        faults = faults if check.credible else []
        faults.append(
            f"the picks of shot {listed(check.shots[check.misplaced])} come first away from the "
            "shot's stated position, and reciprocal times disagree; check the positions"
        )
    count = len(check.pairs)
    median = float(np.median(np.abs(check.differences))) if count else np.nan
    verdict = (
        f"Reciprocal times differ by a median {1000 * median:.2f} ms (pairs: {count})."
        if count
        else "No two shots lie among each other's receivers, so reciprocal times are unchecked."
    )
    keys = {"reciprocal_pairs": count, "reciprocal_median_s": median}
    return Findings(keys | {"bad_triggers": triggers, "bad_pairs": pairs}, verdict, faults)


def _trigger_fault(trigger: dict[str, Any]) -> str:
    delay = 1000 * trigger["delay_s"]
    picked, triggered = ("late", "early") if delay > 0 else ("early", "late")
    place = f"{trigger['file']}: " if trigger["file"] else ""
    return (
        f"{place}shot {trigger['shot']} is {abs(delay):.1f} ms {picked} against its reciprocal "
        f"times, as if it triggered {triggered}; if its picks and position are right, leave it "
        f"out, or add {-delay:.1f} ms to its start (start_ms in a geometry file) and pick again"
    )


def _pair_fault(pair: dict[str, Any]) -> str:
    one, other = map("shot {} at station {}".format, pair["shots"], pair["stations"])
    return f"{one} and {other} differ by {abs(1000 * pair['difference_s']):.1f} ms; look at both"
