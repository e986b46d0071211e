"""Thirty years of recorders in one line."""

import numpy as np
import obspy
import pytest

from acquisition import load_plan, merge, simulate
from acquisition.field.reading import read_field
from acquisition.merging.archive import Archive
from acquisition.merging.common import common_response
from acquisition.truth import read_truth
from processing.picking import pick_first_breaks


@pytest.fixture(scope="module")
def run(small_plan, tmp_path_factory):
    plan = small_plan(
        ("seed = 3", 'version = 2\nground.method = "rays"\nseed = 3\ncrs = "EPSG:32617"'),
        ("stations = 12", "stations = 36"),
        ("prs1 = 3\nprs4 = 3\nsgr = 3\nsgr-8hz = 3", "prs1 = 12\ntexan = 12\nnode = 12"),
        ("charge_kg = 200", "charge_kg = 800"),
    )
    folder = tmp_path_factory.mktemp("mixed")
    simulate(load_plan(plan), folder)
    return folder


def test_prs1s_texans_and_nodes_differ_in_mean_pick_by_under_5_ms(run):
    notes, arrivals = read_field(run / "field"), read_truth(run / "truth").arrivals
    first = arrivals.select(arrivals.phase == "first")
    true = dict(zip(zip(first.shot, first.station, strict=True), first.time, strict=True))
    instrument = {p.station: p.instrument for p in notes.placements}
    errors = {name: [] for name in ("prs1", "texan", "node")}
    for gather, _ in merge(run / "field"):
        picks = pick_first_breaks(notes.well_timed(gather)["A"])
        for station, time in zip(picks.station, picks.time, strict=True):
            errors[instrument[station]].append(time - true[gather.shot, station])
    means = [np.mean(own) for own in errors.values()]
    assert min(map(len, errors.values())) >= 20
    assert np.ptp(means) < 0.005


def test_stationxml_gives_the_shared_response(run, tmp_path):
    notes, (gather, _) = read_field(run / "field"), next(merge(run / "field"))
    archive = Archive(tmp_path / "mseed", notes, notes.crs)
    archive.add(gather)
    archive.describe_stations()
    response = obspy.read_inventory(tmp_path / "mseed/stations.xml")[0][0][0].response
    frequencies = np.array([0.5, 2, 10, 40, 55])
    evaluated = response.get_evalresp_response_for_frequencies(frequencies, "VEL")
    assert evaluated == pytest.approx(1e9 * common_response(notes).at(frequencies), rel=1e-4)
    assert abs(evaluated[1:4]) == pytest.approx([0.7e9, 1e9, 0.9e9], rel=0.1)
