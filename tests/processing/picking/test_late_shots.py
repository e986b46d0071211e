"""A fan that shows only the Moho reflection is told from one that shows its first arrival."""

from dataclasses import replace

import numpy as np
import pytest

from processing import InputWarning
from processing.picking.findings import pick_gathers
from processing.picking.late_shots import late_shots
from processing.picks import Picks

pytestmark = pytest.mark.filterwarnings("error::processing.InputWarning")


def shot(name, x, y, speed):
    receivers = np.outer(np.arange(0, 200e3, 2e3), [1, 0, 0])
    offsets = np.hypot(receivers[:, 0] - x, y)
    return Picks(name, np.arange(100), [x, y, 0], receivers, offsets / speed, 0.02)


def test_a_fan_of_reflections_is_named_and_a_fan_of_first_breaks_is_not(crustal_shot):
    line = [replace(crustal_shot(seed)[0], shot=str(seed)) for seed in (101, 103)]
    weak, strong = (crustal_shot(111, fade=fade, fan=150e3)[0] for fade in (100e3, 250e3))
    with pytest.warns(InputWarning, match=r"shot weak is at least \d{3,4} ms later") as doubts:
        pick_gathers([*line, replace(weak, shot="weak"), replace(strong, shot="strong")])
    assert len(doubts) == 1


@pytest.mark.parametrize(
    ("speeds", "delays"), [((6000, 6000), [1.0]), ((5700, 6300), []), ((6000,), [])]
)
def test_lateness_counts_only_against_ground_that_is_known_to_be_even(speeds, delays):
    fan = shot("fan", 100e3, 120e3, 6000)
    line = [shot(str(end), 200e3 * end, 0, speed) for end, speed in enumerate(speeds)]
    picks = Picks.concatenate([*line, replace(fan, time=fan.time + 1)])
    assert [delay for _, delay in late_shots(picks)] == pytest.approx(delays)
