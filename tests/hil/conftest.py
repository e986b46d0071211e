"""No test here may depend on the machine's speed, so each deadline by the wall clock is put off.

A test that expects a timeout shortens its own.
"""

import pytest
from serial import rfc2217

import hil
from tests.hil.stepped import SteppedCase


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    for deadline in (
        "rig.TIMEOUT_S",
        "live.remote.TIMEOUT_S",
        "field.clocks.LISTEN_S",
        "ports.DEADLINE_S",
    ):
        monkeypatch.setattr(f"hil.{deadline}", 120)
    from_url = rfc2217.Serial.from_url
    monkeypatch.setattr(
        rfc2217.Serial, "from_url", lambda port, url: from_url(port, f"{url}?timeout=120")
    )


@pytest.fixture
def stepped(monkeypatch):
    """Serve a unit, and have the commands and the plugin reach it in its own virtual time."""
    cases = []

    def serve(*arguments, **options):
        cases.append(case := SteppedCase(*arguments, **options).__enter__())
        monkeypatch.setattr(hil, "SerialLink", case.link_type())
        return case

    yield serve
    for case in cases:
        case.__exit__()
