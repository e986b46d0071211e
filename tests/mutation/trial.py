"""Running the conformance suite on mutants, each in a process of its own."""

import faulthandler
import multiprocessing
import signal
import time
from dataclasses import dataclass

from hil.conformance import check_port, check_rig
from tests.mutation.host import BareLink, RiggedChip
from tests.mutation.mutants import EXAMPLE, Mutant

_PATIENCE = 3
"""A mutant has hung once a check takes so many times the CPU time that the sound example needs."""
_SPARE_S = 1.0
_FAILED = 3


def on_the_rig(library, **options):
    """What ``recorder check PORT --rig PORT2`` does."""
    return check_rig(RiggedChip(library), BareLink(library), **options)


def on_a_bare_port(library, **options):
    """What ``recorder check PORT`` does."""
    return check_port(BareLink(library), **options)


@dataclass(frozen=True)
class Verdict:
    """``outcome`` is `failed`, `hung`, `crashed` or `survived`."""

    mutant: Mutant
    outcome: str
    check: str = ""


def trials(build, mutants, suite=on_the_rig):
    """A verdict on each mutant that compiles, to code unlike that of the example and the others."""
    costs, seen, began = {}, set(), time.process_time()
    for result in suite(build.link()):
        assert result.outcome != "failed", result.report()
        costs[result.name] = time.process_time() - began
        began = time.process_time()
    for mutant in mutants:
        text = mutant.applied_to((EXAMPLE / mutant.file).read_text())
        objects = build.compile(mutant.file, text)
        if (
            objects
            and not build.is_unchanged(objects)
            and (key := (*objects.values(),)) not in seen
        ):
            seen.add(key)
            yield Verdict(mutant, *trial(suite, build.link(objects), costs))


def trial(suite, library, costs):
    """The outcome, and the check that was running. The first failure ends the trial.

    ``costs`` has each check's name, in order, and its seconds of CPU time on the sound example.
    """
    context = multiprocessing.get_context("fork")
    reached = context.Value("i", 0, lock=False)

    def run():
        faulthandler.disable()
        signal.setitimer(signal.ITIMER_PROF, _SPARE_S)
        results = suite(library)
        for reached.value, cost in enumerate(costs.values()):
            signal.setitimer(signal.ITIMER_PROF, _PATIENCE * cost + _SPARE_S)
            if next(results).outcome == "failed":
                raise SystemExit(_FAILED)

    child = context.Process(target=run)
    child.start()
    child.join()
    if child.exitcode == 0:
        return "survived", ""
    assert child.exitcode < 0 or child.exitcode == _FAILED, "the suite itself has raised an error"
    outcome = {_FAILED: "failed", -signal.SIGPROF: "hung"}.get(child.exitcode, "crashed")
    return outcome, list(costs)[reached.value]
