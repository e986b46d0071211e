"""From day files to a velocity section, on a ground whose times are known in closed form."""

import numpy as np
import obspy
import pytest

from processing.formats import read_picks

SURFACE, GRADIENT, RATE = 2000.0, 1.0, 250
BEGIN = obspy.UTCDateTime("2025-03-09T12:00:00")


def travel_time(offset):
    return 2 / GRADIENT * np.arcsinh(GRADIENT * np.abs(offset) / (2 * SURFACE))


def test_gathers_are_picked_and_inverted(tmp_path, shotpoint, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nodes, shots = 100.0 * np.arange(30), {20.0137 + 12 * n: 50 + 700.0 * n for n in range(5)}
    seconds, random = np.arange(100 * RATE) / RATE, np.random.default_rng(5)
    (tmp_path / "raw").mkdir()
    for number, x in enumerate(nodes):
        counts = random.normal(-800, 20, len(seconds))
        for fired, place in shots.items():
            since = np.maximum(seconds - fired - travel_time(x - place), 0)
            counts += 3e6 / abs(x - place) * np.sin(2 * np.pi * 18 * since) * np.exp(-15 * since)
        header = {"station": f"N{number}", "channel": "DPZ", "sampling_rate": RATE}
        trace = obspy.Trace(counts.astype(np.int32), header | {"starttime": BEGIN})
        trace.write(f"raw/{number}.mseed", "MSEED")
    rows = [f"n{number};{x / 1000};0;100" for number, x in enumerate(nodes)]
    (tmp_path / "nodes.csv").write_text("\n".join(["Sta;East (km);North (km);Elev (m)", *rows]))
    rows = [f"{n},{x},0,100,{BEGIN + fired}" for n, (fired, x) in enumerate(shots.items())]
    (tmp_path / "shots.csv").write_text("\n".join(["Shot,X,Y,Elevation,Time (UTC)", *rows]))

    made = shotpoint(
        "cut", "raw", "--shots", "shots.csv", "--stations", "nodes.csv", "--out", "cut"
    )
    assert (made.status, "Warning" in made.stderr) == (0, False)
    assert made.stdout.startswith("Wrote 5 gathers with 150 live traces to cut: -0.5 to 4.5 s")
    assert shotpoint("pick", "cut", "--out", "picks.csv").status == 0
    picks = read_picks("picks.csv")
    assert len(picks) > 140
    assert np.percentile(np.abs(picks.time - travel_time(picks.offsets)), 90) < 1.5 / RATE
    section = shotpoint("tomo", "picks.csv", "--out", "section", "--json")
    assert section.json["rms_s"] == pytest.approx(0, abs=1 / RATE)
