"""The analytic values for Zhang's (2005) example, and the laws that a plane wave obeys."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.taup import TauPyModel

from processing.earth import LayeredModel, Rock
from processing.errors import InputError
from processing.receiver_functions import Column, Ray, Station
from processing.receiver_functions.rotation import conversion_gain, frame_matrix
from processing.receiver_functions.teleseisms import (
    Earthquake,
    distance_and_back_azimuth,
    first_p,
    iasp91,
)
from processing.synthetics.plane_waves import (
    plane_wave_response,
    surface_motion,
    surface_reflections,
)

P = 6e-5
UNIFORM = Column([0], 6500, 3600, 2800)


def test_delays_and_the_conversion_point():
    expected = {"Ps": 5.182, "PpPs": 16.515, "PpSs": 21.698, "PsSs": 26.880}
    assert UNIFORM.delays(P, 40e3) == pytest.approx(expected, abs=6e-4)
    assert UNIFORM.conversion_offset(P, 40e3) == pytest.approx(8849, abs=1)


def test_delays_in_layers():
    ontario = Column([0, 11.5e3, 23.5e3], [6000, 6450, 7150], [3315, 3564, 3950], 2900)
    delays = ontario.delays(P, 43.5e3)
    assert (delays["Ps"], delays["PpPs"]) == pytest.approx((5.58, 17.64), abs=0.006)


def test_the_free_surface():
    assert surface_reflections(UNIFORM, P) == pytest.approx((-0.79688, 0.78835), abs=1e-5)
    motion = np.ravel(plane_wave_response(UNIFORM, P, np.array([0.3])))
    assert motion == pytest.approx([1.82487, 0.84895], abs=1e-5)
    assert np.ravel(surface_motion(UNIFORM, np.array([P]))) == pytest.approx(motion)
    assert frame_matrix("psv", P, 6500, 3600)[:2, :2] @ motion == pytest.approx([1, 0])
    assert frame_matrix("lqt", P, 6500, 3600)[1, :2] @ motion == pytest.approx(0)


@given(st.lists(st.floats(2000, 7900), min_size=1, max_size=5), st.floats(0, 1.2e-4))
def test_layers_are_invisible_to_long_waves_and_splitting_one_changes_nothing(speeds, slowness):
    vp, hertz = np.array([*speeds, 8000]), np.array([0, 0.1, 1.3])
    column = Column(7e3 * np.arange(len(vp)), vp, vp / 1.8, 0.32 * vp + 770)
    halves = (np.repeat(values, 2) for values in (column.vp, column.vs, column.density))
    split = Column(3.5e3 * np.arange(2 * len(vp)), *halves)
    response = np.array(plane_wave_response(column, slowness, hertz))
    np.testing.assert_allclose(plane_wave_response(split, slowness, hertz), response, atol=1e-8)
    bare = surface_motion(Column([0], 8000, 8000 / 1.8, 3330), np.array(slowness))
    np.testing.assert_allclose(response[:, 0], bare, atol=1e-9)


def test_one_layer_at_vertical_incidence_resonates_as_in_the_textbook(synthetic):
    hertz = np.linspace(0, 1, 50)
    phase, contrast = 2 * np.pi * hertz * 40e3 / 6500, 2800 * 6500 / (3300 * 8100)
    expected = 2 * np.exp(1j * phase) / (np.cos(phase) + 1j * contrast * np.sin(phase))
    np.testing.assert_allclose(plane_wave_response(synthetic.crust(), 0, hertz)[0], expected)


@pytest.mark.parametrize("frame", ["zrt", "lqt", "psv"])
def test_a_rise_in_velocity_gives_a_positive_ps_in_every_frame(synthetic, frame):
    rays, times = [Ray(synthetic.station, 0, P)], [5.182, 16.515, 21.698]
    own, sv = (synthetic.functions(synthetic.crust(), rays, frame=f) for f in (frame, "psv"))
    assert np.sign(own.at(times)[0]).tolist() == [1, 1, -1]
    assert own.lags[120 + own.data[0, 120:].argmax()] in (pytest.approx(5.2), pytest.approx(16.5))
    gain = conversion_gain(frame, P, 6500, 3600)
    assert own.at(times)[0, 0] == pytest.approx(gain * sv.at(times)[0, 0], rel=0.01)
    slower = Column([0, 40e3], [6500, 6000], [3600, 3200], 2800)
    assert synthetic.functions(slower, rays, frame=frame).at(times)[0, 0] < 0


@pytest.mark.parametrize(
    ("station", "earthquake", "printed"),
    [
        ((45.70, -75.48), (-13.34, -69.45), (59.0, 173.1)),
        ((43.61, -80.06), (36.5, 70.48), (95.9, 23.5)),
        ((44.77, -79.14), (18.22, -102.76), (33.0, 224.3)),
    ],
)
def test_distances_and_back_azimuths_of_the_thesis(station, earthquake, printed):
    found = distance_and_back_azimuth(Station("", *station), Earthquake(None, *earthquake))
    assert found == pytest.approx(printed, abs=0.07)


@pytest.mark.parametrize(("distance", "depth"), [(31.3, 10), (66.6, 10), (99.7, 10), (88.2, 596)])
def test_interpolated_times_are_taups(distance, depth):
    first = TauPyModel().get_travel_times(depth, distance, ["P", "Pdiff"])[0]
    time, slowness = first_p(distance, 1000 * depth)
    assert time == pytest.approx(first.time, abs=0.01)
    assert slowness * 6371e3 == pytest.approx(first.ray_param, rel=0.003)


def test_iasp91_and_its_limits():
    model = iasp91()
    assert model.vp[model.layer_at([10e3, 30e3, 36e3])] == pytest.approx([5800, 6500, 8040], abs=1)
    assert np.isnan(first_p(175, 0)).all()
    with pytest.raises(InputError, match="cannot cross"):
        plane_wave_response(UNIFORM, 0.06, np.zeros(1))


def test_a_gradient_is_sliced_finely_enough_for_its_delays():
    section = LayeredModel([0, 1], [[-500], [29.5e3]], [[5000]], [[7000]], (Rock(vp_vs=2),))
    vertical_p_time = 30e3 / 2000 * np.log(7 / 5)
    assert Column.under(section).delays(0, 30e3)["Ps"] == pytest.approx(vertical_p_time, rel=1e-4)
