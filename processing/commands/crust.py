"""The ``crust`` group. Each of its subjects has a module of its own."""

import typer

from processing.commands import crust_checks, rocks

crust = typer.Typer(help="The crust's rocks, gravity, heat and strength.", no_args_is_help=True)
crust.add_typer(crust_checks.app)
crust.add_typer(rocks.app, name="rocks")

app = typer.Typer()
app.add_typer(crust, name="crust")
