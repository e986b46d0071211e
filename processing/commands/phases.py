"""Find and pick the later phases of a wide-angle line."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from processing.commands.reading import (
    DialectOption,
    GeometryOption,
    RecordsArgument,
    ReducedOption,
    StartOption,
    gathers_in,
)
from processing.commands.shell import ForceOption, JsonOption, finish, progress_bars
from processing.errors import InputError, caution, warn

if TYPE_CHECKING:
    from processing.gather import Gather
    from processing.phases import Crust
    from processing.picks import Picks

app = typer.Typer()

_SHORTEST = 10e3  # Metres of offset: about where PmP brightens under the thinnest oceanic crust.
_ELSEWHERE = 0.1  # Of the offset: more than a corrected position would move.


@app.command()
def phases(
    files: RecordsArgument,
    picks: Annotated[Path, typer.Option(help="The first breaks on those records.")],
    out: Annotated[Path, typer.Option(help="Folder for picks.csv, sections.pdf and the model.")],
    leading: Annotated[
        str, typer.Option("--phases", help="The phases in --picks that arrive first, as 1,5.")
    ] = "",
    sigma_ms: Annotated[
        float | None, typer.Option(help="One uncertainty for all the first breaks.")
    ] = None,
    ground: Annotated[
        str | None, typer.Option(help="The ground or the sea floor, as for `tomo`.")
    ] = None,
    water_m_s: Annotated[
        float | None, typer.Option(help="The velocity of the water above a sea floor.")
    ] = None,
    geometry: GeometryOption = None,
    start_ms: StartOption = None,
    dialect: DialectOption = None,
    reduced_km_s: ReducedOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Find PmP, Pn and mid-crustal reflections on one line's records, and give the Moho."""
    from processing.commands.tomo import ground_option, phase_names
    from processing.formats.gather_files import with_progress
    from processing.formats.output import claim_folder, result_folder
    from processing.formats.record_files import record_files
    from processing.phases import find_later_phases
    from processing.plotting.later_phases import ENTRIES, write_later_phases
    from processing.tomography import Settings

    records = list(record_files(files, dialect))
    options = geometry, start_ms, dialect, reduced_km_s
    settings = Settings(ground=ground_option(ground), water=water_m_s, statics=True)
    claim_folder(out, ENTRIES, force)
    first_breaks = _first_breaks(picks, phase_names(leading), sigma_ms)
    with result_folder(out, ENTRIES, force) as draft, progress_bars() as progress:
        gathers = with_progress(gathers_in(records, *options), len(records), "Reading", progress)
        try:
            crust = find_later_phases(
                _checked(gathers, first_breaks, picks, records[0]), first_breaks, settings
            )
        except InputError as error:
            if any(str(record) in str(error) for record in records):
                raise
            raise InputError.at(picks, str(error)) from None
        gathers = with_progress(gathers_in(records, *options), len(records), "Drawing", progress)
        write_later_phases(draft, crust, first_breaks, gathers)
    for doubt in crust.doubts:
        caution(doubt)
    finish({**crust.summary(), "out": out}, _account(crust, out), as_json)


def _first_breaks(file: Path, phases: tuple[str, ...], sigma_ms: float | None) -> "Picks":
    """Chosen as ``tomo`` chooses them, and each with an uncertainty."""
    import numpy as np

    from processing.formats import read_picks
    from processing.picks import FIRST
    from processing.tomography import Settings
    from processing.tomography.selection import first_arrivals, with_uncertainties

    settings = Settings(sigma=None if sigma_ms is None else sigma_ms / 1000, statics=True)
    picks = read_picks(file)
    try:
        picks = with_uncertainties(first_arrivals(picks, phases or None), settings, False)
    except InputError as error:
        raise InputError.at(file, str(error)) from None
    return replace(picks, phase=np.array(FIRST))


def _checked(
    gathers: Iterable["Gather"], first_breaks: "Picks", file: Path, record: Path
) -> Iterator["Gather"]:
    """Pass on the gathers of a long line. Picks of another may match by their files' names."""
    import numpy as np

    from processing.formats.text import listed
    from processing.traces.picked import picked_rows

    longest, strangers = 0.0, []
    for gather in gathers:
        longest, rows = gather.offsets.max(initial=longest), picked_rows(gather, first_breaks)
        stated, found = first_breaks.offsets[rows >= 0], gather.offsets[rows[rows >= 0]]
        if 2 * np.sum(np.abs(stated - found) > _ELSEWHERE * found) > len(found):
            strangers.append(gather.shot)
        yield gather
    if longest < _SHORTEST:
        raise InputError.at(
            record,
            f"offsets reach only {longest:,.0f} m, and the Moho needs tens of kilometres. Give any "
            "missing positions with --geometry; on a short line, use `shotpoint tomo --horizon`",
        )
    if strangers:
        warn(
            file,
            f"the picks of {listed(strangers)} have other offsets than the records; check that "
            "they were made on these",
        )


def _account(crust: "Crust", out: Path) -> str:
    facts, lines = crust.summary(), []
    for each in facts["candidates"]:
        (left, right), depth = (x / 1e3 for x in each["x_m"]), sum(each["depth_m"]) / 2e3
        lines.append(
            f"A reflection from about {depth:.0f} km, at x = {left:.0f} to {right:.0f} km, "
            f"is {each['name']}: {each['reason']}."
        )
    if counts := ", ".join(f"{count} {name}" for name, count in facts["later_picks"].items()):
        lines.append(f"Picked {counts}.")
    if moho := crust.moho:
        low, high = (z / 1e3 for z in moho.summary()["depth_m"])
        lines.append(
            f"The Moho is {low:.1f} to {high:.1f} km below sea level, with a usual error of "
            f"{moho.summary()['sigma_m'] / 1e3:.1f} km. The picks fit to "
            f"{1e3 * facts['rms_s']:.0f} ms RMS."
        )
    else:
        lines.append("These records do not give the Moho.")
    return "\n".join([*lines, f"See {out / 'sections.pdf'}"])
