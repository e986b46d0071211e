"""What ``phases`` says of records and picks that are not what it needs."""

from dataclasses import replace

import numpy as np
import pytest

from processing.formats import read_picks, write_picks, write_segy
from tests.processing.phases.records import SHOTS, survey


@pytest.fixture
def phases(shotpoint, tmp_path):
    def run(gather, picks):
        write_segy(tmp_path / "s0.sgy", gather)
        write_picks(tmp_path / "first.csv", replace(picks, file="s0.sgy", trace=np.arange(81)))
        options = "--picks", tmp_path / "first.csv", "--out", tmp_path / "out"
        return shotpoint("phases", tmp_path / "s0.sgy", *options)

    return run


@pytest.mark.parametrize("scale", [0.001, 0])
def test_a_short_line_or_one_without_positions_is_refused(phases, scale):
    made = survey(shots=SHOTS[:1])
    (gather,) = made.gathers
    result = phases(replace(gather, receivers=scale * gather.receivers), made.first_breaks)
    assert (
        result.status == 2 and f"s0.sgy: offsets reach only {200e3 * scale:.0f} m" in result.stderr
    )


def test_picks_of_another_name_and_place_are_used_with_one_warning_each(phases, tmp_path):
    made = survey(shots=SHOTS[:1])
    picks = made.first_breaks
    picks = replace(picks, phase="Pg", sigma=np.nan, receiver=2 * picks.receiver)
    result = phases(made.gathers[0], picks)
    assert result.status == 0 and result.stderr.count("have no uncertainty") == 1
    assert "have other offsets than the records" in result.stderr
    assert np.sum(read_picks(tmp_path / "out/picks.csv").phase == "first") == 81
