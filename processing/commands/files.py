"""Look at and convert seismic files."""

import typer

app = typer.Typer()
