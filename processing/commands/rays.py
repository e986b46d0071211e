"""Trace rays through layered models."""

import typer

app = typer.Typer()
