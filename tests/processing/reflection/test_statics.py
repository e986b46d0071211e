from dataclasses import replace

import numpy as np
import pytest

from processing.earth import GridModel
from processing.errors import InputError
from processing.formats.model_nc import write_model
from processing.reflection.bins import Bins
from processing.reflection.line import collect
from processing.reflection.midpoints import Field, Midpoints, Moveout
from processing.reflection.residual_statics import residual_statics
from processing.reflection.statics import Breaks, delay_times, invert_weathering
from processing.reflection.tomogram import PlacedModel
from tests.processing.reflection.shapes import rms, roll_along, traces_at

X = 10.0 * np.arange(200)
THICKNESS = 20 + 6 * np.sin(X / 90)


def breaks(layer, refractor, noise=0.0):
    """Direct and head waves on level ground, from shots at every fifth station."""
    under = np.append(np.arange(0, 200, 5), np.arange(200))
    pairs = [(s, 40 + k) for s in range(40) for k in range(200) if 0 < abs(5 * s - k) <= 50]
    first, last = under[np.transpose(pairs)]
    slowness = np.broadcast_to(1 / refractor, X.shape)
    delay, run = (
        THICKNESS * np.sqrt(layer**-2 - slowness**2),
        10 * (slowness.cumsum() - slowness / 2),
    )
    head = delay[first] + delay[last] + np.abs(run[first] - run[last])
    times = np.minimum(head, np.abs(X[first] - X[last]) / layer)
    times += np.random.default_rng(0).normal(0, noise, len(times))
    return Breaks(np.outer(X[under], [1, 0, 0]), X[under], np.array(pairs), times)


def test_delay_times_give_the_layer_despite_cycle_skips():
    picks = breaks(900, 5500, noise=0.001).between(100, np.inf)
    skipped = np.random.default_rng(1).random(len(picks.times)) < 0.08
    found = delay_times(replace(picks, times=picks.times + 0.03 * skipped), 900)
    assert found.refractor == pytest.approx(5500, rel=0.01)
    assert rms(found.thickness[40:] - THICKNESS) < 0.5
    truth = -THICKNESS / 900 - (0 - THICKNESS + 50) / 5500
    assert rms(found.statics(picks.places, -50, 5500)[40:] - truth) < 0.0005


def test_inversion_finds_a_changing_refractor_and_corrects_the_layers_velocity():
    refractor = 5200 + 0.7 * X
    picks = breaks(900, refractor, noise=0.0005)
    start = delay_times(picks.between(100, np.inf), 750)
    found = invert_weathering(picks, start)
    assert found.velocity == pytest.approx(900, rel=0.01)
    assert found.refractor[40:] == pytest.approx(refractor, rel=0.02)
    assert rms(found.thickness[40:] - THICKNESS) < 0.3 < rms(start.thickness[40:] - THICKNESS) / 5


def test_breaks_that_cannot_serve_are_refused():
    with pytest.raises(InputError, match="lower weathering_m_s"):
        delay_times(breaks(900, 5500).between(100, np.inf), 5600)
    with pytest.raises(InputError, match="0 first breaks"):
        breaks(900, 5500).between(5000, 6000)


def test_a_tomogram_gives_the_vertical_time_of_its_gradient(tmp_path):
    z = np.arange(-110.0, 200)
    velocity = np.where(z < -100, np.nan, 2000 + 20 * (z + 100)) * [[1], [2]]
    place = {"profile_origin_m": (500, 9000), "profile_direction": (0, 1)}
    write_model(
        tmp_path / "model.nc", GridModel((np.array([0, 1e3]), z), velocity), attributes=place
    )
    model, places = PlacedModel.read(tmp_path), np.array([[500, 9000, -100], [480, 10_000, -100.0]])
    down = np.log(5000 / 2000) / 20 / np.array([1, 2])
    assert model.statics(places, 150, 0, 6000) == pytest.approx(50 / 6000 - down, abs=1e-5)
    assert model.under(Bins.along(places[:, :2], 500)).velocity[1, 10] == pytest.approx(3000, abs=1)
    with pytest.raises(InputError, match="far beyond"):
        model.statics(places / 2, 150, 0, 6000)


def test_residual_statics_find_a_pattern_that_repeats_with_the_shots():
    random = np.random.default_rng(0)
    shots, stations = random.normal(0, 0.004, (2, 60))
    stations += 0.004 * (np.arange(60) % 2)

    def record(shot, heard):
        late, moveout = shots[shot] + stations[heard], 25 * (heard - shot) / 6000
        data = sum(traces_at(np.hypot(t0, moveout) + late, 150) for t0 in (0.25, 0.45))
        return data + random.normal(0, 0.3, data.shape)

    with collect(roll_along(record, reach=24)) as line:
        midpoints = Midpoints.of(line, Bins.along(line.stations[[0, -1], :2], 12.5))
        found = residual_statics(line, midpoints, Moveout(Field.constant(6000)))
    assert np.std(found[:30] + shots[::2]) < 0.001
    assert np.std(found[30:] + stations) < 0.001
