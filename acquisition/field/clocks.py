"""The comparisons of recorders' clocks: the crew's table, and failing that the uploads' own."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import get_args

from acquisition.field.cells import choices, integers, require_distinct
from acquisition.field.notes import CheckKind, ClockCheck, upload_path
from acquisition.plan.tables import read_times
from acquisition.survey import Placement
from acquisition.times import SECOND
from hil import UploadError, read_upload
from hil.references import TimeSource
from processing.errors import warn
from processing.formats.tables import read_table
from processing.formats.text import counted

_STEPS = (60 * SECOND, SECOND, SECOND // 10, SECOND // 100, SECOND // 1000)
"""What a spreadsheet may round a time to, coarsest first."""

_AGREEMENT = 1e-4
"""Seconds, between two comparisons of one clock on one bench."""
_COMPUTERS = "system", "computer", "laptop", "pc"
"""Names in the table's ``clock`` column for a clock that nothing is known to keep right."""


def read_clock_checks(folder: Path, placements: Iterable[Placement]) -> tuple[ClockCheck, ...]:
    """Read ``clocks.csv``.

    A unit that has no row is timed by the comparisons in its upload. So is one whose row agrees
    with them but is rounded, as a spreadsheet saves it: whole seconds would hide all drift.
    """
    path = folder / "clocks.csv"
    listed = _listed(path)
    checks = {(c.deployment, c.serial, c.kind): c for c in listed}
    restored = 0
    for p in placements:
        typed = [checks[key] for key in _keys(p) if key in checks]
        if typed and not any(map(_step, typed)):
            continue
        for own in _uploaded(folder, p):
            key = p.deployment, p.serial, own.kind
            rounded = key in checks and _is_rounded(checks[key], own)
            if rounded or not typed:
                checks[key] = own
                restored += rounded
    remedy = "keep the columns of times as text, so that a spreadsheet does not round them"
    if restored:
        doubt = f"the times of {counted(restored, 'comparison')} have lost decimals"
        warn(path, f"{doubt}, so the uploads' own are used; {remedy}")
    kept = (c for c in listed if c is checks[c.deployment, c.serial, c.kind])
    if whole := [c for c in kept if _step(c) >= SECOND]:
        doubt = f"the times of {counted(len(whole), 'comparison')} are whole seconds"
        warn(path, f"{doubt}, which hides the drift, as for unit {whole[0].serial}; {remedy}")
    return tuple(checks.values())


def _keys(placement: Placement) -> list[tuple[int, int, CheckKind]]:
    return [(placement.deployment, placement.serial, kind) for kind in get_args(CheckKind)]


def _listed(path: Path) -> list[ClockCheck]:
    if not path.exists():
        return []
    required = ["deployment", "serial", "kind", "recorder_time", "reference_time"]
    table = read_table(path, required, known=["clock"])
    clocks = table.text("clock", "").tolist()
    checks = list(
        map(
            ClockCheck,
            integers(table, "deployment"),
            integers(table, "serial"),
            choices(table, "kind", get_args(CheckKind)),
            clocks,
            read_times(table, "recorder_time"),
            read_times(table, "reference_time"),
            [math.inf if clock.lower() in _COMPUTERS else 0.0 for clock in clocks],
        )
    )
    require_distinct(table, "comparison", ((c.deployment, c.serial, c.kind) for c in checks))
    return checks


def _uploaded(folder: Path, p: Placement) -> list[ClockCheck]:
    """A unit does not say what set it, which is taken to be as good as what it was read against."""
    try:
        upload = read_upload(upload_path(folder, p))
    except (FileNotFoundError, UploadError):  # The merge reports these.
        return []
    name, doubt = _described(upload.reference)
    return [
        ClockCheck(
            p.deployment,
            p.serial,
            kind,
            name,
            c.unit_ns,
            c.reference_ns,
            doubt + c.uncertainty_ns / SECOND,
        )
        for kind in get_args(CheckKind)
        if (c := getattr(upload, kind))
    ]


def _described(source: TimeSource | None) -> tuple[str, float]:
    if source is None:
        return "upload", math.nan
    bound = source.uncertainty_ns
    return source.name, math.inf if bound is None else bound / SECOND


def _step(check: ClockCheck) -> int:
    """The coarsest rounding that a comparison's two times may have had; 0 if none."""
    times = check.recorder_time, check.reference_time
    return next((step for step in _STEPS if not any(time % step for time in times)), 0)


def _is_rounded(typed: ClockCheck, own: ClockCheck) -> bool:
    """The two were made moments apart, so only the errors that they show can be compared."""
    step = _step(typed)
    return step > _step(own) and abs(typed.error - own.error) <= step / SECOND + _AGREEMENT
