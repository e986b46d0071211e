"""The field checklist: every practice that the debrief teaches, on one sheet."""

from importlib import resources
from itertools import groupby

import jinja2

from acquisition.trainer.causes import PRACTICES
from processing.formats.output import result_file
from processing.formats.text import AnyPath


def checklist() -> str:
    """A page of HTML that needs no other file."""
    template = (resources.files("acquisition.trainer") / "checklist.html").read_text("utf-8")
    parts = [(when, list(rules)) for when, rules in groupby(PRACTICES.values(), lambda p: p.when)]
    return jinja2.Template(template, autoescape=True).render(parts=parts)


def write_checklist(out: AnyPath, *, force: bool = False) -> None:
    """Write the field checklist as one page of HTML, to print."""
    with result_file(out, force=force) as draft:
        draft.write_text(checklist(), "utf-8")
