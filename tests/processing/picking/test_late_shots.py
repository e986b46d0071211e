"""A fan that shows only the Moho reflection is told from one that shows its first arrival."""

from dataclasses import replace

import numpy as np
import pytest

from processing.picking.late_shots import late_shots
from processing.picks import Picks
from processing.survey_picking import pick_survey

pytestmark = pytest.mark.filterwarnings("error::processing.InputWarning")


def shot(name, x, y, speed):
    receivers = np.outer(np.arange(0, 200e3, 2e3), [1, 0, 0])
    offsets = np.hypot(receivers[:, 0] - x, y)
    return Picks(name, np.arange(100), [x, y, 0], receivers, offsets / speed, 0.02)


def test_a_fan_of_reflections_is_named_and_a_fan_of_first_breaks_is_not(crustal_shot):
    line = [replace(crustal_shot(seed)[0], shot=str(seed)) for seed in (101, 103)]
    weak, strong = (crustal_shot(111, fade=fade, fan=150e3)[0] for fade in (100e3, 250e3))
    survey = pick_survey([*line, replace(weak, shot="weak"), replace(strong, shot="strong")])
    late = [gather.shot for gather in survey.gathers if "ms later" in str(gather.reasons)]
    assert late == ["weak"]


@pytest.mark.parametrize(
    ("speeds", "delays"), [((6000, 6000), [1.0]), ((5700, 6300), []), ((6000,), [])]
)
def test_lateness_counts_only_against_ground_that_is_known_to_be_even(speeds, delays):
    fan = shot("fan", 100e3, 120e3, 6000)
    line = [shot(str(end), 200e3 * end, 0, speed) for end, speed in enumerate(speeds)]
    picks = Picks.concatenate([*line, replace(fan, time=fan.time + 1)])
    assert [delay for _, delay in late_shots(picks)] == pytest.approx(delays)
