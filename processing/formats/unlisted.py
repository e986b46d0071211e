"""How to tell a result that has no manifest, as release 0.1 wrote it, from a user's own files.

This is evidence and not proof, so a file that is recognised here may be set aside but is never
deleted. The table describes a past release: results added since then have no place in it.
"""

import re
from collections.abc import Container
from fnmatch import fnmatchcase
from pathlib import Path

_TOMOGRAM = """model.nc summary.json model.png fit.png appraisal.png statics.csv predicted.csv
    resolution.nc"""
_TRACED = "rays.png shots.pdf summary.json tx.out"
_INVERTED = f"r.in d.in tx.in v.in f.in parameters.csv model.png {_TRACED}"
_PLANES = "planes.csv planes.png summary.json"
_SCATTERING = """scattering.nc scattering.png migration.nc migration.png checkerboard.nc
    checkerboard.png trade_off.csv trade_off.png"""
_FUNCTIONS = "receiver_functions.csv rejected.csv *.[RT].sac"
_FIELD = """survey.json line.json array.json stations.csv shots.csv placements.csv clocks.csv
    operations.csv earthquakes.csv picks.csv start.nc profiles/*.toml uploads/*/*.upload"""


def _under(folder: str, patterns: str) -> str:
    return " ".join(f"{folder}/{pattern}" for pattern in patterns.split())


_RUN = " ".join(
    [
        "plan.toml inputs/* gathers/*.sgy mseed/*.mseed mseed/stations.xml problems.csv picks.csv",
        "layers/summary.json layers/moho.csv summary.json report.html",
        _under("field", _FIELD),
        _under("truth", "truth.json arrivals.csv shots.csv clocks.csv faults.csv stations.csv"),
        _under("truth/broadband", _FIELD),
        _under("tomography/*", f"{_TOMOGRAM} checkers.nc"),
        _under("layers/*", f"{_INVERTED} {_PLANES}"),
        _under("receiver_functions", _FUNCTIONS),
        _under("images", f"{_SCATTERING} ccp.nc ccp.png moho.csv moho.png stations.csv"),
    ]
)

_LAYOUTS = {
    "field/survey.json": _RUN,
    "field/line.json": _RUN,
    "field/array.json": _RUN,
    "truth/truth.json": _RUN,
    "plan.toml truth/stations.csv": _RUN,
    "attempt.json actions.jsonl": f"{_RUN} attempt.json actions.jsonl drill.toml result.json",
    "report.html summary.json": "report.html summary.json runs.csv",
    "report.html windows.csv": "windows.csv stations.csv shots.csv survey.geojson survey.gpx",
    "model.nc predicted.csv": _TOMOGRAM,
    "tx.out summary.json": _TRACED,
    "v.in parameters.csv": _INVERTED,
    "bounds.csv v.in": "start.png bounds.csv r.in d.in tx.in v.in f.in",
    "planes.csv summary.json": _PLANES,
    "fan.png flattened.sgy": "fan.png flattened.sgy",
    "section.png synthetic.sgy": "section.png synthetic.sgy",
    "receiver_functions.csv": _FUNCTIONS,
    "earthquakes.png": "*.png",
    "hk.csv *.hk.png": "hk.csv *.hk.png",
    "ccp.nc": "ccp.nc ccp.png",
    "scattering.nc": _SCATTERING,
    "migration.nc": _SCATTERING,
    "checkerboard.nc": _SCATTERING,
    "moho.csv moho.png": "moho.csv moho.png",
    "section.sgy summary.json": """section.sgy stack.sgy statics.csv velocities.csv cross_dips.csv
        picks.csv summary.json qc/[0-9][0-9]-*.png""",
    "shots.sgy true_statics.csv": "shots.sgy flow.toml true_statics.csv",
    "shot-*hz.sgy model.png": "shot-*hz.sgy stack-*hz.sgy model.png",
    "radial.csv spectrum.png": "radial.csv angular.csv spectrum.png",
    "gravity.png summary.json": "gravity.csv blocks.csv gravity.png summary.json",
    "column.png summary.json": "column.csv depths.csv column.png summary.json",
    "*.mseed *.xml": "*.xml",
    "*.0000.sac *.0001.sac": "*.[0-9][0-9][0-9][0-9]*.sac",
}
"""The files that show a command's result to be in a folder, and all that it may have written."""

_MARKS = {
    "*.png": b"Matplotlib",
    "*.nc": b"shotpoint_format_version",
    "*.sgy": "SHOTPOINT".encode("cp037"),
    "*.html": b"--ink:",
    "*.json": b"{",
    "*.xml": b"Shotpoint",
    "picks.csv": b"time_s",
    "receiver_functions.csv": b"slowness_s_km",
}
"""What a file of ours with such a name has within its first ``_HEAD`` bytes."""
_HEAD = 2**16


class Unlisted:
    """The files in a folder that seem to be Shotpoint's, although ``listed`` leaves them out."""

    def __init__(self, folder: Path, listed: Container[str]) -> None:
        def present(pattern: str) -> bool:
            names = (path.relative_to(folder).as_posix() for path in folder.glob(pattern))
            return any(name not in listed and _marked(folder / name) for name in names)

        self._folder = folder
        self._patterns = {
            tuple(pattern.split("/"))
            for signs, patterns in _LAYOUTS.items()
            if all(map(present, signs.split()))
            for pattern in patterns.split()
        }

    def __contains__(self, name: str) -> bool:
        parts, path = name.split("/"), self._folder / name
        if path.is_symlink() and path.is_dir():  # A bulky folder that was moved to another disk.
            return any(p[0] == name and len(p) > 1 for p in self._patterns)
        same_depth = (pattern for pattern in self._patterns if len(pattern) == len(parts))
        if not any(all(map(fnmatchcase, parts, pattern)) for pattern in same_depth):
            return False
        return self._plan_names(path.name) if parts[0] == "inputs" else _marked(path)

    def _plan_names(self, copy: str) -> bool:
        """A run's copy of ``tables/stations.csv`` is ``inputs/tables-stations.csv``."""
        plan = self._folder / "plan.toml"
        text = plan.read_text("utf-8", "replace") if plan.is_file() else ""
        return copy in re.sub(r":?[/\\]+(\.+[/\\]+)*", "-", text)


def _marked(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(_HEAD)
    return all(mark in head for name, mark in _MARKS.items() if fnmatchcase(path.name, name))
