"""Invert picks for velocity."""

import typer

app = typer.Typer()
