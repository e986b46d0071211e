"""The main job at full size."""

import pytest

import acquisition


@pytest.fixture(scope="module")
def summary(tmp_path_factory):
    return acquisition.rehearse("sudbury-1992", tmp_path_factory.mktemp("sudbury"))


def test_only_the_units_that_fail_lose_their_data(summary):
    recovery = summary["recovery"]
    assert recovery["traces"] == 15 * 446
    assert 0.9 < recovery["healthy"] / recovery["traces"] <= recovery["usable_share"] < 1


def test_clocks_are_corrected_to_5_ms_after_48_hours(summary):
    timing = summary["timing"]
    assert timing["between_checks_s"] >= 48 * 3600
    assert timing["within_5_ms_share"] >= 0.99
    assert timing["uncorrected_within_5_ms_share"] < 0.7


def test_first_breaks_are_picked_well_on_every_instrument(summary):
    picks = summary["picks"]
    assert picks["near_picked_share"] >= 0.85
    assert picks["near_within_50_ms_share"] >= 0.9
    assert picks["instrument_spread_s"] < 0.005
    assert 0.9 <= picks["within_2_sigma_share"] <= 0.99


@pytest.mark.parametrize("line", ["AB", "XY"])
def test_tomography_recovers_the_crust(summary, line):
    section = summary["tomography"][line]
    assert section["velocity_error_m_s"] <= 100
    assert section["velocity_error_m_s"] < section["starting_error_m_s"]


def test_the_moho_is_within_a_kilometre_where_pmp_samples_it(summary):
    moho = summary["moho"]
    assert (sorted(moho["lines"]), len(moho["fans"])) == (["AB", "XY"], 4)
    assert set(moho["lines"]["AB"]["later_picks"]) == {"PcP", "PmP", "Pn"}
    assert all(part["depth_error_m"] <= 1000 for part in (moho, *moho["lines"].values()))
