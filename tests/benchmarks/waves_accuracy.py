"""Long verifications of the wave solver, and the figures of its page in the manual."""

import time

import numpy as np
import pytest

from processing.earth import ElasticGrid
from processing.waves import Simulation, grid_spacing
from tests.processing.waves import cases
from tests.processing.waves.cases import filtered, ricker


@pytest.mark.parametrize(("degrees", "limit"), [(0, 0.03), (10, 0.08), (30, 0.1)])
def test_lambs_problem(field_data, degrees, limit):
    worst = max(cases.lamb_misfits(field_data, degrees))
    print(f"\nLamb's problem at {degrees} degrees: {worst:.1%}")
    assert worst < limit


@pytest.mark.parametrize("lossy", [False, True])
def test_zener_solids(field_data, lossy):
    worst = max(cases.viscoelastic_misfits(field_data, lossy))
    print(f"\nA whole space, {'lossy' if lossy else 'elastic'}: {worst:.1%}")
    assert worst < 0.03


def test_edges():
    echoes = [
        cases.edge_echo(vs, frequency, 30, spreading, kind)
        for vs, frequency in ((1730, 12), (1730, 3), (600, 12))
        for spreading, kind in (("line", "force"), ("point", "explosion"))
    ]
    print(f"\nThe strongest echo is {max(echoes):.2%}")
    assert max(echoes) < 0.01


@pytest.mark.filterwarnings("ignore:the mesh crosses the sloping sea floor")
@pytest.mark.parametrize("spreading", ["point", "line"])
@pytest.mark.parametrize("lossy", [False, True])
def test_a_hundred_thousand_steps(spreading, lossy):
    tenths = cases.late_motion(cases.coast(5, lossy, vp_vs=5), (200, 150), spreading, 100_000, 8)
    print(f"\nMotion in the last tenth is {tenths[-1]:.1g} of the greatest")
    assert tenths[-1] < 1e-3  # In lossy ground what is left is the drift of water, by rounding.


@pytest.mark.parametrize("kind", ["elastic", "anelastic"])
def test_a_layered_crust(field_data, kind):
    reference = np.load(field_data / "ref_layered_crust/explosion_pygrt.npz")
    vp, vs, density, qp, qs = 1000 * np.transpose(
        [
            (5, 2.9, 2.5, 0.2, 0.1),
            (6.1, 3.5, 2.75, 0.8, 0.4),
            (6.8, 3.9, 2.95, 1, 0.5),
            (8.1, 4.6, 3.3, 1, 0.5),
        ]
    )
    # No one spacing puts all three boundaries half way between nodes. This one suits the first,
    # on which the waves depend most, and leaves the others 32 m too shallow and 16 m too shallow.
    spacing = 1000 / 15.5
    layer = np.searchsorted([1e3, 20e3 - 1, 40e3 - 1], np.arange(0, 42e3, spacing))
    quality = (qp[layer], qs[layer]) if kind == "anelastic" else ()
    grid = ElasticGrid(np.tile(vp[layer], (3102, 1)), vs[layer], density[layer], spacing, *quality)
    x, times = 1000 * reference["offset_km"], reference["t_s"]
    ends = 1 + x / 3500  # Sg
    shot = Simulation(grid, (0, 500), np.outer(x, (1, 0)), ends, 4, reference_frequency=5)
    ours = shot.run(1e12 * ricker(times[:200] - 1, 1.5), 0.02).velocity
    displacement = np.stack([reference[f"ur_{kind}"], -reference[f"uz_{kind}"]], axis=1)
    correlations, ratios = [], []
    for traces, truths, end in zip(ours, displacement, ends, strict=True):
        for trace, truth in zip(traces, truths, strict=True):
            count = round(end / 0.02)
            a, b = trace[:count], filtered(truth, 0.02, lambda omega: 1j * omega)[:count]
            correlations.append(a @ b / np.linalg.norm(a) / np.linalg.norm(b))
            ratios.append(np.linalg.norm(a) / np.linalg.norm(b))
    print(
        f"\n{kind}: correlation {min(correlations):.3f} or more; "
        f"amplitude {min(ratios):.3f} to {max(ratios):.3f}"
    )
    assert min(correlations) >= 0.95
    assert 0.9 <= min(ratios) <= max(ratios) <= 1.1


def soil_on_bedrock(thickness):
    """A hammer line's Earth, from the soil's thickness at some distances."""
    spacing = grid_spacing(250, 120)
    x, z = np.ix_(np.arange(0, 95, spacing), np.arange(0, 80, spacing))
    base = np.interp(x, *np.transpose(thickness))
    soil = z < base
    vp = np.where(soil, 500 + 300 * z / base, 3200 + 800 * (z - base) / (80 - base))
    vs, density = vp / np.where(soil, 2, 3**0.5), np.where(soil, 1700, 2300)
    return ElasticGrid(vp, vs, density, spacing, np.where(soil, 20, 100), np.where(soil, 15, 60))


SPREAD = np.outer(np.linspace(0, 94, 48), (1, 0))
BLOW = ricker(5e-4 * np.arange(200) - 0.03, 45)


@pytest.mark.parametrize("thickness", [5, 8, 11])
def test_ground_roll_disperses_as_disba_says(thickness):
    disba = pytest.importorskip("disba")
    grid, near = soil_on_bedrock([(0, thickness)]), 5
    shot = Simulation(grid, (0, 0), SPREAD[near:], 0.8, 120, reference_frequency=45)
    spectra = np.fft.rfft(shot.run(BLOW, 5e-4, kind="force").velocity[:, 1], 2000)
    speeds, errors = np.geomspace(150, 2000, 3000), []
    heights = np.full(grid.vp.shape[1], grid.spacing)
    heights[0] /= 2
    for frequency in range(round(280 / thickness), 81, 4):
        delays = np.exp(2j * np.pi * frequency * np.outer(1 / speeds, SPREAD[near:, 0]))
        stack = np.abs(delays @ spectra[:, frequency])
        ours = speeds[np.argmax(stack * (speeds > 2.2 * frequency))]  # Slower ones are aliases.
        vp, vs = (
            speed[0] * (frequency / 45) ** (1 / np.pi / q[0])
            for speed, q in ((grid.vp, grid.qp), (grid.vs, grid.qs))
        )
        column = np.array([heights, vp, vs, grid.density[0]]) / 1000
        truth = 1000 * disba.PhaseDispersion(*column, dc=0.001)(np.array([1 / frequency])).velocity
        errors.append(ours / truth[0] - 1)
    print(f"\n{thickness} m of soil: phase speeds err by {min(errors):.1%} to {max(errors):.1%}")
    assert np.abs(errors).max() < 0.03


def test_a_hammer_line_is_quick():
    grid, start, stated = soil_on_bedrock([(0, 5), (50, 11), (94, 7)]), time.process_time(), 0
    for x in np.linspace(0, 94, 7):
        shot = Simulation(grid, (x, 0), SPREAD, 0.35, 150)
        stated += shot.cost.seconds
        assert shot.run(BLOW, 5e-4, kind="force").velocity[:, 1].any(axis=1).all()
    seconds = time.process_time() - start
    print(f"\nSeven blows to 150 Hz took {seconds:.0f} s of one core, where it said {stated:.0f}")
    assert seconds < 30
