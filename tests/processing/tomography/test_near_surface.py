"""Short lines over slow ground, and picks that claim too much."""

from dataclasses import replace

import numpy as np
import pytest

from processing.tomography import Settings, invert
from processing.tomography.scatter import least_misfit
from processing.tomography.starting import Sounding
from tests.processing.tomography import near_surface


def line(count):
    return np.outer(np.linspace(0, 1000, count), (1, 0, 0))


def test_a_valley_lends_the_start_no_fast_floor(survey):
    """Head waves at 4000 m/s, delayed by up to 25 ms at each end over the middle of the line."""

    def times(sources, receivers):
        offset = np.abs(sources - receivers)[:, 0]
        delays = (
            0.01 + 0.025 * np.exp(-(((end[:, 0] - 500) / 200) ** 2)) for end in (sources, receivers)
        )
        return np.minimum(offset / 600, offset / 4000 + sum(delays))

    picks = survey(line(9), line(96), times, 5e-4)
    found = invert(picks, Settings(iterations=0))
    assert Sounding.fitted(picks.offsets, picks.time).velocities[-1] > 5000
    assert found.start.velocity[found.model.covered].max() == pytest.approx(4000, rel=0.15)


@pytest.mark.parametrize("kind", near_surface.KINDS)
def test_the_result_is_nearer_the_truth_than_its_start(kind):
    picks, velocity = near_surface.draw(kind, 0, cells=500)
    start, result = near_surface.errors(invert(picks), velocity)
    assert result < 0.95 * start


def test_uncertainties_that_are_too_small_buy_no_false_detail(hill, section):
    found = invert(hill[0], Settings(sigma=1e-4))
    assert "times less certain than stated" in found.stopped
    assert found.rms == pytest.approx(3e-4, rel=0.15)
    change = (found.model.velocity / section.model.velocity - 1)[section.model.covered]
    assert np.sqrt(np.mean(change**2)) < 0.02
    assert invert(hill[0], Settings(sigma=1e-4, target_chi2=1.01, iterations=5)).rms < found.rms


def test_unequal_uncertainties_are_not_taken_for_too_small(survey):
    picks = survey(line(9), line(96), lambda a, b: np.abs(a - b)[:, 0] / 3000, 0)
    random = np.random.default_rng(0)
    sigma = np.where(random.random(len(picks)) < 0.6, 1e-4, 2e-3)
    noisy = replace(picks, time=picks.time + random.normal(0, sigma), sigma=sigma)
    assert least_misfit(noisy) == pytest.approx(1, abs=0.3)


def test_delays_at_stations_call_for_statics(hill):
    picks, delays = hill[0], 2e-3 * np.random.default_rng(1).normal(size=40)
    delayed = replace(picks, time=picks.time + delays[picks.station.astype(int)])
    assert "--statics" in invert(delayed, Settings(spacing=1, cell=10)).stopped
