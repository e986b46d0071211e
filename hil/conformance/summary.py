"""What a run of the checks found, and what it left out."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Sequence

from hil.conformance.behaviour.timekeeping import check_steady_clock
from hil.conformance.running import Result


def summary(results: Sequence[Result], watch_s: float | None = None) -> str:
    """Each failure, the checks that were skipped and why, and the counts.

    ``watch_s`` is for how long a device's own clock was watched.
    """
    skipped = defaultdict(list)
    for result in results:
        if result.outcome == "skipped":
            skipped[result.message].append(result.name)
    gaps = [f"{', '.join(names)}: {reason}" for reason, names in skipped.items()]
    passed = {result.name for result in results if result.outcome == "passed"}
    if watch_s and check_steady_clock.name in passed:
        gaps.append(
            f"a timer that takes over {watch_s:g} s to wrap, such as one of 32 bits at under "
            f"{2**32 / watch_s / 1e6:.3g} MHz: give a longer --watch-s"
        )
    lines = (textwrap.fill(gap, 100, initial_indent="  ", subsequent_indent="    ") for gap in gaps)
    left_out = ["\n".join(["Left out:", *lines])] if gaps else []
    counts = Counter(result.outcome for result in results)
    total = ", ".join(f"{counts[word]} {word}" for word in ("passed", "failed", "skipped"))
    return "\n\n".join([*(r.report() for r in results if r.outcome == "failed"), *left_out, total])
