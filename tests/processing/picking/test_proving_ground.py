"""The generator of gathers, and the picker on seeds that it was not trained on."""

import numpy as np
import pytest

from processing.picking import pick_aic, pick_first_breaks
from processing.picking.rows import picks_at
from processing.proving.pulses import first_lobe_feet
from processing.proving.scoring import score, shots_of
from processing.proving.shots import TROUBLES, make_shot


def test_a_shot_depends_on_its_seed_alone():
    first, other, again = (make_shot(seed).gather.data for seed in (1, 2, 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_an_unknown_trouble_is_refused():
    with pytest.raises(ValueError, match="gremlins"):
        make_shot(1, ["hum", "gremlins"])


def test_a_foot_is_where_a_straight_flank_leaves_the_baseline():
    lobes = np.interp(np.arange(100), [20.25, 40, 50, 60], [0, 0.3, 0, -1])
    assert first_lobe_feet(np.array([lobes, -lobes])) == pytest.approx(20.25)


@pytest.mark.parametrize("model", [None, 2])
def test_the_ground_is_still_before_a_true_onset_and_moves_after_it(model):
    shots = [make_shot(seed, (), traces=12, wave_model=model) for seed in range(12)]
    ratios = []
    for shot in shots:
        cycles = (shot.gather.times - shot.onsets[:, None]) / shot.periods[:, None]
        size = np.abs(shot.gather.data)
        before = np.where(np.abs(cycles + 0.6) < 0.4, size, 0).max(axis=1)
        after = np.where(np.abs(cycles - 0.5) < 0.5, size, 0).max(axis=1)
        ratios += [*(before / after)[shot.clarities > 100]]
    assert len(ratios) > 10
    assert np.quantile(ratios, 0.9) < 0.1


def test_the_score_counts_late_picks_and_missing_ones():
    shot = next(shots_of("none", 5, 1))
    rows, period = np.flatnonzero(shot.clarities > 8)[:4], shot.periods
    times = shot.times[rows] + [0, 0.05, 0.3, 0.7] * period[rows]
    result = score(lambda gather, feature: picks_at(gather, rows, times, period[rows] / 5), [shot])
    plain = np.sum(shot.clarities >= 8)
    assert (result.right, result.found) == pytest.approx((2 / plain, 3 / plain))
    assert (result.wrong, result.covered) == (0.25, 0.75)


def test_the_picker_holds_through_every_trouble():
    shots = [make_shot(900 + n, [trouble], traces=24) for n, trouble in enumerate(TROUBLES * 2)]
    ours = score(pick_first_breaks, shots)
    assert ours.right > 0.85
    assert ours.right > 0.1 + score(lambda gather, feature: pick_aic(gather), shots).right
    assert ours.covered > 0.85  # One gather is 2% of so few; the benchmark has the real figure.
