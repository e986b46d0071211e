"""A plan's layer may name a rock."""

from importlib.resources import files

import pytest

from acquisition import load_plan

QUICKSTART = (files("acquisition") / "scenarios" / "quickstart.toml").read_text()


def with_basin(tmp_path, keys):
    (tmp_path / "plan.toml").write_text(QUICKSTART.replace("vp_km_s = 5.3\n", keys + "\n"))
    return load_plan(tmp_path / "plan.toml").earth


def test_a_rock_supplies_velocity_and_density(tmp_path):
    earth = with_basin(tmp_path, 'rock = "Massive sulphide"')
    assert earth.vp_top[0] == pytest.approx(5209)
    assert (earth.rocks[0].density, earth.rocks[0].vp_vs) == pytest.approx((4153.4, 5209 / 2854))
    assert earth.rocks[1].density is None


def test_the_layers_own_keys_come_first(tmp_path):
    earth = with_basin(tmp_path, 'rock = "granite"\nvp_km_s = 5.1')
    assert earth.vp_top[0] == pytest.approx(5100)
    assert (earth.rocks[0].name, earth.rocks[0].density) == ("basin", 2660)


def test_a_misspelt_rock_is_placed_and_put_right(tmp_path):
    with pytest.raises(ValueError, match=r"line \d+: earth.layers\[1\].rock: .*mean 'gabbro'"):
        with_basin(tmp_path, 'rock = "gabro"')
