"""Shots and earthquakes on one line find the same Moho. It takes about a minute."""

from pathlib import Path

import pytest

import acquisition

PLAN = Path(__file__).parents[1] / "cases/plans/joint.toml"


def test_the_two_mohos_agree(tmp_path):
    both = acquisition.rehearse(PLAN, tmp_path)["two_mohos"]
    print(f"\n{both}")
    assert both["stations"] >= 20
    assert both["worst_difference_km"] < 3
    assert both["vp_vs"] == pytest.approx(both["true_vp_vs"], abs=0.02)
