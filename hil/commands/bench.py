"""The test bench's commands: live units, their side channel, the examples and time codes."""

import signal
import sys
from contextlib import suppress
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from hil.commands.options import (
    DriverBaud,
    DriverModel,
    DriverName,
    FirmwareName,
    Force,
    Json,
    Seed,
    Trace,
    Vcd,
    finish,
)

app = typer.Typer()


class Example(StrEnum):
    C = "c"
    ASCII = "ascii-logger"


class Code(StrEnum):
    GOES = "goes"
    NMEA = "nmea"
    IRIG = "irig-b"


@app.command()
def serve(
    model: DriverModel = None,
    port: Annotated[
        list[str] | None,
        typer.Option(
            help="pty, tcp, tcp:NUMBER, rfc2217, rfc2217:NUMBER or a device. May be repeated.",
            show_default="pty, or tcp on a system without ptys",
        ),
    ] = None,
    unit_count: Annotated[
        int, typer.Option(min=1, help="How many units, each on its own port.")
    ] = 1,
    first_serial: Annotated[
        int, typer.Option(min=1, max=2**31, help="The first unit's serial number.")
    ] = 1,
    baud: DriverBaud = None,
    speed: Annotated[float, typer.Option(help="Virtual seconds in a real one.")] = 1.0,
    paused: Annotated[bool, typer.Option("--paused", help="Wait to be stepped.")] = False,
    start: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The units' time at the start, in UTC, if not now."),
    ] = None,
    firmware: FirmwareName = None,
    seed: Seed = 0,
    bind: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    control_port: Annotated[
        int, typer.Option(min=0, max=65535, help="The side channel's TCP port; 0 is any free one.")
    ] = 0,
    as_json: Json = False,
    driver: DriverName = None,
    trace: Trace = None,
    vcd: Vcd = None,
    force: Force = False,
) -> None:
    """Run simulated units until interrupted. Prints each unit's port, then the side channel."""
    from firmware_sim.loading import load_firmware
    from hil.capture import capturing
    from hil.drivers.loading import load_driver, simulated_unit
    from hil.live import Case
    from hil.logic_trace import LogicTrace
    from hil.output import claim
    from hil.times import parse_time

    chosen = load_driver(driver)
    profile, logic = simulated_unit(chosen, model, load_firmware(firmware) if firmware else None)
    signals = LogicTrace()
    if vcd:
        code = [name.rpartition(":")[0] for name in (firmware, driver) if name]
        claim(vcd, force, inputs=[model or "", *code])
    case = Case(
        profile,
        port,
        unit_count=unit_count,
        baud=baud or chosen.baud,
        speed=speed,
        paused=paused,
        start_ns=parse_time(start) if start else None,
        seed=seed,
        first_serial=first_serial,
        firmware=signals.around(logic) if vcd else logic,
        address=bind,
        control_port=control_port,
    )
    signal.signal(signal.SIGTERM, lambda *_: case.stop())
    with suppress(KeyboardInterrupt), capturing(trace):
        text = "\n".join([*case.ports, f"side channel: {case.control}"])
        finish({"ports": case.ports, "control": case.control}, text, as_json)
        case.serve()
    if vcd:
        signals.write(vcd)


@app.command(context_settings={"ignore_unknown_options": True})
def control(
    url: Annotated[str, typer.Argument(help="The side channel that `serve` printed.")],
    action: Annotated[list[str] | None, typer.Argument(help="Such as: power cycle")] = None,
    unit: Annotated[int | None, typer.Option(help="A serial number, if not all units.")] = None,
    as_json: Json = False,
) -> None:
    """Act on served units from outside, and show their LEDs.

    For units: press, power on|off|cycle, cable cut|mend, cable noise CHANCE, temperature CELSIUS,
    shake HZ NM_S, battery HOURS, jump SECONDS, jam, service, gps on|old|off.

    For the case: show, pause, resume, speed FACTOR, step SECONDS, quit.
    """
    from firmware_sim.states import Led
    from hil.live.remote import Remote
    from hil.times import format_time

    with Remote(url) as remote:
        state = remote.do(" ".join(action or ["show"]), unit=unit)
    pace = (
        "paused" if state["paused"] else f"speed {state['speed']:g}, {state['lag_s']:.3f} s behind"
    )
    lines = [f"{format_time(state['time_ns'], decimals=3)}, {pace}"]
    for each in state["units"]:
        lit = ", ".join(str(led.name).lower() for led in Led(each["leds"]))
        look = f"LEDs: {lit or 'dark'}" if each["powered"] else "no power"
        lines.append(f"unit {each['serial']} on {each['port']}: {look}")
    finish(state, "\n".join(lines), as_json)


@app.command()
def example(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    kind: Annotated[
        Example,
        typer.Argument(case_sensitive=False, help="Our protocol in C, or a logger with a driver."),
    ] = Example.C,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write an example: firmware in C to port to your board, or a logger with its driver."""
    from hil import write_example

    files = len(write_example(out, force=force, kind=kind))
    first_step = {
        Example.C: "`make run` builds them and starts QEMU",
        Example.ASCII: "try `shotpoint recorder check --driver driver.py:AsciiDriver`",
    }
    text = f"{files} files are in {out}. There, {first_step[kind]}."
    finish({"out": str(out), "files": files}, text, as_json)


@app.command()
def timecode(
    code: Annotated[Code, typer.Argument(case_sensitive=False, help="The kind of time code.")],
    start: Annotated[str, typer.Option(metavar="TIME", help="The first second, in UTC.")],
    duration_s: Annotated[
        int, typer.Option(min=1, max=200_000, help="How many seconds to write.")
    ] = 10,
    leap: Annotated[bool, typer.Option("--leap", help="End the first day with 23:59:60.")] = False,
    lose_lock_s: Annotated[
        int | None, typer.Option(min=0, help="Lose lock after this many seconds.")
    ] = None,
    era_start: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Be an old GPS receiver, whose 1024 weeks begin then."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Write a time source's bytes to stdout, to test a reader with."""
    from itertools import islice

    from firmware_sim import timecodes
    from hil.times import parse_time

    first = timecodes.Stamp.at(parse_time(start))
    if leap and first._replace(hour=23, minute=59, second=59).following().day.day != 1:
        raise typer.BadParameter("a leap second ends the last day of a month; change --start")
    unlocked = range(duration_s if lose_lock_s is None else lose_lock_s, duration_s)
    era = timecodes.Stamp.at(parse_time(era_start)).day if era_start else None
    leap_days = frozenset([first.day] * leap)
    stamps = timecodes.seconds(first, leap_days=leap_days, unlocked=unlocked, era_start=era)
    write = getattr(timecodes, code.name.lower()).write
    if code is Code.IRIG:
        write = partial(write, leap_days=leap_days)
    stream = b"".join(map(write, islice(stamps, duration_s)))
    if as_json:
        finish({"code": code, "duration_s": duration_s, "stream": stream.decode()}, "", as_json)
    else:
        sys.stdout.buffer.write(stream)
