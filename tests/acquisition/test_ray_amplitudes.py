"""The amplitudes of a rehearsal's rays, beside a closed form and a wavenumber integration."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from acquisition.motion.paths import pulse_kinds, trace_waves
from processing.earth.layered import LayeredModel, Rock
from processing.rays.coefficients import Medium
from processing.synthetics.far_field import FarField, P, S
from processing.synthetics.sources import GRANITE, Charge
from processing.synthetics.timeline import Timeline


@given(st.floats(0, 79), st.floats(1.5, 5))
def test_a_ghost_is_the_free_surfaces_reflection(degrees, vp_vs):
    """Aki and Richards (2002), equation 5.27."""
    vp, vs, angle = 4000, 4000 / vp_vs, np.radians(degrees)
    p = np.sin(angle) / vp
    bend, mixed = (vs**-2 - 2 * p**2) ** 2, 4 * p**2 * np.cos(angle) / vp * np.sqrt(vs**-2 - p**2)
    far = FarField(Charge(1.0, 10.0), Medium(vp, vs, 2400.0), depth=30.0)
    delays, strengths = far.ghosts([angle, angle, np.pi - angle], [P, S, P])
    assert delays[0] == pytest.approx(60 * np.cos(angle) / vp)
    assert strengths == pytest.approx([(mixed - bend) / (mixed + bend), 0, 0], abs=2e-3)


@pytest.mark.parametrize("depth", [3.0, 15.0, 60.0])
def test_peaks_follow_the_ghost(depth):
    far = FarField(Charge.fired(400), GRANITE, depth, seed=5)
    for takeoff in np.radians([5, 30, 60]):
        trace, t_star = np.zeros(3000, np.float32), np.array([0.02])
        far.add_arrivals(trace, Timeline(0, 1000, 3000), np.ones(1), [1], t_star, [P], takeoff)
        peak = np.abs(signal.hilbert(trace)).max()
        assert far.peaks(t_star, [P], takeoff) == pytest.approx(peak, rel=0.15)


@pytest.mark.parametrize(
    ("phase", "near", "far"), [("Pg", 10, 120), ("PmP", 60, 200), ("Pn", 140, 200)]
)
def test_a_layered_crust_has_pygrts_amplitudes(field_data, monkeypatch, phase, near, far):
    monkeypatch.setattr(FarField, "echoes", lambda *_: 1.0)
    layers = [
        (5000.0, 2900.0, 2500.0, 200, 100),
        (6100.0, 3500.0, 2750.0, 800, 400),
        (6800.0, 3900.0, 2950.0, 1000, 500),
        (8100.0, 4600.0, 3300.0, 1000, 500),
    ]
    rocks = tuple(Rock("", vp / vs, qp, qs, density) for vp, vs, density, qp, qs in layers)
    vp, depths = np.array(layers)[:, :1], np.outer([0, 1e3, 20e3, 40e3, 80e3], [1, 1])
    model = LayeredModel(np.array([-5e3, 210e3]), depths, vp, vp, rocks)
    reference = np.load(field_data / "ref_layered_crust/explosion_pygrt.npz")
    km, times = reference["offset_km"], reference["t_s"]
    rows = (km >= near) & (km <= far)
    # The velocity from a step in moment, through the Ricker, is the Ricker's own displacement.
    source = FarField(Charge(1e12, 20.0), Medium(*layers[0][:3]), depth=500.0)
    square = (1.5 * np.pi * np.linspace(-1, 1, 1001)) ** 2
    ricker, ratios = (1 - 2 * square) * np.exp(-square) / 500, []
    arrivals = trace_waves(model, (0, 500), 1000.0 * km[rows], source.frequency)
    for both, truth in zip(arrivals, reference["uz_anelastic"][rows], strict=True):
        rays, trace = both.select(~both.shear), np.zeros(10 * len(times), np.float32)
        pulses = rays.time, rays.vertical, rays.t_star, pulse_kinds(rays), rays.takeoff
        source.add_arrivals(trace, Timeline(0, 500, len(trace)), *pulses)
        ours = signal.fftconvolve(trace, ricker)[: len(trace) : 10]
        around = np.abs(times - 1.05 - rays.time[rays.phase == phase].min()) < 0.2
        ratios.append(np.divide(*np.abs(signal.hilbert([ours, truth]))[:, around].max(axis=1)))
    print(f"{phase}: {np.median(ratios):.2f}, {min(ratios):.2f} to {max(ratios):.2f}")
    assert 0.8 < np.median(ratios) < 1.3
    assert 0.6 < min(ratios) <= max(ratios) < 1.6
