"""What reading a table costs, and how placing gathers by one grows with their number."""

import csv
import time

import numpy as np
import pytest

from processing.formats import read_picks, write_picks
from processing.formats.geometry import read_geometry
from processing.formats.records import Record
from processing.gather import Gather
from processing.picks import Picks

CHANNELS = 24
TABLES = {
    "traces": ("file,trace,receiver_x_m", "line.sgy,{trace},{x}"),
    "shots and channels": ("file,shot,channel,receiver_x_m", "line.sgy,{shot},{channel},{x}"),
    "stations": ("station,x_m", "{trace},{x}"),
    "topography": ("x_m,elev_m", "{x},7"),
}


def cpu_time(work):
    began = time.process_time()
    work()
    return time.process_time() - began


def placing(path, shape, shots):
    """Seconds to read a table and apply it to each gather of one file."""
    header, row = TABLES[shape]
    rows = (
        row.format(trace=n, x=2 * n, shot=n // CHANNELS, channel=n % CHANNELS + 1)
        for n in range(shots * CHANNELS)
    )
    path.write_text("\n".join([header, *rows, ""]))
    records = []
    for shot, traces in enumerate(np.arange(shots * CHANNELS).reshape(shots, -1)):
        places = np.outer(2 * traces, [1, 0, 0])
        names = {"shot": str(shot), "stations": traces.astype(str), "file": "line.sgy"}
        gather = Gather(np.zeros((CHANNELS, 4)), 1000, places[0], places, traces=traces, **names)
        channels = np.arange(1, CHANNELS + 1)
        records.append(Record(gather, channels=channels, traces_in_file=shots * CHANNELS))

    def place():
        geometry = read_geometry(path)
        for record in records:
            geometry.apply(record, "line.sgy")

    return cpu_time(place)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", TABLES)
def test_ten_times_the_gathers_take_ten_times_as_long_to_place(tmp_path, shape):
    few, many = (placing(tmp_path / "geometry.csv", shape, shots) for shots in (270, 2700))
    print(f"\n{shape}: {few:.2f} s for 270 gathers, {many:.2f} s for 2,700: {many / few:.1f} times")
    assert many / few < 20  # Searching the table for each gather would give 100.


def test_picks_are_read_and_checked_within_a_few_times_a_bare_parse(tmp_path):
    shot, station = np.divmod(np.arange(100_000), 500)
    source, receiver = np.outer(50 * shot, [1, 0, 0]), np.outer(20 * station + 5, [1, 0, 0])
    times = np.abs(receiver - source)[:, 0] / 3000
    write_picks(path := tmp_path / "picks.csv", Picks(shot, station, source, receiver, times))
    bare = cpu_time(lambda: list(csv.reader(path.read_text().splitlines())))
    ours = cpu_time(lambda: read_picks(path))
    print(f"\n100,000 picks: {ours:.2f} s, {ours / bare:.1f} times the csv module's parse")
    assert ours / bare < 10
