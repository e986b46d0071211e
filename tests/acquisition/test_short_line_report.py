"""The report of a hammer line speaks of metres and milliseconds, and never of the crust."""

import re
from fractions import Fraction

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import acquisition
from acquisition.design import Outline, change_plan, new_plan
from acquisition.reporting.record_sections import View, plot_spread
from acquisition.scoring.finished import Run
from acquisition.scoring.outcomes import compare
from processing.gather import Gather
from processing.picks import Picks


@pytest.fixture(scope="module")
def hammered(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hammer")
    plan = new_plan(Outline(length=70, station_count=15, shot_count=3))
    return folder, acquisition.rehearse(change_plan(plan, {"ground.method": "rays"}), folder)


def test_its_words(hammered):
    page = (hammered[0] / "report.html").read_text("utf-8")
    text = " ".join(re.sub(r"<[^>]*>", " ", page[page.index("<body>") :]).split())
    assert not re.findall(r"Moho|Pn|\bkg\b|\d km\b(?!/s)|within 50 ms|baud|satellite|\bnan\b", text)
    for words in ("line A (70 m)", "hammer x 5", "within 2 ms of the truth", "trigger"):
        assert words in text


def test_old_scores_keep_their_meaning_beside_the_new(hammered):
    folder, summary = hammered
    error = np.abs((outcomes := compare(Run(folder))).pick_error[outcomes.picked])
    assert summary["tolerances"] == {"timing_s": 0.0005, "pick_s": 0.002, "near_m": 70}
    assert summary["picks"]["within_50_ms_share"] == np.mean(error <= 0.05)
    assert summary["picks"]["within_tolerance_share"] == np.mean(error <= 0.002)
    assert list(summary["timing"]["by_clock"]) == ["trigger"]


def test_unreduced_time_runs_down_and_the_traces_follow_it():
    offsets, times = np.arange(1, 11) * 5.0, np.arange(800) / 4000
    pulses = np.exp(-(((times - offsets[:, np.newaxis] / 1000) / 0.002) ** 2))
    gather = Gather(pulses, Fraction(4000), np.zeros(3), np.outer(offsets, [1, 0, 0]))
    figure = plot_spread(gather, Picks.concatenate([]), View((20, 150), None, 0.015, 0.05), False)
    canvas, axes = FigureCanvasAgg(figure), figure.axes[0]
    canvas.draw()
    x, y = axes.transData.transform(np.column_stack([offsets + 2.5, offsets])).round().astype(int).T
    assert axes.yaxis_inverted()
    assert np.asarray(canvas.buffer_rgba())[::-1][y, x, 0].max() < 60
