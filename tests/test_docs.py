"""Every example in the manual runs, and what the manual names exists."""

import re

import pytest

from tests.manual import BLOCK, PAGES, examples, follow


@pytest.mark.filterwarnings("ignore::processing.InputWarning")
@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, request, shotpoint):
    monkeypatch.chdir(tmp_path)
    for words, status in follow(page, request):
        outcome = shotpoint(*words)
        assert outcome.status == status, f"{' '.join(words)}\n{outcome.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!\w+:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
