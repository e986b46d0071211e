"""One figure for the units of a model: their noise, their response and their steps of gain."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from firmware_sim.profile import Profile
from firmware_sim.response import geophone
from hil.acceptance.limits import limits_of
from hil.acceptance.noise import acceleration_db, peterson_models
from hil.acceptance.results import Acceptance, Floats

_GOOD, _BAD, _GUIDE, _BAND = "#0072b2", "#d55e00", "#59626d", "#e3e9ee"
"""The first two are of Okabe and Ito's palette, which colour-blind readers can tell apart."""
_BEARS_ON = {
    "noise": ("noise",),
    "response": ("sensitivity", "frequency", "damping", "response"),
    "gain_steps": ("gain_steps",),
}
_MOST_NAMES = 4


def plot_model(profile: Profile, units: Sequence[Acceptance]) -> Figure | None:
    """A panel for each kind of curve that was measured; None if there is none."""
    panels = {"noise": _noise, "response": _response, "gain_steps": _gain_steps}
    curves = [(unit, curve) for unit in units for curve in unit.curves if len(curve.x)]
    if not (kinds := [kind for kind in panels if any(c.quantity == kind for _, c in curves)]):
        return None
    figure = Figure((max(4.2 * len(kinds), 7), 4.6), layout="constrained")
    for axes, kind in zip(figure.subplots(1, len(kinds), squeeze=False)[0], kinds, strict=True):
        own = [(unit, curve) for unit, curve in curves if curve.quantity == kind]
        labels: set[str] = set()
        for unit, (_, component, x, y) in own:
            failed = any(unit.find(q, component).outcome == "failed" for q in _BEARS_ON[kind])
            label = f"{unit.name} {component}, failed" if failed else "measured"
            label = "_" if label in labels or (failed and len(labels) > _MOST_NAMES) else label
            labels |= {label} - {"_"}
            style = {"color": _BAD, "zorder": 4} if failed else {"color": _GOOD, "alpha": 0.6}
            axes.plot(x, y, ".-", lw=1, ms=3, label=label.replace("$", r"\$"), **style)
        x = np.concatenate([curve.x for _, curve in own])
        axes.set_xscale("log", base=2 if kind == "gain_steps" else 10)
        panels[kind](axes, profile, np.geomspace(x.min(), x.max(), 200))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="upper left", bbox_to_anchor=(0, -0.18), ncols=2, frameon=False, fontsize=8)
    return figure


def _noise(axes: Axes, profile: Profile, hertz: Floats) -> None:
    density = limits_of(profile)["noise"].most ** 2 / (float(profile.sample_rate) / 2)
    for number, component in enumerate(profile.components):
        level = acceleration_db(profile, component, hertz, density)
        axes.plot(
            hertz, level, "--", color=_GUIDE, lw=1, label="_" if number else "limit, if white"
        )
    (x, low), (_, high) = peterson_models().values()
    shown = x >= min(hertz[0], 1) / 2
    label = "Peterson's low to high"
    axes.fill_between(x[shown], low[shown], high[shown], color=_BAND, label=label)
    axes.set(title="Self-noise", xlabel="Frequency (Hz)", ylabel="dB re 1 (m/s²)²/Hz")


def _response(axes: Axes, profile: Profile, hertz: Floats) -> None:
    limits = limits_of(profile)
    gain, frequency, damping = (limits[q].most / 100 for q in _BEARS_ON["response"][:3])
    corners = [
        abs(geophone(c.frequency_hz * (1 + f), c.damping * (1 + h)).at(hertz))
        / abs(geophone(c.frequency_hz, c.damping).at(hertz))
        for c in profile.channels
        for f in (-frequency, 0, frequency)
        for h in (-damping, damping)
    ]
    low, high = np.min(corners, axis=0) * (1 - gain), np.max(corners, axis=0) * (1 + gain)
    axes.fill_between(hertz, 100 * (low - 1), 100 * (high - 1), color=_BAND, label="tolerances")
    axes.set(title="Response", xlabel="Frequency (Hz)", ylabel="Amplitude less nominal (%)")


def _gain_steps(axes: Axes, profile: Profile, gains: Floats) -> None:
    half = limits_of(profile)["gain_steps"].most / 2
    axes.fill_between(gains, -half, half, color=_BAND, label="the limit's span")
    axes.margins(y=0.3)
    axes.set(title="Gain steps", xlabel="Gain", ylabel="Gain less the median's (%)")
