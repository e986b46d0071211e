"""Variations on the small plan."""

import re

import pytest

from acquisition.design import change_plan
from firmware_sim import load_profile


@pytest.fixture(scope="session")
def varied(small_plan):
    """The plan of twelve stations with other values at some keys."""
    return lambda changes=None: change_plan(small_plan(), changes or {})


@pytest.fixture
def fleet_of(tmp_path):
    """A fleet table of twelve recorders, whose profile has other values at some keys."""

    def write(name, **values):
        text = load_profile(name).text
        for key, value in values.items():
            text = re.sub(rf"(?m)^{key} = .*$", f"{key} = {{ assumed = {value} }}", text)
        (tmp_path / "unit.toml").write_text(text, "utf-8")
        return {str(tmp_path / "unit.toml"): 12}

    return write
