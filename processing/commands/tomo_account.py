"""What ``tomo`` says of its result."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from processing.tomography import Tomogram


def account(tomogram: "Tomogram", out: Path) -> str:
    """The fit, any interfaces and any doubts, a line to each."""
    facts, first = tomogram.summary(), tomogram.history[0]
    lines = [
        f"{facts['picks']} picks on {' x '.join(map(str, facts['nodes']))} nodes, "
        f"{facts['spacing_m']:g} m apart.",
        tomogram.ground["description"],
        f"RMS {_ms(first.rms)} -> {_ms(tomogram.rms)} ms and chi-squared "
        f"{first.chi2:.3g} -> {tomogram.chi2:.3g} in {facts['iterations']} iterations.",
    ]
    if facts["outliers"]:
        lines.append(f"Without {facts['outliers']} outliers it is {facts['chi2_inliers']:.3g}.")
    if len(facts["phases"]) > 1 and tomogram.interfaces:
        fits = (f"{name}: {_ms(fit['rms_s'])} ms" for name, fit in facts["phases"].items())
        lines.append(f"RMS by phase is {', '.join(fits)}.")
    for each in facts["interfaces"]:
        if "doubt" in each:
            lines.append(f"The picks do not give the {each['name']}: {each['doubt']}.")
        else:
            depths = " to ".join(f"{z:,.{int(each['sigma_m'] < 5)}f}" for z in each["depth_m"])
            beneath = f" and {each['beneath_m_s']:,.0f} beneath" if each["beneath_m_s"] else ""
            lines.append(
                f"Depth of {each['name']}: {depths} m below sea level, with a usual error of "
                f"{each['sigma_m']:,.{int(each['sigma_m'] < 5)}f} m. Velocity is "
                f"{each['above_m_s']:,.0f} m/s above it{beneath}."
            )
    for shot, delay in tomogram.suspect_shots.items():
        way = "late" if delay > 0 else "early"
        lines.append(f"Shot {shot} is {_ms(abs(delay))} ms {way}; check its time and place.")
    unnamed = sorted(tomogram.shot_statics.keys() - tomogram.suspect_shots.keys())
    if unnamed and not tomogram.settings.statics:
        lines.append(f"Shots with a static of their own, in statics.csv: {', '.join(unnamed)}.")
    if tomogram.lost_rays:
        lines.append(f"{tomogram.lost_rays} rays could not be traced.")
    return "\n".join([*lines, f"Stopped because {tomogram.stopped}.", f"See {out / 'model.png'}"])


def _ms(seconds: float) -> str:
    """To three figures, with no exponent for a second or more."""
    return f"{float(f'{1e3 * seconds:.3g}'):,g}"
