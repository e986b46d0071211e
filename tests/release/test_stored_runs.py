"""Plans and field folders of version 2, as the release that brought them in wrote them."""

from pathlib import Path

import numpy as np
import pytest

import acquisition
from acquisition.field.reading import read_field
from acquisition.merging.restoring import restore
from acquisition.truth import read_truth

STORED = Path(__file__).with_name("stored") / "0.2"


def test_blows_merge_on_their_own_record_and_begin_at_the_true_time():
    plan, notes = (
        acquisition.load_plan(STORED / "blows/plan.toml"),
        read_field(STORED / "blows/field"),
    )
    assert [(s.source, s.blows) for s in notes.shots] == [("hammer", 2), ("weight-drop", 1)]
    assert (notes.record, notes.horizon) == (plan.record, "rock")
    truth = read_truth(STORED / "blows/truth")
    assert truth.waves
    gather, _ = next(acquisition.merge(STORED / "blows/field"))
    assert (gather.sample_rate, gather.start, gather.data.shape) == (1000, -0.05, (3, 150))
    far, arrivals = np.abs(gather.data[2]), truth.arrivals
    onset = arrivals.time[(arrivals.shot == "west") & (arrivals.station == "A003")].min()
    assert far[gather.times < onset].max() < 0.05 * far.max()


def test_an_earthquake_comes_back():
    folder = STORED / "earthquake/field"
    (recording,) = restore(folder, read_field(folder)).recordings
    (ray,) = acquisition.load_plan(STORED / "earthquake/plan.toml").p_waves[1]
    assert recording.ray.onset == pytest.approx(ray.onset, abs=1e7)
    assert recording.window(np.arange(-30, 80, 0.1), (0.05, None))[1] > 3


def test_a_folder_of_picks_holds_what_its_first_version_did():
    new, old = (read_field(at / "cabled/field").picked for at in (STORED, STORED.with_name("0.1")))
    assert new.recipe == old.recipe
    assert new.picks.time == pytest.approx(old.picks.time, abs=1e-5)
    assert new.start.velocity == pytest.approx(old.start.velocity, nan_ok=True)
