"""A rehearsal on one self-contained page."""

from acquisition.reporting.page import report

__all__ = ["report"]
