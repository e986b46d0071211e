"""What a plan of version 2 takes from its size, and what version 1 keeps."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition import load_plan
from acquisition.plan.source import Source
from acquisition.simulation.windows import wanted_windows
from acquisition.times import SECOND
from processing.errors import InputError

PLAN = """
version = {version}
shots = [{{ name = "s", at_km = 0, {shot} }}]
fleet = {{ {fleet} }}
{more}
[[lines]]
name = "A"
start = {{ x_m = 0, y_m = 0 }}
end = {{ x_m = {length}, y_m = 0 }}
stations = 21
[[deployments]]
start = 2027-07-22T12:00:00Z
first_shot = 2027-07-24T02:00:00Z
retrieve = 2027-07-24T09:00:00Z
[earth]
{earth}
"""


def plan(length=1000, shot="charge_kg = 8", fleet="node = 21", version=2, more="", earth=None):
    earth = earth or "layers = [{ base_km = 300, vp_km_s = 6 }]"
    keys = {"length": length, "shot": shot, "fleet": fleet, "more": more, "earth": earth}
    return load_plan(Source("plan.toml", PLAN.format(version=version, **keys), Path()))


@given(st.floats(1.3, 5.77), st.floats(0.002, 0.05), st.sampled_from([0.5, 1.6, 4.0]))
def test_the_record_holds_the_farthest_head_wave_and_its_s_wave(power, share, slow):
    length, cover = 10**power, share * 10**power
    layers = (
        f"{{ thickness_km = {cover / 1000}, vp_km_s = {slow} }}, {{ base_km = 300, vp_km_s = 6 }}"
    )
    found = plan(
        length, fleet="seismograph = 21", shot="source = 'hammer'", earth=f"layers = [{layers}]"
    )
    head = length / 6000 + 2 * cover * np.sqrt((1000 * slow) ** -2 - 6000.0**-2)
    first = min(head, length / (1000 * slow))
    assert np.sqrt(3) * first < found.record.end
    assert found.record.start < 0
    assert float(found.record.start * found.record.rate) == pytest.approx(
        round(found.record.start * found.record.rate)
    )


def test_version_1_keeps_its_defaults_and_version_2_follows_the_line():
    old, new = (plan(100, fleet="prs1 = 21", version=version) for version in (1, 2))
    assert (old.record.rate, old.record.start, old.record.end) == (120, -5, 55)
    assert (old.shots[0].depth, old.crews.position_error_m, old.sites.static_ms) == (40, 5, 8)
    assert (old.earth.rocks[0].qp, old.earth.rocks[0].qs) == (800, 800)
    assert new.record.end < 1
    assert (new.shots[0].depth, new.crews.position_error_m) == (6, 0.05)
    assert plan(100, more="crews = { position_error_m = 5 }").crews.position_error_m == 5


def test_layers_and_a_table_of_the_same_rock_have_the_same_q(tmp_path):
    (tmp_path / "t.csv").write_text("depth_km,vp_km_s\n0,6\n300,6\n")
    table, layers = plan(earth=f"table = '{tmp_path / 't.csv'}'"), plan()
    assert table.earth.rocks[0].qs == pytest.approx(layers.earth.rocks[0].qs, rel=1e-3)


def test_a_mixed_fleet_records_as_fast_as_asked_and_merges_at_its_slowest():
    found = plan(20e3, fleet="node = 11, prs1 = 10")
    assert found.rates["node"] > found.rates["prs1"] == found.record.rate == 120


@pytest.mark.parametrize("source", ["hammer", "weight-drop", "vibroseis"])
def test_a_window_holds_every_blow(source):
    found = plan(shot=f"source = '{source}'")
    (shot,), (window,) = found.shots, wanted_windows(found, 1, found.profiles["node"])
    lasts = found.record.end + (shot.sweep.length if shot.sweep else 0)
    assert np.diff(shot.firing_times).min() > lasts * SECOND
    assert window.start_ns < shot.time + found.record.start * SECOND
    assert shot.firing_times[-1] + lasts * SECOND < window.start_ns + window.duration_s * SECOND


QUAKE = "{ time = 2027-07-24T03:00:00Z, latitude = 0, longitude = 0, depth_km = 9, magnitude = 7 }"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"shot": "source = 'explosive'"}, "charge_kg is missing"),
        ({"shot": "source = 'hammer', charge_kg = 1"}, "takes only energy_j, blows"),
        ({"shot": "source = 'vibroseis', sweep_to_hz = 900"}, "hold nothing above"),
        ({"more": "record = { end_s = 600, sample_rate_hz = 2000 }"}, "change sample_rate_hz"),
        ({"more": "target = { horizon = 'bedrock' }"}, "no layer is called 'bedrock'"),
        ({"more": f"earthquakes = [{QUAKE}]"}, "set crs"),
        (
            {"more": f"crs = 'EPSG:32612'\nearthquakes = [{QUAKE}]", "fleet": "texan = 21"},
            "three comp",
        ),
    ],
)
def test_a_mistake_is_explained(keys, words):
    with pytest.raises(InputError, match=words):
        plan(**keys)
