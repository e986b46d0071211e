"""From records to picks and the Moho, in Python and from the command line."""

from dataclasses import replace

import numpy as np
import pytest

from processing.errors import InputError
from processing.formats import read_picks, write_picks, write_segy
from processing.phases import find_later_phases
from processing.phases.fans import depth_error, model_fan
from processing.phases.onsets import Onsets
from processing.plotting.pick_editor.book import PickBook
from processing.refraction import read_problem
from processing.tomography import Settings
from tests.processing.phases.records import DEPTH, SHOTS, reflection, survey

DIP = 0.02
PMP = reflection(DEPTH, DIP)
COARSE = Settings(spacing=1000)


@pytest.fixture(scope="module")
def crust():
    made = survey(PMP)
    return find_later_phases(made.gathers, made.first_breaks, COARSE)


def test_pmp_is_found_picked_and_inverted(crust):
    picks, moho = crust.picks.select(crust.picks.phase == "PmP"), crust.moho
    true = [PMP(source)[trace] for source, trace in zip(picks.source, picks.trace, strict=True)]
    assert len(picks) > 150
    assert np.percentile(np.abs(picks.time - true), 95) < 0.06
    error = (moho.depth - DEPTH - DIP * moho.x)[moho.held]
    assert np.sqrt(np.mean(error**2)) < 600
    assert np.mean(np.abs(error) < 2 * moho.sigma[moho.held]) > 0.85


def test_a_fan_gives_the_moho_beside_the_line(crust):
    made = survey(PMP, shots=[np.array([90e3, 70e3, 0])])
    fit = model_fan(Onsets.of(made.gathers[0], made.first_breaks), [crust.tomogram])
    x, _, depth = fit.points.T
    error = np.sqrt(np.mean((depth - DEPTH - DIP * x) ** 2))
    assert error < min(1000, 2 * depth_error(fit, [crust.tomogram]))


def test_records_with_no_reflection_say_so():
    made = survey()
    crust = find_later_phases(made.gathers, made.first_breaks, COARSE)
    assert crust.moho is None
    assert crust.doubts == ("neither PmP nor Pn stands out of the noise",)


def test_first_breaks_of_other_records_are_refused():
    made = survey(shots=SHOTS[:1])
    elsewhere = replace(made.first_breaks, source=made.first_breaks.source + 5e4)
    with pytest.raises(InputError, match="no first break is on these records"):
        find_later_phases(made.gathers, elsewhere)


def test_the_command_writes_picks_that_the_editor_opens(shotpoint, tmp_path):
    made, out = survey(PMP, shots=SHOTS[::3]), tmp_path / "out"
    (tmp_path / "records").mkdir()
    for gather in made.gathers:
        write_segy(tmp_path / f"records/{gather.shot}.sgy", gather)
    write_picks(tmp_path / "first.csv", made.first_breaks)
    options = "--picks", tmp_path / "first.csv", "--out", out, "--json"
    result = shotpoint("phases", tmp_path / "records", *options).json
    assert result["candidates"][0]["name"] == "PmP"
    picks = read_picks(out / "picks.csv")
    assert np.sum(picks.phase == "PmP") == result["later_picks"]["PmP"] > 60
    row = int(picks.trace[(picks.phase == "PmP") & (picks.shot == "s0")][0])
    gather = replace(made.gathers[0], file="s0.sgy")
    assert PickBook(out / "picks.csv").find(gather, row, "PmP") is not None
    assert len(read_problem(out / "tomography/rayinvr").picks) == result["picks"]
