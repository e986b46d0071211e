"""What an instructor is told of a folder of attempts. It is read as stored; nothing is played."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from acquisition.trainer.attempts import (
    ACTIONS,
    HEADER,
    facts,
    read_answers,
    read_header,
    read_result,
)
from acquisition.trainer.causes import PRACTICES
from acquisition.trainer.debrief import WORTH
from acquisition.trainer.drill import folded
from processing.errors import InputError, caution
from processing.formats.output import result_file
from processing.formats.tables import write_table
from processing.formats.text import AnyPath

Row = dict[str, Any]

_COLUMNS = (
    *("trainee", "drill", "title", "started", "score_percent"),
    *(*WORTH, "faults", "notes", "attempt", "answers", "rewinds", "problem"),
)


def is_attempt(folder: Path, name: str) -> bool:
    """Whether a folder holds an attempt of this name, whole or not."""
    plain = Path(name).name == name and not name.startswith(".")
    return plain and any((folder / name / file).is_file() for file in (HEADER, ACTIONS))


def list_results(folder: Path) -> list[Row]:
    """A row for each attempt, oldest first.

    One that is not over has no score, and one that is damaged has a ``problem``.
    """
    rows = [_row(path) for path in folder.glob("*") if is_attempt(folder, path.name)]
    return sorted(rows, key=lambda row: (row.get("started", ""), row["attempt"]))


def _row(folder: Path) -> Row:
    row: Row = {"attempt": folder.name}
    try:
        row |= read_header(folder).model_dump(exclude={"version", "seed"})
        if result := read_result(folder):
            row |= facts(result)
        if (answers := read_answers(folder)) is not None:
            row["answers"] = [f"{at}: {PRACTICES[cause].fault}" for at, cause in answers.items()]
    except InputError as error:
        row["problem"] = str(error)
    return row


def commonest_mistakes(rows: Sequence[Row]) -> list[Row]:
    """Each fault that spoiled data or was missed in a diagnosis, by how many trainees it caught."""
    caught = defaultdict(list)
    for row in rows:
        unnamed = (line for line in row.get("faults", ()) if line not in row.get("answers", ()))
        for fault in {line.rpartition(": ")[2] for line in unnamed}:
            caught[fault].append(row)
    rules = {practice.fault: practice.rule for practice in PRACTICES.values()}
    mistakes: list[Row] = [
        {
            "fault": fault,
            "rule": rules.get(fault, ""),
            "trainees": len({folded(row["trainee"]) for row in own}),
            "attempts": len(own),
            "in_diagnoses": sum("answers" in row for row in own),
        }
        for fault, own in caught.items()
    ]
    return sorted(mistakes, key=lambda row: (-row["trainees"], -row["attempts"], row["fault"]))


def write_results(path: Path, rows: Sequence[Row]) -> None:
    """Write CSV with a byte-order mark, without which Excel garbles accents."""
    write_table(path, {name: [_cell(row.get(name)) for row in rows] for name in _COLUMNS})
    path.write_bytes("\ufeff".encode() + path.read_bytes())


def export_results(folder: AnyPath, out: AnyPath, *, force: bool = False) -> int:
    """Write a CSV row for each attempt, and warn of any that is damaged.

    Parameters
    ----------
    folder
        Where the trainer keeps its attempts.
    out
        The table to write.
    force
        Replace a file that is there.

    Returns
    -------
    int
        The number of rows.
    """
    with result_file(out, force=force) as draft:
        if not (rows := list_results(Path(folder))):
            problem = "there is no attempt here; name the trainer's with --folder"
            raise InputError.at(folder, problem)
        write_results(draft, rows)
    for row in rows:
        if "problem" in row:
            caution(row["problem"])
    return len(rows)


def _cell(value: object) -> object:
    return "; ".join(map(str, value)) if isinstance(value, list) else value
