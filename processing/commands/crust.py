"""The ``crust`` group. Each of its subjects has a module of its own."""

import typer

from processing.commands import rocks

crust = typer.Typer(help="What the crust is made of.", no_args_is_help=True)
crust.add_typer(rocks.app, name="rocks")

app = typer.Typer()
app.add_typer(crust, name="crust")
