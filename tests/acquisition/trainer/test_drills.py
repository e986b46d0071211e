"""Every drill can be won and lost, and what the debrief says of a trace is true of its samples."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import correlate

from acquisition.trainer.actions import Diagnose, Job, NotNow
from acquisition.trainer.causes import PLANTABLE
from acquisition.trainer.debrief import Debrief
from acquisition.trainer.drill import load_drill, load_drills
from acquisition.trainer.geophone import read_stomp
from acquisition.trainer.hazards import begin
from acquisition.trainer.procedure import Crew
from acquisition.trainer.trial import try_drill
from processing.errors import InputError, InputWarning

DRILLS = load_drills()
SEED = 3


@cache
def trial(name):
    return try_drill(DRILLS[name], SEED)


def station_of(name, kind):
    return next(fault.stations[0] for fault in trial(name).faults if fault.kind == kind)


def trace(gathers, station, component="Z", shot=0):
    gather = gathers[shot]
    return gather.data[(gather.stations == station) & (gather.components == component)][0]


def likeness(a, b):
    return float(a @ b / np.linalg.norm(a) / np.linalg.norm(b))


def test_the_bundled_drills_plant_every_kind_of_fault():
    planted = {f.kind for d in DRILLS.values() if d.keys.begin != "diagnose" for f in d.keys.faults}
    assert planted == set(PLANTABLE)


@pytest.mark.parametrize("name", DRILLS)
def test_a_right_run_scores_full_marks(name):
    assert trial(name).careful.score == 100


@pytest.mark.parametrize("name", [name for name in DRILLS if name != "diagnosis"])
def test_a_right_run_brings_home_what_a_rehearsal_does(name):
    debrief = trial(name).careful
    for ours, ideal in zip(debrief.gathers, debrief.flawless, strict=True):
        assert ours.stations.tolist() == ideal.stations.tolist()
        assert min(map(likeness, ours.data, ideal.data)) > 0.97


@pytest.mark.parametrize("name", [name for name, drill in DRILLS.items() if drill.keys.faults])
def test_a_wrong_run_is_blamed_on_the_planted_cause_and_no_other(name):
    _, debrief, faults = trial(name)
    expected = {station: [] for station in DRILLS[name].keys.stations}
    for fault in faults:
        for station in expected if fault.kind == "late_shot" else fault.stations:
            expected[station].append(fault.kind)
    assert debrief.causes == expected
    assert debrief.score < 100
    assert all(f.entry in debrief.day.journal for v in debrief.verdicts for f in v.findings)


@pytest.mark.parametrize(
    ("name", "action"),
    [
        ("shot-sheet", "program"),
        ("under-the-trees", "sync"),
        ("borrowed-units", "program"),
        ("morning-after", "pull_battery"),
        ("wet-notebook", "record"),
        ("packing-up", "upload"),
        ("night-on-the-radio", "radio"),
        ("no-fix", "plant"),
        ("which-node", "record"),
    ],
)
def test_the_blame_falls_on_the_action(name, action):
    assert {f.entry.do for v in trial(name).careless.verdicts for f in v.findings} == {action}


def test_geophone_faults_are_in_the_samples():
    debrief = trial("inspection").careless

    def pair(kind):
        station = station_of("inspection", kind)
        return trace(debrief.gathers, station), trace(debrief.flawless, station)

    assert likeness(*pair("reversed")) < -0.97
    ours, ideal = pair("unplugged")
    assert ours.std() < 0.01 * ideal.std()
    ours, ideal = pair("tilted")
    assert 0.2 < ours @ ideal / (ideal @ ideal) < 0.8


def test_a_turned_geophone_mixes_north_and_east_by_its_angle():
    debrief, station = trial("three-components").careless, station_of("three-components", "turned")
    ideal = np.transpose([trace(debrief.flawless, station, c) for c in "NE"])
    north, east = np.linalg.lstsq(ideal, trace(debrief.gathers, station, "N"))[0]
    turn = debrief.day.loading[station].geophone.turn
    assert abs(turn) > 20
    assert np.degrees(np.arctan2(east, north)) == pytest.approx(turn, abs=2)


def test_a_clock_out_of_lock_delays_the_arrivals_by_its_error():
    _, debrief, (fault,) = trial("under-the-trees")
    ours, ideal = (trace(g, fault.stations[0]) for g in (debrief.gathers, debrief.flawless))
    onsets = [np.argmax(np.abs(t) > 0.1 * np.abs(ideal).max()) / 120 for t in (ours, ideal)]
    error = debrief.day.loading[fault.stations[0]].unit.clock_error(debrief.day.shots[0].time) / 1e9
    assert error > 0.19
    assert onsets[0] - onsets[1] == pytest.approx(error, abs=0.03)


def test_swapped_serials_exchange_two_traces():
    _, debrief, (fault,) = trial("wet-notebook")
    here, there = fault.stations
    ours, theirs = trace(debrief.gathers, here), trace(debrief.flawless, there)
    assert likeness(ours, theirs) > 0.97
    assert np.argmax(correlate(ours, theirs)) == len(ours) - 1


def test_it_is_the_cold_that_kills_the_part_used_battery(tmp_path):
    text = DRILLS["cold-night"].source.text
    (tmp_path / "mild.toml").write_text(text.replace("temperature_c = -30", ""))
    mild = try_drill(load_drill(tmp_path / "mild.toml"), SEED)
    assert mild.careless.score == 100 > trial("cold-night").careless.score
    assert mild.complaints == ["flat_battery leaves no mark of its own on the data"]


def test_a_stomp_shows_the_geophones_polarity_and_its_plug():
    day = begin(DRILLS["inspection"], SEED)

    def stomp(kind):
        day.place = station_of("inspection", kind)
        kit = day.kit_at(day.place)
        day.do(Job(do="stomp", serial=kit.serial))
        z = kit.seen.stomp[0]
        return z[np.argmax(np.abs(z) > 5000)] if np.abs(z).max() > 10 else 0

    assert (np.sign(stomp("tilted")), np.sign(stomp("reversed")), stomp("unplugged")) == (-1, 1, 0)


def test_a_loose_node_rings_in_its_stomp_and_in_its_data():
    debrief, station = trial("stamp-and-go").careless, station_of("stamp-and-go", "badly_coupled")
    ours, ideal = (abs(np.fft.rfft(trace(g, station))) for g in (debrief.gathers, debrief.flawless))
    at_14_hz = slice(137, 144)  # The trace is 10 s long.
    assert ours[at_14_hz].sum() > 8 * ideal[at_14_hz].sum()

    day, readings = begin(DRILLS["stamp-and-go"], SEED), []
    day.place, kit = station, day.kit_at(station)
    for job in ("stomp", "bury", "stomp"):
        day.do(Job(do=job, serial=kit.serial))
        readings += [read_stomp(kit.seen.stomp[0])] if job == "stomp" else []
    assert readings == ["ringing", "good"]


def test_a_node_under_trees_shows_no_fix_until_it_is_moved():
    day, shaded = begin(DRILLS["no-fix"], SEED), station_of("no-fix", "no_gps_fix")
    assert [station for station in day.loading if not day.kit_at(station).gps_lamp] == [shaded]
    day.place, kit = shaded, day.kit_at(shaded)
    day.do(Job(do="move", serial=kit.serial))
    assert kit.gps_lamp
    with pytest.raises(NotNow, match="no use for 'pull battery'"):
        day.do(Job(do="pull_battery", serial=kit.serial))
    problems = trial("no-fix").careless.problems
    assert {p.station for p in problems if "no GPS fix" in p.cause} == {shaded}


def test_a_number_places_a_drill_and_a_replacement_is_announced(tmp_path):
    for name in ("02-e\u0301te\u0301", "last", "cold-night", "100-late"):
        (tmp_path / f"{name}.toml").write_text('title = "Ours"\nstations = ["T005"]')
    with pytest.warns(InputWarning, match="replaces the bundled drill 'cold-night'"):
        drills = load_drills([tmp_path])
    bundled = list(DRILLS)
    assert list(drills) == [*bundled[:2], "\xe9t\xe9", *bundled[2:], "late", "last"]
    assert drills["cold-night"].keys.title == "Ours"


def test_a_diagnosis_loses_marks_for_a_false_accusation():
    day = begin(DRILLS["diagnosis"], SEED)
    right = {s: fault.kind for fault in trial("diagnosis").faults for s in fault.stations}
    sound = next(station for station in day.loading if station not in right)
    day.do(Diagnose(causes=right | {sound: "tilted"}))
    assert Debrief.of(day).score == 100 * 6 // 7


def test_seeds_move_the_faults_and_never_stack_them():
    draws = [DRILLS["diagnosis"].faults(seed) for seed in range(30)]
    stations = [
        tuple(station for fault in faults for station in fault.stations) for faults in draws
    ]
    assert len(set(stations)) > 25
    assert {len(set(drawn)) for drawn in stations} == {6}
    assert DRILLS["diagnosis"].faults(7) == draws[7]


def test_a_drill_on_a_plan_of_its_own_with_tape_recorders(tmp_path):
    plan = DRILLS["shot-sheet"].plan.source.text
    plan = plan.replace("prs1 = 12\nprs4 = 4", "sgr = 3").replace("stations = 16", "stations = 3")
    (tmp_path / "tapes.toml").write_text(plan.replace("utc_offset_h = -5", "utc_offset_h = 5.5"))
    (tmp_path / "01-ours.toml").write_text(
        'title = "Ours"\nplan = "tapes.toml"\nstations = ["T001", "T002", "T003"]\n'
        'sheet = "UTC"\nfaults = [{ kind = "Local_Time", station = "T002" }]'
    )
    drills = load_drills([tmp_path])
    assert set(drills) == {*DRILLS, "ours"}
    day = begin(drills["ours"], 0)
    Crew(day, day.drill.faults(0)).work()
    assert Debrief.of(day).causes == {"T001": [], "T002": ["local_time"], "T003": []}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('stations = ["T05"]', r"line 2: stations\[1\]: .*did you mean 'T0"),
        ('stations = ["T005", "T005"]', r"line 2: stations\[2\]: 'T005' is listed twice"),
        ('stations = ["T005"]\nbegin = "inpsect"', "line 3: begin: .*did you mean 'inspect'"),
        ('stations = ["T005"]\n[[faults]]\nkind = "tilt"', "line 4: .*did you mean 'tilted'"),
        ('stations = ["T005"]\n[[faults]]\nkind = "turned"', "needs a three-component unit"),
        ('stations = ["T005"]\nfaults = [{kind = "swapped_serials"}]', "two units of one model"),
        ('stations = ["T005"]\nfaults = [{kind = "tilted", station = "T007"}]', "not one of this"),
        ('stations = ["T005"]\nfaults = [{kind = "no_gps_fix"}]', "needs a node"),
        ('stations = ["N005"]\nplan = "nodes"\nfaults = [{kind = "local_time"}]', "with windows"),
        ('stations = ["T005"]\nplan = "nowhere.toml"', "line 3: plan: there is no file"),
    ],
)
def test_a_bad_drill_is_refused_with_its_line(tmp_path, lines, message):
    (tmp_path / "bad.toml").write_text(f'title = "Bad"\n{lines}')
    with pytest.raises(InputError, match=message):
        load_drills([tmp_path])
