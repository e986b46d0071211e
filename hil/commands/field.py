"""The field computer's commands. Each works on several ports at once."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hil.commands.options import Clock, DriverBaud, DriverName, Json, Lines, Ports, Trace, finish

if TYPE_CHECKING:
    from hil.field import Trigger
    from hil.ports import SerialLink

app = typer.Typer()

Seconds = float | None
_YEAR_S = 31_622_400


def _trigger_option(words: str) -> Any:
    return typer.Option(min=0, help=words, rich_help_panel="The trigger")


Sta = Annotated[Seconds, _trigger_option("Seconds in the short-term average.")]
Lta = Annotated[Seconds, _trigger_option("Seconds in the long-term average.")]
Ratio = Annotated[float | None, _trigger_option("STA over LTA at which an event fires.")]
PreEvent = Annotated[Seconds, _trigger_option("Seconds kept from before it fires.")]
Event = Annotated[Seconds, _trigger_option("Seconds kept of each event in all.")]


@app.command()
def status(
    ports: Ports,
    baud: DriverBaud = None,
    clock: Clock = "system",
    dtr: Lines = True,
    as_json: Json = False,
    driver: DriverName = None,
    trace: Trace = None,
) -> None:
    """Show each unit's state, battery, memory and clock error."""
    from hil import field

    _report(_on_each(ports, baud, dtr, driver, trace, clock, field.status), as_json)


@app.command()
def sync(
    ports: Ports,
    rate_hz: Annotated[
        int | None, typer.Option(min=1, help="Samples a second, if not the model's usual.")
    ] = None,
    gps: Annotated[bool, typer.Option("--gps", help="Use each unit's own time code.")] = False,
    reset: Annotated[bool, typer.Option("--reset", help="Even if armed or holding data.")] = False,
    baud: DriverBaud = None,
    clock: Clock = "system",
    dtr: Lines = True,
    as_json: Json = False,
    sta_s: Sta = None,
    lta_s: Lta = None,
    ratio: Ratio = None,
    pre_event_s: PreEvent = None,
    event_s: Event = None,
    driver: DriverName = None,
    trace: Trace = None,
) -> None:
    """Download the program and set the clock."""
    from hil import field

    trigger = _trigger(sta_s, lta_s, ratio, pre_event_s, event_s)
    job = partial(field.sync, rate_hz=rate_hz, gps=gps, reset=reset, trigger=trigger)
    _report(_on_each(ports, baud, dtr, driver, trace, clock, job), as_json)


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
    baud: DriverBaud = None,
    dtr: Lines = True,
    as_json: Json = False,
    rate_hz: Annotated[
        int | None, typer.Option(min=1, help="Samples a second, with a driver.")
    ] = None,
    sta_s: Sta = None,
    lta_s: Lta = None,
    ratio: Ratio = None,
    pre_event_s: PreEvent = None,
    event_s: Event = None,
    clock: Clock = "system",
    driver: DriverName = None,
    trace: Trace = None,
) -> None:
    """Load the window table and arm each unit."""
    from firmware_sim import Kind
    from hil import Window, field
    from hil.times import parse_time

    if not at and in_s is None:
        raise typer.BadParameter("say when to record, with --at TIME or --in-s SECONDS")
    trigger = _trigger(sta_s, lta_s, ratio, pre_event_s, event_s)
    if trigger and not triggered:
        raise typer.BadParameter("a trigger's settings need --triggered")
    fixed = [parse_time(text) for text in at or ()]
    kind = Kind.TRIGGERED if triggered else Kind.TIMED
    delays = [k * round(1e9 * (every_s or duration_s)) for k in range(window_count)]

    def windows(now: int) -> list[Window]:
        starts = fixed + ([now // 10**6 * 10**6 + round(1e9 * in_s)] if in_s else [])
        return [Window(start + delay, duration_s, kind) for start in starts for delay in delays]

    job = partial(field.program, windows=windows, force=force, rate_hz=rate_hz, trigger=trigger)
    _report(_on_each(ports, baud, dtr, driver, trace, clock, job), as_json)


@app.command()
def start(
    ports: Ports,
    baud: DriverBaud = None,
    dtr: Lines = True,
    as_json: Json = False,
    rate_hz: Annotated[
        int | None, typer.Option(min=1, help="Samples a second, with a driver.")
    ] = None,
    clock: Clock = "system",
    driver: DriverName = None,
    trace: Trace = None,
) -> None:
    """Have each continuous unit record until it is stopped."""
    from hil import field

    _report(
        _on_each(ports, baud, dtr, driver, trace, clock, partial(field.start, rate_hz=rate_hz)),
        as_json,
    )


@app.command()
def calibrate(
    ports: Ports,
    model: Annotated[str | None, typer.Option(help="A profile, if not a bundled one.")] = None,
    baud: DriverBaud = None,
    clock: Clock = "system",
    dtr: Lines = True,
    as_json: Json = False,
    driver: DriverName = None,
    trace: Trace = None,
) -> None:
    """Pulse each geophone, and measure its natural frequency and damping."""
    from firmware_sim import load_profile
    from hil import field

    job = partial(field.calibrate, profile=load_profile(model) if model else None)
    _report(_on_each(ports, baud, dtr, driver, trace, clock, job), as_json)


@app.command()
def upload(
    ports: Ports,
    out: Annotated[Path, typer.Option(file_okay=False, help="The folder for SERIAL.upload files.")],
    stop: Annotated[bool, typer.Option("--stop", help="Stop a unit that is armed.")] = False,
    baud: DriverBaud = None,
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
    synced_at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="When the clock was set, if the unit does not say."),
    ] = None,
    driver: DriverName = None,
    trace: Trace = None,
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
    synced = parse_time(synced_at) if synced_at else None
    with Progress(console=Console(stderr=True), disable=not sys.stderr.isatty()) as bars:

        def job(link: "SerialLink", **how: Any) -> dict[str, Any]:
            bar = bars.add_task(escape(link.port.url), total=None)

            def progress(done: int, total: int) -> None:
                bars.update(bar, completed=done, total=total)

            return field.upload(link, out, stop=stop, progress=progress, spans=spans, **how)

        units = _on_each(ports, baud, dtr, driver, trace, clock, partial(job, synced_ns=synced))
    _report(units, as_json, out=str(out))


@app.command()
def erase(
    ports: Ports,
    uploads: Annotated[
        Path | None, typer.Option(file_okay=False, help="The folder that has the units' uploads.")
    ] = None,
    discard: Annotated[bool, typer.Option("--discard", help="Erase without an upload.")] = False,
    baud: DriverBaud = None,
    dtr: Lines = True,
    as_json: Json = False,
    driver: DriverName = None,
    trace: Trace = None,
) -> None:
    """Erase each unit whose memory matches its upload on disk."""
    from hil import field

    if discard == (uploads is not None):
        raise typer.BadParameter("give --uploads FOLDER, or else --discard to lose the data")
    _report(
        _on_each(ports, baud, dtr, driver, trace, "system", partial(field.erase, uploads=uploads)),
        as_json,
    )


def _trigger(*settings: float | None) -> "Trigger | None":
    from hil.field import Trigger

    return Trigger(*settings) if any(value is not None for value in settings) else None


def _on_each(
    ports: list[str],
    baud: int | None,
    dtr: bool,
    driver_name: str | None,
    trace: Path | None,
    clock: str,
    job: Callable[..., dict[str, Any]],
) -> list[dict[str, Any]]:
    from hil import SerialLink, field
    from hil.capture import capturing
    from hil.drivers import load_driver

    driver = load_driver(driver_name)
    with capturing(trace), field.reference_clock(clock) as utc:
        connect = partial(SerialLink, baud=baud or driver.baud, reference=utc, dtr=dtr, rts=dtr)
        return field.on_each(ports, connect, partial(job, driver=driver), driver=driver)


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
