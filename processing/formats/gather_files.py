"""Gathers from any format, with the headers' mistakes put right or pointed out."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from os import PathLike
from pathlib import Path

import numpy as np

from processing.errors import InputError, InputWarning, caution, warn
from processing.formats import doubts, reduced_time
from processing.formats.geometry import Geometry, read_geometry
from processing.formats.record_files import open_records, record_files, why_unknown
from processing.formats.records import Record
from processing.formats.text import AnyPath, listed
from processing.gather import Gather
from processing.parallel import Progress


def read_gathers(
    files: AnyPath | Iterable[AnyPath],
    *,
    geometry: AnyPath | Iterable[AnyPath] | None = None,
    start: float | None = None,
    dialect: AnyPath | None = None,
    reduced: float | None = None,
) -> Iterator[Gather]:
    """The gathers in SEG-2, SEG-Y, Seismic Unix, SAC, miniSEED or RG16 files, read one at a time.

    Headers that look misleading give an ``InputWarning``, unless an argument has overruled them.
    A doubt that many files share is told only once.

    Parameters
    ----------
    files : a file, a folder of them, or several of either.
    geometry : tables of traces, shots, stations or topography. Later ones overrule earlier ones.
    start : seconds from the shot to the first sample; negative if recording began before it.
    dialect : of SEG-Y trace headers: ``"standard"``, ``"usgs"``, ``"passcal"``, ``"lithoprobe"``,
        or the file of a byte map.
    reduced : the velocity in m/s at which the files' times are reduced. The gathers come in true
        time, and ``start`` is then the reduced time of the first sample.
    """
    tables = read_geometry(*_several(geometry or ()))
    if start is not None and not np.isfinite(start):
        raise InputError(f"the start is {start}; give the time from the shot to the first sample")
    if reduced is not None:
        reduced_time.require_reduction(reduced)
    readers: dict[Path, Iterator[Gather]] = {}
    by_name: dict[str, Path] = {}
    for path in record_files(_several(files), dialect):
        if (found := open_records(path, dialect)) is None:
            raise InputError.at(path, why_unknown(path))
        if (namesake := by_name.setdefault(path.name, path)) != path:
            doubt = f"it has the same name as {namesake}, and picks and geometry go by the name"
            warn(path, f"{doubt}; rename one")
        readers[path] = _corrected(path, found[1], tables, start, reduced)
    return _in_turn(readers) if len(readers) > 1 else chain(*readers.values())


def with_progress(
    gathers: Iterable[Gather], files: int, task: str, progress: Progress
) -> Iterator[Gather]:
    """The same gathers, with a report of how many of their ``files`` are done."""
    begun: set[str] = set()
    for gather in gathers:
        begun.add(gather.file)
        progress(task, min(len(begun) - 1, files), files)
        yield gather
    progress(task, files, files)


def _several(paths: AnyPath | Iterable[AnyPath]) -> Iterable[AnyPath]:
    return [paths] if isinstance(paths, str | PathLike) else paths


def _in_turn(readers: Mapping[Path, Iterator[Gather]]) -> Iterator[Gather]:
    """Each file's gathers. A doubt is told for the first file, and the others are named last."""
    doubted: dict[str, list[Path]] = {}
    for path, gathers in readers.items():
        while True:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", InputWarning)
                gather = next(gathers, None)
            for warning in caught:
                files = doubted.setdefault(str(warning.message).removeprefix(f"{path}: "), [])
                if not files:
                    warnings.warn(warning.message, stacklevel=2)
                if path not in files[-1:]:
                    files.append(path)
            if gather is None:
                break
            yield gather
    for doubt, (_, *others) in doubted.items():
        if others:
            names = listed([path.name for path in others], 4)
            gist = doubt.split(";")[0].split(". ")[0]
            caution(f"also in {len(others)} more ({names}): {gist}")


def _corrected(
    path: AnyPath,
    found: Iterator[Record],
    geometry: Geometry,
    start: float | None,
    reduced: float | None,
) -> Iterator[Gather]:
    told = set()
    for record in found:
        record = replace(record, gather=replace(record.gather, file=Path(path).name))
        record = geometry.apply(doubts.about_positions(record), path)
        if start is not None:
            record = replace(record, gather=replace(record.gather, start=start), time_doubt="")
        elif not record.timed and reduced is None:
            record = doubts.about_delay(record)
        if reduced is None:
            record = reduced_time.about_reduction(record)
        else:
            record = reduced_time.unreduce(record, reduced, path)
        record = doubts.about_scale(doubts.about_stations(record))
        scaled, record = record, doubts.about_spread(record)
        if record.position_doubt != scaled.position_doubt:  # Wrong offsets explain any haste.
            record = replace(record, reduction_doubt="")
        record = doubts.about_source(record)
        for doubt, remedy in (
            (record.position_doubt, "Give positions with --geometry."),
            (record.time_doubt, "To overrule this, use --start-ms."),
            (record.reduction_doubt, "If so, give the velocity with --reduced-km-s."),
        ):
            if doubt and doubt not in told:
                told.add(doubt)
                warn(path, f"{doubt}. {remedy}")
        yield record.gather
