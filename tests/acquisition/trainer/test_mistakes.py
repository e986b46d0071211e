"""Mistakes that no drill plants are traced to their causes too."""

import json
from contextlib import suppress
from datetime import time
from functools import cache
from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from acquisition.trainer import actions
from acquisition.trainer.actions import Chore, Job, NotNow, Program, Wait
from acquisition.trainer.debrief import Debrief
from acquisition.trainer.drill import load_drill
from acquisition.trainer.hazards import begin
from acquisition.trainer.procedure import Crew
from acquisition.trainer.review import describe_debrief
from acquisition.trainer.view import describe_day
from hil import read_upload

GUIDED = load_drill("first-deployment")
UNIT = 1008  # the PRS1, which goes to T010


@cache
def careful_day():
    return Crew(begin(GUIDED, 0)).work()


def run(instead):
    """A careful day, but for what is done in place of some steps with one unit."""
    day = begin(GUIDED, 0)
    for action in careful_day():
        ours = getattr(action, "serial", None) == UNIT
        for step in instead.get(action.do, [action]) if ours else [action]:
            with suppress(NotNow):
                day.do(Job(do=step, serial=UNIT) if isinstance(step, str) else step)
    return Debrief.of(day)


def program(*minutes):
    return Program(serial=UNIT, times=[time(5, minute) for minute in minutes])


@pytest.mark.parametrize(
    ("instead", "cause", "action", "states"),
    [
        ({"program": [program(0, 30)]}, "no_window", "program", "good lost good"),
        ({"program": [program(0, 14, 31)]}, "no_window", "program", "good degraded lost"),
        ({"program": []}, "no_window", "plant", "lost lost lost"),
        ({"button": ["upload"]}, "stopped", "upload", "lost lost lost"),
        ({"button": ["pull_battery"]}, "battery_pulled", "pull_battery", "lost lost lost"),
        ({"button": ["unplug"]}, "unplugged", "unplug", "lost lost lost"),
        ({"button": ["lift"]}, "not_planted", "lift", "lost lost lost"),
        ({"level": []}, "tilted", "plant", "degraded degraded degraded"),
        ({"record": []}, "not_noted", "plant", "lost lost lost"),
        ({"compare": ["sync"]}, "clock_reset", "sync", "degraded degraded degraded"),
        ({"compare": ["sync", "compare"]}, "clock_reset", "sync", "degraded degraded degraded"),
        ({"compare": []}, "closing_skipped", "upload", "degraded degraded degraded"),
        ({"sync": []}, "no_window", "program", "lost lost lost"),
        ({"upload": ["erase", "upload"]}, "erased", "erase", "lost lost lost"),
        ({"upload": [], "erase": []}, "not_uploaded", "finish", "lost lost lost"),
    ],
)
def test_a_mistake_is_traced_to_its_action(instead, cause, action, states):
    debrief = run(instead)
    ours = [verdict for verdict in debrief.verdicts if verdict.station == "T010"]
    assert [verdict.state for verdict in ours] == states.split()
    assert {(f.cause, f.entry.do) for verdict in ours for f in verdict.findings} == {
        (cause, action)
    }
    assert debrief.causes["T007"] == []
    worth = states.count("good") + states.count("degraded") / 2
    assert debrief.score == int(100 * (9 + worth) / 12)


def test_harmless_departures_from_the_guide_cost_nothing():
    late = {
        "compare": ["fresh_battery"],
        "erase": ["compare", "erase", "upload", "sync", "compare"],
    }
    assert run(late | {"calibrate": [], "stomp": []}).score == 100


def test_a_shot_held_for_a_window_that_was_not_programmed_is_lost():
    day = begin(load_drill("night-on-the-radio"), 3)
    crew = Crew(day)
    crew.work(until="inspect")
    kit = day.kit_at(day.place)
    day.do(Program(serial=kit.serial, times=[time(5, minute) for minute in (0, 15, 30)]))
    day.do(Wait(duration_s=(day.drill.windows[0] - day.now) // 10**9 - 240))
    station = day.place
    crew.work()
    debrief = Debrief.of(day)
    assert [(v.shot, v.station) for v in debrief.verdicts if v.findings] == [(day.late, station)]
    assert debrief.causes[station] == ["late_shot"]


def test_two_uploads_from_one_unit_both_come_home(tmp_path):
    day = begin(GUIDED, 0)
    Crew(day).work(until="inspect")
    day.do(Wait(duration_s=86_400))  # until the first shot is called
    kit = day.kit_at(day.place)
    for job in ("upload", "erase"):
        day.do(Job(do=job, serial=kit.serial))
    day.do(Program(serial=kit.serial, times=[time(5, 15), time(5, 30)]))
    Crew(day).work()
    debrief = Debrief.of(day)
    assert debrief.score == 100
    debrief.haul.write(tmp_path)
    kept = [read_upload(path) for path in sorted(tmp_path.glob("originals/*"))]
    assert kept == [filed.upload for filed in kit.uploads]
    assert [filed.records for filed in kit.uploads] == [1, 2]


@pytest.mark.parametrize("again", ["another unit", "the same unit"])
def test_a_mended_fault_is_not_blamed_for_the_trainees_own(again):
    day = begin(drill := load_drill("shot-sheet"), 3)
    (fault,) = drill.faults(3)
    bad = day.loading[fault.stations[0]].serial
    ours = bad if again == "the same unit" else next(s for s in day.kits if s != bad)
    log = Crew(begin(drill, 3)).work(until="inspect")
    local = Program(serial=ours, times=[time(0, minute) for minute in (0, 15, 30, 45)])
    for action in log:
        day.do(action)
        if action.do == "plant" and action.serial == ours:
            day.do(local)
    day.do(Wait(duration_s=86_400))
    Crew(day).work()
    told = describe_debrief(Debrief.of(day))
    assert [(m["cause"], m["action"]["actor"]) for m in told["mistakes"]] == [("local_time", "You")]
    assert told["planted"][0]["outcome"] == ("masked" if ours == bad else "avoided")


@pytest.mark.parametrize("name", ["borrowed-units", "night-on-the-radio"])
def test_a_hidden_fault_is_not_called_harmless_when_the_data_were_lost_anyway(name):
    drill, outcomes = load_drill(name), []
    for work in (
        lambda day: Crew(day).work(),
        lambda day: Crew(day, drill.faults(3)).work(),
        lambda day: day.do(Chore(do="finish")),
    ):
        work(day := begin(drill, 3))
        outcomes += [fault["outcome"] for fault in describe_debrief(Debrief.of(day))["planted"]]
    assert outcomes == ["avoided", "harmful", "masked"]


def test_a_day_with_no_work_scores_nothing():
    day = begin(GUIDED, 0)
    day.do(Chore(do="finish"))
    assert Debrief.of(day).score == 0
    with pytest.raises(NotNow, match="over"):
        day.do(Wait(duration_s=1))


SERIALS, STATIONS = st.sampled_from([UNIT, 2002]), st.sampled_from(["T007", "T010"])
JOBS = st.sampled_from(get_args(actions.ComputerJob) + get_args(actions.HandJob))
STEPS = st.one_of(
    st.builds(Job, do=JOBS, serial=SERIALS),
    st.builds(Program, serial=SERIALS, times=st.lists(st.times(), min_size=1, max_size=3)),
    st.builds(actions.Drive, station=STATIONS),
    st.builds(actions.Record, station=STATIONS, serial=SERIALS),
    st.builds(actions.Note, text=st.text(max_size=30)),
    st.builds(Wait, duration_s=st.integers(1, 30_000)),
)


@settings(max_examples=5)
@given(st.lists(st.tuples(st.integers(0, 8), STEPS), min_size=3, max_size=12))
def test_the_guide_ends_any_day_and_its_log_repeats_it(detours):
    day, log = begin(GUIDED, 1), []
    crew = Crew(day)
    for guided, detour in detours:
        for action in [*[None] * guided, detour]:
            action = action or crew.next_step().action
            with suppress(NotNow):
                day.do(action)
                log.append(action)
        json.dumps(describe_day(day), allow_nan=False)
    log += crew.work()
    again = begin(GUIDED, 1)
    for action in log:
        again.do(actions.parse_action(action.model_dump_json()))
    assert again.journal == day.journal
    assert [k.uploads for k in again.kits.values()] == [k.uploads for k in day.kits.values()]
    assert all(finding.entry for v in Debrief.of(day).verdicts for finding in v.findings)
