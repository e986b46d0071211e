"""Labels for a map, each put where it hides least."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from processing.arrays import Floats

_SIDES = ((0, -1), (0, 1), (1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1))
"""East and north, in order of preference."""
_GAPS = (9, 16)
"""Points from the thing that is labelled."""
_CLEARANCE = 6
"""Pixels."""
_LABEL_COST = 50
"""To cover another label, or to leave the map, is as bad as to cover so many marks."""


def place_labels(
    figure: Figure, axes: Axes, labels: Iterable[tuple[Annotation, Sequence[Floats]]], marks: Floats
) -> None:
    """Move each label beside one of its map positions, clear of ``marks`` and of earlier labels."""
    renderer = FigureCanvasAgg(figure).get_renderer()
    figure.draw_without_rendering()
    pixels, frame, taken = axes.transData.transform(marks), axes.get_window_extent(), list[Bbox]()
    per_point = figure.dpi / 72

    def cost(box: Bbox) -> float:
        outside = not (frame.contains(*box.p0) and frame.contains(*box.p1))
        covered = np.all((pixels > box.p0) & (pixels < box.p1), axis=1).sum()
        return float(covered + _LABEL_COST * (box.count_overlaps(taken) + outside))

    for label, anchors in labels:
        size, options = np.array(label.get_window_extent(renderer).size), []
        for gap, anchor, side in product(_GAPS, anchors, np.array(_SIDES)):
            shift = side * (gap * per_point / np.hypot(*side) + size / 2)
            corner = axes.transData.transform(anchor) + shift - size / 2
            box = Bbox([corner, corner + size]).padded(_CLEARANCE)
            options.append((cost(box), box, anchor, shift))
        _, box, anchor, shift = min(options, key=lambda option: option[0])
        label.xy, label.xyann = tuple(anchor), tuple(shift / per_point)
        taken.append(box)
