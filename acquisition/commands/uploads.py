"""``info``, ``convert`` and ``section`` for raw uploads, of which ``processing`` knows nothing.

Each takes the place of the command of that name, and passes any other file on to it.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from processing.commands import files as records
from processing.commands import viewing
from processing.commands.shell import finish
from processing.errors import InputError, warn

if TYPE_CHECKING:
    from acquisition.raw.opening import RawUpload

app = typer.Typer()

Command = Callable[..., None]

_LISTED = 40
_COLUMNS = {
    "start": "start (unit's clock)",
    "kind": "kind",
    "sample_rate_hz": "rate (Hz)",
    "samples": "samples",
    "peak_counts": "peak (counts)",
    "clipped": "clipped",
    "state": "state",
}
_PANEL = "Raw uploads"
Model = Annotated[
    str | None,
    typer.Option(help="The unit's profile, if the upload cannot tell.", rich_help_panel=_PANEL),
]
Position = Annotated[
    tuple[float, float, float] | None,
    typer.Option(
        metavar="LAT LON ELEV",
        help="Where the unit stood, in degrees and metres, for StationXML.",
        rich_help_panel=_PANEL,
    ),
]


def _for_uploads(usual: Command, **more: Any) -> Callable[[Command], Command]:
    """Mount ``usual`` with ``more`` options, and have the decorated function see to uploads.

    That function names the options that it takes. Any other that is given is refused.
    """
    signature, by_name = inspect.signature(usual), inspect.Parameter.KEYWORD_ONLY
    added = [inspect.Parameter(k, by_name, default=None, annotation=v) for k, v in more.items()]

    def mount(own: Command) -> Command:
        @wraps(usual)
        def command(files: list[Path], **options: Any) -> None:
            if not (uploads := _uploads_among(files)):
                _refuse({key: options.pop(key) is not None for key in more}, "is only for")
                return usual(files, **options)
            taken = inspect.signature(own).parameters
            unused = {key: signature.parameters[key].default for key in options.keys() - set(taken)}
            given = {key: options[key] not in (usually, []) for key, usually in unused.items()}
            _refuse(given, "is not for")
            return own(uploads, **{key: options[key] for key in options.keys() - set(unused)})

        parameters = [*signature.parameters.values(), *added]
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        command.__annotations__ = usual.__annotations__ | more
        app.command()(command)
        return own

    return mount


def _uploads_among(files: Sequence[Path]) -> list[Path]:
    """The recorder's modules are slow to import, so only a likely name brings them in."""
    if not any(".upload" in file.name.lower() or any(file.glob("*.upload")) for file in files):
        return []
    from acquisition.raw.opening import upload_files

    return upload_files(files)


def _refuse(given: Mapping[str, bool], verdict: str) -> None:
    for name in sorted(filter(given.get, given)):
        raise InputError(f"--{name.replace('_', '-')} {verdict} raw uploads; leave it out")


@_for_uploads(records.info)
def _info(files: list[Path], as_json: bool) -> None:
    from acquisition.raw.opening import open_uploads
    from acquisition.raw.viewing import describe

    units = list(map(describe, open_uploads(files)))
    traces = sum(len(unit["records"]) * len(unit["components"]) for unit in units)
    text = "\n\n".join(_unit_text(unit, len(units) == 1) for unit in units)
    finish({"format": "raw upload", "traces": traces, "uploads": units}, text, as_json)


def _unit_text(unit: Mapping[str, Any], with_table: bool) -> str:
    from processing.formats.text import counted

    held, driver = unit["records"], f", through {unit['driver']}" if unit["driver"] else ""
    unsound = sum(record["state"] != "sound" for record in held)
    clock = "not compared, for it had lost the time"
    if unit["clock_compared"]:
        clock = f"{unit['clock_error_ms']:+,.3f} ms from {unit['reference'] or 'the reference'}"
        clock += f" at {unit['clock_compared']}; set at {unit['clock_set'] or 'an unknown time'}"
    lines = [
        f"raw upload: {counted(len(held), 'record')} from {unit['model']} {unit['serial']}{driver}"
        + (f"; {unsound} not sound" if unsound else ""),
        f"Components: {', '.join(unit['components'])}",
        f"Clock: {clock}",
        f"Faults: {', '.join(unit['faults']) or 'none reported'}",
    ]
    if held and with_table:
        rows = [("record", *_COLUMNS.values())] + [
            (str(number), *(str(record[key]).removesuffix(".0") for key in _COLUMNS))
            for number, record in enumerate(held[:_LISTED], start=1)
        ]
        lines += records.aligned(rows, len(held))
    return "\n".join(lines)


@_for_uploads(records.convert, model=Model, position=Position)
def _convert(
    files: list[Path],
    out: Path,
    model: str | None,
    position: tuple[float, float, float] | None,
    force: bool,
    as_json: bool,
) -> None:
    from acquisition.raw.opening import Site, open_uploads
    from acquisition.raw.seed import write_seed
    from acquisition.raw.viewing import one_by_one
    from processing.formats.convert import convert_gathers

    uploads, is_seed = _telling(open_uploads(files, model)), out.suffix.lower() == ".mseed"
    if position and not (is_seed and len(files) == 1):
        raise InputError("--position is one unit's, for StationXML; give one upload and a .mseed")
    if position and not (abs(position[0]) <= 90 and abs(position[1]) <= 180):
        raise InputError("--position is off the globe; give latitude, longitude and elevation")
    if is_seed:
        written = write_seed(uploads, out, site=position and Site(*position), force=force)
    elif out.suffix.lower() in (".sgy", ".segy", ".su", ".sac"):
        gathers = (gather for raw in uploads for gather in one_by_one(raw))
        written = convert_gathers(gathers, out, force=force)
    else:
        raise InputError.at(out, "a raw upload becomes .mseed, .sgy, .su or .sac; end it so")
    text = f"{records.wrote(written)}\nTimes are by each unit's own clock, uncorrected."
    finish({"out": written[0], "files": written, "clock_corrected": False}, text, as_json)


def _telling(uploads: Iterator["RawUpload"]) -> Iterator["RawUpload"]:
    from processing.formats.text import listed

    for raw in uploads:
        if damaged := [n for n, r in enumerate(raw.records, 1) if r.complete and not r.intact]:
            warn(raw.path, f"the checksum of record {listed(damaged)} fails; it is kept as it is")
        yield raw


@_for_uploads(viewing.section)
def _section(
    files: list[Path],
    out: Path | None,
    component: str | None,
    median_s: float | None,
    notch_hz: float | None,
    boost: float | None,
    band_hz: tuple[float, float] | None,
    causal: bool,
    agc_s: float | None,
    envelope: bool,
    by: viewing.Ordering,
    style: viewing.Style,
    true_amplitude: float | None,
    gain: float,
    from_s: float | None,
    to_s: float | None,
    force: bool,
    as_json: bool,
) -> None:
    from itertools import chain

    from acquisition.raw.opening import open_uploads
    from acquisition.raw.viewing import side_by_side
    from processing.plotting.section_files import save_sections
    from processing.traces.recipe import Recipe

    _refuse({"by azimuth": by is viewing.Ordering.AZIMUTH}, "is not for")
    gathers = (g for raw in _telling(open_uploads(files)) for g in side_by_side(raw, component))
    if (first := next(gathers, None)) is None:
        raise InputError.at(files[0], "the unit held no samples, so there is nothing to draw")
    units = save_sections(
        out := out or Path(f"{files[0].resolve().stem}.png"),
        chain([first], gathers),
        Recipe(median_s, notch_hz, boost, None, band_hz, causal, agc_s, envelope),
        force=force,
        title="Raw records",
        labels=("Record", "Time from its start"),
        style=style.value,
        amplitude="normalised" if true_amplitude is None else "true",
        **viewing.view_options(None, viewing.Ordering.TRACE, gain, from_s, to_s),
    )
    drawn = units[0] if len(set(units)) == 1 else f"{len(set(units))} units"
    finish({"out": out, "units": units}, f"Drew the records of {drawn} in {out}", as_json)
