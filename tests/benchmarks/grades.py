"""How many wrong gathers the grades flag, and what the survey's checks cost."""

import time
from collections import defaultdict

import numpy as np
import pytest

from processing.formats import read_gathers
from processing.picking import pick_first_breaks
from processing.proving.outcomes import graded_draws, outcome
from processing.survey_picking import pick_survey


def test_gathers_that_are_mostly_wrong_are_flagged():
    flagged = defaultdict(list)
    for index, shot in enumerate(graded_draws(2, 1600)):
        (graded,) = pick_survey([shot.gather], feature=shot.feature).gathers
        draw = "hard" if index % 2 else "usual"
        flagged[outcome(shot, graded.picks), draw].append(graded.grade != "sound")
    for (result, draw), flags in sorted(flagged.items()):
        print(f"\n{result}, {draw}: {sum(flags)} of {len(flags)}, {np.mean(flags):.1%}", end="")
    assert np.mean(flagged["wrong", "usual"] + flagged["wrong", "hard"]) >= 0.95


@pytest.mark.filterwarnings("ignore::processing.errors.InputWarning")
def test_a_survey_that_needs_no_help_costs_little_more_than_its_gathers(field_data):
    folder = field_data / "shots_fontaines_salees"
    found = read_gathers(folder, geometry=[folder / "shots.geo", folder / "receivers.geo"])
    gathers = [gather for gather in found if gather.file != "Rec_00008.seg2"]

    def cost(work):
        began = time.process_time()
        work()
        return time.process_time() - began

    alone = min(cost(lambda: list(map(pick_first_breaks, gathers))) for _ in range(3))
    together = min(cost(lambda: pick_survey(gathers)) for _ in range(3))
    print(f"\nalone {alone:.2f} s, together {together:.2f} s")
    assert together < 1.25 * alone
