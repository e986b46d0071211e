"""Whole rehearsals of wide-angle lines: the Moho, its stated error, and the first breaks.

The three Earths with waves take about 25 minutes of one core, and the rest 25 s each.
"""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import acquisition
from acquisition.field.reading import read_field
from processing.formats import read_gathers, read_picks
from processing.phases.following import follow
from processing.phases.onsets import Onsets
from tests.benchmarks.crusts import KINDS, plan

EARTHS = Path(__file__).parents[1] / "cases/earths"
UNSEEN = 104
"""The seed of the drawn crusts. Seeds 1 and 101 to 103 shaped the method."""

pytestmark = pytest.mark.filterwarnings("ignore::processing.InputWarning")


def case(name, seed=1):
    return re.sub(r"seed = \d+", f"seed = {seed}", (EARTHS / f"{name}.toml").read_text())


@pytest.fixture
def rehearse(tmp_path):
    shutil.copy(EARTHS / "stations.csv", tmp_path)

    def run(name, text):
        (tmp_path / f"{name}.toml").write_text(text)
        summary = acquisition.rehearse(tmp_path / f"{name}.toml", tmp_path / name)
        moho, section = summary["moho"], summary["tomography"]["A"]
        ratio = section["velocity_error_m_s"] / section["starting_error_m_s"]
        if not moho:
            print(f"\n{name}: no Moho", end="")
            return np.inf, 0, 0, ratio
        print(
            f"\n{name}: Moho {moho['depth_error_m']:.0f} m along {moho['given_m'] / 1e3:.0f} km, "
            f"{moho['within_2_sigma_share']:.0%} within two sigma of {moho['sigma_m']:.0f} m; "
            f"velocity error {ratio:.2f} of the start's",
            end="",
        )
        return moho["depth_error_m"], moho["given_m"], moho["within_2_sigma_share"], ratio

    return run


@pytest.mark.parametrize("drawn", [False, True])
def test_eight_kinds_of_crust(rehearse, drawn):
    found = [rehearse(kind, plan(kind, UNSEEN) if drawn else case(kind)) for kind in KINDS]
    errors, lengths, within, ratios = np.transpose(found)
    assert np.median(errors) < 500 and errors.max() < 1200
    assert lengths.min() > 100e3 and ratios.max() < 1
    assert 0.85 < np.average(within, weights=lengths) < 0.98


@pytest.mark.parametrize("name, seed", [*(("basin", n) for n in (1, 2, 3, 4)), ("basin-gentle", 1)])
def test_a_step_beside_a_deep_basin(rehearse, name, seed):
    assert rehearse(f"{name}-{seed}", case(name, seed))[0] < 1500


@pytest.mark.parametrize("kind", ["orogen", "foreland", "intrusion"])
def test_waves_through_rough_rock(rehearse, kind):
    assert rehearse(kind, plan(kind, UNSEEN, waves=True))[0] < 1500


def test_sudburys_lens_reflects_too_soon_after_the_first_break_to_be_picked(tmp_path):
    """Jiao's (2001) Pr, sought at its true times."""
    acquisition.simulate("sudbury-1992", tmp_path)
    acquisition.process(tmp_path, volume=False)
    notes, picks = read_field(tmp_path / "field"), read_picks(tmp_path / "picks.csv")
    true, gaps, found = read_picks(tmp_path / "truth/arrivals.csv"), [], 0
    earth = acquisition.load_plan("sudbury-1992").earth
    for shot in notes.shots:
        (gather,) = read_gathers([tmp_path / f"gathers/{shot.name}.sgy"])
        onsets = Onsets.of(
            notes.well_timed(gather)[shot.line], picks.select(picks.phase == "first")
        )
        first, pr = (onsets.times_of(true.select(true.phase == name)) for name in ("first", "Pr"))
        middle = (onsets.traces.source + onsets.traces.receiver)[:, :2] / 2
        over = earth.horizon("middle crust", middle) - earth.horizon("lens", middle) > 1000
        pr[~over | (np.abs(onsets.traces.offsets - 45e3) > 15e3)] = np.nan
        gaps += list((pr - first)[np.isfinite(pr)])
        found += len(follow(onsets, "Pr", pr, 0.25, first[np.newaxis]))
    print(f"\nPr is {np.median(gaps):.2f} s behind on {len(gaps)} traces; {found} are picked")
    assert np.median(gaps) < 0.2 and found < 15
