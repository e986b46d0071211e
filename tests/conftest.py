"""Fixtures for the whole suite."""

import json
import os
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def field_data():
    """The folder of real data. Without it a test skips, or in CI fails."""
    folder = os.environ.get("SHOTPOINT_FIELD_DATA", "")
    if not folder or not Path(folder).is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("needs real field data: set SHOTPOINT_FIELD_DATA to their folder")
    return Path(folder).resolve()


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        return json.loads(self.stdout)


@pytest.fixture
def shotpoint(monkeypatch, capsys):
    """Run the program as a shell would, in this process."""
    from acquisition.commands import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["shotpoint", *map(str, arguments)])
        capsys.readouterr()
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
