"""Reading back what ``--trace`` kept."""

from pathlib import Path
from typing import Annotated

import typer

from hil.commands.options import DriverName, Json, finish

app = typer.Typer()


@app.command()
def decode(
    capture: Annotated[Path, typer.Argument(metavar="FILE", help="What --trace wrote.")],
    port: Annotated[str | None, typer.Option(help="Only what passed on this port.")] = None,
    whole: Annotated[bool, typer.Option("--whole", help="Show every byte.")] = False,
    driver: DriverName = None,
    as_json: Json = False,
) -> None:
    """Show a capture in words: Shotpoint's frames by name, and other bytes as text or hex."""
    import warnings

    from firmware_sim.settings import SettingsError, nearest
    from hil.decoding import decode_capture
    from hil.drivers import StandardDriver, load_driver
    from hil.times import format_time

    frames = issubclass(load_driver(driver), StandardDriver)
    entries, damaged = decode_capture(capture, frames=frames, whole=whole)
    if damaged:
        more = f", as are {len(damaged) - 1} more" * (len(damaged) > 1)
        problem = f"this line is damaged, and is left out{more}"
        warnings.warn(f"{capture}, line {damaged[0]}: {problem}", stacklevel=1)
    ports = list(dict.fromkeys(entry.port for entry in entries))
    if port is not None:
        if port not in ports:
            raise SettingsError(f"{capture}: nothing passed on {port}; {nearest(port, ports)}")
        entries, ports = [entry for entry in entries if entry.port == port], [port]
    rows = [
        {"time": format_time(e.time_ns, decimals=6), **e._asdict(), "data": e.data.hex()}
        for e in entries
    ]
    lines = [
        f"{row['time']:27}  {row['port'] + '  ' if len(ports) > 1 else ''}"
        f"{'host >' if row['direction'] == 'to_unit' else 'unit <'} {row['text']}"
        for row in rows
    ]
    finish({"ports": ports, "entries": rows}, "\n".join(lines) or "No bytes passed.", as_json)
