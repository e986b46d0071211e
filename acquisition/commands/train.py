"""``train``: the crew trainer, and an instructor's tools for it."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

import typer

from processing.commands.shell import ForceOption, JsonOption, finish
from processing.errors import InputError

FAULTS_FOUND = 1

app = typer.Typer()
train = typer.Typer()
app.add_typer(train, name="train")

FolderOption = Annotated[
    Path, typer.Option("--folder", metavar="DIR", help="Where the attempts are kept.")
]
_FOLDER = Path("training")


@train.callback(invoke_without_command=True)
def serve(
    context: typer.Context,
    folder: FolderOption = _FOLDER,
    drills: Annotated[
        list[Path] | None,
        typer.Option("--drills", metavar="PATH", help="Add a drill, or a folder of them."),
    ] = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The TCP port; 0 is any free one.")
    ] = 8642,
    seed: Annotated[
        int | None, typer.Option(min=0, help="Give every trainee the same faults.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the page.")] = True,
    as_json: JsonOption = False,
) -> None:
    """Train a crew: a field day in the browser, served to this machine alone."""
    if context.invoked_subcommand:
        if folder != _FOLDER or drills or seed is not None or as_json:
            raise InputError(f"put the options after `{context.invoked_subcommand}`")
        return
    import threading
    import webbrowser

    from acquisition import trainer

    def announce(url: str) -> None:
        text = f"The trainer is at {url}\nProgress is kept in {folder}. Ctrl-C stops the server."
        finish({"url": url, "folder": folder}, text, as_json)
        sys.stdout.flush()
        if browser:
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()

    with contextlib.suppress(KeyboardInterrupt):
        trainer.serve(folder, drills=drills or (), port=port, seed=seed, ready=announce)


@train.command()
def check(
    drill: Annotated[str, typer.Argument(help="A TOML file, or a bundled drill's name.")],
    seed: Annotated[int, typer.Option(min=0, help="Chooses where the faults fall.")] = 0,
    as_json: JsonOption = False,
) -> None:
    """Have a careful crew and a careless one play a drill, to see that it is fair."""
    from acquisition.trainer import check_drill

    trial = check_drill(drill, seed=seed)
    lines = [
        f"A careful crew scores {trial['careful_score_percent']}",
        f"A careless crew scores {trial['careless_score_percent']}",
        *(f"  {station}: {', '.join(found)}" for station, found in trial["causes"].items()),
        *(f"Problem: {problem}" for problem in trial["problems"]),
    ]
    finish(trial, "\n".join(lines), as_json)
    if trial["problems"]:
        raise typer.Exit(FAULTS_FOUND)


@train.command()
def replay(
    attempt: Annotated[Path, typer.Argument(help="The folder of one attempt.")],
    out: Annotated[Path, typer.Option("--out", metavar="RUN", help="The folder to write.")],
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Play an attempt again from its action log, and write its field data."""
    from acquisition import trainer

    result = trainer.replay(attempt, out, force=force)
    headline = f"Score {result['score_percent']}; the field data are in {out / 'field'}"
    lines = [headline, *result["faults"]]
    if result["regraded_percent"] != result["score_percent"]:
        lines.append(f"That score stands; this release would give {result['regraded_percent']}")
    finish(result | {"out": out}, "\n  ".join(lines), as_json)


@train.command()
def results(
    out: Annotated[Path, typer.Option("--out", metavar="CSV", help="The table to write.")],
    folder: FolderOption = _FOLDER,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Export every attempt's score, faults and notes."""
    from acquisition.trainer import export_results

    count = export_results(folder, out, force=force)
    finish({"attempts": count, "out": out}, f"Attempts: {count}, in {out}", as_json)


@train.command()
def checklist(
    out: Annotated[Path, typer.Option("--out", metavar="HTML", help="The page to write.")],
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Write the field checklist, to print."""
    from acquisition.trainer import write_checklist

    write_checklist(out, force=force)
    finish({"out": out}, f"The checklist is {out}", as_json)
