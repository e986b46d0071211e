"""The picker on real lines beside ObsPy's AIC, on an airgun section, and on generated gathers."""

import csv
import time
from dataclasses import astuple

import numpy as np
import pytest
from obspy.signal.trigger import aic_simple

from processing.formats import read_gathers
from processing.picking import pick_aic, pick_first_breaks
from processing.picking.rows import picks_at
from processing.proving.scoring import KINDS, score, shots_of

AIM = 0.8
STATED_LIMITS = {"leakage": 0.35, "zero_phase": 0.55, "wrong_positions": 0.65}
"""The kinds of trouble that miss the aim, and the shares that docs/picking.md gives for them."""


def obspy_aic(gather):
    """ObsPy's criterion on each trace up to its peak."""
    pieces = (trace[: np.abs(trace).argmax() + 8] for trace in gather.data.astype(float))
    onsets = [2 + aic_simple(piece)[2:-2].argmin() for piece in pieces]
    return picks_at(gather, np.arange(len(gather)), gather.times[onsets])


@pytest.mark.filterwarnings("ignore::processing.errors.InputWarning")
@pytest.mark.parametrize(
    "name", ["shots_fontaines_salees", "shots_refrapy_rollalong", "shots_scp_line12_segy"]
)
def test_neighbours_beat_single_traces(field_data, name):
    with (field_data / name / "picks_by_trace.csv").open() as file:
        rows = list(csv.DictReader(file))
    supplied = {(row["file"], int(row["trace"])): float(row["t_shot_s"]) for row in rows}
    files = sorted({file for file, _ in supplied})
    gathers = [next(read_gathers(field_data / name / file)) for file in files]
    shares = {}
    for picker in (pick_first_breaks, pick_aic, obspy_aic):
        picker(gathers[0])
        began = time.process_time()
        found = [picker(gather) for gather in gathers]
        seconds = (time.process_time() - began) / len(gathers)
        shares[picker] = sum(
            abs(pick - supplied.get((file, trace), np.inf)) <= 0.002
            for picks in found
            for file, trace, pick in zip(picks.file, picks.trace, picks.time, strict=True)
        ) / len(supplied)
        print(
            f"\n{name}, {picker.__name__}: {shares[picker]:.1%}, {seconds:.3f} s a gather", end=""
        )
    assert shares[pick_first_breaks] > max(shares[pick_aic], shares[obspy_aic])


@pytest.mark.filterwarnings("ignore::processing.errors.InputWarning")
@pytest.mark.parametrize("feature", ["onset", "peak"])
def test_an_airgun_section_is_picked_on_one_phase(field_data, feature):
    folder = field_data / "wideangle_goc_obs30"
    gather = next(read_gathers(folder / "ew0210_o30.segy", reduced=7000))
    picks = pick_first_breaks(gather, feature=feature)
    ours = dict(zip(picks.trace, picks.time, strict=True))
    with (folder / "picks_by_trace.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["phase"] == "Pg"]
    lags = np.array([ours.get(int(row["trace"]), np.nan) - float(row["t_shot_s"]) for row in rows])
    share = np.mean(np.abs(lags - np.nanmedian(lags)) < 0.05)
    print(f"\n{feature}: {share:.1%} within 50 ms of a lag of {1000 * np.nanmedian(lags):.0f} ms")
    assert share >= 0.85


def test_only_the_stated_kinds_of_trouble_defeat_it():
    scores = {kind: score(pick_first_breaks, shots_of(kind, 3, 24)) for kind in KINDS}
    for kind, result in scores.items():
        print(f"{kind}:", ", ".join(f"{name} {share:.1%}" for name, share in vars(result).items()))
    means = np.mean([astuple(result) for result in scores.values()], axis=0)
    print("mean:", means.round(3))
    assert {kind for kind in KINDS if scores[kind].right < AIM} == set(STATED_LIMITS)
    for kind, limit in STATED_LIMITS.items():
        assert scores[kind].right >= limit, kind
    assert 0.9 <= means[-1] <= 0.98
