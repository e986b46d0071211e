"""The pick command on real records, against the picks that their authors supplied."""

import csv

import numpy as np
import pytest

from processing.formats import read_picks, write_segy
from processing.formats.model_nc import read_model


@pytest.mark.parametrize(
    ("name", "share"),
    [
        ("shots_fontaines_salees", 0.9),
        ("shots_refrapy_rollalong", 0.7),
        ("shots_scp_line12_segy", 0.8),
    ],
)
def test_supplied_picks_are_matched_within_2_ms(shotpoint, field_data, tmp_path, name, share):
    folder, out = field_data / name, tmp_path / "picks.csv"
    assert shotpoint("pick", folder, "--out", out).status == 0
    picks = read_picks(out)
    ours = dict(zip(zip(picks.file, picks.trace, strict=True), picks.time, strict=True))
    with (folder / "picks_by_trace.csv").open() as file:
        misses = [
            ours.get((row["file"], int(row["trace"])), np.inf) - float(row["t_shot_s"])
            for row in csv.DictReader(file)
        ]
    assert np.mean(np.abs(misses) <= 0.002) >= share


def test_the_early_trigger_at_fontaines_salees_is_found(shotpoint, field_data, tmp_path):
    folder = field_data / "shots_fontaines_salees"
    geometry = ["--geometry", folder / "shots.geo", "--geometry", folder / "receivers.geo"]
    outcome = shotpoint("pick", folder, *geometry, "--out", tmp_path / "picks.csv", "--json")
    (trigger,) = outcome.json["bad_triggers"]
    assert trigger["file"] == "Rec_00008.seg2"
    assert trigger["delay_s"] == pytest.approx(0.07, abs=0.003)
    assert "triggered early" in outcome.stderr


def test_raw_records_give_the_section_that_the_supplied_picks_give(shotpoint, field_data, tmp_path):
    folder = field_data / "shots_refrapy_rollalong"
    topography = folder / "field_example_02_topography.txt"
    shotpoint("pick", folder, "--geometry", topography, "--out", tmp_path / "picks.csv")
    ours = shotpoint("tomo", tmp_path / "picks.csv", "--out", tmp_path / "ours", "--json")
    shotpoint(
        "tomo", folder / "field_example_02.sgt", "--out", tmp_path / "theirs", "--sigma-ms", 1
    )
    assert ours.json["rms_s"] < 0.002
    a, b = (read_model(tmp_path / name / "model.nc").to_xarray() for name in ("ours", "theirs"))
    a = a.interp_like(b)
    covered = ((a.coverage > 0) & (b.coverage > 0) & np.isfinite(a.velocity + b.velocity)).values
    logs = np.log([a.velocity.values[covered], b.velocity.values[covered]])
    assert covered.sum() > 0.6 * (b.coverage > 0).sum()
    assert np.median(np.abs(logs[0] - logs[1])) < 0.10
    assert np.corrcoef(logs)[0, 1] > 0.95


def test_an_earlier_result_and_a_bad_name_are_refused(shotpoint, hammer_shot, tmp_path):
    record, out = tmp_path / "shot.sgy", tmp_path / "picks.csv"
    write_segy(record, hammer_shot(1)[0])
    out.write_text("mine")
    assert shotpoint("pick", record, "--out", out).status == 2
    assert shotpoint("pick", record, tmp_path / "absent.sgy", "--out", out, "--force").status == 2
    assert shotpoint("pick", record, "--out", tmp_path / "picks.docx").status == 2
    assert out.read_text() == "mine"
    result = shotpoint("pick", record, "--out", out, "--force", "--json").json
    assert (result["traces"], result["picks"]) == (48, len(read_picks(out)))
