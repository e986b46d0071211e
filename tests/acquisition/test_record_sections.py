from fractions import Fraction

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from acquisition.reporting.record_sections import View, plot_spread
from processing.gather import Gather
from processing.picks import Picks


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pulse_is_printed_where_the_axes_say_and_filled_if_positive(sign):
    offsets, times = np.arange(1, 11) * 3e3, np.arange(1800) / 120
    delays = np.linspace(0.5, 3, 10)
    pulses = sign * np.exp(-(((times - (offsets / 6e3 + delays)[:, np.newaxis]) / 0.08) ** 2))
    gather = Gather(pulses, Fraction(120), np.zeros(3), np.outer(offsets, [1, 0, 0]))
    figure = plot_spread(gather, Picks.concatenate([]), View((3, 25), 6e3, 0.1, 0.0), fan=False)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    ink = 1 - np.asarray(canvas.buffer_rgba())[::-1, :, 0] / 255

    def darkest(km, seconds):
        x, y = figure.axes[0].transData.transform((km, seconds)).round().astype(int)
        return ink[y, x - 2 : x + 3].max()

    for km, delay in zip(offsets / 1e3, delays, strict=True):
        assert darkest(km + sign * 3, delay) > 0.3  # the peak reaches the next trace
        assert (darkest(km + sign * 1.5, delay) > 0.8) == (sign > 0)
        assert darkest(km + sign * 1.5, delay + 0.14) == darkest(km + sign * 1.5, delay - 0.14) == 0
