"""A plan of ``kind = "earthquakes"``: stations that image the Moho with distant P waves."""

from acquisition.earthquakes.imaging import process
from acquisition.earthquakes.recording import simulate
from acquisition.earthquakes.report import report
from acquisition.earthquakes.steps import rehearse

__all__ = ["process", "rehearse", "report", "simulate"]
