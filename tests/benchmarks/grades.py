"""How many wrong gathers are flagged, how many picks guidance mends, and what that costs."""

import csv
import time
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from processing.formats import read_gathers
from processing.picking import pick_first_breaks
from processing.picks import Picks
from processing.proving.outcomes import graded_draws, outcome
from processing.survey_picking import pick_survey


def test_gathers_that_are_mostly_wrong_are_flagged():
    flagged = defaultdict(list)
    for index, shot in enumerate(graded_draws(4, 1200)):
        (graded,) = pick_survey([shot.gather], feature=shot.feature).gathers
        draw = "hard" if index % 2 else "usual"
        flagged[outcome(shot, graded.picks), draw].append(graded.grade != "sound")
    for (result, draw), flags in sorted(flagged.items()):
        print(f"\n{result}, {draw}: {sum(flags)} of {len(flags)}, {np.mean(flags):.1%}", end="")
    assert np.mean(flagged["wrong", "usual"] + flagged["wrong", "hard"]) >= 0.95


def with_leakage(gather, onsets, random):
    """The nearest trace leaks into all, at 10 to 50% of the height of their first lobes."""
    data = gather.data - np.median(gather.data, axis=1, keepdims=True)
    lags = gather.times - np.nan_to_num(onsets, nan=np.nanmean(onsets))[:, None]
    heights = np.abs(data * ((lags > 0) & (lags < 0.012))).max(axis=1, keepdims=True)
    leak = data[np.nanargmin(onsets)]
    return replace(gather, data=data + random.uniform(0.1, 0.5) * heights * leak / abs(leak).max())


@pytest.mark.filterwarnings("ignore::processing.errors.InputWarning")
@pytest.mark.parametrize("name", ["shots_fontaines_salees", "shots_refrapy_rollalong"])
def test_other_gathers_mend_those_that_crosstalk_has_spoilt(field_data, name):
    folder, random = field_data / name, np.random.default_rng(5)
    with (folder / "picks_by_trace.csv").open() as file:
        truth = {(r["file"], int(r["trace"])): float(r["t_shot_s"]) for r in csv.DictReader(file)}
    found = read_gathers(folder, geometry=sorted(folder.glob("*.geo"), reverse=True))
    gathers = [gather for gather in found if gather.file in {file for file, _ in truth}]
    for number, gather in list(enumerate(gathers))[::3]:
        onsets = np.array([truth.get((gather.file, trace), np.nan) for trace in gather.traces])
        gathers[number] = with_leakage(gather, onsets, random)

    def counts(parts):
        picks = Picks.concatenate(parts)
        theirs = [truth.get(key, np.nan) for key in zip(picks.file, picks.trace, strict=True)]
        misses = np.abs(picks.time - theirs)
        return int(np.sum(misses <= 0.008)), int(np.sum(misses > 0.008))

    alone = list(map(pick_first_breaks, gathers))
    together = [gather.picks for gather in pick_survey(gathers).gathers]
    print(f"\n{name}: right and wrong {counts(alone[::3])}, then {counts(together[::3])}")
    assert counts(together[::3])[0] > counts(alone[::3])[0]
    for first in (1, 2):
        assert counts(together[first::3])[0] >= counts(alone[first::3])[0]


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
