"""One plan over many seasons: the spread of its results, and where its error comes from."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from acquisition.design import charts
from acquisition.design.editing import shot_plan
from acquisition.design.measures import (
    DETECTED,
    MOHO,
    UNPICKED,
    USABLE_OFFSET,
    VELOCITY,
    quantity,
    share_keys,
    telling,
)
from acquisition.design.statistics import Estimate, differences, estimates
from acquisition.design.study import Account, Case, Results, Study
from acquisition.design.switches import SOURCES
from acquisition.plan.loading import Plan
from acquisition.reporting.pages import Part, Table
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent

_PLANNED, _GEOMETRY = "as planned", "geometry"


def ensemble(
    plan: Plan | AnyPath,
    out: AnyPath,
    runs: int,
    *,
    fast: bool = False,
    force: bool = False,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Rehearse a plan under ``runs`` seeds, write a report in ``out``, and return its summary.

    An ensemble that was stopped goes on from the runs that it had finished.
    """
    study = Study({_PLANNED: Case(shot_plan(plan))}, runs, fast)

    def account(results: Results) -> Account:
        found = estimates(results[_PLANNED])
        near = study.tolerances.near
        summary = {"tolerances": study.tolerances.summary(), "measures": as_numbers(found)}
        offsets = {key: value for key, value in found.items() if key.endswith("_kg")}
        keys = [
            key
            for key in telling(found)
            if found[key].runs and not key.startswith((USABLE_OFFSET, DETECTED))
        ]
        parts = [
            Part("Results", study.method, ensemble_table(summary)),
            Part(
                "Distributions",
                "A line marks each mean.",
                figure=charts.plot_distributions(results[_PLANNED], keys, near),
            ),
        ]
        if offsets:
            text = "The median, and the 5th to 95th percentiles. A line's end cuts it short."
            parts.append(Part("Usable offset", text, figure=charts.plot_offsets(offsets, near)))
        return summary, parts

    return study.publish(out, "ensemble", account, force, progress)


def ensemble_table(summary: Mapping[str, Any]) -> Table:
    rows = [("", "Mean (95% interval)", "Nine runs in ten")]
    near = summary["tolerances"]["near_m"]
    for key in telling(summary["measures"]):
        found, shown = Estimate(**summary["measures"][key]), quantity(key, near)
        spread = "" if key == DETECTED else f"{shown.show(found.p05)} to {shown.show(found.p95)}"
        rows += [(shown.heading, charts.interval(key, found, near), spread)] * bool(found.runs)
    runs = max(numbers["runs"] for numbers in summary["measures"].values())
    return rows if runs >= 10 else [row[:2] for row in rows]


def error_budget(
    plan: Plan | AnyPath,
    out: AnyPath,
    runs: int = 1,
    *,
    fast: bool = False,
    force: bool = False,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Switch each source of error off in turn under the same seeds, and chart what it costs.

    What is left with all of them off is put down to the geometry.
    """
    plan = shot_plan(plan)
    cases = {_PLANNED: Case(plan), _GEOMETRY: Case(plan, tuple(SOURCES))}
    study = Study(cases | {source: Case(plan, (source,)) for source in SOURCES}, runs, fast)

    def account(results: Results) -> Account:
        # As a loss, so that in every chart a longer bar is worse.
        picked = "picked_share", share_keys(study.tolerances)[1]
        results = {
            label: [run | {f"un{key}": 1 - run[key] for key in picked} for run in own]
            for label, own in results.items()
        }
        total = estimates(results[_PLANNED])
        shares = {_GEOMETRY: estimates(results[_GEOMETRY])}
        shares |= {source: differences(results[_PLANNED], results[source]) for source in SOURCES}
        summary = {
            "tolerances": study.tolerances.summary(),
            "total": as_numbers(total),
            "sources": {source: as_numbers(share) for source, share in shares.items()},
        }
        keys = [key for key in _charted(total) if total[key].runs]
        named = {SOURCES.get(source, source): share for source, share in shares.items()}
        text = (
            f"{study.method} Each source is charged with the change that goes when it alone is "
            "switched off, and the geometry with what stays when all are. Errors do not simply "
            "add, so the parts need not sum to the whole. A negative part does not mean that a "
            "source helps: errors count only where rays pass, and better picks reach deeper "
            "ground and are smoothed less. Read them beside the area imaged."
        )
        figure = charts.plot_budget(named, keys, study.tolerances.near) if keys else None
        return summary, [Part("Error budget", text, budget_table(summary), figure)]

    return study.publish(out, "error budget", account, force, progress)


def _charted(keys: Iterable[str]) -> list[str]:
    return [
        next((key for key in keys if key.startswith("unpicked_within")), UNPICKED),
        VELOCITY,
        MOHO,
    ]


def budget_table(summary: Mapping[str, Any]) -> Table:
    total, near = summary["total"], summary["tolerances"]["near_m"]
    keys = [
        key for key in (*_charted(total), "imaged_area_m2") if math.isfinite(total[key]["mean"])
    ]
    rows = [["", *(quantity(key, near).heading for key in keys)]]
    for source, share in {_PLANNED: summary["total"], **summary["sources"]}.items():
        sign = "+" * (source in SOURCES)
        cells = (charts.interval(key, Estimate(**share[key]), near, sign) for key in keys)
        rows.append([{**SOURCES, _GEOMETRY: "geometry alone"}.get(source, source), *cells])
    return rows


def as_numbers(found: Mapping[str, Estimate]) -> dict[str, dict[str, Any]]:
    return {key: asdict(estimate) for key, estimate in found.items()}
