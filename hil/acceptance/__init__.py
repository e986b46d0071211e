"""Measure a recorder against its profile, through its link alone, and report it."""

from hil.acceptance.procedure import accept, accept_simulated
from hil.acceptance.report import html_page, junit_xml
from hil.acceptance.results import Acceptance, Measurement

__all__ = ["Acceptance", "Measurement", "accept", "accept_simulated", "html_page", "junit_xml"]
