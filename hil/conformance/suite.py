"""Running the checks."""

import time
import traceback
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Literal

from firmware_sim.firmware import Firmware
from firmware_sim.profile import Profile, load_profile
from firmware_sim.recorder import FirmwareFactory
from firmware_sim.settings import SettingsError, nearest
from firmware_sim.states import ARMED
from hil.bench import Bench, PortBench, SimulatedBench
from hil.conformance import framing, physical, set_up, storage, time_code
from hil.conformance.check import Check, Failure, NotApplicable, checks_in
from hil.errors import LinkError, NoAnswer, PortError, RigError
from hil.ports import SerialLink

CHECKS = (
    *checks_in(framing),
    *checks_in(set_up),
    *checks_in(storage),
    *checks_in(physical, needs_rig=True),
    *checks_in(time_code, needs_rig=True),
)

_SMALL_MEMORY_KIB = 13
"""For the check that fills memory. One channel or three can fill it to the last byte."""


@dataclass(frozen=True)
class Result:
    """How one check went, and the seconds of real time that it took."""

    name: str
    rule: str
    outcome: Literal["passed", "failed", "skipped"]
    message: str = ""
    transcript: str = ""
    elapsed_s: float = 0.0

    def report(self, *, lines: int = 12) -> str:
        """A failure, the rule that it broke, and the last lines of the transcript."""
        last = self.transcript.splitlines()[-lines:]
        return "\n".join([f"FAILED {self.name}: {self.message}", f"  Rule: {self.rule}", *last])


def check_simulated(
    model: str | Profile = "prs1",
    *,
    firmware: FirmwareFactory = Firmware,
    seed: int = 0,
    only: Collection[str] = (),
) -> Iterator[Result]:
    """Every check, each on a fresh unit in virtual time. ``firmware`` may be an outside device."""
    profile = model if isinstance(model, Profile) else load_profile(model)
    storage = profile.storage.model_copy(update={"size_kib": _SMALL_MEMORY_KIB})
    small = profile.model_copy(update={"storage": storage})

    def bench_for(check: Check) -> Bench:
        unit = small if check.name == "full_memory" else profile
        return SimulatedBench(unit, firmware=firmware, seed=seed)

    return _run_all(_chosen(only), bench_for)


def check_port(
    link: SerialLink, *, erase: bool = False, only: Collection[str] = ()
) -> Iterator[Result]:
    """The checks that need only a port, in real time. They erase the unit.

    A unit that is armed or holds data is refused, unless ``erase`` is set.
    """
    checks = _chosen(only)
    try:
        link.run(link.host.identify())
        status = link.run(link.host.status())
    except LinkError as error:
        return _given_up(checks, Result(checks[0].name, checks[0].rule, "failed", str(error)))
    if (status.used_bytes or status.state in ARMED) and not erase:
        raise LinkError(
            f"{link.port.url}: the unit is armed or holds data, which the checks would erase; "
            "upload and erase it first, or give --erase"
        )

    def bench_for(check: Check) -> Bench:
        if check.needs_rig:
            raise NotApplicable("needs the rig, to control time, power and inputs")
        link.run(link.host.discard())
        return PortBench(link)

    def results() -> Iterator[Result]:
        yield from _run_all(checks, bench_for)
        try:
            link.run(link.host.discard())
        except LinkError:
            return  # The checks have already said what is wrong with this unit.

    return results()


def _chosen(only: Collection[str]) -> list[Check]:
    names = [check.name for check in CHECKS]
    for name in only:
        if name not in names:
            raise SettingsError(f"there is no check {name!r}; {nearest(name, names)}")
    return [check for check in CHECKS if check.name in only or not only]


def _run_all(checks: list[Check], bench_for: Callable[[Check], Bench]) -> Iterator[Result]:
    for index, check in enumerate(checks):
        began, bench = time.monotonic(), None
        try:
            check.run(bench := bench_for(check))
        except NotApplicable as reason:
            yield Result(check.name, check.rule, "skipped", str(reason))
        except Exception as error:
            transcript, seconds = bench.transcript() if bench else "", time.monotonic() - began
            failed = Result(check.name, check.rule, "failed", _explain(error), transcript, seconds)
            if isinstance(error, PortError | RigError) or (
                isinstance(error, NoAnswer) and not bench
            ):
                yield from _given_up(checks[index:], failed)
                return
            yield failed
        else:
            yield Result(check.name, check.rule, "passed", elapsed_s=time.monotonic() - began)


def _given_up(checks: list[Check], first: Result) -> Iterator[Result]:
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
