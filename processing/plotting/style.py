"""One look for every picture."""

from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

DPI = 130
INK = "#1b1f24"
MUTED = "#6b7480"
FAINT = "#c5cad1"
WASH = "#eef2f5"
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
PICK = "#d55e00"
PREDICTED = "#0072b2"
HALO = [withStroke(linewidth=2.5, foreground="white")]
"""Path effects that keep ink legible on any colour."""


def new_figure(width: float = 10.0, height: float = 5.0) -> Figure:
    """An empty figure, sized in inches, that belongs to no window and no global state."""
    return Figure(figsize=(width, height), dpi=DPI, layout="constrained")


def length_unit(extent: float) -> tuple[float, str]:
    """Metres per unit and the unit's name, for a picture ``extent`` metres across."""
    return (1000.0, "km") if extent > 4000 else (1.0, "m")


def time_unit(duration: float) -> tuple[float, str]:
    """Seconds per unit and the unit's name, for a picture ``duration`` seconds long."""
    return (1.0, "s") if duration > 1 else (1e-3, "ms")


def literal(text: object) -> str:
    """A user's text, escaped so that Matplotlib does not read it as mathematics."""
    return str(text).replace("$", r"\$")
