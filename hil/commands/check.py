"""``shotpoint recorder check``."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from hil.commands.options import (
    DriverBaud,
    DriverName,
    FirmwareName,
    Force,
    Json,
    Lines,
    Trace,
    Vcd,
    finish,
)

app = typer.Typer()


@app.command()
def check(
    port: Annotated[
        str | None, typer.Argument(help="The unit's port. Without it, a simulated unit.")
    ] = None,
    rig: Annotated[
        str | None, typer.Option(metavar="PORT", help="The device's second port, for all checks.")
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            help="A bundled model, or a profile's TOML file.",
            show_default="the driver's; else prs1, or on the rig three models in turn",
        ),
    ] = None,
    firmware: FirmwareName = None,
    driver: DriverName = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="CHECK", help="Just this one. May be repeated.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Skip the slow checks.")] = False,
    watch_s: Annotated[
        float, typer.Option(help="How long to watch a device's own clock for a timer's wrap.")
    ] = 180.0,
    junit: Annotated[Path | None, typer.Option(dir_okay=False, help="Write JUnit XML.")] = None,
    force: Force = False,
    erase: Annotated[bool, typer.Option("--erase", help="Even if armed or holding data.")] = False,
    seed: Annotated[
        int, typer.Option(min=0, help="Decides the random steps, and a simulated unit's parts.")
    ] = 0,
    baud: DriverBaud = None,
    trace: Trace = None,
    vcd: Vcd = None,
    rig_timeout_s: Annotated[
        float | None,
        typer.Option(
            min=0.01, help="For each message; inf waits at a breakpoint.", show_default="5"
        ),
    ] = None,
    dtr: Lines = True,
    as_json: Json = False,
) -> None:
    """Run the conformance suite. It erases the unit."""
    from dataclasses import asdict

    from firmware_sim.loading import load_firmware
    from hil import OutsideDevice, SerialLink
    from hil.capture import capturing
    from hil.conformance import check_port, check_rig, check_simulated, junit_xml
    from hil.conformance.summary import summary
    from hil.drivers import load_driver
    from hil.drivers.loading import simulated_unit
    from hil.logic_trace import tracing
    from hil.output import claim, write_whole

    if (port and firmware) or (rig and not port):
        raise typer.BadParameter("give a PORT, with or without --rig, or else --firmware")
    if vcd and (not only or (port and not rig)):
        raise typer.BadParameter("--vcd needs --only, and a simulated unit or --rig")
    code = [name.rpartition(":")[0] for name in (firmware, driver) if name]
    for path in filter(None, [junit, vcd]):
        claim(path, force, inputs=[model or "", *code])
    chosen = load_driver(driver)
    baud = baud or chosen.baud
    options: dict[str, Any] = {"only": only or (), "driver": chosen, "quick": quick, "seed": seed}
    results = []
    with capturing(trace), ExitStack() as opened:
        if port and rig:
            device = opened.enter_context(
                OutsideDevice(port, rig, baud=baud, timeout_s=rig_timeout_s)
            )
            traced = opened.enter_context(tracing(vcd, device))
            checks = check_rig(traced, device.bare_link(), model=model, watch_s=watch_s, **options)
        elif port:
            link = opened.enter_context(SerialLink(port, baud=baud, dtr=dtr, rts=dtr))
            checks = check_port(link, erase=erase, watch_s=watch_s, **options)
        else:
            _, logic = simulated_unit(chosen, model, load_firmware(firmware) if firmware else None)
            logic = opened.enter_context(tracing(vcd, logic))
            checks = check_simulated(model, firmware=logic, **options)
        if port and not (quick or only):
            print(
                f"One check watches the clock for {watch_s:g} s; --quick skips it.", file=sys.stderr
            )
        for result in checks:
            results.append(result)
            print(f"{result.outcome:8}{result.name:25}{result.message}".rstrip(), file=sys.stderr)
    if junit:
        write_whole(junit, junit_xml(results, port or model or driver or "prs1"))
    outcomes = [result.outcome for result in results]
    counts = {outcome: outcomes.count(outcome) for outcome in ("passed", "failed", "skipped")}
    text = summary(results, watch_s if port else None)
    finish(counts | {"checks": list(map(asdict, results))}, text, as_json)
