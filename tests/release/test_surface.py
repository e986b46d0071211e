"""A program written against one release keeps working in the next."""

import ast

import pytest

from tests.manual import PAGES, examples
from tests.release.surface import PACKAGES, breaks, current, promised, public_names


@pytest.fixture(scope="module")
def surface():
    return current()


def test_nothing_promised_is_gone(surface):
    assert list(breaks(promised(), surface)) == []


def test_all_that_is_public_is_promised(surface):
    assert surface == promised(), "record additions with: python tests/release/surface.py"


@pytest.mark.parametrize(
    ("now", "fault"),
    [
        ("a b= * c=", None),
        ("a= b= d= * c= e=", None),
        ("a b= c=", None),
        ("a b=", "c is gone"),
        ("a b * c=", "b is now required"),
        ("b= a * c=", "its arguments no longer begin a, b"),
        ("a * b= c=", "its arguments no longer begin a, b"),
        ("a b= * c= d", "d is new and required"),
    ],
)
def test_what_counts_as_a_break(now, fault):
    found = breaks({"f": ["a", "b=", "*", "c="]}, {"f": now.split()})
    assert list(found) == ([f"f: {fault}"] if fault else [])


def test_a_lost_name_is_a_break():
    assert list(breaks({"f": None}, {"g": None})) == ["f is gone"]


def test_every_public_function_and_class_is_described():
    assert [name for name, thing in public_names() if callable(thing) and not thing.__doc__] == []


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_the_manual_imports_only_what_is_public(page, surface):
    imported = [
        f"{node.module}.{alias.name}"
        for kind, text in examples(page)
        if kind == "python"
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] in PACKAGES
        for alias in node.names
    ]
    packages = {name.rpartition(".")[0] for name in surface}
    assert [name for name in imported if name not in surface and name not in packages] == []
