"""However a long file is laid out, a span gives the samples that were written."""

import io

import numpy as np
import obspy
import pytest

from processing import InputError, InputWarning
from processing.formats.continuous.blocks import SECOND, Channel
from processing.formats.continuous.holdings import Holdings
from processing.formats.continuous.mseed import MiniSeed

START, RATE, SECONDS = obspy.UTCDateTime("2023-12-31T23:00:00"), 100, 7200
COUNTS = np.random.default_rng(1).integers(-(2**20), 2**20, RATE * SECONDS, np.int32)
COUNTS[: len(COUNTS) // 3] //= 2**14  # These pack closer, so time is not even along the file.


def records(code, first=0, last=SECONDS, station="A", **options):
    """Each record of a channel, whose counts are offset by its last letter."""
    header = {"station": station, "channel": code, "starttime": START + first}
    trace = obspy.Trace(COUNTS[RATE * first : RATE * last] + ord(code[-1]), header)
    trace.stats.sampling_rate = RATE
    options = {"reclen": 512, "encoding": "STEIM2"} | options
    trace.write(packed := io.BytesIO(), "MSEED", **options)
    data, length = packed.getvalue(), options["reclen"]
    return [data[at : at + length] for at in range(0, len(data), length)]


def shuffled(items):
    return [items[n] for n in np.random.default_rng(2).permutation(len(items))]


def by_time(items):
    return sorted(items, key=lambda record: record[20:30])


LAYOUTS = {
    "one channel": lambda: records("DPZ"),
    "little-endian": lambda: records("DPZ", byteorder="<"),
    "channel after channel": lambda: records("DPN") + records("DPZ") + records("DPE", 0, 900),
    "station after station": lambda: records("DPZ", station="B") + records("DPZ"),
    "multiplexed": lambda: by_time(records("DPN") + records("DPZ")),
    "files joined": lambda: [
        r for at in range(0, SECONDS, 300) for c in "NZ" for r in records(f"DP{c}", at, at + 300)
    ],
    "two lengths": lambda: records("DPZ", 0, 3000, reclen=4096) + records("DPZ", 3000),
    "filled in late": lambda: [
        r
        for ends in ((0, 3590), (3610, 5000), (3590, 3610), (5000, SECONDS))
        for r in records("DPZ", *ends)
    ],
    "shuffled": lambda: shuffled(records("DPZ")),
    "with junk": lambda: [*records("DPZ", 0, 3600), b"?" * 640, *records("DPZ", 3600)],
}


def taken(path, spans):
    """The counts of each span of seconds, with 0 where there are none."""
    holdings = Holdings([path])
    times = [(START.ns + SECOND * first, START.ns + SECOND * last) for first, last in spans]
    holdings.locate(times)
    for (first, last), span in zip(spans, times, strict=True):
        found = np.zeros(len(COUNTS), int)
        for segment in holdings.read(Channel("", "A", "", "DPZ"), *span):
            at = round((segment.start - START.ns) * RATE / SECOND)
            found[at : at + len(segment.samples)] = (segment.samples - ord("Z")) * (
                not segment.suspect
            )
        yield found[RATE * first : RATE * last]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_gives_the_samples_of_a_span(layout, tmp_path, monkeypatch):
    (path := tmp_path / "long").write_bytes(b"".join(LAYOUTS[layout]()))
    scanned, scan = [], MiniSeed.scan
    monkeypatch.setattr("processing.formats.continuous.search._SEARCH_BYTES", 1)
    monkeypatch.setattr(MiniSeed, "scan", lambda f, a, b: scanned.append(b - a) or scan(f, a, b))
    spans = [(0, 9), (1234, 1260), (3580, 3620), (SECONDS - 5, SECONDS)]
    for (first, last), found in zip(spans, taken(path, spans), strict=True):
        assert np.array_equal(found, COUNTS[RATE * first : RATE * last])
    if layout in list(LAYOUTS)[:5]:
        assert sum(scanned) < path.stat().st_size / 10


def test_damage_costs_only_its_own_record(tmp_path):
    stored = records("DPZ", 3000, 3100)
    stored[20] = stored[20][:200] + bytes(range(100)) + stored[20][300:]
    (path := tmp_path / "hurt").write_bytes(b"".join(stored)[:-100])
    (found,) = taken(path, [(3000, 3100)])
    wrong = found != COUNTS[3000 * RATE : 3100 * RATE]
    assert 0 < wrong.sum() <= 2 * 105
    assert not found[wrong].any()


def test_a_file_that_cannot_be_read_is_refused_by_name_and_pointed_out_in_a_folder(tmp_path):
    (tmp_path / "good").write_bytes(records("DPZ", 0, 1)[0])
    (tmp_path / "notes.txt").write_text("windy")
    (tmp_path / "bad.mseed").write_text("<html>Not found</html>")
    (tmp_path / "loop").symlink_to(tmp_path)
    with pytest.warns(InputWarning, match="1 file left out, such as .*bad.mseed"):
        assert list(Holdings([tmp_path]).rates.values()) == [RATE]
    with pytest.raises(InputError, match=r"notes.txt: this is not miniSEED, SAC or RG16"):
        Holdings([tmp_path / "notes.txt"])


@pytest.mark.parametrize("by_channel", [True, False])
def test_a_long_rg16_file_is_searched_in_either_order(field_data, tmp_path, by_channel):
    """The real node's first slice of each channel, repeated for 20 minutes."""
    real = field_data / "nodal_formats/1111.0.0.fcnt"
    stored, stride = real.read_bytes(), 340 + 4 * 30_000
    first = len(stored) - 9 * stride
    slices = {}
    for channel, number in np.ndindex(3, 40):
        block = bytearray(stored[first + 3 * channel * stride :][:stride])
        block[84:92] = (START.ns // 1000 + 30_000_000 * number).to_bytes(8)
        slices[(channel, number) if by_channel else (number, channel)] = block
    (path := tmp_path / "long").write_bytes(
        stored[:first] + b"".join(map(slices.get, sorted(slices)))
    )
    holdings, span = Holdings([path]), (START.ns + 595 * SECOND, START.ns + 605 * SECOND)
    holdings.locate([span])
    segments = holdings.read(Channel("1", "1111", "1", "GPZ"), *span)
    vertical = obspy.read(real, "RG16", contacts_north=True).select(component="Z")[0].data
    assert [(each.start - START.ns) / SECOND for each in segments] == [570, 600]
    assert np.array_equal([each.samples for each in segments], [vertical] * 2)
