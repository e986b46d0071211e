"""Sources, and their waves beside closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, signal

from processing.earth.elastic import Materials
from processing.rays.coefficients import Medium
from processing.synthetics.far_field import HEAD, FarField, P
from processing.synthetics.pulses import add_pulses
from processing.synthetics.rayleigh import fundamental_mode, ground_roll, layer_depths
from processing.synthetics.sources import GRANITE, Charge, Impact, Vibrator
from processing.synthetics.timeline import Timeline

SOIL = Medium(300 * np.sqrt(3), 300.0, 1800.0)
HERTZ = np.geomspace(1, 600, 160)
DEPTHS = layer_depths(50 / HERTZ[-1], 5000 / HERTZ[0])


def column(vp, vs, density, q=1e9):
    return Materials(*(np.broadcast_to(value, DEPTHS.shape) for value in (vp, vs, density, q, q)))


@given(st.floats(0.001, 5000))
def test_a_charges_history_has_its_transform(kilograms):
    charge = Charge.fired(kilograms)
    dt = 1 / (200 * charge.corner)
    moment = charge.history(dt, 4000)
    assert moment[[0, -1]] == pytest.approx([0, charge.moment], abs=1e-9 * charge.moment)
    s = 2j * np.pi * np.fft.rfftfreq(4000, dt)[:100]
    found = np.fft.rfft(np.gradient(moment))[:100]
    assert found == pytest.approx(charge.transform(s), abs=2e-3 * charge.moment)


@given(st.floats(1e-5, 0.05))
def test_a_blow_delivers_its_momentum_at_any_step(dt):
    blow = Impact.struck(350, 7, SOIL)
    assert blow.history(dt, int(0.1 / dt) + 2).sum() * dt == pytest.approx(1.2 * 7 * 10)


def test_a_blows_history_has_its_transform_and_its_peak():
    blow = Impact.struck(350, 7, SOIL)
    force, s = blow.history(1e-5, 20_000), 2j * np.pi * np.fft.rfftfreq(20_000, 1e-5)[:99]
    assert np.fft.rfft(force)[:99] * 1e-5 == pytest.approx(blow.transform(s), abs=1e-4 * 84)
    assert force.max() == pytest.approx(blow.peak, rel=1e-3)
    assert (
        Impact.struck(4900, 250, SOIL).corner < blow.corner < Impact.struck(350, 7, GRANITE).corner
    )


def test_a_sweep_has_the_density_of_its_transient_and_never_aliases():
    vibrator, hertz = Vibrator(27e3, 15, 150, 8), np.fft.rfftfreq(16_000, 1e-3)
    density = 1e-3 * np.abs(np.fft.rfft(vibrator.history(1e-3, 16_000)))
    assert density[(hertz > 30) & (hertz < 130)] == pytest.approx(vibrator.transient.impulse, 0.02)
    coarse = vibrator.history(0.01, 800)
    assert coarse[:200].std() > 0.6 * vibrator.force
    assert not coarse[210:].any()  # from here on it is above 50 Hz


def test_a_force_radiates_as_miller_and_pursey_found():
    """Their (1954) P wave from a small vertical vibrator on a half-space."""
    angles = np.radians([0, 20, 45, 70])
    ratio, sine = np.sqrt(3), np.sin(angles)
    bend = ratio**2 - 2 * sine**2
    rayleigh = bend**2 + 4 * sine**2 * np.cos(angles) * np.sqrt(ratio**2 - sine**2)
    far, at = FarField(Impact(1.0, 1e9), SOIL), np.array([1.0])
    size = np.abs(far.spectrum(at) / far.echoes(at)) * far.pattern(sine / SOIL.vp, False)
    assert size == pytest.approx(np.cos(angles) * bend / rayleigh / (SOIL.density * SOIL.vs**2))


def test_a_head_wave_is_the_integral_of_the_direct_one():
    far, timeline = FarField(Impact(84, 55), SOIL, frequency=60), Timeline(0, 20_000, 2000)
    direct, head = np.zeros((2, timeline.count), np.float32)
    far.add_arrivals(direct, timeline, np.array([0.01]), [1], np.array([0.001]), [P])
    far.add_arrivals(head, timeline, np.array([0.01]), [-1j], np.array([0.001]), [HEAD])
    integral = 2 * np.pi * 60 * np.cumsum(direct) / timeline.rate
    assert signal.correlate(head, integral).max() / (integral @ integral) == pytest.approx(1, 0.02)
    assert head[np.argmax(np.abs(head) > 0.05 * head.max())] > 0


@pytest.fixture(scope="module")
def half_space():
    return fundamental_mode(DEPTHS, column(*SOIL, q=20), HERTZ, 0.0)


def test_the_mode_of_a_half_space_is_rayleighs(half_space):
    assert 1 / half_space.slowness == pytest.approx(0.9194 * SOIL.vs, rel=0.005)
    assert half_space.group_slowness == pytest.approx(half_space.slowness, rel=0.005)
    assert np.abs(half_space.along / half_space.down) == pytest.approx(0.681, rel=0.02)
    assert half_space.decay == pytest.approx(np.pi * HERTZ * half_space.slowness / 20, rel=0.005)


def test_ground_roll_is_as_strong_as_lambs_and_retrograde(half_space):
    """Lamb (1904): displacement is 0.183 k F / (2 rigidity) times a Hankel function."""
    far, timeline = FarField(Impact(84, 55), SOIL, frequency=60), Timeline(0, 4000, 4000)
    roll, (up, out) = ground_roll(far, half_space, half_space.down, 40.0), np.zeros((2, 4000))
    add_pulses(up, timeline, roll, [0], [0.0], [1])
    add_pulses(out, timeline, roll, [1], [0.0], [1])
    hertz = np.arange(15.0, 70)
    s, k = 2j * np.pi * hertz, 2 * np.pi * hertz / (0.9194 * SOIL.vs)
    lamb = 0.183 * k / (2 * SOIL.density * SOIL.vs**2) * np.sqrt(2 / (np.pi * k * 40))
    expected = np.abs(s * far.source.transform(s) * far.echoes(hertz)) * lamb * np.exp(-k)
    assert np.abs(np.fft.rfft(up))[15:70] / 4000 == pytest.approx(expected, rel=0.06)
    assert np.cumsum(up) @ out < 0  # at its highest the ground is moving toward the source


@pytest.mark.parametrize(("hertz", "error"), [(8, 0.02), (18, 0.04), (30, 0.01), (60, 0.01)])
def test_a_layer_disperses_as_the_propagator_matrix_has_it(hertz, error):
    """The motion-stress equations (Aki and Richards, 2002, 7.28), solved another way."""
    rock, soil = Medium(2000.0, 1100.0, 2200.0), Medium(600.0, 300.0, 1700.0)
    ground = column(*(np.where(DEPTHS < 8, *pair) for pair in zip(soil, rock, strict=True)))
    mode = fundamental_mode(DEPTHS, ground, HERTZ, 0.0)
    found, omega = np.interp(hertz, HERTZ, 1 / mode.slowness), 2 * np.pi * hertz

    def system(k, vp, vs, density):
        mu, modulus, inertia = density * vs**2, density * vp**2, density * omega**2
        share, zeta = 1 - 2 * mu / modulus, 4 * mu * (modulus - mu) / modulus
        return np.linalg.eig(
            [
                [0, k, 1 / mu, 0],
                [-k * share, 0, 0, 1 / modulus],
                [k**2 * zeta - inertia, 0, 0, k * share],
                [0, -inertia, -k, 0],
            ]
        )

    def surface_stress(speed):
        rates, shapes = system(omega / speed, *rock)
        dying = shapes[:, rates.real < 0]
        rates, shapes = system(omega / speed, *soil)
        top = shapes * np.exp(-8 * rates) @ np.linalg.solve(shapes, dying)
        return (np.linalg.det(top[2:]) / np.linalg.det(dying[:2])).real

    exact = optimize.brentq(surface_stress, 0.93 * found, 1.07 * found)
    assert found == pytest.approx(exact, rel=error)  # the curve is steepest at 18 Hz
