"""The merge on ideal units, whose counts are known in closed form."""

from dataclasses import dataclass, replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from acquisition.merging.common import common_response
from acquisition.merging.equalise import Target
from acquisition.merging.joining import Piece, join
from acquisition.merging.stacking import Stacker
from acquisition.merging.timing import Timing
from acquisition.record import RecordSpec
from acquisition.survey import Placement, Shot, Station, Sweep
from acquisition.times import SECOND
from firmware_sim import load_profile
from processing.traces.sweeps import sweep_at

TIME = 1_800_000_000 * SECOND + 123_456_789
SHOT = Shot("s", "A", 0, 0, 0, 0, 1, "rock", 1, TIME)
SPAN = 64


@dataclass
class Ideal:
    """Records ``SPAN`` seconds of a ground velocity, given as a spectrum, from 10 s before."""

    model: str
    rate: int
    spectrum: object
    gaps: tuple = ()
    triggered: bool = False
    station = Station("A1", "A", 100, 0, 0)
    components = "Z"
    label = ("ideal", "1")

    def __post_init__(self):
        self.own = load_profile(self.model).response("Z", self.rate)
        start = (TIME // SECOND - 10) * SECOND
        hertz = np.fft.rfftfreq(4 * SPAN * self.rate, 1 / (4 * self.rate))
        delay = np.exp(-2j * np.pi * hertz * (TIME - start) / SECOND)
        fine = np.fft.irfft(self.spectrum(hertz) * self.own.at(hertz) * delay) * 4 * self.rate
        counts = fine[None, ::4] + 500
        for first, last in self.gaps:
            counts[:, round((first + 10) * self.rate) : round((last + 10) * self.rate)] = np.nan
        self.piece = Piece(start, Fraction(self.rate), counts, np.zeros(counts.shape, bool))

    def require_present(self, time):
        pass

    def timing(self, time):
        return Timing(0.0)

    def stretch(self, start, end, timing):
        return join([self.piece], start, end)

    def response(self, component, rate, time):
        return self.own

    def noise(self, rate):
        return 0.0

    def explained(self, finding):
        return finding


def pulses(*times, corner):
    """Causal pulses that fall off as the square of frequency, as a shot's do."""
    return lambda f: (
        1e-7 * sum(np.exp(-2j * np.pi * f * t) for t in times) / (1 + 1j * f / corner) ** 2
    )


def shared(record, *models):
    placements = [Placement(1, "A1", model, 1) for model in models]
    profiles = {model: load_profile(model) for model in models}
    return common_response(SimpleNamespace(record=record, placements=placements, profiles=profiles))


def merged(record, units, shot=SHOT, time=TIME):
    common = shared(record, *(unit.model for unit in units))
    return Stacker(Target(record, common), ()).gather(shot, time, units)


@pytest.mark.parametrize(
    ("rate", "start", "end", "fleet"),
    [
        (120, -2, 20, {"prs1": 120, "texan": 125, "node": 250, "sgr-8hz": 125}),
        (250, -1, 9, {"prs1": 120, "node": 250}),
        (500, 0, 3.3, {"texan": 500, "node": 500, "seismograph": 500}),
        (4000, -0.02, 0.3, {"seismograph": 4000, "node": 4000}),
    ],
)
def test_any_fleet_gives_one_causal_trace_on_any_record(rate, start, end, fleet):
    record, onset = RecordSpec(Fraction(rate), start, end), 0.3712 * end
    motion, slowest = pulses(onset, corner=min(fleet.values()) / 10), min(fleet.values())
    gather, problems = merged(record, [Ideal(*unit, motion) for unit in fleet.items()])
    hertz = np.fft.rfftfreq(4 * SPAN * rate, 1 / (4 * rate))
    spectrum = motion(hertz) * shared(record, *fleet).at(hertz) * np.exp(2j * np.pi * hertz * start)
    expected = 4e9 * rate * np.fft.irfft(spectrum)[::4][: record.samples]
    assert (problems, gather.start, gather.sample_rate) == ([], start, rate)
    assert np.abs(gather.data - expected).max() < 0.015 * expected.max()
    assert np.abs(gather.data[:, gather.times < onset]).max() < 0.005 * expected.max()
    rise = gather.times[np.argmax(gather.data > 0.1 * expected.max(), axis=1)] - onset
    assert (rise < 2 / slowest).all()


def test_the_shared_band_is_as_wide_as_the_fleet_allows():
    record = RecordSpec(Fraction(250), -1, 9)
    nodes, mixed = shared(record, "node"), shared(record, "node", "prs1")
    assert (nodes.low, mixed.low) == (5, 2)
    assert shared(record, "prs1", "seismograph").low == 14 / 4
    assert (nodes.high, mixed.high) == pytest.approx((90, 43), abs=1)
    for common in (nodes, mixed):
        assert abs(common.at([common.low, common.high])) == pytest.approx(0.7, abs=0.02)
        assert all(pole.real < 0 for pole in common.poles)


def test_blows_are_stacked_at_their_own_times_and_a_lost_one_is_reported():
    record, shot = RecordSpec(Fraction(500), -0.1, 1), replace(SHOT, blows=4, interval=5.0013)
    late = 0.25  # The shot box was out by this much.
    blows = pulses(*(late + 0.4 + 5.0013 * np.arange(4)), corner=40)
    units = [Ideal("node", 500, blows), Ideal("node", 500, blows, gaps=[(4, 7)])]
    units.append(Ideal("seismograph", 500, pulses(0.4, corner=40), triggered=True))
    gather, problems = merged(record, units, shot, TIME + round(late * SECOND))
    assert np.abs(gather.data - gather.data[2]).max() < 0.02 * gather.data.max()
    assert gather.times[gather.data[0].argmax()] == pytest.approx(0.407, abs=0.003)
    assert [(p.problem, p.cause[:19]) for p in problems] == [("incomplete", "only 3 of 4 blows a")]


@pytest.mark.parametrize(("rate", "low", "high"), [(250, 6, 60), (1000, 15, 150), (250, 10, 40)])
def test_a_sweep_becomes_a_wavelet_that_begins_at_the_arrival(rate, low, high):
    record, sweep = RecordSpec(Fraction(rate), -0.5, 3), Sweep(low, high, 8, 1e5)

    def echoes(hertz):
        pilot = np.fft.rfft(sweep_at(np.arange(4 * SPAN * rate) / (4 * rate), low, high, 8))
        return 1e-6 * pilot / (4 * rate) * sum(np.exp(-2j * np.pi * hertz * t) for t in (1, 16))

    shot = replace(SHOT, source="vibroseis", sweep=sweep, blows=2, interval=15)
    gather, problems = merged(record, [Ideal("node", rate, echoes)], shot)
    trace = np.abs(gather.data[0]) / np.abs(gather.data).max()
    assert problems == []
    assert trace[gather.times < 1].max() < 0.015
    assert 0 < gather.times[np.argmax(trace > 0.1)] - 1 < 0.5 / high + 2 / rate
    # A filter of phase alone keeps the energy of a band-limited pulse whose peak is 1000 nm/s.
    energy = np.sum(gather.data[0] ** 2) / rate
    assert energy == pytest.approx(1000**2 / (2 * (high - low)), rel=0.15)


def test_a_gap_is_zero_and_reported_with_its_place():
    unit = Ideal("node", 250, pulses(1, 3.2, corner=20), gaps=[(3, 3.5)])
    gather, (problem,) = merged(RecordSpec(Fraction(125), -1, 9), [unit])
    assert (problem.problem, problem.cause) == ("incomplete", "a gap of 0.5 s, from +2.876 s")
    assert gather.times[gather.data[0] == 0][[0, -1]] == pytest.approx([2.877, 3.377], abs=0.009)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 300), st.integers(1, 200)), min_size=1, max_size=6))
def test_records_join_whatever_their_order_gaps_and_overlaps(spans):
    rate, counts, fold = Fraction(120), np.arange(1.0, 501)[None], np.zeros(500, int)
    pieces = []
    for first, length in spans:
        part = counts[:, first : first + length]
        pieces.append(Piece(TIME + round(first * SECOND / rate), rate, part, part < 0))
        fold[first : first + length] += 1
    stretch = join(pieces, TIME + 1000, TIME + 1000 + round(500 * SECOND / rate))
    assert abs(stretch.start - TIME) <= 1
    assert np.array_equal(stretch.counts, counts * (fold > 0))
    assert np.array_equal(stretch.repeated, fold > 1)
    assert not stretch.disputed.any()
