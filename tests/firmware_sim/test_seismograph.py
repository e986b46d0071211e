"""A cabled seismograph's trigger, crosstalk and stack, against its profile."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from firmware_sim import Seismograph, SettingsError, ShakeTable, load_profile
from firmware_sim.messages import SECOND
from firmware_sim.records import decode_records
from tests.firmware_sim.test_todays_recorders import edited, exact, tone

PROFILE = exact(load_profile("seismograph"))
RATE = 2000


def shot(profile, motions, blows=1, at=10, executor=None):
    """Each channel's record, the times of its samples, and how late the trigger was."""
    tables = {serial: ShakeTable(0, motion) for serial, motion in enumerate(motions, 1)}
    seismograph = Seismograph(profile, tables, seed=1, executor=executor)
    times = [(at + 3 * blow) * SECOND for blow in range(blows)]
    late = seismograph.record(times[0], times, -0.1, 0.9, RATE)
    records = [decode_records(seismograph.image(serial))[0] for serial in tables]
    return records, (records[0].start_ns - times[0]) / SECOND + np.arange(RATE) / RATE, late


def hum(t):
    return 1e-3 * np.cos(2 * np.pi * 50 * t)


def test_every_channel_is_early_by_the_triggers_error_which_scatters_as_the_profile_says():
    lateness = []
    for at in range(10, 70):
        records, times, late = shot(PROFILE, [hum, hum], at=at)
        for record in records:
            ratio = tone(record.counts[0], times, 50)[0] / PROFILE.response("Z", RATE).at(50)
            assert np.angle(ratio) / (2 * np.pi * 50) == pytest.approx(late, abs=1e-6)
        lateness.append(1000 * late)
    assert (np.mean(lateness), np.std(lateness)) == pytest.approx((0.1, 0.1), abs=0.03)


def test_a_stack_keeps_the_signal_and_divides_the_noise_by_the_root_of_the_blows():
    (loud, _, quiet), times, _ = shot(PROFILE, [hum, np.zeros_like, np.zeros_like], blows=9)
    gain = abs(PROFILE.response("Z", RATE).at(50))
    assert abs(tone(loud.counts[0], times, 50)[0]) == pytest.approx(1e-3 * gain, rel=0.002)
    noise = quiet.counts[0, times > 0.1].std()
    assert noise == pytest.approx(PROFILE.noise_counts(RATE) / 3, rel=0.05)


def test_a_channel_leaks_into_its_neighbours_alone():
    leaky = edited(PROFILE, channel_isolation_db=60)
    records, times, _ = shot(leaky, [np.zeros_like, hum, np.zeros_like, np.zeros_like])
    left, loud, right, far = (abs(tone(record.counts[0], times, 50)[0]) for record in records)
    assert (left / loud, right / loud) == pytest.approx((1e-3, 1e-3), rel=0.01)
    assert far / loud < 3e-6


def test_the_triggers_spike_is_at_time_zero_and_does_not_stack_away():
    spiky = edited(PROFILE, trigger_crosstalk_uv=1000, converter_offset_mv=0)
    for blows in (1, 4):
        (record,), times, _ = shot(spiky, [np.zeros_like], blows)
        microvolts = record.counts[0] * 1.4e6 / 2**23 / 15.85
        assert 0 < times[microvolts.argmax()] < 0.004
        assert np.abs(microvolts[times < 0]).max() < 2
        assert 0.5 < microvolts[times < 0.05].sum() / RATE / (1000 * 3e-4) < 1


def test_a_sample_that_clips_in_one_blow_is_clipped_in_the_stack():
    (record,), *_ = shot(PROFILE, [lambda t: hum(t) * np.where(t < 11.5, 5, 0.1)], blows=3)
    assert 0.4 < record.clipped.mean() < 0.7


def test_threads_give_the_same_bits():
    with ThreadPoolExecutor(2) as pool:
        one, other = (shot(PROFILE, [hum] * 3, 2, executor=way)[0] for way in (None, pool))
    assert all(np.array_equal(a.counts, b.counts) for a, b in zip(one, other, strict=True))


def test_a_unit_without_a_cable_and_a_rate_that_it_lacks_are_refused():
    with pytest.raises(SettingsError, match=r"\[cable\] in node"):
        Seismograph(load_profile("node"), {1: ShakeTable(0)}, 0)
    with pytest.raises(SettingsError, match="choose from 125, 250"):
        Seismograph(PROFILE, {1: ShakeTable(0)}, 0).record(0, [0], 0, 1, 300)
