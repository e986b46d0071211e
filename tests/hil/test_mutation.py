"""The C example compiled for this computer: the checks pass it, and catch faults put into it."""

import os
import shutil
from functools import partial

import pytest

from hil.conformance import check_port, check_rig
from tests.mutation.host import BareLink, Build, RiggedChip
from tests.mutation.mutants import EXAMPLE, draw, mutants_of
from tests.mutation.planted import BUGS, Bug
from tests.mutation.trial import on_a_bare_port, on_the_rig, trial, trials

HOST_WRAP = Bug("host.c", "return now;", "return now % (40LL << 32);", *["steady_clock"] * 2)
"""What losing the carry of its timer does to the board, whose code is not built here."""


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    if not shutil.which("gcc"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs gcc")
    return Build(tmp_path_factory.mktemp("host"))


def with_bug(build, bug):
    text = bug.planted_in((build.folder / bug.file).read_text())
    return build.link(build.compile(bug.file, text))


def test_the_example_passes_every_check_of_version_1(build):
    rigged = {result.name: result for result in on_the_rig(build.link())}
    left = {name: result.message for name, result in rigged.items() if result.outcome != "passed"}
    assert set(left) == {"far_commands", "runs", "gps_log", "continuous"}, left
    assert [r.report() for r in on_a_bare_port(build.link()) if r.outcome == "failed"] == []


@pytest.mark.parametrize("name", BUGS)
def test_a_planted_bug_is_caught(build, name):
    bug = HOST_WRAP if BUGS[name].file == "mps2.c" else BUGS[name]
    library = with_bug(build, bug)
    for suite, check in (on_the_rig, bug.on_rig), (on_a_bare_port, bug.on_port):
        if check:
            outcome, _ = trial(partial(suite, only=[check]), library, {check: 10})
            assert outcome in ("failed", "crashed")  # A wrapped offset sums bytes past the memory.


@pytest.mark.parametrize(("ppm", "outcome"), [(-40, "passed"), (250, "failed")])
def test_the_clocks_rate_is_measured(build, ppm, outcome):
    library = with_bug(build, HOST_WRAP._replace(faulty=f"return now + now * {ppm} / 1000000;"))
    (result,) = check_port(BareLink(library), only=["steady_clock"])
    assert result.outcome == outcome
    assert f"{ppm:+}" in result.message


def test_a_device_that_obeys_the_rig_already_has_its_timer_left_out(build):
    device, link = RiggedChip(build.link()), BareLink(build.link())
    link.chip = device.chip
    runs = [[*check_rig(device, link, only=["clock_rate", "leds"])] for _ in range(2)]
    assert [result.outcome for run in runs for result in run] == ["passed"] * 2 + [
        "skipped",
        "passed",
    ]
    assert "reset it" in runs[1][0].message


def test_the_comparison_shrinks_a_fault_that_no_other_check_seeks(build):
    """SET_CLOCK empties the window table."""
    bug = Bug(
        "recorder.c",
        "sync_to(request->time);",
        "sync_to(request->time); status->windows = 0;",
        "",
        "",
    )
    library = with_bug(build, bug)
    (first,), (again,) = (check_port(BareLink(library), only=["comparison"]) for _ in range(2))
    assert "STATUS then gives windows_left 0, not" in first.message
    assert [line.split()[1] for line in first.transcript.splitlines()] == [
        "SET_WINDOWS",
        "SET_CLOCK",
    ]
    assert again.transcript == first.transcript


def test_a_device_that_repeats_a_capture_for_ever_fails(build):
    library = with_bug(build, Bug("recorder.c", "unit.watch.asked += count;", "", "", ""))
    assert trial(partial(on_the_rig, only=["trigger"]), library, {"trigger": 1})[0] == "failed"


def test_each_kind_of_mutant_is_made_and_comments_are_spared():
    source = "/* 1 < 2 */\nvoid f(uint16_t a)\n{\n    int b = a;\n    if (b < 9)\n        g();\n}\n"
    assert {(mutant.kind, mutant.after) for mutant in mutants_of("f.c", source)} == {
        ("width", "void f(uint8_t a)"),
        ("operator", "if (b <= 9)"),
        ("operator", "if (b >= 9)"),
        ("constant", "if (b < 10)"),
        ("constant", "if (b < 8)"),
        ("statement", "{}"),
    }


def test_the_halves_share_no_mutant():
    practice, held_out = ({m.name for m in draw(half, 0)} for half in ("practice", "held-out"))
    assert not practice & held_out
    assert min(len(practice), len(held_out)) > 500


def test_a_trial_tells_each_outcome(build):
    def made(file, *lines):
        mutants = [*mutants_of(file, (EXAMPLE / file).read_text())]
        return [next(m for m in mutants if (m.before, m.after) == pair) for pair in lines]

    mutants = made(
        "frame.c",
        ("crc = ~crc;", "{}"),
        ("deframer->held -= used;", "{}"),
        ("uint8_t *bytes = deframer->bytes;", "uint8_t /bytes = deframer->bytes;"),
        ("if (!table[255]) {", "if (!table[254]) {"),
    )
    verdicts = trials(build, mutants, lambda code: check_rig(RiggedChip(code), only=["identity"]))
    assert [verdict.outcome for verdict in verdicts] == ["failed", "hung", "survived"]
