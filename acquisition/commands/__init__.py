"""The ``shotpoint`` program: every package's commands, mounted as one."""

import json
import sys
import warnings
from functools import cache, partial
from typing import Annotated, Any

import typer

from acquisition.commands import cut, plan, survey, train, uploads
from acquisition.commands.bad_input import (
    commands_in,
    explain,
    refuse_impossible_numbers,
    spare_inputs,
)
from hil import commands as recorder
from processing.commands import crust, fields, files, phases, pick, rays, reflect, rf, synth, tomo
from processing.errors import InputWarning

BAD_INPUT = 2

_COMPILED = {"rehearse", "simulate", "process", "plan", "train"}
_COMPILED |= {"pick", "phases", "tomo", "rays", "synth", "rf", "reflect"}
"""The commands whose kernels take long enough to compile that a user would wonder."""

app = typer.Typer(
    help="Rehearse a seismic survey from rock to report, and image real field data.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for commands in (
    survey,
    plan,
    files,
    uploads,
    cut,
    pick,
    phases,
    tomo,
    rays,
    synth,
    rf,
    reflect,
    fields,
    crust,
    recorder,
    train,
):
    app.add_typer(commands.app)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"shotpoint {version('shotpoint')}")
        raise typer.Exit


@app.callback()
def _before(
    context: typer.Context,
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the release."),
    ] = False,
) -> None:
    if context.invoked_subcommand in _COMPILED and "--help" not in sys.argv:
        from acquisition.commands.compiling import announce_compiling

        context.with_resource(announce_compiling())


@cache
def program() -> Any:
    """The tree of commands, as Typer runs it."""
    commands = typer.main.get_command(app)
    refuse_impossible_numbers(commands)
    spare_inputs(commands)
    for _, command in commands_in(commands):
        for flag in (p for p in command.params if getattr(p, "is_flag", False)):
            flag.metavar = ""  # Typer would show <bool>, as though it took a value.
    return commands


def main() -> None:
    """Run the program. Bad input ends with a message and status 2, never with a traceback."""
    warnings.showwarning = partial(_show_warning, set())
    warnings.simplefilter("always", InputWarning)
    try:
        program().main()
    except SystemExit as stop:
        if misuse := getattr(stop.__context__, "format_message", None):  # Typer has printed it
            _fail_in_json(misuse())
        raise
    except Exception as error:
        if (message := explain(error)) is None:
            raise
        print(f"Error: {message}", file=sys.stderr)
        _fail_in_json(message)
        sys.exit(BAD_INPUT)


def _fail_in_json(message: str) -> None:
    if "--json" in sys.argv[1:]:
        print(json.dumps({"error": message}))


def _show_warning(said: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    """Say each thing once, however many steps read the same file."""
    if str(message) in said:
        return
    said.add(str(message))
    print(f"Warning: {message}", file=sys.stderr)
