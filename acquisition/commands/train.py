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
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 is any free port.")] = 8642,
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

    from acquisition.trainer import Classroom, load_drills

    try:
        from acquisition.trainer import server
    except ModuleNotFoundError as error:
        remedy = "install it with: pip install 'shotpoint[trainer]'"
        raise InputError(f"the trainer needs {error.name}; {remedy}") from None

    classroom = Classroom(folder, load_drills(drills or ()), seed)
    with server.listen(port) as listener, contextlib.suppress(KeyboardInterrupt):
        folder.mkdir(parents=True, exist_ok=True)
        url = f"http://{server.LOOPBACK}:{listener.getsockname()[1]}/"
        text = f"The trainer is at {url}\nProgress is kept in {folder}. Ctrl+C stops the server."
        finish({"url": url, "folder": folder, "drills": list(classroom.drills)}, text, as_json)
        sys.stdout.flush()
        if browser:
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        server.make_server(classroom).run([listener])


@train.command()
def check(
    drill: Annotated[str, typer.Argument(help="A TOML file, or a bundled drill's name.")],
    seed: Annotated[int, typer.Option(min=0, help="Chooses where the faults fall.")] = 0,
    as_json: JsonOption = False,
) -> None:
    """Have a careful crew and a careless one play a drill, to see that it is fair."""
    from acquisition.trainer import load_drill
    from acquisition.trainer.trial import try_drill

    trial = try_drill(load_drill(drill), seed)
    causes = {station: found for station, found in trial.careless.causes.items() if found}
    scores = {"careful": trial.careful.score, "careless": trial.careless.score}
    lines = [
        *(f"A {crew} crew scores {score}" for crew, score in scores.items()),
        *(f"  {station}: {', '.join(found)}" for station, found in causes.items()),
        *(f"Problem: {complaint}" for complaint in trial.complaints),
    ]
    finish(scores | {"causes": causes, "problems": trial.complaints}, "\n".join(lines), as_json)
    if trial.complaints:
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
    lines = [f"Score {result['score']}; the field data are in {out / 'field'}", *result["faults"]]
    finish(result | {"run": out}, "\n  ".join(lines), as_json)


@train.command()
def results(
    out: Annotated[Path, typer.Option("--out", metavar="CSV", help="The table to write.")],
    folder: FolderOption = _FOLDER,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Export every attempt's score, faults and notes."""
    from acquisition.trainer import Classroom
    from processing.formats.output import result_file

    if not folder.is_dir():
        raise InputError.at(folder, "no such folder; name the trainer's with --folder")
    with result_file(out, force) as draft:
        count = Classroom(folder).write_results(draft)
    finish({"attempts": count, "out": out}, f"Attempts: {count}, in {out}", as_json)


@train.command()
def checklist(
    out: Annotated[Path, typer.Option("--out", metavar="HTML", help="The page to write.")],
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Write the field checklist, to print."""
    from acquisition.trainer.checklist import checklist
    from processing.formats.output import result_file

    with result_file(out, force) as draft:
        draft.write_text(checklist(), "utf-8")
    finish({"out": out}, f"The checklist is {out}", as_json)
