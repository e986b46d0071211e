"""The page on the instruments has every value of every profile, with the profile's own label."""

import functools
import re
import tomllib
from pathlib import Path

import pytest

from firmware_sim import load_profile, profile_names
from firmware_sim.profile_tables import LABELS

PAGE = (Path(__file__).parents[2] / "docs/instruments.md").read_text("utf-8")
MARKS = {"published": "**", "derived": "*", "assumed": ""}


def table(corner):
    """The cells of the tables with this first heading, by column and by row."""
    columns = {}
    for found in re.findall(rf"(?m)^\| {corner} \|.*\n(?:\|.*\n)+", PAGE):
        head, _, *rows = (
            [cell.strip(" `") for cell in line.split("|")[1:-1]] for line in found.splitlines()
        )
        columns |= {name: {row[0]: row[n] for row in rows} for n, name in enumerate(head)}
    return columns


def shown(profile, key, label):
    steps = [int(step) - 1 if step.isdigit() else step for step in key.split(".")]
    value = functools.reduce(lambda node, step: node[step], steps, tomllib.loads(profile.text))[
        label
    ]
    text = f"{value:g}" if isinstance(value, float) else str(value).lower().strip("[]")
    return f"{MARKS[label]}{text}{MARKS[label]}"


@pytest.mark.parametrize("name", profile_names())
def test_the_page_has_the_profiles_values_and_labels(name):
    profile = load_profile(name)
    labels = profile.provenance
    listed = {key: cell for key, cell in table("Key")[name].items() if cell}
    assert listed == {key: shown(profile, key, label) for key, label in labels.items()}
    counted = [int(table("Model")[label.title()][name]) for label in LABELS]
    assert counted == [list(labels.values()).count(label) for label in LABELS]
