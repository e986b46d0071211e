"""The scores in words, for the top of the report and for the terminal."""

import math
from dataclasses import dataclass
from typing import Any

NOTHING = "n/a"


@dataclass(frozen=True)
class Headline:
    value: str
    label: str
    detail: str


def percent(share: float) -> str:
    """Rounded down, so that 100% means all."""
    return f"{math.floor(round(1000 * share, 6)) / 10:g}%" if math.isfinite(share) else NOTHING


def milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:.1f} ms" if math.isfinite(seconds) else NOTHING


def kilometres_a_second(velocity: float) -> str:
    return f"{velocity / 1000:.3f} km/s" if math.isfinite(velocity) else NOTHING


def headlines(summary: dict[str, Any]) -> list[Headline]:
    recovery, timing, picks = summary["recovery"], summary["timing"], summary["picks"]
    return [
        Headline(
            percent(recovery["usable_share"]),
            "of traces are usable",
            f"{recovery['traces']:,} vertical traces were planned.",
        ),
        Headline(
            percent(timing["within_5_ms_share"]),
            "of healthy traces are timed within 5 ms",
            f"Without the drift correction: {percent(timing['uncorrected_within_5_ms_share'])}.",
        ),
        Headline(
            percent(picks["near_picked_share"]),
            "of healthy in-line traces within 100 km are picked",
            f"There are {picks['count']:,} picks in all.",
        ),
        Headline(
            percent(picks["near_within_50_ms_share"]),
            "of those picks lie within 50 ms of the truth",
            f"Their median error is {milliseconds(picks['near_median_error_s'])}.",
        ),
        *(
            Headline(
                kilometres_a_second(section["velocity_error_m_s"]),
                f"RMS velocity error where rays pass under line {line}",
                f"The starting model: {kilometres_a_second(section['starting_error_m_s'])}.",
            )
            for line, section in summary["tomography"].items()
        ),
        *(
            Headline(
                f"{moho['depth_error_m'] / 1000:.2f} km",
                "RMS error of the Moho where PmP samples it",
                f"On average it is {abs(moho['bias_m']) / 1000:.2f} km too "
                f"{'deep' if moho['bias_m'] > 0 else 'shallow'}.",
            )
            for moho in filter(None, [summary["moho"]])
        ),
    ]


def account(summary: dict[str, Any]) -> list[str]:
    """The headlines as lines for a terminal."""
    return [f"{line.value:>11}  {line.label}" for line in headlines(summary)]
