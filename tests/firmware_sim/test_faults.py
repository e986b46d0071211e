import numpy as np
import pytest

from firmware_sim import Kind, Program, State
from firmware_sim.messages import SECOND
from firmware_sim.records import record_size
from hil import NoAnswer, SimulatedBench, Window


def armed(model, windows=3):
    """A unit with windows of 10 s that start 100, 200... s after the bench began."""
    bench = SimulatedBench(model)
    bench.shake(lambda t: 1e-5 * np.sin(40 * t))
    bench.prepare()
    starts = [bench.table.epoch_ns + 100 * SECOND * (k + 1) for k in range(windows)]
    bench.run(bench.host.program_windows([Window(start, 10) for start in starts]))
    return bench


def test_dram_and_the_clock_are_lost_with_power():
    bench = armed("prs1")
    bench.after(250, bench.unit.power_off)
    bench.wait(400)
    with pytest.raises(NoAnswer, match="silent"):
        bench.status()
    bench.unit.power_on()
    upload = bench.upload()
    assert (upload.image, upload.closing, upload.status.state) == (b"", None, State.BOOTSTRAP)


def test_a_tape_keeps_all_that_came_before_the_loss_of_power():
    healthy, bench = armed("sgr"), armed("sgr")
    bench.after(204.004 - bench.now, bench.unit.power_off)
    for each in (healthy, bench):
        each.wait(400)
    bench.unit.power_on()
    whole, cut = bench.upload().records()
    assert (whole.complete, whole.intact, cut.complete, cut.intact) == (True, True, False, False)
    assert (cut.planned, cut.counts.shape) == (1250, (1, 501))
    assert np.array_equal(cut.counts, healthy.upload().records()[1].counts[:, :501])
    assert len(bench.record(1)) == 3


def test_a_jam_cuts_one_window_short_and_loses_the_rest():
    bench = armed("sgr")
    bench.after(105.004 - bench.now, bench.unit.jam_tape)
    bench.wait(400)
    upload = bench.upload()
    assert [record.counts.shape[1] for record in upload.records()] == [626]
    assert upload.status.faults == ("tape_fault",)
    assert bench.unit.leds & 0b1000
    bench.unit.service()
    assert bench.record(1)[-1].complete


def test_a_dropout_leaves_a_hole_in_the_right_place():
    bench = armed("sgr", windows=1)
    bench.wait(200)
    (before,) = bench.upload().records()
    bench.unit.drop_out(24 + 2 * 100, 2 * 50)
    (after,) = bench.upload().records()
    before.counts[:, 100:150] = 0
    assert np.array_equal(after.counts, before.counts)
    assert not after.complete


def test_a_flipped_bit_is_noticed_and_costs_only_its_own_record():
    bench = armed("prs1")
    bench.wait(400)
    bench.unit.flip_bit(500, 3)
    assert [record.intact for record in bench.upload().records()] == [False, True, True]
    bench.unit.flip_bit(record_size(1200, 1) + 13, 0)
    assert [record.intact for record in bench.upload().records()] == [False, True]


def test_a_weak_battery_warns_and_then_dies_on_time():
    bench = armed("sgr")
    full = bench.status()
    bench.unit.weaken_battery(hours=50 / 3600)
    weak = bench.status()
    assert weak.faults == ("low_battery",)
    assert weak.battery_mv < full.battery_mv - 3000
    bench.wait(400)
    bench.unit.power_on()
    assert not bench.unit.powered
    assert bench.unit.captures == []
    assert (bench.unit.events[-1].time_ns - bench.table.epoch_ns) / SECOND == pytest.approx(
        50, abs=0.1
    )


def test_a_clock_jump_moves_later_windows_and_can_skip_one():
    bench = armed("prs1")
    bench.after(150, bench.unit.jump_clock, 60 * SECOND)
    bench.wait(400)
    early = [(c.recorder_start_ns - c.true_start_ns) / SECOND for c in bench.unit.captures]
    assert early == pytest.approx([0, 60], abs=1e-3)
    upload = bench.upload()
    assert upload.closing.error_ns / SECOND == pytest.approx(60, abs=1e-3)
    assert upload.status.faults == ("window_missed",)


def test_a_dead_link_hides_a_unit_that_goes_on_recording():
    bench = armed("prs1")
    bench.unit.link_dead = True
    with pytest.raises(NoAnswer):
        bench.upload()
    bench.wait(400)
    bench.unit.service()
    assert len(bench.upload().records()) == 3


def test_a_stuck_gain_bit_doubles_the_samples_at_every_other_gain():
    healthy, bench = armed("prs1", 1), armed("prs1", 1)
    bench.unit.stick_gain_bit(0)
    for each in (healthy, bench):
        each.shake(lambda t: 4e-6 * np.sin(40 * t))
        each.wait(200)
    (good,), (bad,) = healthy.upload().records(), bench.upload().records()
    assert not good.clipped.any()
    assert not np.array_equal(good.counts, bad.counts)


def test_a_trigger_keeps_each_event_with_what_came_before_it():
    def ground(t):
        bursts = sum(np.exp(-np.abs(t - onset)) * (t > onset) for onset in (49.0, 131.5))
        return 2e-8 * np.sin(23 * t) + 2e-6 * bursts * np.sin(50 * t)

    bench = SimulatedBench("prs4")
    bench.shake(ground)
    bench.prepare(Program(120, pre_event_samples=360, event_samples=2400))
    start = bench.table.epoch_ns + 10 * SECOND
    events = bench.record(130, kind=Kind.TRIGGERED, start_ns=start)
    starts = [(event.start_ns - bench.table.epoch_ns) / SECOND for event in events]
    assert starts == pytest.approx([46.05, 128.55], abs=0.05)
    assert events[0].counts.shape == (3, 2400)
    assert events[1].counts.shape[1] == pytest.approx(11.45 * 120, abs=6)
    twin = SimulatedBench("prs4")
    twin.shake(ground)
    (timed,) = twin.record(20, start_ns=events[0].start_ns)
    assert np.abs(timed.counts - events[0].counts).max() <= 6
