from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from acquisition import load_plan, merge, simulate
from acquisition.field.reading import read_field
from acquisition.record import VERSION_1_RECORD
from acquisition.simulation.season import make_ground
from acquisition.simulation.windows import joined, shot_window
from acquisition.times import SECOND
from acquisition.truth import read_truth
from firmware_sim import load_profile
from processing.synthetics.timeline import Timeline

RATE = 480


def test_first_arrivals_match_the_closed_form_in_a_gradient(small_plan):
    plan = load_plan(small_plan(more="[sites]\nstatic_ms = 0\n"))
    for path in make_ground(plan).waves.paths.values():
        squared = path.distance**2 + 40**2
        exact = np.arccosh(1 + 0.05**2 * squared / (2 * 5800 * (5800 + 0.05 * 40))) / 0.05
        assert path.arrivals.time.min() == pytest.approx(exact, abs=2e-4)


def test_p_waves_push_the_ground_up_and_away_from_the_shot(small_plan):
    ground = make_ground(load_plan(small_plan()))
    for firing, away in zip(ground.firings, (1, -1), strict=True):
        onset = ground.waves.paths[firing.shot.name, "A006"].arrivals.time.min()
        request = "A006", firing.time, RATE, 10 * RATE, "ZNE"
        motion = ground.velocity(*request) - replace(ground, firings=[]).velocity(*request)
        up, north, east = motion[:, int(onset * RATE) :][:, :8].sum(axis=1)
        assert up > 0
        assert np.array([east, north]) / np.hypot(east, north) == pytest.approx(
            away * np.array([0.8, 0.6]), abs=0.01
        )


def test_adding_a_station_leaves_the_others_unchanged(small_plan):
    wider = small_plan(("seed = 3", 'seed = 3\nstations_file = "more.csv"'), ("sgr = 3", "sgr = 4"))
    wider.with_name("more.csv").write_text("name,x_m,y_m\nextra,4000,3100\n")
    one, other = (make_ground(load_plan(path)) for path in (small_plan(), wider))
    request = "A005", one.firings[0].time, RATE, 10 * RATE, "Z"
    assert np.array_equal(one.velocity(*request), other.velocity(*request))


@pytest.fixture(scope="module")
def sudbury_ground():
    """Line AB, for a small shot and a large one."""
    plan = load_plan("sudbury-1992")
    return make_ground(
        replace(
            plan,
            shots=tuple(shot for shot in plan.shots if shot.name in ("ab0", "ab4")),
            deployments=tuple(replace(d, placements=d.placements[:278]) for d in plan.deployments),
        )
    )


def peak_over_noise(ground, shot, phase, near, far):
    """The median, between two offsets in km. Noise alone gives about 2."""
    (firing,) = (firing for firing in ground.firings if firing.shot.name == shot)
    band = signal.butter(2, [3, 20], "band", fs=RATE, output="sos")
    ratios = []
    for (name, station), path in ground.waves.paths.items():
        times = path.arrivals.time[(path.arrivals.phase == phase) | (phase == "first")]
        if name == shot and near < path.distance / 1000 < far and len(times):
            motion = ground.velocity(station, firing.time - 10 * SECOND, RATE, 60 * RATE, "Z")
            trace = signal.sosfilt(band, motion[0])
            peak = np.abs(trace[int((10 + times.min()) * RATE) :][: RATE // 5]).max()
            ratios.append(peak / trace[4 * RATE : 10 * RATE].std())
    return np.median(ratios)


def redrawn(ground, draw):
    """The same shots, sites and weather with other coda and noise, which move a ratio by 10%."""
    rays = replace(ground.waves, plan=replace(ground.plan, seed=ground.plan.seed + draw))
    sites = {
        name: replace(site, noise=replace(site.noise, seed=site.noise.seed + draw))
        for name, site in ground.sites.items()
    }
    return replace(ground, waves=rays, sites=sites)


def test_shots_carry_as_far_as_they_did_in_the_field(sudbury_ground):
    grounds = [redrawn(sudbury_ground, draw) for draw in range(5)]

    def ratio(*where):
        return np.median([peak_over_noise(ground, *where) for ground in grounds])

    assert ratio("ab4", "first", 20, 50) > 10  # 200 kg
    assert 2.5 < ratio("ab4", "first", 85, 115) < 6
    assert ratio("ab4", "first", 135, 160) < 4
    assert ratio("ab0", "first", 140, 180) > 5  # 1600 kg
    assert 2.5 < ratio("ab0", "Pn", 210, 265) < 6
    assert ratio("ab0", "PmP", 100, 125) > 2 * ratio("ab0", "PmP", 60, 85)


def operations(plan, folder):
    simulate(plan, folder)
    return read_field(folder / "field").operations


def test_nobody_does_two_things_at_once_and_uploads_take_their_baud_time(small_plan, tmp_path):
    crews = "[crews]\ncount = 2\nfield_computers = 3\nbaud = 2400\nconnect_min = 0\n"
    log = operations(small_plan(more=crews), tmp_path)
    by_actor = defaultdict(list)
    for step in log:
        by_actor[step.actor].append(step)
    assert len(by_actor) == 2 + 3 + 1
    for steps in by_actor.values():
        assert all(done.end <= following.start for done, following in pairwise(steps))
    uploads = [step for step in log if step.action == "upload"]
    assert len(uploads) == 12
    for step in uploads:
        size = (tmp_path / "field" / "uploads" / "1" / f"{step.subject}.upload").stat().st_size
        assert (step.end - step.start) / SECOND == pytest.approx(10 * size / 2400, rel=0.1)


def test_one_slow_crew_misses_the_shots(small_plan, tmp_path):
    simulate(small_plan(more="[crews]\ncount = 1\nplant_min = 180\n"), tmp_path)
    _, problems = next(merge(tmp_path / "field"))
    late = {problem.station for problem in problems if "not planted until" in problem.cause}
    assert late == {f"A{number:03d}" for number in range(8, 13)}


def test_a_prs4_runs_out_of_memory_after_twelve_windows(small_plan, tmp_path):
    shots = "".join(f'{{ name = "s{n}", at_km = 5, charge_kg = 50 }},' for n in range(11))
    few = ("stations = 12", "stations = 2"), ("sgr = 3\nsgr-8hz = 3", "")
    simulate(small_plan(("shots = [", f"shots = [{shots}"), *few), tmp_path)
    lost = [
        p for _, problems in merge(tmp_path / "field") for p in problems if p.problem == "missing"
    ]
    assert {(p.shot, p.instrument) for p in lost} == {("east", "prs4")}
    assert "memory holds 12 of 13 windows" in lost[0].cause


@given(st.lists(st.integers(0, 2000), max_size=12), st.sampled_from(["prs1", "sgr"]))
def test_windows_cover_every_shot_and_never_overlap(seconds, model):
    times = [(10**9 + second) * SECOND for second in seconds]
    windows = joined(shot_window(time, VERSION_1_RECORD, load_profile(model)) for time in times)
    spans = [(w.start_ns, w.start_ns + w.duration_s * SECOND) for w in windows]
    assert all(end < start for (_, end), (start, _) in pairwise(spans))
    for time in times:
        assert any(start <= time - 5 * SECOND and time + 55 * SECOND <= end for start, end in spans)


def test_nothing_outruns_the_first_arrival_through_slow_cover(small_plan):
    cover = "[[earth.layers]]\nbase_km = 0.15\nvp_km_s = 1.2\n\n[[earth.layers]]"
    short = ("x_m = 24_000, y_m = 18_000", "x_m = 1100, y_m = 0"), ("at_km = 30", "at_km = 1")
    ground = make_ground(load_plan(small_plan(("[[earth.layers]]", cover), *short)))
    timeline = Timeline(0.0, RATE, 4 * RATE)
    for station in ground.sites:
        path, motion = (
            ground.waves.paths["west", station],
            np.zeros((1, timeline.count), np.float32),
        )
        ground.waves.add(motion, ground.firings[0], station, "Z", timeline)
        assert np.flatnonzero(motion[0])[0] / RATE == pytest.approx(
            path.arrivals.time.min(), abs=2 / RATE
        )


def test_the_truth_knows_when_the_cold_has_flattened_a_battery(small_plan, tmp_path):
    long = ("stations = 12", "stations = 2"), ("1992-07-21T12", "1992-08-10T12")
    simulate(small_plan(*long, more="[weather]\ntemperature_c = -30\n"), tmp_path)
    assert read_truth(tmp_path / "truth").faults[1, "A001"] == ["flat_battery"]
