"""Every example in the manual runs, and what the manual names exists."""

import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

from tests.manual import BLOCK, PAGES, ROOT, commands, examples, follow
from tests.release.surface import promised


@pytest.mark.filterwarnings("ignore::processing.InputWarning")
@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, request, shotpoint):
    monkeypatch.chdir(tmp_path)
    for words, status in follow(page, request):
        outcome = shotpoint(*words, "--json")
        assert outcome.status == status, f"{' '.join(words)}\n{outcome.stderr}"
        assert [key for key in outcome.json if not re.fullmatch("[a-z][a-z0-9_]*", key)] == []
        written = [outcome.json[key] for key in ("out", "report") if outcome.json.get(key)]
        assert [path for path in written if not Path(path).exists()] == []
        assert outcome.json.keys() & {"out", "error"} or "--out" not in words, " ".join(words)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, heading in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)", prose):
        file = page.parent / target if target else page
        assert file.exists()
        assert not heading or heading in anchors(file), f"{target}#{heading}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_reference_lists_every_command():
    page = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^\| \[`([a-z -]+)`\]", page, re.MULTILINE)) == sorted(commands())


@pytest.mark.parametrize("page", ["methods.md", "formats.md"])
def test_the_references_name_public_functions(page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    names = re.findall(r"`((?:acquisition|firmware_sim|hil|processing)\.[\w.]+)`", text)
    public = promised()
    assert names
    assert [name for name in names if name not in public or not resolve_name(name)] == []
