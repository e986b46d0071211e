"""``shotpoint recorder``. Each command parses, calls one library function and prints."""

import typer

from hil.commands import accept, bench, capture, check, field

app = typer.Typer(
    name="recorder",
    help="Serve, operate and test recorders over serial ports.",
    no_args_is_help=True,
)
app.add_typer(field.app)
app.add_typer(bench.app)
app.add_typer(check.app)
app.add_typer(capture.app)
app.add_typer(accept.app)
