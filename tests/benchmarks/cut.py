"""The CPU time of ``cut`` on twenty days of records, as a multiple of that on two."""

import io
import time

import numpy as np
import obspy
import pytest

from acquisition import cut

END, DAY, RATE = obspy.UTCDateTime("2024-06-01"), 86_400, 50
STATIONS, SHOTS = 2, 6


def a_day(format):
    trace = obspy.Trace(np.random.default_rng(1).normal(0, 2, DAY * RATE).astype(np.int32))
    trace.stats.update({"sampling_rate": RATE, "starttime": END})
    trace.write(packed := io.BytesIO(), format, byteorder=">")
    return np.frombuffer(packed.getvalue(), np.uint8).copy()


def stamp(records, at, value):
    records[..., at : at + len(value)] = list(value)


def write(folder, format, days, in_days):
    """One day's bytes, stamped anew. A long miniSEED file has its station's day files joined."""
    stored = a_day(format)
    for station, day, channel in np.ndindex(STATIONS, days, 3):
        code, letters = f"{station + 1:<5}".encode(), b"SP" + b"ZNE"[channel : channel + 1]
        julian = END.julday - days + day
        if format == "MSEED":
            stamp(stored.reshape(-1, 4096), 8, code + b"  " + letters)
            stamp(stored.reshape(-1, 4096), 22, julian.to_bytes(2))
            name = f"{station}.{day}.{channel}" if in_days else f"{station}"
            with (folder / name).open("ab") as file:
                file.write(stored)
            continue
        count = DAY * RATE * (1 if in_days else days)
        for at, value in ((440, code + b"   "), (600, letters + b"     ")):
            stamp(stored, at, value)
        for at, number in ((284, julian), (316, count)):
            stamp(stored, at, number.to_bytes(4))
        if in_days or day == 0:
            with (folder / f"{station}.{day}.{channel}").open("wb") as file:
                file.write(stored[:632])
                # Days with no shot stay zero, and take no room on most disks.
                for shot_day in range(days - 2, days):
                    if not in_days or day == shot_day:
                        file.seek(632 + 4 * DAY * RATE * (shot_day - day))
                        file.write(stored[632:])
                file.truncate(632 + 4 * count)


def cost(folder):
    began = time.process_time()
    tables = folder / "shots.csv", folder / "stations.csv"
    result = cut(folder / "raw", *tables, folder / "out", force=True)
    assert (result["traces"], result["problem_traces"]) == (3 * STATIONS * SHOTS, 0)
    return time.process_time() - began


@pytest.mark.parametrize("in_days", [True, False], ids=["day files", "one long file"])
@pytest.mark.parametrize("format", ["MSEED", "SAC"])
def test_ten_times_the_days_cost_at_most_twice_as_much(tmp_path, format, in_days):
    stations = (f"{station + 1},{1000 * station},0,0" for station in range(STATIONS))
    (tmp_path / "stations.csv").write_text("\n".join(["name,x_m,y_m,elevation_m", *stations]))
    shots = (f"{shot},-5000,0,{END - 25_000 * (shot + 1)}" for shot in range(SHOTS))
    (tmp_path / "shots.csv").write_text("\n".join(["name,x_m,y_m,time", *shots]))
    (tmp_path / "raw").mkdir()
    costs = []
    for days in (2, 20):
        write(tmp_path / "raw", format, days, in_days)
        costs.append(min(cost(tmp_path) for _ in range(5)))
        for file in (tmp_path / "raw").iterdir():
            file.unlink()
    print(f"\n{format}: {costs[0]:.3f} s, then {costs[1]:.3f} s: {costs[1] / costs[0]:.2f} times")
    assert costs[1] <= 2 * costs[0]
