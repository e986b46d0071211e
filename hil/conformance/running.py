"""Making checks one after another, whatever they are made on."""

import time
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

from hil.bench import Bench
from hil.conformance.check import Check, Failure, NotApplicable
from hil.drivers import StandardDriver
from hil.drivers.loading import DriverLike
from hil.errors import LinkError, NoAnswer, PortError, RigError, Unsupported

Restart = Callable[[], Bench]
"""Makes the unit as new, and gives its bench."""
Units = Callable[[Check], dict[str, Restart]]
"""What a check is to be made on, by name if there are several."""


@dataclass(frozen=True)
class Result:
    """How one check went, and the seconds of real time that it took."""

    name: str
    rule: str
    outcome: Literal["passed", "failed", "skipped"]
    message: str = ""
    transcript: str = ""
    elapsed_s: float = 0.0

    def report(self, *, lines: int = 16) -> str:
        """A failure, the rule that it broke, and the last lines of the transcript."""
        last = self.transcript.splitlines()[-lines:]
        return "\n".join([f"FAILED {self.name}: {self.message}", f"  Rule: {self.rule}", *last])


def run_all(checks: list[Check], units: Units, driver: DriverLike, quick: bool) -> Iterator[Result]:
    for index, check in enumerate(checks):
        if check.wire and driver is not StandardDriver:
            yield Result(check.name, check.rule, "skipped", "it tests Shotpoint's own protocol")
            continue
        result, is_lost = _run(check, units, quick)
        if is_lost:
            yield from given_up(checks[index:], result)
            return
        yield result


def _run(check: Check, units: Units, quick: bool) -> tuple[Result, bool]:
    """Make a check on each unit to which it applies. Also says whether the device is lost."""
    began, result = time.monotonic(), partial(Result, check.name, check.rule)
    bench: Bench | None = None
    name, measured, reasons = "", "", list[str]()

    def restarted(restart: Restart) -> Bench:
        nonlocal bench
        bench = None
        bench = restart()
        return bench

    try:
        if quick and check.slow:
            raise NotApplicable("it is slow, and this is a quick run")
        chosen = units(check)
        for name, restart in chosen.items():  # noqa: B007
            try:
                given = partial(restarted, restart) if check.restarts else restarted(restart)
                measured = check.run(given) or ""
            except (NotApplicable, Unsupported) as reason:
                reasons.append(str(reason))
            else:
                if check.once:
                    break
        if len(reasons) == len(chosen):
            raise NotApplicable(reasons[0])
    except NotApplicable as reason:
        return result("skipped", str(reason)), False
    except Exception as error:
        transcript = getattr(error, "transcript", "") or (bench.transcript() if bench else "")
        message = _explain(error) + (f" (as model {name})" if name else "")
        is_lost = isinstance(error, PortError | RigError) or (
            isinstance(error, NoAnswer) and not bench
        )
        return result("failed", message, transcript, time.monotonic() - began), is_lost
    return result("passed", measured, elapsed_s=time.monotonic() - began), False


def given_up(checks: list[Check], first: Result) -> Iterator[Result]:
    yield first
    for check in checks[1:]:
        yield Result(check.name, check.rule, "skipped", "the unit does not answer")


def _explain(error: Exception) -> str:
    if isinstance(error, Failure | LinkError | RigError):
        return str(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"{type(error).__name__} in {place.name} ({place.filename}, line {place.lineno}): {error}"
    )
