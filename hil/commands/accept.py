"""The acceptance report's command."""

import sys
from collections import Counter
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from hil.commands.options import (
    Clock,
    DriverBaud,
    DriverName,
    FirmwareName,
    Force,
    Json,
    Lines,
    Seed,
    Trace,
    finish,
)

app = typer.Typer()

_MOST_UNITS = 200


@app.command()
def accept(
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The report to write.")],
    ports: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PORT]...", help="The units' ports. Without any, simulated units."),
    ] = None,
    junit: Annotated[Path | None, typer.Option(dir_okay=False, help="Write JUnit XML.")] = None,
    model: Annotated[
        str | None,
        typer.Option(
            help="A bundled model, or a profile's TOML file.",
            show_default="the driver's, the unit's own, or prs1",
        ),
    ] = None,
    unit_count: Annotated[
        int, typer.Option(min=1, max=_MOST_UNITS, help="How many units to simulate.")
    ] = 1,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=SIZE",
            help="Plant gain=PERCENT, noise=FACTOR or drift=PPM in the first simulated unit.",
        ),
    ] = None,
    quiet: Annotated[
        bool, typer.Option("--quiet", help="Resistors stand for the sensors, so noise can fail.")
    ] = False,
    drift_s: Annotated[
        float | None,
        typer.Option(
            min=1,
            max=10**6,
            help="The longest wait for the clock to drift.",
            show_default="60, or a day in simulation",
        ),
    ] = None,
    rig: Annotated[str | None, typer.Option(metavar="PORT", help="The device's rig port.")] = None,
    firmware: FirmwareName = None,
    driver: DriverName = None,
    erase: Annotated[bool, typer.Option("--erase", help="Even if armed or holding data.")] = False,
    clock: Clock = "system",
    seed: Seed = 0,
    baud: DriverBaud = None,
    dtr: Lines = True,
    trace: Trace = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Measure each unit against its profile, and write an acceptance report. It erases them."""
    from dataclasses import asdict

    from firmware_sim.loading import load_firmware
    from hil import OutsideDevice, SerialLink, acceptance, field
    from hil.acceptance.procedure import accept_ports
    from hil.acceptance.report import verdict_of
    from hil.capture import capturing
    from hil.drivers import load_driver
    from hil.output import claim, write_whole

    ports, faults = ports or [], dict(map(_fault, fault or ()))
    if (rig and len(ports) != 1) or (ports and firmware):
        raise typer.BadParameter("give PORTs, or one PORT with --rig, or else --firmware")
    if ports and (unit_count > 1 or (faults and not rig)):
        raise typer.BadParameter("--unit-count and --fault are for simulated units; give no PORT")
    if out.suffix.lower() not in (".html", ".htm") or (junit and junit.resolve() == out.resolve()):
        raise typer.BadParameter("give --out a name that ends in .html, and --junit another")
    inputs = [model or "", *((code or "").rpartition(":")[0] for code in (firmware, driver))]
    for path in filter(None, [out, junit]):
        claim(path, force, inputs)
    speaker = load_driver(driver)
    baud = baud or speaker.baud
    with capturing(trace), ExitStack() as opened:
        if ports and not rig:
            utc = opened.enter_context(field.reference_clock(clock))
            connect = partial(SerialLink, baud=baud, reference=utc, dtr=dtr, rts=dtr)
            print("Measuring in real time, which takes some minutes.", file=sys.stderr)
            units = accept_ports(
                ports, connect, model, driver=speaker, quiet=quiet, drift_s=drift_s, erase=erase
            )
        else:
            device = rig and opened.enter_context(OutsideDevice(ports[0], rig, baud=baud))
            measured = acceptance.accept_simulated(
                model,
                unit_count=unit_count,
                faults=faults,
                firmware=device or (load_firmware(firmware) if firmware else None),
                driver=speaker,
                seed=seed,
                drift_s=drift_s,
            )
            units = list(measured)
    write_whole(out, acceptance.html_page(units).encode())
    if junit:
        write_whole(junit, acceptance.junit_xml(units))
    lines = [
        f"{each.outcome:13}{unit.name}, {each.title}: {each}"
        for unit in units
        for each in unit.measurements
        if len(units) == 1 or each.outcome == "failed"
    ]
    verdicts = Counter(unit.verdict for unit in units)
    details = [
        {"name": u.name, "verdict": u.verdict, "measurements": list(map(asdict, u.measurements))}
        for u in units
    ]
    result = {end: verdicts[end] for end in ("passed", "failed", "incomplete")}
    text = "\n".join([*lines, f"{verdict_of(units)}. The report is {out}."])
    finish({**result, "units": details, "out": str(out)}, text, as_json)


def _fault(text: str) -> tuple[str, float]:
    name, _, size = text.partition("=")
    try:
        return name.strip().lower(), float(size)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is no fault; give one such as gain=2") from None
