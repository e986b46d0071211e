"""Pictures, as Matplotlib figures that need no display."""

from processing.plotting.sections import draw_section, plot_section

__all__ = ["draw_section", "plot_section"]
