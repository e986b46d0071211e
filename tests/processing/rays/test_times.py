"""Travel times against closed forms, reciprocity and the eikonal solver."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize_scalar

from processing.earth import LayeredModel, Rock
from processing.earth.nodes import Nodes
from processing.eikonal import first_arrivals
from processing.errors import InputError
from processing.rays import RayGroup, Smoothing, Tracer, trace_arrivals

EXACT = 1e-4
X = np.linspace(2e3, 200e3, 23)


def flat(depths, tops, bases=None, rocks=()):
    columns = (np.array(values, float)[:, None] for values in (depths, tops, bases or tops))
    return LayeredModel(np.array([0.0, 200e3]), *columns, rocks)


def times(model, code, receivers=X, source=(0, 0), reflectors=(), **options):
    group = RayGroup.from_code(code, **options)
    rays = Tracer(model, reflectors=reflectors).trace(source, receivers, [group]).lit().earliest()
    result = np.full(len(receivers), np.nan)
    result[rays.receiver] = rays.time
    return result


def through_legs(x, thickness, velocity):
    """The time of the ray that crosses uniform legs, by solving for its slowness."""
    h, v = np.array(thickness, float), np.array(velocity, float)
    p = brentq(
        lambda p: np.sum(h * p * v / np.sqrt(1 - (p * v) ** 2)) - x,
        0,
        (1 - 1e-14) / v.max(),
        xtol=1e-18,
    )
    return p * x + np.sum(h * np.sqrt(v**-2 - p**2))


def lens_model():
    x = np.array([0, 30e3, 45e3, 70e3, 85e3, 120e3])
    ground = np.array([-300, -420, -250, -330, -200, -260])
    roof = np.array([3e3, 3e3, 3.3e3, 4e3, 4.5e3, 4.5e3])
    depth = [
        ground,
        ground + 400,
        roof,
        roof + 2e3 * (abs(x - 57e3) < 20e3),
        16e3 + x / 40,
        x * 0 + 25e3,
    ]
    tops, bases = [5200, 6000, 6500, 6020, 6900], [5400, 6060, 6520, 6250, 7000]
    return LayeredModel(x, np.array(depth), np.c_[tops], np.c_[bases])


@pytest.mark.parametrize(("by_x", "by_z"), [(0, 0.03), (0, 0.4), (0.004, 0.05), (-0.005, 0.1)])
def test_turning_rays_in_a_constant_gradient(by_x, by_z):
    x, depth = np.array([0, 210e3]), np.array([[0.0], [120e3]])
    model = LayeredModel(x, depth, 4000 + by_x * x, 4000 + by_x * x + by_z * 120e3)
    gradient = np.hypot(by_x, by_z)
    expected = np.arccosh(1 + (gradient * X) ** 2 / (2 * 4000 * (4000 + by_x * X))) / gradient
    assert times(model, "1.1") == pytest.approx(expected, abs=EXACT)


def test_reflections_and_head_waves_in_flat_layers():
    model = flat([0, 2e3, 30e3, 50e3], [4000, 6200, 8000])
    reflected = [through_legs(x, [4e3, 56e3], [4000, 6200]) for x in X]
    assert times(model, "2.2") == pytest.approx(reflected, abs=EXACT)
    vertical = np.sqrt(np.array([4000.0, 6200]) ** -2 - 8000.0**-2)
    critical = np.sum([4e3, 56e3] / vertical) / 8000
    head = np.where(critical < X, X / 8000 + vertical @ [4e3, 56e3], np.nan)
    assert times(model, "2.3") == pytest.approx(head, abs=EXACT, nan_ok=True)


def test_the_direct_wave_skims_a_uniform_layer():
    assert times(flat([0, 9e3], [5000]), "1.1") == pytest.approx(X / 5000, abs=EXACT)


@pytest.mark.parametrize("floating", [False, True])
def test_a_dipping_reflector_acts_as_a_mirror(floating):
    x, z = np.array([-50e3, 250e3]), np.array([2e3, 62e3])
    depth = np.array([[0, 0], [90e3, 90e3] if floating else z, [99e3, 99e3]])
    model = LayeredModel(x, depth, np.c_[[6000, 7000]], np.c_[[6000, 7000]])
    normal = np.array([-0.2, 1]) / np.hypot(0.2, 1)
    image = np.array([90e3, 500]) + 2 * normal * (normal @ [x[0] - 90e3, z[0] - 500])
    found = times(model, "F1" if floating else "1.2", X, (90e3, 500), [Nodes(x, z, 0)])
    assert found == pytest.approx(np.hypot(X - image[0], image[1]) / 6000, abs=EXACT)


def test_a_short_floating_reflector_lights_only_its_own_receivers():
    mirror = Nodes([60e3, 60.5e3], [10e3, 10e3], 0)
    found = times(
        flat([0, 40e3], [6000]), "F1", np.array([119e3, 120.5e3, 122e3]), reflectors=[mirror]
    )
    assert found == pytest.approx([np.nan, np.hypot(120.5e3, 20e3) / 6000, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("options", "thickness", "velocity"),
    [
        ({"bounces": (-1, 1)}, [9e3, 4e3], [1500, 3000]),
        ({"bounces": (-2, 2)}, [3e3, 8e3], [1500, 3000]),
        ({"conversions": (1, 2)}, [3e3, 2e3, 2e3], [1500, 1200, 3000]),
        ({"conversions": (1, 3)}, [3e3, 4e3], [1500, 1200]),
    ],
)
def test_multiples_and_conversions_from_the_sea_floor(options, thickness, velocity):
    rocks = (Rock(vp_vs=np.inf), Rock(vp_vs=2.5), Rock())
    model, x = flat([0, 3e3, 5e3, 9e3], [1500, 3000, 6000], rocks=rocks), X / 20
    expected = [through_legs(offset, thickness, velocity) for offset in x]
    assert times(model, "2.2", x, (0, 3e3), **options) == pytest.approx(expected, abs=EXACT)


def test_water_carries_no_shear():
    model = flat([0, 3e3, 5e3], [1500, 3000], rocks=(Rock(vp_vs=np.inf), Rock()))
    assert np.isnan(times(model, "2.2", X / 20, conversions=(1,))).all()


def test_every_branch_of_a_triplication():
    depths, v = np.array([0, 20e3, 26e3, 90e3]), np.array([5500, 6100, 7600, 8300.0])
    gradient = np.diff(v) / np.diff(depths)
    p = 1 / np.linspace(5501, 8290, 200_001)[:, None]
    cosine = np.sqrt(np.maximum(1 - (p * v) ** 2, 0))
    x = 2 * np.sum(-np.diff(cosine) / gradient, axis=1) / p[:, 0]
    t = 2 * np.sum(-np.diff(np.arctanh(cosine)) / gradient, axis=1)
    receivers = np.array([60e3, 100e3, 150e3, 190e3])
    model = flat(depths, list(v[:-1]), list(v[1:]))
    rays = Tracer(model).trace((0, 0), receivers, [RayGroup("turning", 0)])
    for index, offset in enumerate(receivers):
        k = np.flatnonzero(np.diff(x > offset))
        expected = np.sort(t[k] + p[k, 0] * (offset - x[k]))
        assert rays.time[rays.receiver == index] == pytest.approx(expected, abs=EXACT)
    assert np.bincount(rays.receiver).max() == 3


def test_the_gap_behind_a_corner_gets_the_diffracted_time():
    x, roof = np.array([0, 50e3, 100e3]), np.array([22e3, 20e3, 22e3])
    model = LayeredModel(
        x, np.array([x * 0, roof, x * 0 + 40e3]), np.c_[[6000, 8000]], np.c_[[6000, 8000]]
    )
    receivers = np.linspace(76e3, 84e3, 5)
    rays = Tracer(model).trace((20e3, 0), receivers, [RayGroup("reflected", 1)])
    expected = (np.hypot(30e3, 20e3) + np.hypot(receivers - 50e3, 20e3)) / 6000
    assert rays.time == pytest.approx(expected, abs=1e-3)
    assert not rays.exact.any()


def test_smoothing_rounds_the_corner_off():
    x, roof = np.array([0, 50e3, 100e3]), np.array([22e3, 20e3, 22e3])
    model = LayeredModel(
        x, np.array([x * 0, roof, x * 0 + 40e3]), np.c_[[6000, 8000]], np.c_[[6000, 8000]]
    )
    arguments = (20e3, 0), [78e3, 82e3], [RayGroup("reflected", 1)]
    assert Tracer(model, smoothing=Smoothing()).trace(*arguments).exact.all()
    assert not Tracer(model, smoothing=Smoothing(rough=(2,))).trace(*arguments).exact.any()


def test_shear_waves_refract_at_the_wall_between_two_blocks():
    model = LayeredModel(np.array([0, 10e3, 30e3]), np.c_[[0, 20e3]], 6000, 6000)
    tracer = Tracer(model, vp_vs=np.array([[1.6, 2.0]]))
    rays = tracer.trace((0, 9e3), [20e3], [RayGroup("turning", 1, conversions=(0,))])
    least = minimize_scalar(lambda z: 1.6 * np.hypot(10e3, 9e3 - z) + 2 * np.hypot(10e3, z))
    assert rays.time == pytest.approx([least.fun / 6000], abs=EXACT)


@given(st.floats(1e3, 119e3), st.floats(1e3, 119e3))
def test_times_are_reciprocal(a, b):
    model, groups = lens_model(), [RayGroup.from_code(code) for code in ("2.2", "4.2", "4.3")]
    there, back = (Tracer(model).trace((s, -1e3), [r], groups) for s, r in ((a, b), (b, a)))
    for time in there.time[there.exact]:
        assert np.abs(back.time - time).min() < EXACT


@pytest.mark.parametrize("source", [5e3, 60e3, 118e3])
def test_first_arrivals_have_no_gaps_and_agree_with_the_eikonal_solver(source):
    model, step, receivers = lens_model(), 50.0, np.linspace(1e3, 119e3, 40)
    z = model.boundaries_at(source)[0] + 40
    grid = model.to_grid(np.arange(0, 120_001, step), np.arange(-500, 21e3, step))
    ends = np.column_stack([receivers, model.boundaries_at(receivers)[0] + 500])
    eikonal = first_arrivals(grid.velocity, step, np.tile([source, z + 500], (40, 1)), ends)
    together = trace_arrivals(model, (source, z), receivers, shear=False).first()
    alone = [trace_arrivals(model, (source, z), [x], shear=False).time[0] for x in receivers]
    assert together.receiver.tolist() == list(range(40))
    assert together.time == pytest.approx(eikonal, abs=0.02)
    assert alone == pytest.approx(eikonal, abs=0.02)


def test_a_receiver_across_a_valley_gets_the_wave_that_creeps_under_it():
    x, ground = np.array([0, 1e3, 2e3]), np.array([0, 300, 0])
    model = LayeredModel(x, np.array([ground, x * 0 + 900]), 2000, 2000)
    first = trace_arrivals(model, (0, 0), [2e3]).first()
    assert first.kind == "diffracted"
    assert first.time == pytest.approx(2 * np.hypot(1e3, 300) / 2000, abs=EXACT)
    assert 0 < abs(first.vertical[0]) < 1 / 2e3


def test_a_sliver_left_by_rounding_carries_no_wave():
    model = flat([0, 2e3, 2e3 + 0.01, 30e3], [6000, 7500, 6000])
    assert trace_arrivals(model, (0, 0), [80e3]).time[0] == pytest.approx(80 / 6, abs=EXACT)


def test_phases_have_their_crustal_names():
    model = flat([0, 1e3, 17e3, 38e3, 60e3], [5900, 6100, 6600, 8080], [5900, 6340, 6920, 8350])
    arrivals = trace_arrivals(model, (0, 40), [250e3, 140e3, 0])
    assert arrivals.first().phase.tolist() == ["Pn", "Pg", "Pg"]
    middle = arrivals.select(arrivals.receiver == 1)
    p_names = {"Pg", "Pr", "Pc", "PcP", "PmP", "Pn"}
    assert set(middle.phase) == p_names | {name.replace("P", "S") for name in p_names}
    assert set(middle.layer[middle.phase == "PmP"]) == {3}


def test_shear_twins_are_what_a_search_of_their_own_finds():
    model = lens_model()
    unlike = replace(model, rocks=(*model.rocks[:-1], Rock(vp_vs=np.sqrt(3) + 1e-9)))
    twins, searched = (trace_arrivals(m, (5e3, 0), [90e3]) for m in (model, unlike))
    for name in ("ScS", "Sc"):
        assert twins.time[twins.phase == name][0] == pytest.approx(
            searched.time[searched.phase == name][0]
        )


@pytest.mark.parametrize(
    ("source", "receivers", "code", "message"),
    [
        ((0, 99e3), [1e3], "1.1", "under the model"),
        ((0, np.nan), [1e3], "1.1", "finite"),
        ((0, 0), [], "1.1", "one or more"),
        ((0, 0), [9e9], "1.1", "far beyond"),
        ((0, 0), [1e3], "1.3", "needs layer 2"),
        ((0, 0), [1e3], "F1", "no floating reflector"),
        ((0, 0), [1e3], "1.4", "not a ray code"),
    ],
)
def test_what_cannot_be_traced_is_refused(source, receivers, code, message):
    with pytest.raises(InputError, match=message):
        times(flat([0, 9e3], [5000]), code, receivers, source)
