"""Nodes, Texans and a cabled seismograph in one season."""

import numpy as np
import pytest

from acquisition import load_plan, simulate
from acquisition.field.notes import upload_path
from acquisition.field.reading import read_field
from acquisition.times import SECOND
from acquisition.truth import read_truth
from hil import read_upload

FLEET = "prs1 = 3\nprs4 = 3\nsgr = 3\nsgr-8hz = 3"
RECORD = "[record]\nsample_rate_hz = 500\nstart_s = -1\nend_s = 8\n"


def mixed(small_plan, *faults):
    """Stations 1, 4, 7 and 10 have nodes, the next along Texans, and the rest a cable."""
    scripted = ", ".join(f'{{ kind = "{kind}", station = "{at}" }}' for kind, at in faults)
    return small_plan(
        (FLEET, "node = 4\ntexan = 4\nseismograph = 4"),
        ("retrieve = 1992-07-21", "retrieve = 1992-07-23"),
        ("[faults]", f"[faults]\nscripted = [{scripted}]"),
        more=RECORD,
    )


@pytest.fixture(scope="module")
def season(small_plan, tmp_path_factory):
    faults = ("power_loss", "A004"), ("weak_battery", "A007"), ("unplugged_geophone", "A012")
    plan, run = load_plan(mixed(small_plan, *faults)), tmp_path_factory.mktemp("season")
    simulate(plan, run)
    notes = read_field(run / "field")
    uploads = {p.station: read_upload(upload_path(run / "field", p)) for p in notes.placements}
    return plan, notes, uploads, read_truth(run / "truth")


def test_a_node_brings_home_only_the_stretches_around_the_shots(season):
    plan, _, uploads, truth = season
    upload = uploads["A001"]
    assert upload.status.used_bytes > 1000 * len(upload.image)
    assert {record.rate for record in upload.records()} == {500}
    held = {r.start_ns // SECOND + s for r in upload.records() if r.intact for s in range(5)}
    for shot in plan.shots:
        assert held >= set(range(shot.time // SECOND - 2, shot.time // SECOND + 9))
        clock = upload.clock_at(shot.time)
        error = truth.clock_errors[shot.name, "A001"] + clock.correction_s
        assert abs(error) < 1e-5 + 3 * clock.uncertainty_s
    assert len(held) <= 2 * 20


def test_only_free_running_clocks_are_compared_and_a_cable_sees_no_bench(season):
    _, notes, _, _ = season
    kinds = {str(p.serial): p.instrument for p in notes.placements}
    compared = [check for check in notes.clock_checks if check.clock.startswith("computer")]
    assert {kinds[str(check.serial)] for check in compared} == {"texan"}
    benched = {kinds[o.subject] for o in notes.operations if o.action in ("program", "upload")}
    assert benched == {"node", "texan"}


def test_a_node_that_loses_power_or_runs_flat_misses_only_what_comes_after(season):
    plan, _, uploads, _ = season
    for station in ("A004", "A007"):
        upload = uploads[station]
        assert not upload.status.clock_is_set
        assert 1e7 < upload.status.used_bytes < uploads["A001"].status.used_bytes / 3
        assert all(record.start_ns < plan.shots[-1].time for record in upload.records())


def test_a_channel_has_one_record_of_each_shot_with_the_triggers_error(season):
    plan, _, uploads, truth = season
    channels = "A003", "A006", "A009", "A012"
    for station in channels:
        starts = [record.start_ns for record in uploads[station].records()]
        assert starts == [shot.time - 3 * SECOND for shot in plan.shots]
    for shot in plan.shots:
        (error,) = {truth.clock_errors[shot.name, station] for station in channels}
        assert 0 < abs(error) < 6e-4
    heard, unplugged = (uploads[s].records()[1].counts.std() for s in channels[-2:])
    assert unplugged == pytest.approx(plan.profiles["seismograph"].noise_counts(500), rel=0.1)
    assert heard > 10 * unplugged


def test_every_kind_has_the_first_break_at_its_true_time(season):
    plan, _, uploads, truth = season
    shot, picks = plan.shots[0], truth.arrivals
    for station in ("A001", "A002", "A003"):
        records = [r for r in uploads[station].records() if r.start_ns < shot.time + 60 * SECOND]
        counts = np.concatenate([record.counts[0] for record in records])
        fired = shot.time if station == "A003" else truth.shot_times[shot.name]
        times = (records[0].start_ns - fired) / SECOND + np.arange(len(counts)) / 500
        size = np.abs(counts - np.median(counts[times < -0.5]))
        onset = times[np.argmax(size > 0.1 * size.max())] - truth.clock_errors[shot.name, station]
        true = picks.time[(picks.shot == shot.name) & (picks.station == station)].min()
        assert -0.004 < onset - true < 0.03


@pytest.mark.parametrize(
    ("kind", "station", "reason"),
    [("no_closing_comparison", "A001", "timed by GPS"), ("clock_jump", "A003", "on a cable")],
)
def test_a_fault_that_a_recorder_cannot_have_is_refused(small_plan, kind, station, reason):
    with pytest.raises(ValueError, match=reason):
        load_plan(mixed(small_plan, (kind, station)))
