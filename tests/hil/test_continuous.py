"""Continuous recording: what is uploaded, what it costs, and how well it is timed."""

import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_sim import Flag, Kind, Program, ShakeTable, State
from firmware_sim.messages import SECOND
from hil import LinkError, SimulatedBench, Window, read_upload
from hil.bench import EPOCH_NS
from tests.firmware_sim.test_todays_recorders import NODE, edited, tone

DAY = 86_400


def started(profile=NODE, rate=250, seed=0):
    bench = SimulatedBench(profile, seed=seed, baud=10**8)
    bench.shake(lambda t: 1e-4 * np.cos(2 * np.pi * 20 * t))
    bench.prepare(Program(rate))
    bench.run(bench.host.start())
    return bench


def fetch(bench, *spans):
    """An upload of stretches that are given in the bench's seconds."""
    spans = [tuple(EPOCH_NS + round(s * SECOND) for s in span) for span in spans]
    return bench.run(bench.host.upload(spans=spans))


def seconds(record):
    return (record.start_ns - EPOCH_NS) / SECOND


def measured_error(bench, record):
    """How far ahead the clock was, from the phase of the table's tone."""
    times = seconds(record) + np.arange(record.counts.shape[1]) / float(record.rate)
    response = bench.unit.board.front_end.response(0, int(record.rate)).at(20)
    return -np.angle(tone(record.counts[0], times, 20)[0] / response) / (2 * np.pi * 20)


@pytest.mark.parametrize("rate", [250, 500])
def test_a_month_in_the_cold_is_recorded_and_only_what_is_asked_for_comes_home(rate, tmp_path):
    bench = started(rate=rate)
    bench.set_temperature(-10)
    bench.wait(31 * DAY)
    assert bench.status().used_bytes == pytest.approx(31 * DAY * rate * 9, rel=0.003)
    upload = fetch(bench, (30 * DAY + 2, 30 * DAY + 11), (100, 105), (40 * DAY, 41 * DAY))
    assert upload.status.clock_is_set and not upload.status.faults
    records = upload.records()
    assert [seconds(r) for r in records] == [100, *(30 * DAY + s for s in (0, 5, 10))]
    assert all(r.intact and r.kind is Kind.CONTINUOUS for r in records)
    assert records[0].counts.shape == (3, 5 * rate)
    (tmp_path / "1.upload").write_bytes(upload.to_bytes())
    assert read_upload(tmp_path / "1.upload") == upload


@cache
def whole_minute():
    bench = started()
    bench.wait(62)
    return {r.start_ns: r for r in bench.upload().records()}


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.floats(0, 70), st.floats(0.01, 30)), min_size=1, max_size=3))
def test_overlapping_reads_give_the_same_samples_in_any_order(stretches):
    bench, seen = started(), {}
    bench.wait(62)
    for start, length in stretches:
        records = fetch(bench, (start, start + length)).records()
        first, end = (EPOCH_NS + round(s * SECOND) for s in (start, start + length))
        due = [at for at in whole_minute() if at < end and first < at + 5 * SECOND]
        assert [record.start_ns for record in records] == due
        for record in records:
            assert np.array_equal(seen.setdefault(record.start_ns, record.counts), record.counts)
            apart = np.abs(record.counts - whole_minute()[record.start_ns].counts)
            assert apart.max() <= 1 and apart.mean() < 0.01


def test_records_join_without_a_seam_and_the_last_is_cut_short():
    records = list(whole_minute().values())
    counts = np.concatenate([record.counts[0] for record in records])
    assert [r.complete for r in records] == [True] * 11 + [False]
    assert len(counts) == pytest.approx(57 * 250, abs=3)
    no_tone = np.convolve(counts, [1, -2 * np.cos(2 * np.pi * 20 / 250), 1], "valid")
    assert np.ptp(no_tone) < 10 * math.sqrt(6) * NODE.noise_counts()


def test_a_month_asks_little_more_of_the_surroundings_than_two_days(monkeypatch):
    asked = []
    for name in ("temperature", "sky_view", "ground_velocity"):
        method = getattr(ShakeTable, name)
        monkeypatch.setattr(ShakeTable, name, lambda *a, m=method: asked.append(a) or m(*a))

    def cost(days):
        asked.clear()
        bench = started()
        bench.wait(days * DAY)
        fetch(bench, *((days * DAY - s, days * DAY - s + 10) for s in (900, 9000)))
        samples = sum(arguments[3] for arguments in asked if len(arguments) > 2)
        return len(asked), samples, next(bench.env._eid)

    short, long = cost(2), cost(30)
    assert np.all(np.divide(long, short) < 1.3)
    assert short[1] <= 2 * 2 * 250 * 13


@pytest.fixture
def cold_nights(monkeypatch):
    swing = lambda _, time: 10 * math.sin(math.tau * time / SECOND / DAY + 0.3)  # noqa: E731
    monkeypatch.setattr(ShakeTable, "temperature", swing)


def test_the_battery_lasts_as_its_profile_says(cold_nights):
    bench = started()
    bench.wait(60 * DAY)
    (flat,) = (event for event in bench.unit.events if event.kind == "battery_flat")
    usable = math.sqrt(0.9**2 - 0.05**2)  # The harmonic mean of a sinusoid
    hours = 13 * usable / (0.012 + 0.020 * 30 / 600)
    assert (flat.time_ns - EPOCH_NS) / SECOND / 3600 == pytest.approx(hours, rel=0.005)
    bench.unit.service()
    assert len(fetch(bench, (30 * DAY, 30 * DAY + 5), (50 * DAY, 51 * DAY)).records()) == 1


def test_flash_keeps_each_run_through_a_loss_of_power_and_a_damaged_header():
    bench = started()
    bench.wait(20 * DAY)
    bench.unit.power_off()
    bench.wait(1000)
    bench.unit.power_on()
    bench.prepare()
    bench.run(bench.host.program_windows([Window(bench.soon(), 1)]))
    bench.wait(2)
    bench.run(bench.host.start())
    bench.wait(DAY)
    bench.run(bench.host.stop())
    bench.unit.flip_bit(5, 0)
    upload = fetch(bench, (0, 20), (20 * DAY - 5, 20 * DAY + 1010), (21 * DAY, 21 * DAY + 1))
    starts = [round(seconds(record)) for record in upload.records() if record.intact]
    assert starts == [10, 15, 20 * DAY - 5, 20 * DAY + 1001, 20 * DAY + 1005, 21 * DAY]
    assert all(upload.clock_at(r.start_ns).since_fix_s < 600 for r in upload.records())


def test_a_full_unit_stops_and_says_so():
    bench = started(edited(NODE, size_kib=100))
    bench.wait(DAY)
    upload = bench.upload()
    assert (upload.status.state, upload.status.flags) == (State.UPLOAD, Flag.MEMORY_FULL)
    assert [record.intact for record in upload.records()] == [True] * 9
    with pytest.raises(LinkError, match="no room"):
        bench.run(bench.host.start())


def test_nothing_unread_is_erased_by_mistake_and_too_much_is_refused_at_once():
    bench = started()
    bench.wait(10 * DAY)
    for too_much in (bench.upload, lambda: fetch(bench, (0, 5 * DAY))):
        with pytest.raises(LinkError, match="choose shorter stretches"):
            too_much()
    with pytest.raises(LinkError, match="only some stretches"):
        bench.run(bench.host.erase(fetch(bench, (10, 20))))
    assert bench.status().used_bytes
    bench.run(bench.host.discard())
    assert not bench.status().used_bytes


def test_a_unit_of_windows_cannot_be_started_and_has_no_gps_log():
    bench = SimulatedBench("texan")
    bench.record(1, start_ns=EPOCH_NS + 10 * SECOND)
    bench.record(1, start_ns=EPOCH_NS + 20 * SECOND)
    upload = fetch(bench, (20.5, 30))
    assert [seconds(record) for record in upload.records()] == [20]
    assert upload.clock_at(EPOCH_NS) is None
    with pytest.raises(LinkError, match="give it windows"):
        bench.run(bench.host.start())


def test_under_an_open_sky_the_clock_is_as_good_as_its_profile():
    errors = []
    for seed in range(12):
        bench = started(seed=seed)
        bench.wait(DAY)
        upload = fetch(
            bench, *((3600 * h + s, 3600 * h + s + 5) for h in range(1, 6) for s in (0, 590))
        )
        errors += [measured_error(bench, record) for record in upload.records()]
        assert upload.clock_at(EPOCH_NS + 4190 * SECOND).since_fix_s == 590
    fresh, stale = 1e6 * np.sqrt(np.mean(np.reshape(errors, (-1, 2)) ** 2, axis=0))
    assert fresh == pytest.approx(1, rel=0.25)
    assert stale == pytest.approx(math.hypot(1, 5e-3 * 592), rel=0.25)


def under_cover(seed, fix_again):
    """A node that has no sky from its second hour, and its record of hour 20."""
    bench = started(seed=seed)
    bench.table.set_sky_view(EPOCH_NS + 3600 * SECOND, 0)
    bench.table.set_sky_view(EPOCH_NS + 2 * DAY * SECOND, fix_again)
    bench.wait(3 * DAY)
    upload = fetch(bench, (72_000, 72_005))
    (record,) = upload.records()
    middle = record.start_ns + 5 * SECOND // 2
    error = measured_error(bench, record)
    assert error == pytest.approx(bench.unit.clock_error(middle) / SECOND, abs=2e-6)
    return error, upload.clock_at(middle)


@pytest.mark.parametrize("fix_again", [True, False])
def test_the_log_says_how_far_to_trust_a_holdover_and_corrects_what_it_can(fix_again, cold_nights):
    errors, states = zip(*(under_cover(seed, fix_again) for seed in range(25)), strict=True)
    assert {state.since_fix_s for state in states} == {72_002.5 - 3000}
    left = np.add(errors, [state.correction_s for state in states])
    # The last fix was at 5 C, and the slope is up to 0.014 ppm for each degree.
    assert 0.5 < np.std(errors) / (0.014e-6 / math.sqrt(3) * 5 * 69_000) < 1.5
    assert np.std(left) < 0.6 * np.std(errors) if fix_again else np.array_equal(left, errors)
    assert 0.2 < np.std(left) / states[0].uncertainty_s < 1.3


def test_under_trees_fixes_come_for_the_share_of_time_that_the_sky_allows():
    bench = started()
    bench.table.set_sky_view(EPOCH_NS + SECOND, 0.3)
    bench.wait(13 * DAY)
    times = 3600 * np.arange(1, 300) + 1800
    upload = fetch(bench, *((time, time + 1) for time in times))
    since = np.array([upload.clock_at(EPOCH_NS + int(t) * SECOND).since_fix_s for t in times])
    assert np.mean(since == 0) == pytest.approx(0.3, abs=0.07)
    assert since.max() > 5 * 3600


def test_a_jump_lasts_until_the_next_fix_and_the_log_doubts_that_time():
    bench = started()
    bench.after(700, bench.unit.jump_clock, 20_000_000)
    bench.wait(2000)
    upload = fetch(bench, (1100, 1105), (1200, 1205))
    before, after = upload.records()
    assert measured_error(bench, before) == pytest.approx(0.02, abs=1e-3)
    assert upload.clock_at(before.start_ns).uncertainty_s == pytest.approx(0.02, abs=1e-3)
    assert abs(measured_error(bench, after)) < 1e-5 > upload.clock_at(after.start_ns).uncertainty_s


def test_a_unit_that_never_had_a_fix_is_not_to_be_trusted():
    bench = SimulatedBench("node")
    bench.table.set_sky_view(EPOCH_NS, 0)
    bench.prepare()
    bench.run(bench.host.start())
    bench.wait(DAY)
    assert fetch(bench, (9000, 9001)).clock_at(EPOCH_NS + 9000 * SECOND).uncertainty_s == math.inf
