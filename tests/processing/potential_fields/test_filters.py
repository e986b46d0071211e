"""Filters against closed forms, Oasis montaj, and real data with gaps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from processing import InputError, InputWarning
from processing import potential_fields as fields
from processing.potential_fields import Map, Spectrum, apply_filters, read_map
from processing.potential_fields.preparing import detrend, taper
from processing.potential_fields.spectra import SourceDepth

G = 6.6743e-11
DEPTH = 500.0
CLOSED_FORM = 0.005


def frame(rotation=0.0, shape=(181, 161), spacing=(120.0, 100.0)):
    """A map of zeros whose middle is at (0, 0)."""
    east, north = Map(np.zeros(shape), spacing=spacing, rotation=rotation).nodes()
    return Map(np.zeros(shape), (-east.mean(), -north.mean()), spacing, rotation)


def point_mass(grid, depth=DEPTH, mass=1e11, at=(0, 0)):
    x, y = (axis - shift for axis, shift in zip(grid.nodes(), at, strict=True))
    return grid.with_values(1e5 * G * mass * depth / (x**2 + y**2 + depth**2) ** 1.5, "mGal")


def dipole(grid, field, moment=None, strength=1e9):
    def unit(inclination, declination):
        i, d = np.radians([inclination, declination])
        return np.array([np.cos(i) * np.sin(d), np.cos(i) * np.cos(d), np.sin(i)])

    r = np.stack([*grid.nodes(), np.full(grid.values.shape, -DEPTH)], axis=-1)
    f, m, distance = unit(*field), unit(*moment or field), np.linalg.norm(r, axis=-1)
    tesla = 1e-7 * strength * (3 * (r @ m) * (r @ f) / distance**2 - m @ f) / distance**3
    return grid.with_values(1e9 * tesla, "nT")


def error(found, expected):
    return np.nanmax(np.abs(found.values - expected)) / np.abs(expected).max()


def noisy(grid, share):
    noise = np.random.default_rng(3).normal(0, share * grid.values.max(), grid.values.shape)
    return grid.with_values(grid.values + noise)


@pytest.mark.parametrize("rotation", [0, -30])
@pytest.mark.parametrize("height", [400, -100])
def test_a_point_mass_continues_to_its_field_at_another_height(rotation, height):
    found = apply_filters(point_mass(frame(rotation)), fields.continuation(height))
    assert error(found, point_mass(frame(rotation), DEPTH + height).values) < CLOSED_FORM


def test_derivatives_of_a_point_mass_on_a_regional_slope():
    grid = frame(25)
    x, y = grid.nodes()
    sloping = grid.with_values(point_mass(grid).values + 40 + 2e-4 * x - 1e-4 * y, "mGal")
    above, level, below = (point_mass(grid, DEPTH + step).values for step in (1, 0, -1))
    west, east = (point_mass(grid, at=(step, 0)).values for step in (1, -1))
    for link, expected, units in (
        (fields.vertical_derivative(), (below - above) / 2, "mGal/m"),
        (fields.vertical_derivative(order=2), below - 2 * level + above, "mGal/m^2"),
        (fields.horizontal_derivative(90), (east - west) / 2 + 2e-4, "mGal/m"),
    ):
        found = apply_filters(sloping, link)
        assert error(found, expected) < CLOSED_FORM
        assert found.units == units


@pytest.mark.parametrize(
    ("field", "moment", "rotation"),
    [((78, 10), None, 0), ((-35, -20), None, 40), ((60, 5), (-40, 120), 0)],
)
def test_a_dipole_reduces_to_the_pole(field, moment, rotation):
    link = fields.reduction_to_pole(*field, magnetisation=moment)
    found = apply_filters(dipole(frame(rotation), field, moment), link)
    assert error(found, dipole(frame(rotation), (90, 0)).values) < CLOSED_FORM


@pytest.mark.parametrize("inclination", [0, 3, -10])
def test_reduction_is_stable_near_the_equator(inclination):
    clean, pole = dipole(frame(), (inclination, 12)), dipole(frame(), (90, 0)).values
    measured, link = noisy(clean, 0.02), fields.reduction_to_pole(inclination, 12)
    noise = clean.with_values(measured.values - clean.values)
    assert apply_filters(noise, link).values.std() < 8.5 * noise.values.std()
    found = apply_filters(measured, link, wiener=1).values
    assert found.argmax() == pole.argmax()
    assert np.corrcoef(found.ravel(), pole.ravel())[0, 1] > 0.9


def test_the_pseudogravity_of_a_dipole_is_that_of_a_point_mass():
    links = fields.reduction_to_pole(55, 15), fields.pseudogravity(density_per_magnetisation=100)
    found = apply_filters(dipole(frame(), (55, 15), strength=1e9), *links)
    expected = point_mass(frame(), mass=100 * 1e9).values
    assert found.units == "mGal"
    assert error(found, expected - expected.mean() + found.values.mean()) < CLOSED_FORM
    with pytest.raises(InputError, match="in nT"):
        apply_filters(found, fields.pseudogravity())


def test_wiener_optimisation_tames_downward_continuation():
    measured = noisy(point_mass(frame(), 1000), 0.002)
    expected = point_mass(frame(), 700).values
    with pytest.warns(UserWarning, match="Wiener"):
        plain = apply_filters(measured, fields.continuation(-300))
    assert error(plain, expected) > 10
    assert error(apply_filters(measured, fields.continuation(-300), wiener=1), expected) < 0.05
    with pytest.raises(InputError, match="go less far"):
        apply_filters(measured, fields.continuation(-1000), fields.vertical_derivative(order=4))


def wave(grid, wavelength, strike):
    x, y = grid.nodes()
    across = x * np.cos(np.radians(strike)) - y * np.sin(np.radians(strike))
    return np.cos(2 * np.pi * across / wavelength)


@pytest.mark.parametrize(
    ("link", "kept"),
    [
        (fields.band_pass(shortest=600, longest=1600), 1),
        (fields.band_pass(shortest=1800), 0),
        (fields.band_pass(longest=600), 2),
    ],
)
def test_bands_keep_the_wave_asked_for(link, kept):
    grid = frame(20)
    waves = [wave(grid, 3000, 90), wave(grid, 1000, 35), wave(grid, 400, 145)]
    found = apply_filters(grid.with_values(sum(waves)), link).values
    assert np.abs(found - waves[kept])[50:-50, 50:-50].max() < 0.05


def test_wavelengths_given_in_kilometres_are_noticed():
    grid = Map(np.random.default_rng(0).normal(size=(32, 32)), spacing=(100, 100))
    with pytest.warns(InputWarning, match="changes nothing.*in metres"):
        apply_filters(grid, fields.band_pass(shortest=2))
    with pytest.raises(InputError, match=r"leaves nothing.*in metres"):
        apply_filters(grid, fields.band_pass(shortest=2, longest=10))


def test_a_fan_parts_waves_by_their_true_strike():
    row, column = 2 * np.pi / 64 * np.indices((64, 64))
    # Turned 20 degrees anticlockwise, the rows strike 70 and one diagonal strikes 25.
    rows, diagonal = np.cos(5 * row), np.cos(7 * (column - row))
    grid = Map(rows + diagonal, rotation=20)
    for reject, expected in ((False, diagonal), (True, rows)):
        found = apply_filters(grid, fields.directional(25, width=15, reject=reject), pad=0)
        np.testing.assert_allclose(found.values, expected, atol=1e-9)


def test_the_spectrum_gives_two_depths_the_noise_and_the_strike():
    grid = frame(shape=(256, 256), spacing=(100, 100))
    masses = point_mass(grid, 2000, 1e13).values + point_mass(grid, 300, 1e10, (3000, 0)).values
    spectrum = Spectrum.of(noisy(grid.with_values(masses), 1e-5))
    assert [source.depth for source in spectrum.depths(count=2)] == pytest.approx(
        [2000, 300], rel=0.06
    )
    assert np.sqrt(spectrum.noise) == pytest.approx(1e-5 * masses.max(), rel=0.1)
    grid = frame(20)
    ridges = sum(wave(grid, length, 35) for length in (1500, 2200, 3100))
    strike, share = Spectrum.of(noisy(grid.with_values(ridges), 0.01)).angular()
    assert strike[np.nanargmax(share)] == 35


def test_maps_on_different_grids_correlate_at_their_shift():
    first = point_mass(frame(15))
    second = point_mass(frame(spacing=(150, 150)), mass=-3e11, at=first.turn(1200, -700))
    shifts = fields.correlate(first, second)
    peak = np.unravel_index(shifts.values.argmin(), shifts.values.shape)
    assert shifts.position(*peak) == pytest.approx(first.turn(1200, -700))
    assert shifts.values.min() == pytest.approx(-1, abs=0.01)
    with pytest.raises(InputError, match="share 0 nodes"):
        fields.correlate(first, Map(first.values, origin=(1e6, 0)))


def test_cross_filtering_keeps_what_the_maps_share():
    grid = frame()
    shared = wave(grid, 1500, 30)
    own, other = (grid.with_values(shared + 0.8 * wave(grid, 700, a)) for a in (100, 160))
    found = fields.cross_filter(own, other).values
    assert np.corrcoef(found[30:-30, 30:-30].ravel(), shared[30:-30, 30:-30].ravel())[0, 1] > 0.97


def test_a_slope_is_lit_by_the_cosine_of_its_angle_to_the_sun():
    grid = frame(30)
    facing_west = grid.with_values(grid.nodes()[0] * np.tan(np.radians(20)))
    for azimuth, elevation, angle in ((270, 70, 0), (90, 45, 65), (90, 10, 90)):
        shade = fields.sun_shade(facing_west, azimuth=azimuth, elevation=elevation, relief=1)
        assert shade.values == pytest.approx(np.cos(np.radians(angle)), abs=1e-9)


@given(st.integers(0, 2**32), st.floats(0, 0.9), st.floats(-180, 180))
def test_any_blanks_stay_blank_and_an_empty_chain_changes_nothing(seed, share, rotation):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=rng.integers(8, 30, 2))
    values.flat[1:][rng.random(values.size - 1) < share] = np.nan
    found = apply_filters(Map(values, rotation=rotation))
    np.testing.assert_allclose(found.values, values, atol=1e-9)


@pytest.mark.parametrize(
    ("depth", "error", "words"),
    [
        (413.88, 15.2, "410 +/- 20 m"),
        (12_345, 3, "12,300 +/- 100 m"),
        (1.337, 0.04, "1.34 +/- 0.04 m"),
    ],
)
def test_a_depth_is_told_no_more_finely_than_its_error(depth, error, words):
    told = SourceDepth(2 * np.pi / 10_304, 2 * np.pi / 561.4, depth, error, 0).describe()
    assert told == f"Sources {words} deep rule wavelengths of 560 to 10,000 m."


def test_detrending_removes_a_polynomial_and_tapering_the_edges():
    x, y = frame().nodes()
    bowl = frame().with_values(5 + 1e-3 * x + 1e-7 * x * y)
    assert np.abs(detrend(bowl, degree=2).values).max() < 1e-9
    assert np.abs(detrend(bowl, degree=1).values).max() > 1
    tapered = taper(bowl, share=0.1).values
    assert not tapered[[0, -1]].any()
    np.testing.assert_array_equal(tapered[18:-18, 16:-16], bowl.values[18:-18, 16:-16])


def test_oasis_montaj_is_matched(field_data):
    def montaj(name):
        return read_map(field_data / "mag_montaj_filters/filter.nc", column=f"filter_{name}")

    def ours(*links):
        return apply_filters(montaj("data"), *links, pad=0).values

    low, high = (fields.band_pass(**{side: 10}, roll_off=None) for side in ("shortest", "longest"))
    pole = fields.reduction_to_pole(60, 45)
    assert np.abs(ours(low) - montaj("lp10").values).max() < 2e-6
    assert np.abs(ours(high) - montaj("hp10").values).max() < 2e-6
    assert np.abs(ours(pole) - montaj("rtp").values).max() < 1e-5
    # Montaj's pseudogravity has no constant, and keeps the input's mean.
    pseudo = ours(pole, fields.pseudogravity(density_per_magnetisation=1)) / (1e-4 * G / 1e-7)
    assert np.abs(pseudo + montaj("data").values.mean() - montaj("pg").values).max() < 1e-4


def test_blanca_keeps_its_blanks_and_does_not_ring_at_them(field_data):
    blanca = read_map(field_data / "mag_blanca_colorado/brtpgrd.gxf")
    link = fields.vertical_derivative()
    whole = apply_filters(blanca, link)
    np.testing.assert_array_equal(whole.blank, blanca.blank)

    # Widening the blanks by a kilometre makes new edges, at which the answer is known.
    kept = ndimage.distance_transform_edt(~blanca.blank) > 20
    inward = ndimage.distance_transform_edt(kept)
    cut = apply_filters(blanca.with_values(np.where(kept, blanca.values, np.nan)), link)
    stepped = np.where(kept, blanca.values, blanca.values[kept].mean())
    crude = apply_filters(blanca.with_values(stepped), link, pad=0)

    def misfit(found, nearest, farthest):
        band = (inward > nearest) & (inward <= farthest)
        return np.std((found.values - whole.values)[band]) / np.std(whole.values[band])

    assert misfit(cut, 0, 2) < misfit(crude, 0, 2) / 10
    assert misfit(cut, 5, 10) < 0.07

    # Ringing is a ripple from node to node, which a fourth difference picks out.
    def ripple(values):
        fourth = ndimage.correlate1d(np.nan_to_num(values), [1, -4, 6, -4, 1], axis=1)
        return np.std(fourth[(inward > 3) & (inward <= 10)])

    assert ripple(cut.values) < 1.1 * ripple(whole.values) < ripple(crude.values) / 3
