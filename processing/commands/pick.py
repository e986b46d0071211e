"""Pick first breaks."""

import typer

app = typer.Typer()
