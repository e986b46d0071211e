"""The ``shotpoint`` program: every package's commands, mounted as one."""

import json
import sys
import warnings
from typing import Any

import typer

from acquisition.commands import plan, survey, train
from hil import commands as recorder
from processing.commands import crust, fields, files, pick, rays, reflect, rf, tomo
from processing.errors import InputError, InputWarning

BAD_INPUT = 2

_COMPILED = {"rehearse", "simulate", "process", "plan", "train"}
_COMPILED |= {"pick", "tomo", "rays", "rf", "reflect"}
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
    pick,
    tomo,
    rays,
    rf,
    reflect,
    fields,
    crust,
    recorder,
    train,
):
    app.add_typer(commands.app)


@app.callback()
def _before(context: typer.Context) -> None:
    if context.invoked_subcommand in _COMPILED and "--help" not in sys.argv:
        from acquisition.commands.compiling import announce_compiling

        context.with_resource(announce_compiling())


def main() -> None:
    """Run the program. Bad input ends with a message and status 2, never with a traceback."""
    warnings.showwarning = _show_warning
    warnings.simplefilter("always", InputWarning)
    try:
        app()
    except Exception as error:
        from firmware_sim.settings import SettingsError

        if not isinstance(error, InputError | SettingsError | OSError):
            raise
        message = str(error)
        if isinstance(error, OSError) and error.strerror:
            message = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
        print(f"Error: {message}", file=sys.stderr)
        if "--json" in sys.argv[1:]:
            print(json.dumps({"error": message}))
        sys.exit(BAD_INPUT)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)
