"""Every example in the manual runs.

A page's ``python`` blocks share one namespace, and its ``console`` blocks one empty folder. A line
that starts ``$ shotpoint`` is run, with ``$DATA`` standing for the folder of field data, and must
end with status 0, or with the one that a comment gives (``# exits 1``). A block of any language
whose first line is a comment holding only a file name is written to that file.
"""

import glob
import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# ([\w./-]+\.\w+)\n")
COMMAND = re.compile(r"^\$ shotpoint (.*)", re.MULTILINE)


def examples(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [
        (kind, text)
        for kind, text in blocks
        if kind in ("python", "console") or FILE_NAME.match(text)
    ]


def arguments(line):
    for word in shlex.split(line, comments=True):
        yield from ("*" in word and sorted(glob.glob(word))) or [word]  # noqa: PTH207


@pytest.mark.filterwarnings("ignore::processing.InputWarning")
@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, request, shotpoint):
    monkeypatch.chdir(tmp_path)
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
            outcome = shotpoint(*arguments(line))
            assert outcome.status == (int(expected[1]) if expected else 0), (
                f"{line}\n{outcome.stderr}"
            )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!\w+:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
