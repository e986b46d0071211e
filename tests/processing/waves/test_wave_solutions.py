"""Seismograms beside closed forms and other programs' records."""

import numpy as np
import pytest
from scipy.special import hankel2

from processing.earth import ElasticGrid
from processing.waves import Simulation, seismograms
from tests.processing.waves.cases import (
    filtered,
    lamb_misfits,
    misfit,
    ricker,
    uniform,
    viscoelastic_misfits,
)

DT, DENSITY = 2e-3, 2000.0
WAVELET = ricker(DT * np.arange(300) - 0.12, 10)
SOURCE = np.array([403.0, 1207.0])
OFFSETS = np.array([(391, 12), (-250, 160), (0, 333), (130, -41)], float)


def wavenumber(omega, speed, q=np.inf, reference=28):
    """Of Kjartansson's (1979) exactly constant Q."""
    power = np.arctan(1 / q) / np.pi
    phase_speed = speed * (omega / (2 * np.pi * reference)) ** power
    return omega / phase_speed * (1 - 1j * np.tan(np.pi * power / 2))


@pytest.mark.parametrize("q", [np.inf, 100, 15])
def test_an_explosion_in_a_whole_space(q):
    grid = uniform((800, 1600), 3000, 1700, **({"qp": q, "qs": q} if q < np.inf else {}))
    ours = seismograms(grid, SOURCE, SOURCE + OFFSETS, WAVELET, DT, max_frequency=28)
    for trace, offset in zip(ours, OFFSETS, strict=True):
        r = np.hypot(*offset)

        def radial(omega, r=r):
            k = wavenumber(omega, 3000, q)
            spreading = (1 + 1j * k * r) * np.exp(-1j * k * r) / (4 * np.pi * r**2)
            return 1j * k**2 / (omega * DENSITY) * spreading

        assert misfit(trace, np.outer(offset / r, filtered(WAVELET, DT, radial))) < 0.01


def test_a_line_explosion():
    grid = uniform((800, 1600), 3000, 1700)
    ours = seismograms(
        grid, SOURCE, SOURCE + OFFSETS, WAVELET, DT, max_frequency=28, spreading="line"
    )
    r = np.hypot(*OFFSETS.T)[:, np.newaxis]
    radial = filtered(
        WAVELET, DT, lambda w: w**2 * hankel2(1, w * r / 3000) / 4 / DENSITY / 3000**3
    )
    assert misfit(ours, (OFFSETS / r)[..., np.newaxis] * radial[:, np.newaxis]) < 0.005


def test_a_point_force_follows_stokes():
    grid = uniform((800, 1600), 3000, 1700)
    ours = seismograms(grid, SOURCE, SOURCE + OFFSETS, WAVELET, DT, max_frequency=28, kind="force")
    for trace, offset in zip(ours, OFFSETS, strict=True):
        r = np.hypot(*offset)
        radial, down = (offset * offset[1] / r**2)[:, np.newaxis], np.array([[0], [1]])

        def response(omega, r=r, radial=radial, down=down):
            p, s = (np.exp(-1j * omega * r / speed) for speed in (3000, 1700))
            near = s * (1 + 1j * omega * r / 1700) - p * (1 + 1j * omega * r / 3000)
            far = radial * p / 3000**2 + (down - radial) * s / 1700**2
            total = (3 * radial - down) * near / (omega * r) ** 2 + far
            return 1j * omega * total / (4 * np.pi * DENSITY * r)

        assert misfit(trace, filtered(WAVELET, DT, response)) < 0.015


def pulse(distance):
    """The pressure of an explosion in open water."""
    return filtered(
        WAVELET, DT, lambda w: -(w**2) * np.exp(-1j * w * distance / 1500) / distance
    ) / (4 * np.pi * 1500**2)


@pytest.mark.parametrize("depth", [7.0, 113.0])
def test_a_shot_in_water_has_a_ghost(depth):
    grid = uniform((500, 400), 1500, 0, 1000)
    ours = Simulation(grid, (0, depth), [(410, 222)], 0.6, 28).run(WAVELET, DT).pressure[0]
    truth = pulse(np.hypot(410, 222 - depth)) - pulse(np.hypot(410, 222 + depth))
    assert misfit(ours, truth) < 0.015


@pytest.mark.parametrize("floor", [1000.5, 1003.5, 1006.5])
def test_a_boundary_reflects_from_where_it_lies_in_its_cell(floor):
    # A jump in density alone reflects every angle alike, so an image source is exact.
    density = np.where(np.arange(1200) < floor, 1000.0, 1500.0)
    grid = ElasticGrid(np.full((300, 1200), 1500.0), 0, density, 1.0)
    ours = Simulation(grid, (0, 800), [(200, 850)], 0.6, 28).run(WAVELET, DT).pressure[0]
    echo = 0.2 * pulse(np.hypot(200, 2 * floor - 1650))
    assert misfit(ours - pulse(np.hypot(200, 50)), echo) < 0.08  # One metre out would give 0.1.


def test_on_the_sea_floor_pressure_and_velocity_are_those_of_the_transmitted_wave():
    wet = 4.0 * np.arange(450) < 1502
    vp = np.tile(np.where(wet, 1500.0, 2500.0), (100, 1))
    grid = ElasticGrid(vp, np.where(wet, 0, 900), np.where(wet, 1000, 2000), 4.0)
    record = Simulation(grid, (0, 502), [(0, 1502)], 1.0, 28).run(WAVELET, DT)
    arriving = np.interp(np.arange(500) - 300, np.arange(300), pulse(100)) / 10
    pressure = arriving * 2 * 5.0 / (5.0 + 1.5)
    assert misfit(record.pressure[0], pressure) < 0.06
    assert misfit(record.velocity[0, 1], pressure / 5e6) < 0.08


def test_waves_along_a_level_sea_floor_do_not_depend_on_where_it_cuts_the_mesh():
    wet = 4.0 * np.arange(80) < 150
    vp = np.tile(np.where(wet, 1500.0, 2400.0), (300, 1))
    grid = ElasticGrid(vp, np.where(wet, 0, 1200), np.where(wet, 1000, 2100), 4.0)
    *usual, fine = (
        Simulation(grid, (0, 10), [(1100, 150)], 0.95, 28, refinement=each)
        .run(WAVELET, DT)
        .pressure
        for each in (1, 1.02, 1.04, 1.6)
    )
    assert max(misfit(each, fine) for each in usual) < 0.1


def test_a_shot_just_under_the_surface_is_the_same_on_a_finer_mesh():
    grid, receivers = uniform((600, 300), 3000, 1500), [(500, 0), (300, 250)]
    usual, fine = (
        Simulation(grid, (0, 3), receivers, 0.6, 28, refinement=each).run(WAVELET, DT).velocity
        for each in (1, 2)
    )
    assert misfit(usual, fine) < 0.03


@pytest.mark.parametrize(("degrees", "limit"), [(0, 0.03), (10, 0.04)])
def test_lambs_problem(field_data, degrees, limit):
    assert max(lamb_misfits(field_data, degrees)) < limit


@pytest.mark.parametrize(("lossy", "limit"), [(False, 0.01), (True, 0.03)])
def test_the_viscoelastic_reference(field_data, lossy, limit):
    assert max(viscoelastic_misfits(field_data, lossy)) < limit
