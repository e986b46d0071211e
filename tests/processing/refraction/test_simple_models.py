"""Starting models, fans and moveout, on times from closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from processing import refraction
from processing.errors import InputError
from processing.formats import write_picks
from processing.formats.tx_in import TxTable
from processing.gather import Gather
from processing.picks import Picks
from processing.rays import PlaneModel
from processing.refraction import PlanePhase, PlanePriors
from processing.refraction.fans import plane_times

X = np.linspace(500, 300e3, 400)
NOISE = np.random.default_rng(3).standard_normal(400)
PHASES = {"Pg": PlanePhase(1, head=True), "PmP": PlanePhase(2)}
TRUE = PlaneModel([0, 0], [[0.005, -0.004, 2400], [0.03, -0.02, 38e3]], [5500, 6400, 8100])
START = PlaneModel([0, 0], [[0, 0, 2000], [0, 0, 36.5e3]], [5500, 6350, 8100])


def first_arrivals(velocities, thicknesses, x=X):
    u = 1 / np.array(velocities, float)
    intercepts = [2 * np.sqrt(u[:k] ** 2 - u[k] ** 2) @ thicknesses[:k] for k in range(len(u))]
    return np.min(np.outer(x, u) + intercepts, axis=1)


def fan_picks():
    """Shots on the x axis, recorded along the y axis."""
    shot, station, phase = (
        a.ravel()
        for a in np.meshgrid(
            [-90e3, -50e3, 60e3, 110e3], np.linspace(-95e3, 95e3, 20), list(PHASES)
        )
    )
    sources, receivers = np.outer(shot, [1, 0, 0]), np.outer(station, [0, 1, 0])
    picks = Picks(shot.astype(str), station.astype(str), sources, receivers, shot * 0, 0.05, phase)
    return replace(picks, time=plane_times(TRUE, picks, PHASES)[0])


def test_segments_give_back_flat_layers():
    times = first_arrivals([4500, 6200, 8100], [3e3, 32e3]) + 0.02 * NOISE
    segments = refraction.fit_segments(X, times, 0.02)
    assert [s.velocity for s in segments] == pytest.approx([4500, 6200, 8100], rel=0.01)
    assert abs(segments[2].velocity - 8100) < 3 * segments[2].velocity_error
    assert refraction.intercept_depths(segments) == pytest.approx([0, 3e3, 35e3], abs=200)


@pytest.mark.parametrize(("cover", "crust"), [(1e3, 15e3), (4e3, 33e3)])
def test_tau_p_bounds_hold_a_layered_truth(cover, crust):
    times = first_arrivals([4500, 6200, 8100], [cover, crust]) + 0.01 * NOISE
    bounds = refraction.tau_p_bounds(X, times, 0.03)
    for velocity, depth in ((5400, cover), (7100, cover + crust)):
        k = np.searchsorted(bounds.velocity, velocity)
        assert bounds.shallowest[k] <= depth <= bounds.deepest[k]
        assert bounds.deepest[k] - bounds.shallowest[k] < 2 * depth


def test_the_tau_p_profile_follows_a_gradient():
    bounds = refraction.tau_p_bounds(X, 2 / 0.03 * np.arcsinh(0.03 * X / 1e4), 0.02)
    true = np.maximum(bounds.velocity - 5000, 0) / 0.03
    assert (bounds.shallowest <= true + 1).all()
    assert (true <= bounds.deepest + 1).all()
    assert np.abs(bounds.depth - true).max() < 0.1 * true.max()


def test_delay_times_map_a_refractor():
    def depth(x):
        return 800 + 200 * np.sin(x / 6e3)

    shot, receiver = (a.ravel() for a in np.meshgrid([0, 20e3, 40e3], np.linspace(0, 40e3, 81)))
    times = np.abs(receiver - shot) / 6000 + (depth(shot) + depth(receiver)) * np.sqrt(
        3000**-2 - 6000**-2
    )
    far = np.abs(receiver - shot) > 4e3
    result = refraction.delay_times(shot[far], receiver[far], times[far])
    assert result.velocity == pytest.approx(6000, rel=1e-3)
    assert result.depth(3000) == pytest.approx(depth(result.x), abs=5)
    with pytest.raises(InputError, match="both directions"):
        refraction.delay_times(0, receiver, times)


def test_start_writes_a_folder_that_inverts(shotpoint, tmp_path):
    shot, x = (a.ravel() for a in np.meshgrid([0, 150e3, 300e3], X[::8]))
    times = first_arrivals([6100, 8000], [33e3], np.abs(x - shot)) + 0.02 * NOISE[:150]
    picks = Picks(
        shot.astype(str),
        x.astype(str),
        np.outer(shot, [1, 0, 0]),
        np.outer(x, [1, 0, 0]),
        times,
        0.02,
    )
    write_picks(tmp_path / "picks.csv", picks)
    found = shotpoint(
        "rays", "start", tmp_path / "picks.csv", "--out", tmp_path / "start", "--json"
    )
    assert found.json["segments"][1]["depth_m"] == pytest.approx(33e3, abs=300)
    result = shotpoint(
        "rays", "invert", tmp_path / "start", "--out", tmp_path / "end", "--no-plots", "--json"
    )
    assert result.json["picks_traced"] == 150
    assert result.json["chi2"] < 1.5


@pytest.mark.parametrize("strip", [False, True])
def test_planes_are_recovered_from_fans(strip):
    free = np.arange(9) != 6  # a delay cannot tell the cover's velocity from its thickness
    fit = refraction.invert_planes(
        fan_picks(),
        START,
        PHASES,
        priors=PlanePriors(damping=1),
        free=free,
        strip=strip,
        iterations=10,
    )
    assert fit.summary()["rms_s"] < 0.002
    assert fit.model.depths(fit.points) == pytest.approx(TRUE.depths(fit.points), abs=100)
    assert fit.resolution[5] > 0.9 > fit.resolution[8] == 0


def test_the_fan_command_fits_each_quadrant(shotpoint, tmp_path):
    write_picks(tmp_path / "picks.csv", fan_picks())
    (tmp_path / "layers.csv").write_text(
        "vp_km_s,base_km,reflection,head_wave\n5.5,2,,Pg\n6.4,37,PmP,\n"
    )
    options = "--model", tmp_path / "layers.csv", "--cross-m", "0,0", "--out", tmp_path / "out"
    fits = shotpoint("rays", "fan", tmp_path / "picks.csv", *options, "--json").json["quadrants"]
    assert sorted(fits) == ["NE", "NW", "SE", "SW"]
    for fit in fits.values():
        assert fit["picks_traced"] == 40
        assert fit["planes"][1]["depth_m"] == pytest.approx(38e3, abs=500)


def test_moveout_flattens_a_fan_at_its_two_way_time():
    offsets = np.linspace(150e3, 260e3, 12)
    times, clock = np.hypot(offsets, 94e3) / 6700, np.arange(5000) / 100
    assert refraction.reflector_depths(offsets, times, 6700) == pytest.approx(47e3)
    data = np.exp(-(((clock - times[:, None]) / 0.05) ** 2))
    flat = refraction.flatten_fan(
        Gather(data, 100, np.zeros(3), np.outer(offsets, [0, 1, 0])), 6700, 47e3
    )
    assert clock[flat.data.argmax(axis=1)] == pytest.approx(94e3 / 6700, abs=0.01)


def test_misfits_pool_as_in_jiaos_first_quadrant():
    """Table 7.3 of Jiao (2001): Pg, PcP and PmP give 0.077 s and a "chi-squared" of 1.51."""
    residual, sigma = np.repeat([[0.080, 0.072, 0.036], [0.05, 0.07, 0.07]], [428, 44, 32], axis=1)
    picks = Picks("1", "1", np.zeros(3), np.zeros(3), residual, sigma)
    summary = refraction.PlaneFit(START, picks, np.zeros(504), None, None, None).summary()
    assert summary["rms_s"] == pytest.approx(0.077, abs=0.001)
    assert summary["rms_in_sigmas"] == pytest.approx(1.51, abs=0.01)


def pooled(problem, counts, rms, sigma):
    """The summary of picks in groups, each with its own code, count, misfit and uncertainty."""
    code, residual, sigma = np.repeat([np.arange(len(counts)) + 1, rms, sigma], counts, axis=1)
    picks = TxTable(0, 0, 1, 0, residual, sigma, code)
    asked = np.ones(len(picks), bool)
    return refraction.Fit(replace(problem, picks=picks), 0 * residual, asked, ()).summary()


def test_misfits_pool_as_on_jiaos_line_xy(problem):
    """Jiao (2001): Pg, PcP with Pc, PmP with Pn, and Pr give 0.05 s and a chi-squared of 0.77."""
    rms, chi2 = np.array([[0.07, 0.02, 0.03, 0.04], [1.48, 0.17, 0.29, 0.48]])
    summary = pooled(problem, [632, 504, 228, 122], rms, rms / np.sqrt(chi2))
    assert [phase["chi2"] for phase in summary["phases"]] == pytest.approx(chi2)
    assert summary["rms_s"] == pytest.approx(0.05, abs=0.005)
    assert summary["chi2"] == pytest.approx(0.77, abs=0.005)


def test_misfits_pool_as_in_jiaos_tomography(problem):
    """Jiao (2001) pools each shot's picks and RMS in ms by their count, whatever their weight."""
    fans = [
        [80, 60, 71, 20, 176, 132, 128, 130, 133, 129, 77, 109, 115, 113, 116],
        [121, 271, 71, 29, 55, 52, 77, 65, 83, 77, 151, 132, 189, 276, 168],
    ]
    lines = [
        [144, 60, 145, 141, 143, 168, 164, 198, 194, 168, 251, 237, 177, 200, 244],
        [52, 43, 35, 29, 45, 68, 68, 75, 109, 69, 129, 167, 312, 360, 340],
    ]
    printed = [(fans, 1589, 0.136), (lines, 2634, 0.184), (np.hstack([fans, lines]), 4223, 0.168)]
    for (counts, ms), total, rms in printed:
        summary = pooled(problem, counts, np.divide(ms, 1e3), np.linspace(0.02, 0.1, len(ms)))
        assert (summary["picks"], summary["rms_s"]) == (total, pytest.approx(rms, abs=0.001))


@pytest.mark.parametrize(
    ("pick", "base", "advice"),
    [
        ("0,90000,PmP,19,0.05", 38000, "layers.csv, line 2: base_km is past 1000 km"),
        ("0,90000,PmP,19,", 38, "picks.csv: shot 1 at station 1 has no uncertainty"),
        ("", 38, "picks.csv: there are no picks"),
    ],
)
def test_a_mistake_in_a_fan_is_named(shotpoint, tmp_path, monkeypatch, pick, base, advice):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "picks.csv").write_text(f"source_x_m,receiver_x_m,phase,time_s,sigma_s\n{pick}\n")
    (tmp_path / "layers.csv").write_text(f"vp_km_s,base_km,reflection\n6.3,{base},PmP\n")
    assert (
        advice
        in shotpoint("rays", "fan", "picks.csv", "--model", "layers.csv", "--out", "o").stderr
    )
