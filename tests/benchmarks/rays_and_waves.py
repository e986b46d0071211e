"""One shot in a foreland, by rays and by waves. As a script, it draws the manual's picture.

The waves are kept in pytest's cache, or in the folder that the script is given.
"""

import sys
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from PIL import Image
from scipy import signal

from acquisition.design import change_plan
from acquisition.motion import rays
from acquisition.motion.method import choose_waves
from acquisition.motion.shooting import fire
from acquisition.motion.sites import Site
from acquisition.motion.waves import SolvedWavefield
from acquisition.plan.source import Source
from processing.gather import Gather
from processing.parallel import silent
from processing.plotting.wavefields import plot_sections
from processing.synthetics.band_limit import SAMPLES_A_PERIOD, band_limited
from processing.synthetics.far_field import FarField
from processing.synthetics.timeline import Timeline
from processing.traces import bandpass

ROOT = Path(__file__).parents[2]
PLAN = ROOT / "tests/cases/earths/foreland.toml"
PICTURE = ROOT / "docs/images/rays-and-waves.png"
TOP, BAND, RATE, SECONDS = 5, (1.5, 3.5), 40, 41
WINDOW = -0.15, 0.45
"""Seconds about a ray's time in which its peak is sought."""
REACHES = [
    ("Pg", "short of the basin", 7, 22),
    ("Pg", "on the basin", 40, 112),
    ("Pg", "past the basin", 122, 170),
    ("PmP", "before the critical distance", 50, 78),
    ("PmP", "around it, on the basin", 80, 112),
    ("PmP", "past it", 122, 200),
    ("Pn", "behind the Moho's step", 215, 231),
]
CRUST = """[earth]
layers = [
    { base_km = 33, vp_km_s = 5.9, vp_base_km_s = 6.9 },
    { base_km = 80, vp_km_s = 7.94, vp_base_km_s = 8.5 },
]
"""
BASIN = """
shots = [{ name = "s", at_km = 0, charge_kg = 600, site = "wet" }]
lines = [{ name = "A", start = { x_m = 0, y_m = 0 }, end = { x_m = 66e3, y_m = 0 }, stations = 12 }]
fleet = { prs1 = 12 }
earth.layers = [
    { thickness_km = THICKNESS, vp_km_s = 2.4, vp_base_km_s = 4.2, vp_vs = 2, qp = 60, qs = 30 },
    { base_km = 18, vp_km_s = 5.8, vp_base_km_s = 6.3 },
]

[[deployments]]
start = 2027-07-22T12:00:00Z
first_shot = 2027-07-24T02:00:00Z
retrieve = 2027-07-24T09:00:00Z
"""


def both_ways(kept, text=None, seconds=SECONDS):
    """The first shot's wavefield by waves, which holds that by rays, and its firing."""
    changes = {"ground.max_frequency_hz": TOP, "record.end_s": seconds, "sites.static_ms": 0}
    plan = change_plan(Source(PLAN.name, text or PLAN.read_text(), PLAN.parent), changes)
    plan = replace(plan, shots=plan.shots[:1])
    sites = {s.name: Site.draw(plan.sites, plan.seed, s.name) for s in plan.stations}
    return SolvedWavefield.solve(choose_waves(plan), sites, kept, silent), fire(plan, plan.shots[0])


def section(wavefield, plan, firing):
    """Vertical ground velocity in the band, with no noise."""
    data = np.zeros((len(plan.stations), 1, RATE * (SECONDS + 2)), np.float32)
    for motion, station in zip(data, plan.stations, strict=True):
        wavefield.add(motion, firing, station.name, "Z", Timeline(-2, RATE, data.shape[-1]))
    places = [station.position for station in plan.stations]
    return bandpass(Gather(data[:, 0], RATE, firing.shot.position, places, start=-2), *BAND)


def bare_rays(solved, firing):
    """The section by rays, without the random echoes and coda that would blur their amplitudes.

    Its source passes through the filter that the waves' does.
    """
    with (
        mock.patch.object(rays, "add_coda"),
        mock.patch.object(FarField, "echoes", return_value=1.0),
    ):
        whole = section(replace(solved.rays), solved.rays.plan, firing)
    rate, count, source = SAMPLES_A_PERIOD * TOP, whole.data.shape[1], firing.source
    moment, delay = band_limited(source, TOP, SECONDS)
    hertz = np.fft.rfftfreq(count, 1 / RATE)
    s = 2j * np.pi * hertz
    _, rates = signal.freqz(np.diff(moment, prepend=0), worN=hertz, fs=rate)
    gain = rates / np.sinc(hertz / rate) / source.transform(s) * np.exp(s * (delay + 0.5 / rate))
    return replace(whole, data=np.fft.irfft(np.fft.rfft(whole.data) * gain * (hertz < 2 * TOP)))


def peaks(gather, times):
    envelopes, lags = np.abs(signal.hilbert(gather.data)), gather.times - times[:, np.newaxis]
    return np.max(envelopes, axis=1, where=(lags > WINDOW[0]) & (lags < WINDOW[1]), initial=0)


def medians(solved, firing, reaches):
    """Of rays over waves, for each phase and span of offsets."""
    plan = solved.rays.plan
    by_rays, by_waves = bare_rays(solved, firing), section(solved, plan, firing)
    arrivals = [solved.rays.arrivals(firing, station.name) for station in plan.stations]
    for phase, where, near, far in reaches:
        times = np.array([own.get(phase, np.nan) for own in arrivals])
        rows = np.isfinite(times) & (np.abs(by_rays.offsets / 500 - near - far) <= far - near)
        ratios = peaks(by_rays, times)[rows] / peaks(by_waves, times)[rows]
        low, middle, high = np.percentile(ratios, [10, 50, 90])
        print(f"{phase} {where}, {near}-{far} km: {middle:.2f} ({low:.2f} to {high:.2f})")
        yield middle


def test_rays_have_about_the_amplitudes_of_waves(cache):
    ratios = list(medians(*both_ways(cache.mkdir("rays_and_waves")), REACHES))
    assert 0.45 < min(ratios) <= max(ratios) < 1.5


def test_in_a_flat_crust_they_agree(cache):
    text = PLAN.read_text().partition("[earth]")[0].replace("stations = 130", "stations = 24")
    spans = ("Pg", 10, 150), ("PmP", 50, 200), ("Pn", 140, 231)
    reaches = [(phase, "in a flat crust", near, far) for phase, near, far in spans]
    ratios = medians(*both_ways(cache.mkdir("rays_and_waves"), text + CRUST, 37), reaches)
    assert list(ratios) == pytest.approx([1, 1, 1], abs=0.15)


@pytest.mark.parametrize(
    ("thickness", "low", "high"), [(0, 1, 1.9), (2.5, 0.7, 1.4), ([[10, 2.5], [20, 0]], 0.7, 1.4)]
)
def test_pg_from_rock_from_a_basin_and_over_its_edge(thickness, low, high):
    fields = both_ways(None, BASIN.replace("THICKNESS", str(thickness)), 14)
    (ratio,) = medians(*fields, [("Pg", f"under {thickness} km", 11, 67)])
    assert low < ratio < high


if __name__ == "__main__":
    solved, firing = both_ways(Path(sys.argv[1]))
    fields = {"Rays": solved.rays, "Waves": solved}
    gathers = {name: section(field, solved.rays.plan, firing) for name, field in fields.items()}
    look = {"amplitude": "true", "spreading": 1, "gain": 1.3}
    figure = plot_sections(gathers, reduction=8000, window=(-1, 12), **look)
    figure.savefig(PICTURE, dpi=95)
    Image.open(PICTURE).convert("L").quantize(8).save(PICTURE, optimize=True)
