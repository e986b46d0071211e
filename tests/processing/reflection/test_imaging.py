"""DMO, migration and the coherency filter, against closed forms."""

import numpy as np
import pytest

from processing.errors import InputError
from processing.reflection import (
    dip_moveout,
    migrate_kirchhoff,
    migrate_stolt,
)
from processing.reflection.coherency import coherency_filter, migrate_segments
from processing.reflection.dip_moveout import dmo
from processing.reflection.store import TraceStore
from tests.processing.reflection.shapes import envelope, peak_times, rms, section_of, traces_at

X = 12.5 * np.arange(-120, 121)
WAVE_EQUATION = [migrate_stolt, migrate_kirchhoff]


def impulse(time, samples=200):
    return section_of(traces_at(np.full(len(X), time), samples) * (X == 0)[:, None])


@pytest.mark.parametrize(("time", "half_offset"), [(0.6, 1000), (0.3, 600)])
def test_the_impulse_response_of_dmo_is_the_ellipse(time, half_offset):
    near = np.abs(X) <= 0.6 * half_offset
    found = peak_times(dmo(impulse(time), 2 * half_offset).data[near])
    assert found == pytest.approx(time * np.sqrt(1 - (X[near] / half_offset) ** 2), abs=0.002)


def test_dmo_takes_a_dipping_plane_to_its_zero_offset_time():
    slope, half_offset = 2 * np.sin(np.radians(40)) / 6000, 700
    t0 = 0.6 + slope * X
    after_nmo = np.sqrt(t0**2 - (slope * half_offset) ** 2)
    found = peak_times(dmo(section_of(traces_at(after_nmo)), 2 * half_offset).data)
    assert found[60:180] == pytest.approx(t0[60:180], abs=0.001)


def test_dmo_leaves_flat_events_and_zero_offsets_alone():
    flat = section_of(traces_at(np.full(len(X), 0.5), 200))
    assert dmo(flat, 1000).data[60:180] == pytest.approx(flat.data[60:180], abs=0.02)
    assert dmo(impulse(0.5), 0).data == pytest.approx(impulse(0.5).data, abs=0.01)


def test_dmo_in_tiles_is_dmo_of_the_whole(monkeypatch):
    data = traces_at(0.4 + 1e-4 * X, 150) + 1e-6
    monkeypatch.setattr(dip_moveout, "_TILE", 50)
    with TraceStore(150) as store:
        store.write(np.arange(len(X)), data)
        tiles = [tile for _, tile in dip_moveout._tiles(store, 0, len(X), 40)]
    assert len(tiles) > 2
    assert np.vstack(tiles) == pytest.approx(dmo(section_of(data), 500).data, abs=0.02)


@pytest.mark.parametrize("migrate", WAVE_EQUATION)
def test_the_impulse_response_of_migration_is_the_semicircle(migrate):
    near = np.abs(X) <= 1500 * np.sin(np.radians(55))
    image = migrate(impulse(0.5), 6000)
    energy = envelope(image.data[near]) ** 2  # Steep flanks are stretched, and have blunt peaks.
    found = energy @ image.times / energy.sum(axis=1)
    assert found == pytest.approx(np.sqrt(0.5**2 - (X[near] / 3000) ** 2), abs=0.002)


@pytest.mark.parametrize("migrate", WAVE_EQUATION)
def test_migration_keeps_the_amplitude_and_phase_of_a_flat_event(migrate):
    flat = section_of(traces_at(np.full(len(X), 0.3), 120, frequency=20))
    assert migrate(flat, 6000).data[120] == pytest.approx(flat.data[120], abs=0.04)


@pytest.mark.parametrize("migrate", [*WAVE_EQUATION, migrate_segments])
@pytest.mark.parametrize("degrees", [-45, 30])
def test_migration_steepens_a_plane_from_its_sine_to_its_tangent(migrate, degrees):
    dip = np.radians(degrees)
    stack = section_of(traces_at((600 * np.cos(dip) + X * np.sin(dip)) / 3000, 150))
    near = np.abs(X) < 200
    found = 3000 * peak_times(migrate(stack, 6000).data[near])
    assert found == pytest.approx(600 + X[near] * np.tan(dip), abs=6)


def test_kirchhoff_follows_a_velocity_that_rises_with_time():
    velocity = 4000 + 4000 * np.arange(200) / 250
    stack = section_of(traces_at(np.hypot(0.4, 2 * X / 5600), 200))
    image = envelope(migrate_kirchhoff(stack, velocity).data)
    assert np.unravel_index(image.argmax(), image.shape) == (120, 100)
    assert image.max() > 2 * envelope(migrate_stolt(stack, 4800).data).max()


def test_line_segments_make_no_smiles_of_a_broken_reflector():
    stack = section_of(traces_at(np.full(len(X), 0.5), 150) * (np.abs(X) < 150)[:, None])

    def stray(section):
        return np.sum(section.data[np.abs(X) > 300] ** 2) / np.sum(section.data**2)

    assert stray(migrate_segments(stack, 6000)) < stray(migrate_stolt(stack, 6000)) / 10


def test_the_coherency_filter_keeps_events_and_drops_noise():
    clean = traces_at(0.3 + 1.5e-4 * X, 150)
    noisy = clean + np.random.default_rng(0).normal(0, 0.3, clean.shape)
    filtered = coherency_filter(section_of(noisy), 3e-4).data
    assert np.mean(filtered[clean > 0.9]) > 0.55
    assert rms(filtered[np.abs(clean) < 1e-6]) < 0.3 / 10


@pytest.mark.parametrize("migrate", [*WAVE_EQUATION, migrate_segments])
@pytest.mark.parametrize("velocity", [0, np.nan, [6000, 6100]])
def test_unusable_velocities_are_refused(migrate, velocity):
    with pytest.raises(InputError, match="velocit"):
        migrate(impulse(0.1, 50), velocity)
