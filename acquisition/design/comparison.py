"""Plans side by side, under common seeds."""

import json
import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from acquisition.design import charts
from acquisition.design.editing import change_plan, shot_plan
from acquisition.design.ensembles import as_numbers
from acquisition.design.measures import USABLE_OFFSET, quantity, telling
from acquisition.design.statistics import Estimate, differences, estimates
from acquisition.design.study import Account, Case, Results, Study
from acquisition.plan.loading import Plan
from acquisition.reporting.pages import Part, Table
from processing.errors import InputError
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent

MOST_PLANS = 200


def sweep(plan: Plan | AnyPath, values: Mapping[str, Sequence[Any]]) -> dict[str, Plan]:
    """A plan for every combination of the values of some keys, by a label that tells which."""
    plan, count = shot_plan(plan), math.prod(map(len, values.values()))
    if count > MOST_PLANS:
        raise InputError(f"these values make {count:,} plans; compare {MOST_PLANS} at most")
    plans = {}
    for combination in product(*values.values()):
        changes = dict(zip(values, combination, strict=True))
        label = ", ".join(f"{key}={_typed(value)}" for key, value in changes.items())
        plans[label] = change_plan(plan, changes)
    return plans


def _typed(value: Any) -> str:
    return json.dumps(value, default=str, ensure_ascii=False).strip('"')


def compare_plans(
    plans: Mapping[str, Plan | AnyPath],
    out: AnyPath,
    runs: int = 10,
    *,
    fast: bool = True,
    force: bool = False,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Rehearse labelled plans under the first one's seeds, and say how each differs from it."""
    if not 2 <= len(plans) <= MOST_PLANS:
        advice = f"give 2 to {MOST_PLANS} different ones, or vary a setting with --vary"
        raise InputError(
            f"there is {len(plans)} plan to compare; {advice}"
            if len(plans) < 2
            else f"there are {len(plans)} plans; {advice}"
        )
    study = Study({label: Case(shot_plan(plan)) for label, plan in plans.items()}, runs, fast)

    def account(results: Results) -> Account:
        base = next(iter(results.values()))
        rows = [
            {
                "plan": label,
                "measures": as_numbers(estimates(own)),
                "difference": as_numbers(differences(own, base)),
            }
            for label, own in results.items()
        ]
        summary = {"tolerances": study.tolerances.summary(), "plans": rows}
        text = "Dots are runs; bars are the 95% intervals of the means."
        return summary, [
            Part("Plans", f"{study.method} {LEGEND}", comparison_table(summary)),
            Part(
                "Runs",
                text,
                figure=charts.plot_cases(results, _keys(summary), study.tolerances.near),
            ),
        ]

    return study.publish(out, "comparison", account, force, progress)


LEGEND = "Brackets hold 95% intervals; a star marks a difference that chance does not explain."


def comparison_table(summary: Mapping[str, Any]) -> Table:
    rows = [["", "Plan", "Mean", "Difference from the first"]]
    near = summary["tolerances"]["near_m"]
    for key in _keys(summary):
        for index, plan in enumerate(p for p in summary["plans"] if key in p["measures"]):
            change = ""
            if plan is not summary["plans"][0] and key in plan["difference"]:
                found = Estimate(**plan["difference"][key])
                change = charts.interval(key, found, near, "+") + " *" * (
                    found.low * found.high > 0
                )
            mean = charts.interval(key, Estimate(**plan["measures"][key]), near)
            rows.append(["" if index else quantity(key, near).heading, plan["plan"], mean, change])
    return rows


def _keys(summary: Mapping[str, Any]) -> list[str]:
    """What some plan has a value for. Usable offsets stay in the files: charges may differ."""
    found = (item for plan in summary["plans"] for item in plan["measures"].items())
    return telling(key for key, e in found if e["runs"] and not key.startswith(USABLE_OFFSET))
