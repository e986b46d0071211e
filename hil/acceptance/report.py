"""The results of one unit or a case: as one page that needs no other file, and as JUnit XML."""

import base64
import io
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Literal

import jinja2

from hil import conformance
from hil.acceptance.limits import limits_of
from hil.acceptance.results import QUANTITIES, Acceptance, Measurement

_WORDS = {"unmeasured": "not measured", "inapplicable": "does not apply"}
_WORST_FIRST = "failed", "unmeasured", "passed", "inapplicable"


def html_page(units: Sequence[Acceptance]) -> str:
    """The acceptance report: a verdict, every figure beside its limit, and plots for each model."""
    from hil.acceptance.figures import plot_model

    models = []
    for profile in dict.fromkeys(unit.profile for unit in units if unit.profile):
        picture = io.BytesIO()
        if figure := plot_model(profile, [unit for unit in units if unit.profile == profile]):
            figure.savefig(picture, format="png", dpi=130)
        models.append((profile, limits_of(profile), base64.b64encode(picture.getvalue()).decode()))
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    return pages.get_template("report.html").render(
        units=units,
        verdict=verdict_of(units),
        benches=dict.fromkeys(unit.bench for unit in units if unit.bench),
        made=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        quantities=QUANTITIES,
        models=models,
        worst=_worst,
        words=_WORDS,
    )


def junit_xml(units: Sequence[Acceptance]) -> bytes:
    """A test case for each measurement. What was not measured, or does not apply, is skipped."""
    results = []
    for unit in units:
        for each in unit.measurements:
            outcome: Literal["passed", "failed", "skipped"] = "skipped"
            if each.outcome == "passed" or each.outcome == "failed":
                outcome = each.outcome
            name = f"{unit.name}: {each.quantity} {each.component}".strip()
            message = ": ".join(filter(None, [_WORDS.get(each.outcome), str(each)]))
            results.append(conformance.Result(name, each.title, outcome, message))
    subject = units[0].name if len(units) == 1 else f"{len(units)} units"
    return conformance.junit_xml(results, subject, command="accept")


def verdict_of(units: Sequence[Acceptance]) -> str:
    """How many units came to each end, in a sentence."""
    counts = Counter[str](unit.verdict for unit in units)
    ends = {"failed": "failed", "incomplete": "not fully measured", "passed": "passed"}
    if len(units) == 1:
        return f"{units[0].name}: {ends[units[0].verdict]}"
    parts = (f"{counts[end]} {words}" for end, words in ends.items() if counts[end])
    return f"{len(units)} units: {', '.join(parts)}"


def _worst(unit: Acceptance, quantity: str) -> Measurement | None:
    """The channel with the worst outcome, and of those the one that is furthest out."""

    def badness(each: Measurement) -> tuple[int, float]:
        value = each.value or 0
        return -_WORST_FIRST.index(each.outcome), value if each.unit == "dB" else abs(value)

    own = (each for each in unit.measurements if each.quantity == quantity)
    return max(own, key=badness, default=None)
