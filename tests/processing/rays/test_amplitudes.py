"""Amplitudes against closed forms and conservation laws."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import hilbert

from processing.earth import LayeredModel, Rock
from processing.rays import RayGroup, Tracer
from processing.rays.coefficients import Medium, scatter, scatter_sh
from processing.synthetics import Berlage, Gabor, Ricker
from processing.synthetics.ray_section import ray_seismograms
from processing.synthetics.timeline import Timeline

WATER = Rock(vp_vs=np.inf, density=1000.0)
SOLID = Rock(density=2700.0, qp=100.0, qs=50.0)

media = st.builds(
    lambda vp, ratio, density: Medium(vp, vp / ratio, density),
    st.floats(1500, 8500),
    st.floats(1.5, 4) | st.just(1e7),
    st.floats(1000, 3400),
)


def arrivals(depths, tops, rocks, group, receivers, source=(0, 0), bases=None, x=(-100e3, 100e3)):
    depth = np.array([np.broadcast_to(row, len(x)) for row in depths], float)
    model = LayeredModel(np.array(x), depth, np.c_[tops], np.c_[bases or tops], rocks)
    return Tracer(model).trace(source, receivers, [group]).arrivals(10.0)


def flux(velocity, density, p):
    return density * velocity * np.sqrt(max(1 - (p * velocity) ** 2, 0))


@given(media, media, st.floats(0, 0.999), st.booleans())
def test_energy_is_conserved_at_an_interface(one, two, sine, shear):
    shear = shear and one.vs > 1
    incident = one.vs if shear else one.vp
    p = sine / incident
    waves = [(one.vp, one), (one.vs, one), (two.vp, two), (two.vs, two)]
    out = [
        abs(a) ** 2 * flux(v, m.density, p)
        for a, (v, m) in zip(scatter(p, one, two, shear), waves, strict=True)
    ]
    assert sum(out) == pytest.approx(flux(incident, one.density, p), rel=1e-4)
    if shear:
        out = [
            abs(a) ** 2 * flux(m.vs, m.density, p)
            for a, m in zip(scatter_sh(p, one, two), (one, two), strict=True)
        ]
        assert sum(out) == pytest.approx(flux(one.vs, one.density, p), rel=1e-6)


@pytest.mark.parametrize("shear", [False, True])
@pytest.mark.parametrize("p", [-1e-4, 5e-5, 1.4e-4])
def test_scattered_waves_keep_the_interface_welded(p, shear):
    one, two = Medium(6000.0, 3400.0, 2700.0), Medium(8000.0, 4600.0, 3300.0)

    def motion_and_traction(medium, is_shear, sign):
        v = medium.vs if is_shear else medium.vp
        q = sign * np.sqrt(complex(v**-2 - p * p))
        ux, uz = (v * q, -v * p) if is_shear else (v * p, v * q)
        mu = medium.density * medium.vs**2
        lame = medium.density * medium.vp**2 - 2 * mu
        return np.array(
            [ux, uz, mu * (q * ux + p * uz), lame * (p * ux + q * uz) + 2 * mu * q * uz]
        )

    rp, rs, tp, ts = scatter(p, one, two, shear)
    above = motion_and_traction(one, shear, 1)
    above += rp * motion_and_traction(one, False, -1) + rs * motion_and_traction(one, True, -1)
    below = tp * motion_and_traction(two, False, 1) + ts * motion_and_traction(two, True, 1)
    assert above == pytest.approx(below)


def test_a_buried_source_moves_the_free_surface_as_in_the_textbook():
    x, vp, vs = np.array([-9e3, 1e3, 12e3]), 6000, 6000 / np.sqrt(3)
    distance = np.hypot(x, 5e3)
    p, cos_i = np.abs(x) / distance / vp, 5e3 / distance
    cos_j, bend = np.sqrt(1 - (p * vs) ** 2), vs**-2 - 2 * p**2
    rayleigh = bend**2 + 4 * p**2 * cos_i * cos_j / (vp * vs)
    found = arrivals([0, 9e3], [vp], [SOLID], RayGroup("turning", 1), x, (0, 5e3))
    assert found.vertical * distance == pytest.approx(2 * cos_i * bend / vs**2 / rayleigh, rel=1e-3)
    assert found.radial * distance == pytest.approx(
        4 * p * cos_i * cos_j / vs**3 / rayleigh, rel=1e-3
    )
    assert found.t_star == pytest.approx(distance / vp / 100, rel=1e-3)
    assert found.slowness == pytest.approx(np.sign(x) * p, rel=1e-3)
    shear = RayGroup("turning", 1, conversions=(0,))
    found = arrivals([0, 9e3], [vp], [SOLID], shear, [-1e3, 1e3], (0, 5e3))
    assert found.transverse * np.hypot(1e3, 5e3) == pytest.approx([2, 2], rel=1e-3)
    assert found.radial[0] == pytest.approx(found.radial[1], rel=1e-3)


def test_a_reflection_between_fluids_turns_its_phase_past_the_critical_angle():
    x = np.array([500, 2e3, 3.5e3, 7e3, 12e3])
    distance = np.hypot(x, 4e3)
    cosine, n = 4e3 / distance, 1500 / 2000
    below = np.conj(np.emath.sqrt(n**2 - (x / distance) ** 2))
    coefficient = (1.8 * cosine - below) / (1.8 * cosine + below)
    rocks = [WATER, Rock(vp_vs=np.inf, density=1800.0)]
    found = arrivals([0, 2e3, 5e3], [1500, 2000], rocks, RayGroup("reflected", 1), x)
    assert found.vertical == pytest.approx(2 * cosine * coefficient / distance, rel=0.01)


def test_a_head_wave_has_brekhovskikhs_amplitude():
    x, n = np.array([12e3, 30e3]), 1500 / 2000
    run, wavenumber = x - 4e3 * n / np.sqrt(1 - n**2), 2 * np.pi * 10 / 1500
    pressure = 2 * n / (1j * wavenumber * 1.8 * (1 - n**2) * np.sqrt(x * run**3))
    rocks = [WATER, Rock(vp_vs=np.inf, density=1800.0)]
    found = arrivals([0, 2e3, 5e3], [1500, 2000], rocks, RayGroup("head", 1), x)
    assert found.vertical == pytest.approx(2 * np.sqrt(1 - n**2) * pressure, rel=0.01)


def test_spreading_in_a_gradient():
    x, half_angle = np.array([10e3, 40e3, 90e3]), np.array([10e3, 40e3, 90e3]) * 0.1 / (2 * 2000)
    found = arrivals([0, 60e3], [2000], [WATER], RayGroup("turning", 1), x, bases=[8000])
    cosine = half_angle / np.hypot(1, half_angle)
    assert found.vertical == pytest.approx(2 * cosine / (x * np.hypot(1, half_angle)), rel=0.01)


def test_a_surface_multiple_in_a_gradient_has_passed_a_caustic():
    group = RayGroup("turning", 1, bounces=(-1,))
    (multiple,) = arrivals([0, 60e3], [2000], [WATER], group, [80e3], bases=[8000]).vertical
    (primary,) = arrivals(
        [0, 60e3], [2000], [WATER], RayGroup("turning", 1), [40e3], bases=[8000]
    ).vertical
    assert multiple / primary == pytest.approx(-1j / 2, rel=0.01)


def test_transmission_both_ways_costs_one_less_the_reflection_squared():
    velocities, densities = np.array([3000, 5000, 7000]), np.array([2200, 2600, 3100])
    impedance = velocities * densities
    first, second = np.diff(impedance) / (impedance[1:] + impedance[:-1])
    rocks = [Rock(density=float(density)) for density in densities]
    found = arrivals([0, 1e3, 4e3, 6e3], list(velocities), rocks, RayGroup("reflected", 2), [1.0])
    spreading = 2 * (1e3 * 3000 + 3e3 * 5000) / 3000
    assert found.vertical == pytest.approx([2 * (1 - first**2) * second / spreading], rel=1e-3)


def test_amplitudes_are_reciprocal_under_dipping_layers():
    depths = [0, (1e3, 5e3), (14e3, 8e3), 20e3]
    rocks = [WATER, Rock(density=2400.0), Rock(density=2900.0)]
    sizes = []
    for a, b in ((-3e3, 6e3), (6e3, -3e3)):
        found = arrivals(
            depths,
            [1500, 3000, 6000],
            rocks,
            RayGroup("reflected", 2),
            [b],
            (a, 0),
            [1500, 3800, 6000],
        )
        sizes.append(found.vertical[0] / np.sqrt(1 - (1500 * found.slowness[0]) ** 2))
    assert sizes[0] == pytest.approx(sizes[1], rel=0.01)


@pytest.mark.parametrize("wavelet", [Ricker(8), Gabor(8), Berlage(8)])
def test_a_seismogram_is_the_wavelet_turned_and_attenuated(wavelet):
    rocks = [Rock(qp=60.0), Rock()]
    found = arrivals([0, 3e3, 9e3], [4000, 6500], rocks, RayGroup("reflected", 1), [9e3])
    timeline = Timeline(0, 500, 4000)
    (clean,), (lossy,) = (
        ray_seismograms(found, 1, wavelet, timeline, attenuate=on) for on in (False, True)
    )
    expected = (found.vertical[0] * hilbert(wavelet(np.arange(4000) / 500 - found.time[0]))).real
    assert abs(found.vertical[0].imag) > 0.2 * abs(found.vertical[0])
    assert clean == pytest.approx(expected, abs=0.01 * np.abs(expected).max())
    frequencies = np.fft.rfftfreq(4000, 1 / 500)
    ratio = (np.fft.rfft(lossy) / np.fft.rfft(clean))[[48, 64, 80]]
    assert np.abs(ratio) == pytest.approx(
        np.exp(-np.pi * frequencies[[48, 64, 80]] * found.t_star), rel=0.01
    )
    assert np.angle(ratio[0]) < 0 < np.angle(ratio[2])  # high frequencies come first


def test_wavelets_have_their_published_shapes():
    time = np.arange(-500, 501) / 1000
    side = time[np.argmin(Ricker(15)(time[500:])) + 500]
    assert 2 * side == pytest.approx(0.052, abs=1e-3)  # Messfin (1983)
    assert np.abs(np.fft.rfft(Gabor(10)(time), 1000)).argmax() == 10
    assert not Berlage(10)(time[:501]).any()
    assert 0.9 < np.abs(Berlage(10)(time)).max() <= 1
