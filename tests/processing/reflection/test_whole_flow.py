"""The bundled flow on the synthetic crooked line, against the answers that made it."""

import io

import numpy as np
import pytest
from scipy.spatial import KDTree

from processing.plotting.reflection import plot_step
from processing.reflection import load_flow, migrate_stolt, run_flow
from processing.reflection.coherency import migrate_segments
from processing.reflection.example import (
    BEDROCK,
    CROSS_DIPPING,
    DATUM,
    DIFFRACTOR,
    DIPPING,
    CrookedLine,
)
from tests.processing.reflection.shapes import envelope, peak_times, rms

LINE = CrookedLine(seed=3)
QUARTER_WAVELENGTH = BEDROCK / 40 / 4  # at the middle of the sweep


@pytest.fixture(scope="module")
def shown():
    return {}


@pytest.fixture(scope="module")
def result(tmp_path_factory, shown):
    folder = tmp_path_factory.mktemp("line")
    LINE.write(folder)
    return run_flow(load_flow(folder / "flow.toml"), watch=shown.__setitem__)


def depths(section):
    return BEDROCK * section.times / 2 - DATUM


def test_statics_are_recovered_within_two_milliseconds(result):
    truth = LINE.statics[KDTree(LINE.stations).query(result.places)[1]]
    assert rms(result.field_statics - truth) > 0.002  # so residual statics have work to do
    assert rms(result.field_statics + result.residual_statics - truth) < 0.002


def test_stacking_velocity_is_within_two_percent(result):
    assert len(result.velocities) >= 15
    assert result.velocities[:, 2] == pytest.approx(BEDROCK, rel=0.02)


def test_the_cross_dip_is_found_on_its_own_reflector_alone(result):
    _, time, dip, _ = result.cross_dips.T
    own = np.abs(time - 2 * (CROSS_DIPPING.point[2] + DATUM) * np.cos(dip) / BEDROCK) < 0.04
    assert own.sum() == 2
    assert np.degrees(dip) == pytest.approx(np.where(own, 15, 0), abs=2)


@pytest.mark.parametrize("method", ["kirchhoff", "stolt", "line-segment"])
def test_the_dipping_reflector_goes_to_its_place(result, shown, method):
    velocity = np.median(result.velocities[:, 2])
    migrate = {"stolt": migrate_stolt, "line-segment": migrate_segments}.get(method)
    section = migrate(result.stack, velocity) if migrate else result.section
    x = section.bins.centres[:, 0]
    inside = (x > DIPPING.extent[0] + 200) & (x < DIPPING.extent[1] - 200)
    between_the_flat_ones = (depths(section) > 900) & (depths(section) < 2200)
    found = BEDROCK * peak_times(section.data[inside] * between_the_flat_ones) / 2 - DATUM
    truth = DIPPING.point[2] + (x[inside] - DIPPING.point[0]) * np.tan(DIPPING.east)
    dip = np.degrees(np.arctan(np.polyfit(x[inside], found, 1)[0]))
    assert dip == pytest.approx(30, abs=2)
    assert np.abs(found - truth).max() < QUARTER_WAVELENGTH


def test_the_diffractor_collapses(result, shown):
    x, z = result.stack.bins.centres[:, 0], depths(result.stack)
    around = np.ix_(np.abs(x - DIFFRACTOR[0]) < 600, np.abs(z - DIFFRACTOR[2] - 50) < 250)
    before, after = (envelope(s.data)[around] for s in (result.stack, shown["migration"]))
    column, row = np.unravel_index(after.argmax(), after.shape)
    miss = x[around[0][column, 0]] - DIFFRACTOR[0], z[around[1][0, row]] - DIFFRACTOR[2]
    assert np.hypot(*miss) < QUARTER_WAVELENGTH

    def width(image):
        return 12.5 * np.sum(image.max(axis=1) > image.max() / 2)

    assert width(before) > 20 * QUARTER_WAVELENGTH
    assert width(after) < 4 * QUARTER_WAVELENGTH


def test_dmo_takes_the_dip_out_of_the_stacking_velocity(result, shown):
    def of_the_dipping_reflector(step):
        distance, time, velocity, _ = shown[step].analysis.picks.T
        return velocity[(np.abs(distance - 2500) < 100) & (time > 0.5) & (time < 0.8)].mean()

    steep = BEDROCK / np.cos(DIPPING.east)
    assert of_the_dipping_reflector("velocities") == pytest.approx(steep, rel=0.03)
    assert of_the_dipping_reflector("velocities after DMO") == pytest.approx(BEDROCK, rel=0.02)


def test_humming_stations_are_dropped_and_no_others(result):
    assert len(LINE.stations) - (len(result.places) - len(result.shots)) == LINE.humming.sum() > 0


def test_every_kind_of_exhibit_can_be_drawn(result, shown):
    assert len(shown) == 21
    for step, exhibit in {type(e): (s, e) for s, e in shown.items()}.values():
        figure = plot_step(step, exhibit)
        assert all(axes.has_data() for axes in figure.axes)
    figure.savefig(io.BytesIO(), dpi=20)
