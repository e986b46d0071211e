"""Find and pick the later phases of a wide-angle line."""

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
from processing.errors import InputError, caution

if TYPE_CHECKING:
    from processing.phases import Crust

app = typer.Typer()


@app.command()
def phases(
    files: RecordsArgument,
    picks: Annotated[Path, typer.Option(help="The first breaks on those records.")],
    out: Annotated[Path, typer.Option(help="Folder for picks.csv, sections.pdf and the model.")],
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
    from processing.commands.tomo import ground_option
    from processing.formats import read_picks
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
    first_breaks = read_picks(picks)
    with result_folder(out, ENTRIES, force) as draft, progress_bars() as progress:
        gathers = with_progress(gathers_in(records, *options), len(records), "Reading", progress)
        try:
            crust = find_later_phases(gathers, first_breaks, settings)
        except InputError as error:
            if any(str(record) in str(error) for record in records):
                raise
            raise InputError.at(picks, str(error)) from None
        gathers = with_progress(gathers_in(records, *options), len(records), "Drawing", progress)
        write_later_phases(draft, crust, first_breaks, gathers)
    for doubt in crust.doubts:
        caution(doubt)
    finish({**crust.summary(), "out": out}, _account(crust, out), as_json)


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
