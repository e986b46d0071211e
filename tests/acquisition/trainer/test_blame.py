"""On a day of random slips, the debrief blames only slips, and undoing them mends the data."""

from contextlib import suppress
from datetime import time
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from acquisition.trainer.actions import Chore, Drive, Job, NotNow, Program, Record, Wait
from acquisition.trainer.debrief import WORTH, Debrief
from acquisition.trainer.drill import MINUTE, load_drill
from acquisition.trainer.hazards import begin
from acquisition.trainer.hindsight import trace_fault
from acquisition.trainer.kit import EARLIER_SHIFT

STATIONS, SERIALS = ("T001", "T002"), (1001, 1002)
UTC, LOCAL = ([time(hour, minute) for minute in (0, 15, 30, 45)] for hour in (5, 0))
OMISSIONS = {"program", "plant", "plug", "level", "change_geophone", "record", "compare", "upload"}
HARMFUL = ("sync", "upload", "erase", "pull_battery", "unplug", "lift")


class Slip(NamedTuple):
    """An action put in before a step of the script; or, with none, that step left out."""

    step: int
    action: object = None


@pytest.fixture(scope="module")
def drill(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pair")
    plan = load_drill("shot-sheet").plan.source.text
    plan = plan.replace("prs1 = 12\nprs4 = 4", "prs1 = 2").replace("stations = 16", "stations = 2")
    (folder / "plan.toml").write_text(plan.replace("[crews]", "[crews]\nspeed_km_h = 500"))
    (folder / "pair.toml").write_text(
        f'title = "Pair"\nplan = "plan.toml"\nstations = {list(STATIONS)}\nbegin = "plant"\n'
        'faults = [{ kind = "local_time" }, { kind = "reversed" }]'
    )
    return load_drill(folder / "pair.toml")


def script(order):
    """A flawless day. A number is a wait until so many minutes after the first shot."""
    steps = [Program(serial=serial, times=UTC) for serial in order]
    for station, serial in zip(STATIONS, order, strict=True):
        jobs = (Job(do=do, serial=serial) for do in ("plant", "plug", "level", "change_geophone"))
        steps += [Drive(station=station), *jobs, Record(station=station, serial=serial)]
    steps += [3, 18, Drive(station=STATIONS[0]), 480]
    for station, serial in zip(STATIONS, order, strict=True):
        jobs = (Job(do=do, serial=serial) for do in ("compare", "upload", "lift"))
        steps += [Drive(station=station), *jobs]
    return [*steps, Chore(do="finish")]


def play(drill, steps, slips):
    """The debrief, and the slip behind each entry that one made."""
    day, authors = begin(drill, 0), {}
    for index, step in enumerate(steps):
        for slip in slips:
            if slip.step == index and slip.action:
                with suppress(NotNow):
                    authors[id(day.do(slip.action))] = slip
        if isinstance(step, int):
            while (left := drill.windows[0] + step * MINUTE - day.now) > 0:
                day.do(Wait(duration_s=left // 10**9))
        elif Slip(index) not in slips:
            with suppress(NotNow):
                day.do(step)
    return Debrief.of(day), authors


def blamed(finding, serial, steps, slips, authors):
    """The slip that a finding names. The earlier shift's is undone by the step that mends it."""
    if not finding.left_out and finding.entry.actor != EARLIER_SHIFT:
        return authors[id(finding.entry)]
    missing = finding.left_out or finding.entry.do
    omitted = {(steps[s.step].do, steps[s.step].serial): s for s in slips if not s.action}
    return omitted[missing, serial]


STEPS = script(SERIALS)
UNITS = st.sampled_from(SERIALS)
SLIPS = st.one_of(
    st.sampled_from([Slip(i) for i, s in enumerate(STEPS) if getattr(s, "do", "") in OMISSIONS]),
    st.builds(
        Slip,
        st.integers(0, len(STEPS) - 1),
        st.builds(Job, do=st.sampled_from(HARMFUL), serial=UNITS)
        | st.builds(Program, serial=UNITS, times=st.sampled_from([LOCAL, UTC[:2]]))
        | st.builds(Record, station=st.sampled_from(STATIONS), serial=UNITS),
    ),
)


@settings(max_examples=10)
@given(st.permutations(SERIALS), st.lists(SLIPS, min_size=2, max_size=5, unique=True))
def test_undoing_what_is_blamed_mends_a_trace_and_no_fault_is_blamed_idly(drill, order, slips):
    steps, slips = script(order), list(slips)
    debrief, authors = play(drill, steps, slips)
    while spoiled := [index for index, v in enumerate(debrief.verdicts) if v.findings]:
        for fault in drill.faults(0):
            where, outcome, traces = trace_fault(debrief, fault)
            assert (outcome == "harmful") == bool(traces)
            assert all(v.state != "good" and v.station in where for v in traces)

        before = debrief.verdicts[spoiled[-1]]
        serial = order[STATIONS.index(before.station)]
        slips.remove(blamed(before.findings[0], serial, steps, slips, authors))
        debrief, authors = play(drill, steps, slips)
        after = debrief.verdicts[spoiled[-1]]
        if WORTH[after.state] <= WORTH[before.state]:  # Only another slip can hold it back.
            assert blamed(after.findings[0], serial, steps, slips, authors) in slips
    assert {trace_fault(debrief, fault).outcome for fault in drill.faults(0)} == {"avoided"}


@pytest.mark.parametrize("order", [SERIALS, SERIALS[::-1]])
def test_a_fault_goes_where_its_unit_goes(drill, order):
    debrief, _ = play(drill, script(order), [Slip(0), Slip(1)])
    fault = next(fault for fault in drill.faults(0) if fault.kind == "local_time")
    (station,) = (station for station, causes in debrief.causes.items() if causes)
    serial = order[STATIONS.index(station)]
    assert trace_fault(debrief, fault)[:2] == (f"unit {serial}, at {station}", "harmful")
