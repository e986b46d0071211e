"""The field checklist: every practice that the debrief teaches, on one sheet."""

from importlib import resources
from itertools import groupby

import jinja2

from acquisition.trainer.causes import PRACTICES


def checklist() -> str:
    """A page of HTML that needs no other file."""
    template = (resources.files("acquisition.trainer") / "checklist.html").read_text("utf-8")
    parts = [(when, list(rules)) for when, rules in groupby(PRACTICES.values(), lambda p: p.when)]
    return jinja2.Template(template, autoescape=True).render(parts=parts)
