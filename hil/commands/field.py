"""The field computer's commands. Each works on several ports at once."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hil.commands.options import Baud, Clock, Json, Lines, Ports, finish

if TYPE_CHECKING:
    from hil.ports import SerialLink

app = typer.Typer()

Seconds = float | None
_YEAR_S = 31_622_400


@app.command()
def status(
    ports: Ports,
    baud: Baud = 115_200,
    clock: Clock = "system",
    dtr: Lines = True,
    as_json: Json = False,
) -> None:
    """Show each unit's state, battery, memory and clock error."""
    from hil import field

    _report(_on_each(ports, baud, dtr, clock, field.status), as_json)


@app.command()
def sync(
    ports: Ports,
    rate_hz: Annotated[
        int | None, typer.Option(min=1, help="Samples a second, if not the model's usual.")
    ] = None,
    gps: Annotated[bool, typer.Option("--gps", help="Use each unit's own time code.")] = False,
    reset: Annotated[bool, typer.Option("--reset", help="Even if armed or holding data.")] = False,
    baud: Baud = 115_200,
    clock: Clock = "system",
    dtr: Lines = True,
    as_json: Json = False,
) -> None:
    """Download the program and set the clock."""
    from hil import field

    job = partial(field.sync, rate_hz=rate_hz, gps=gps, reset=reset)
    _report(_on_each(ports, baud, dtr, clock, job), as_json)


@app.command()
def program(
    ports: Ports,
    duration_s: Annotated[
        float, typer.Option(min=0.001, max=_YEAR_S, help="Seconds in each window.")
    ],
    at: Annotated[
        list[str] | None, typer.Option(metavar="TIME", help="A start, in UTC. May be repeated.")
    ] = None,
    in_s: Annotated[
        Seconds, typer.Option(min=1, max=_YEAR_S, help="A start, in seconds from now.")
    ] = None,
    window_count: Annotated[int, typer.Option(min=1, max=255, help="Windows from each start.")] = 1,
    every_s: Annotated[
        Seconds,
        typer.Option(min=0, max=_YEAR_S, help="Seconds between their starts, if not end to end."),
    ] = None,
    triggered: Annotated[bool, typer.Option("--triggered", help="Keep only events.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace earlier windows.")] = False,
    baud: Baud = 115_200,
    dtr: Lines = True,
    as_json: Json = False,
) -> None:
    """Load the window table and arm each unit."""
    from firmware_sim import Kind
    from hil import Window, field
    from hil.times import parse_time

    if not at and in_s is None:
        raise typer.BadParameter("say when to record, with --at TIME or --in-s SECONDS")
    fixed = [parse_time(text) for text in at or ()]
    kind = Kind.TRIGGERED if triggered else Kind.TIMED
    delays = [k * round(1e9 * (every_s or duration_s)) for k in range(window_count)]

    def windows(now: int) -> list[Window]:
        starts = fixed + ([now // 10**6 * 10**6 + round(1e9 * in_s)] if in_s else [])
        return [Window(start + delay, duration_s, kind) for start in starts for delay in delays]

    job = partial(field.program, windows=windows, force=force)
    _report(_on_each(ports, baud, dtr, "system", job), as_json)


@app.command()
def start(ports: Ports, baud: Baud = 115_200, dtr: Lines = True, as_json: Json = False) -> None:
    """Have each continuous unit record until it is stopped."""
    from hil import field

    _report(_on_each(ports, baud, dtr, "system", field.start), as_json)


@app.command()
def calibrate(
    ports: Ports,
    model: Annotated[str | None, typer.Option(help="A profile, if not a bundled one.")] = None,
    baud: Baud = 115_200,
    clock: Clock = "system",
    dtr: Lines = True,
    as_json: Json = False,
) -> None:
    """Pulse each geophone, and measure its natural frequency and damping."""
    from firmware_sim import load_profile
    from hil import field

    job = partial(field.calibrate, profile=load_profile(model) if model else None)
    _report(_on_each(ports, baud, dtr, clock, job), as_json)


@app.command()
def upload(
    ports: Ports,
    out: Annotated[Path, typer.Option(file_okay=False, help="The folder for SERIAL.upload files.")],
    stop: Annotated[bool, typer.Option("--stop", help="Stop a unit that is armed.")] = False,
    baud: Baud = 115_200,
    clock: Clock = "system",
    dtr: Lines = True,
    as_json: Json = False,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="TIME", help="Copy only a stretch from this UTC. May be repeated."),
    ] = None,
    duration_s: Annotated[
        Seconds, typer.Option(min=0.001, max=_YEAR_S, help="Seconds in each stretch.")
    ] = None,
) -> None:
    """Compare clocks and copy each unit's memory, verified. A broken upload resumes."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    from hil import field
    from hil.times import parse_time

    if bool(at) != (duration_s is not None):
        raise typer.BadParameter("give --at and --duration-s together, or neither to copy all")
    length = round(1e9 * (duration_s or 0))
    spans = [(time, time + length) for time in map(parse_time, at or ())] or None
    with Progress(console=Console(stderr=True), disable=not sys.stderr.isatty()) as bars:

        def job(link: "SerialLink") -> dict[str, Any]:
            bar = bars.add_task(escape(link.port.url), total=None)

            def progress(done: int, total: int) -> None:
                bars.update(bar, completed=done, total=total)

            return field.upload(link, out, stop=stop, progress=progress, spans=spans)

        units = _on_each(ports, baud, dtr, clock, job)
    _report(units, as_json, out=str(out))


@app.command()
def erase(
    ports: Ports,
    uploads: Annotated[
        Path | None, typer.Option(file_okay=False, help="The folder that has the units' uploads.")
    ] = None,
    discard: Annotated[bool, typer.Option("--discard", help="Erase without an upload.")] = False,
    baud: Baud = 115_200,
    dtr: Lines = True,
    as_json: Json = False,
) -> None:
    """Erase each unit whose memory matches its upload on disk."""
    from hil import field

    if discard == (uploads is not None):
        raise typer.BadParameter("give --uploads FOLDER, or else --discard to lose the data")
    _report(_on_each(ports, baud, dtr, "system", lambda link: field.erase(link, uploads)), as_json)


def _on_each(
    ports: list[str],
    baud: int,
    dtr: bool,
    clock: str,
    job: Callable[["SerialLink"], dict[str, Any]],
) -> list[dict[str, Any]]:
    from hil import SerialLink, field

    with field.reference_clock(clock) as utc:
        return field.on_each(
            ports, lambda url: SerialLink(url, baud=baud, reference=utc, dtr=dtr, rts=dtr), job
        )


def _report(units: list[dict[str, Any]], as_json: bool, **more: str) -> None:
    failed = sum("error" in unit for unit in units)
    finish({"units": units, "failed": failed, **more}, "\n".join(map(_describe, units)), as_json)


def _describe(unit: dict[str, Any]) -> str:
    facts = dict(unit)
    name = " ".join(str(facts.pop(key)) for key in ("port", "model", "serial") if key in facts)
    error = [f"FAILED: {facts.pop('error')}"] if "error" in facts else []
    channels = facts.pop("channels", [])
    return "\n  ".join(filter(None, [name, _pairs(facts), *map(_pairs, channels), *error]))


def _pairs(facts: dict[str, Any]) -> str:
    return ", ".join(f"{key} {_shown(value)}" for key, value in facts.items())


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return " ".join(value) or "none"
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 10 else f"{value:.3f}".rstrip("0").removesuffix(".")
    return "unknown" if value is None else str(value)
