"""The manual's examples, as something to run.

A page's ``python`` blocks share one namespace, and its ``console`` blocks one empty folder. A line
that starts ``$ shotpoint`` is run, with ``$DATA`` standing for the folder of field data, and must
end with status 0, or with the one that a comment gives (``# exits 1``). A block of any language
whose first line is a comment holding only a file name is written to that file.
"""

import glob
import re
import shlex
from functools import cache
from pathlib import Path

from acquisition.commands import program
from acquisition.commands.bad_input import commands_in

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# ([\w./-]+\.\w+)\n")
COMMAND = re.compile(r"^\$ shotpoint (.*)", re.MULTILINE)


@cache
def commands():
    return dict(commands_in(program()))


def command_of(words):
    """The name of the command that these arguments run."""
    return next(name for count in (3, 2, 1) if (name := " ".join(words[:count])) in commands())


def examples(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [
        (kind, text)
        for kind, text in blocks
        if kind in ("python", "console") or FILE_NAME.match(text)
    ]


def follow(page, request):
    """Follow a page in the current folder, leaving the caller to run each command.

    Yields a command's arguments and the status that the page expects.
    """
    namespace = {"__name__": "example"}
    for kind, text in examples(page):
        if "$DATA" in text:
            text = text.replace("$DATA", request.getfixturevalue("field_data").as_posix())
        if named := FILE_NAME.match(text):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(compile(text, str(page), "exec"), namespace)
        for line in COMMAND.findall(text.replace("\\\n", " ")) if kind == "console" else ():
            expected = re.search(r"# exits (\d)", line)
            yield [*_arguments(line)], int(expected[1]) if expected else 0


def _arguments(line):
    for word in shlex.split(line, comments=True):
        yield from ("*" in word and sorted(glob.glob(word))) or [word]  # noqa: PTH207
