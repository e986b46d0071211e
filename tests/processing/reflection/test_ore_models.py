"""The Sudbury reconstructions, against the impedances that Messfin (1983) published."""

import numpy as np
import pytest

from processing.reflection import sudbury_model
from processing.reflection.interpolation import resample
from processing.reflection.modelling import shoot_line, stack_echoes, trace_echoes
from tests.processing.reflection.shapes import peak_times

FELSIC, MAFIC, BRECCIA, SULPHIDE, GNEISS = 17.39, 18.52, 17.07, 21.63, 16.21


def contrast(upper, lower):
    return (lower - upper) / (lower + upper)


def height(record, time):
    return resample(record.data, np.array([time / record.dt]))[0, 0]


def echoes(name, x, multiples=False):
    return trace_echoes(sudbury_model(name).model, x, [x + 1.0], multiples=multiples)


def test_removing_the_sulphide_weakens_its_reflection_as_the_impedances_predict():
    def from_the_footwall(name, last_velocity):
        time = 2 * (600 / 6227 + 499 / 6366 + 86 / 6123 + 65 / last_velocity)
        record = echoes(name, 2000).record(200, 0.5)
        spreading = 600 * 6227 + 499 * 6366 + 86 * 6123 + 65 * last_velocity
        return spreading * height(record, time)

    found = from_the_footwall("embayment-barren", 6123) / from_the_footwall("embayment", 5209)
    through_the_ore = (1 - contrast(BRECCIA, SULPHIDE) ** 2) * contrast(SULPHIDE, GNEISS)
    assert found == pytest.approx(contrast(BRECCIA, GNEISS) / through_the_ore, rel=0.01)
    assert found < 0.2


def test_beside_the_hollow_the_pinched_out_layers_leave_one_contact():
    arrivals = echoes("embayment", 400).arrivals
    footwall = arrivals.select(np.abs(arrivals.time - 2 * (600 / 6227 + 150 / 6366)) < 1e-3)
    spreading = 2 * (600 + 150 * 6366 / 6227)
    expected = 2 * (1 - contrast(FELSIC, MAFIC) ** 2) * contrast(MAFIC, GNEISS) / spreading
    assert footwall.vertical.sum() == pytest.approx(expected, rel=0.01)


def test_a_surface_multiple_has_twice_the_time_and_minus_r_over_two_of_the_amplitude():
    record = echoes("embayment", 300, multiples=True).record(100, 0.5)
    primary, multiple = height(record, 1200 / 6227), height(record, 2400 / 6227)
    assert multiple / primary == pytest.approx(-contrast(FELSIC, MAFIC) / 2, rel=0.01)


def test_the_top_of_the_gabbro_outshines_the_top_of_the_micropegmatite():
    arrivals = echoes("north-range", 6400).arrivals
    top, gabbro = (arrivals.vertical[arrivals.layer == layer][0].real for layer in (2, 3))
    assert top < 0 < gabbro
    assert gabbro > 1.5 * -top
    assert arrivals.time.max() < 1.6


def test_the_north_range_stacks_with_the_sine_of_its_dip():
    shots = shoot_line(sudbury_model("north-range").model, (3500, 4000), multiples=False)
    stack = stack_echoes(shots, 50, 0.6, 6252)
    slope = np.polyfit(stack.bins.distances, peak_times(stack.data.clip(0), stack.dt), 1)[0]
    assert np.degrees(np.arcsin(6252 * slope / 2)) == pytest.approx(30, abs=0.5)
