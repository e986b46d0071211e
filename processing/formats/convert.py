"""Gathers or picks into whichever format a file's name asks for, whole or not at all."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from processing.errors import InputError, warn
from processing.formats.geometry import write_geometry
from processing.formats.output import result_file, result_folder
from processing.formats.pick_files import merge_picks, of_phase, write_picks
from processing.formats.seed import seed_codes, write_mseed, write_stationxml
from processing.formats.segy.writing import write_segy, write_su
from processing.formats.seismology import write_sac
from processing.formats.text import AnyPath, listed
from processing.gather import Gather

_WRITERS = {".sgy": write_segy, ".segy": write_segy, ".su": write_su, ".csv": write_geometry}
_SUFFIXES = (*_WRITERS, ".mseed", ".sac")


def convert_gathers(
    gathers: Iterable[Gather], path: AnyPath, *, crs: str | None = None, force: bool = False
) -> list[Path]:
    """Write gathers, and return the files made.

    ``.csv`` gets the geometry without the samples. ``.sac`` gets a numbered file for each trace,
    if there are several. Given the ``crs`` of the positions, ``.mseed`` gets StationXML beside it.
    Earlier files are replaced only by ``force``.
    """
    target = Path(path)
    suffix = target.suffix.lower()
    if suffix not in _SUFFIXES:
        endings = ", ".join(_SUFFIXES)
        raise InputError.at(path, f"this names no format for records; end it with one of {endings}")
    if crs and suffix != ".mseed":
        raise InputError.at(path, "--crs serves StationXML; write .mseed, or leave it out")
    if suffix in (".su", ".mseed", ".sac"):
        gathers = _telling_of_padding(gathers, target)
    if suffix == ".mseed":
        return _to_seed(gathers, target, crs, force)
    if suffix == ".sac":
        return _to_sac(gathers, target, force)
    with result_file(target, force) as draft:
        _WRITERS[suffix](draft, gathers)
    return [target]


def convert_picks(
    sources: Sequence[AnyPath], path: AnyPath, *, phase: str | None = None, force: bool = False
) -> None:
    """Write the picks of some files, or those of one ``phase``, in the format that ``path`` names.

    An earlier file is replaced only by ``force``.
    """
    picks = merge_picks(sources)
    if phase is not None:
        picks = of_phase(picks, phase, sources[0])
    with result_file(path, force) as draft:
        write_picks(draft, picks)


def _telling_of_padding(gathers: Iterable[Gather], target: Path) -> Iterator[Gather]:
    told = False
    for gather in gathers:
        if not told and gather.padding is not None and gather.padding[:, 0].max() > 2 * gather.dt:
            told = True
            doubt = "it cannot mark the padding ahead of traces, whose end may pass for an onset"
            warn(target, f"{doubt}; pick from the original, or write SEG-Y")
        yield gather


def _to_seed(gathers: Iterable[Gather], target: Path, crs: str | None, force: bool) -> list[Path]:
    codes: dict[str, str] = {}
    outlines: list[Gather] = []

    def coded() -> Iterator[Gather]:
        for gather in gathers:
            codes.update(seed_codes(gather.stations, codes))
            outlines.append(replace(gather, data=np.broadcast_to(np.float32(0), gather.data.shape)))
            yield gather

    files = [target, target.with_suffix(".xml")] if crs else [target]
    with result_folder(target.parent, [f.name for f in files], force, named=target.name) as draft:
        write_mseed(draft / target.name, coded(), codes=codes)
        if crs:
            write_stationxml(draft / files[1].name, outlines, crs=crs, codes=codes)
    _tell_losses(target, outlines, codes)
    return files


def _tell_losses(target: Path, gathers: list[Gather], codes: dict[str, str]) -> None:
    if renamed := [f"{name} is {code}" for name, code in codes.items() if name != code]:
        warn(target, f"station codes have five capitals or digits at most: {listed(renamed, 5)}")
    if dead := sum(int((~gather.live).sum()) for gather in gathers):
        warn(target, f"miniSEED cannot mark a trace as dead, so {dead} are left out")
    if any(gather.shot_time is None for gather in gathers):
        warn(target, "a shot of unknown time is put at the start of 1970")
    if start := next((gather.start for gather in gathers if gather.start), 0):
        remedy = f"read it with --start-ms {1000 * start:g}"
        warn(target, f"miniSEED does not say when the shot was fired; {remedy}")


def _to_sac(gathers: Iterable[Gather], target: Path, force: bool) -> list[Path]:
    traces = [(gather, row) for gather in gathers for row in range(len(gather))]
    files = [target.with_stem(f"{target.stem}.{number:04d}") for number in range(len(traces))]
    files = [target] if len(files) == 1 else files
    with result_folder(target.parent, [f.name for f in files], force, named=target.name) as draft:
        for file, (gather, row) in zip(files, traces, strict=True):
            write_sac(draft / file.name, gather, row)
    return files
