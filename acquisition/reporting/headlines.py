"""The scores in words, for the top of the report and for the terminal."""

import math
from dataclasses import dataclass
from typing import Any

from acquisition.scoring.tolerances import CRUSTAL
from acquisition.wording import NOTHING, distance, kilometres_a_second, milliseconds, percent
from processing.formats.text import counted


@dataclass(frozen=True)
class Headline:
    value: str
    label: str
    detail: str


def near_offsets(summary: dict[str, Any]) -> str:
    """The words that limit a score to near traces; none if all are near."""
    near = summary["tolerances"]["near_m"]
    return f" within {distance(near)}" if near >= CRUSTAL.near else ""


def headlines(summary: dict[str, Any]) -> list[Headline]:
    """The few figures that sum up each kind of data that a run has."""
    lines = _shots(summary) if "recovery" in summary else []
    if "horizon" in summary:
        lines.insert(0, _horizon(summary["horizon"]))
    if "checkers" in summary:
        lines.append(_velocity(summary["volume"], "where rays pass"))
    if "earthquakes" in summary:
        lines += _earthquakes(summary["earthquakes"])
    if (both := summary.get("two_mohos")) and both["stations"]:
        lines.append(
            Headline(
                f"{both['rms_difference_km']:.1f} km",
                "RMS difference between the shots' Moho and the earthquakes'",
                f"At most {both['worst_difference_km']:.1f} km, under {both['stations']} stations.",
            )
        )
    return lines


def _horizon(scores: dict[str, Any]) -> Headline:
    label = f"RMS error of the depth to {scores['name']}"
    if not math.isfinite(error := scores["depth_error_m"]):
        return Headline(NOTHING, label, "No line found it.")
    bias = f"{distance(abs(scores['bias_m']))} too {'deep' if scores['bias_m'] > 0 else 'shallow'}"
    return Headline(distance(error), label, f"On average it is {bias}.{_honesty(scores)}")


def _honesty(scores: dict[str, Any]) -> str:
    share = scores["within_2_sigma_share"]
    return f" {percent(share)} of it is within twice its error." if math.isfinite(share) else ""


def _velocity(scores: dict[str, Any], where: str) -> Headline:
    return Headline(
        kilometres_a_second(scores["velocity_error_m_s"]),
        f"RMS velocity error {where}",
        f"The starting model: {kilometres_a_second(scores['starting_error_m_s'])}.",
    )


def _earthquakes(scores: dict[str, Any]) -> list[Headline]:
    records, moho = scores["records"], scores["moho"]["average"]
    return [
        Headline(
            percent(records["used"] / max(records["arrivals"], 1)),
            "of the earthquakes' P waves gave receiver functions",
            f"That is {records['used']:,} of {records['arrivals']:,}.",
        ),
        Headline(
            f"{moho['rms_km']:.1f} km" if moho["stations"] else NOTHING,
            "RMS error of the Moho from receiver functions",
            f"It was found under {counted(moho['stations'], 'station')}.",
        ),
        *(
            Headline(
                f"{belt['thinning_km']:.1f} km",
                f"is how much thinner the crust is found under the {name}",
                f"The truth is {belt['true_thinning_km']:.1f} km.",
            )
            for name, belt in scores["belts"].items()
            if math.isfinite(belt["thinning_km"])
        ),
    ]


def _shots(summary: dict[str, Any]) -> list[Headline]:
    recovery, timing, picks = summary["recovery"], summary["timing"], summary["picks"]
    clock, pick = (f"{1000 * summary['tolerances'][key]:g} ms" for key in ("timing_s", "pick_s"))
    uncorrected = percent(timing["uncorrected_within_tolerance_share"])
    return [
        Headline(
            percent(recovery["usable_share"]),
            "of traces are usable",
            f"{recovery['traces']:,} vertical traces were planned.",
        ),
        Headline(
            percent(timing["within_tolerance_share"]),
            f"of healthy traces are timed within {clock}",
            f"Without the drift correction: {uncorrected}."
            if "free" in timing["by_clock"]
            else f"Their RMS error is {milliseconds(timing['rms_s'])}.",
        ),
        Headline(
            percent(picks["near_picked_share"]),
            f"of healthy in-line traces{near_offsets(summary)} are picked",
            f"There are {picks['count']:,} picks in all.",
        ),
        Headline(
            percent(picks["near_within_tolerance_share"]),
            f"of those picks lie within {pick} of the truth",
            f"Their median error is {milliseconds(picks['near_median_error_s'])}.",
        ),
        *(
            _velocity(section, f"where rays pass under line {line}")
            for line, section in summary["tomography"].items()
        ),
        *(
            Headline(
                f"{moho['depth_error_m'] / 1000:.2f} km",
                "RMS error of the Moho where it is given",
                f"On average it is {abs(moho['bias_m']) / 1000:.2f} km too "
                f"{'deep' if moho['bias_m'] > 0 else 'shallow'}.{_honesty(moho)}",
            )
            for moho in filter(None, [summary["moho"]])
        ),
    ]


def account(summary: dict[str, Any]) -> list[str]:
    """The headlines as lines for a terminal."""
    return [f"{line.value:>11}  {line.label}" for line in headlines(summary)]
