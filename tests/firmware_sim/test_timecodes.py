import json
import os
import shutil
import subprocess
from datetime import date, timedelta
from itertools import islice
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_sim.messages import SECOND
from firmware_sim.timecodes import Stamp, goes, irig, leaps, nmea, seconds
from firmware_sim.timecodes.calendar import era_around

CODES = pytest.mark.parametrize("code", [goes, irig, nmea])
LEAP = date(1992, 6, 30)


def reader(code, near, **options):
    return code.Reader(**options) if code is nmea else code.Reader(near, **options)


@CODES
@pytest.mark.parametrize("day", [date(1992, 7, 21), date(1992, 12, 31), date(1999, 12, 31), LEAP])
@pytest.mark.parametrize("piece", [1, 7, 10_000])
def test_midnight_year_end_leap_second_and_lost_lock(code, day, piece):
    sent = list(
        islice(seconds(Stamp(day, 23, 59, 57), leap_days=frozenset([LEAP]), unlocked={1}), 6)
    )
    stream, read = b"".join(map(code.write, sent)), reader(code, day)
    pieces = (stream[at : at + piece] for at in range(0, len(stream), piece))
    assert [stamp for data in pieces for stamp in read.feed(data)] == sent
    assert [s.second for s in sent] == (
        [57, 58, 59, 60, 0, 1] if day == LEAP else [57, 58, 59, 0, 1, 2]
    )
    assert [s.locked for s in sent[:3]] == [True, False, True]
    assert sent[-1].day > day


@CODES
@given(time=st.integers(400_000_000, 3_000_000_000), noise=st.binary(max_size=300))
def test_a_reader_recovers_after_any_noise(code, time, noise):
    sent = list(islice(seconds(Stamp.at(time * SECOND)), 3))
    got = reader(code, sent[0].day).feed(noise + b"".join(map(code.write, sent)))
    assert got[-2:] == sent[-2:]
    assert got[-1].time_ns == (time + 2) * SECOND


@pytest.mark.parametrize("code", [irig, nmea])
@pytest.mark.parametrize("eve", [date(1999, 8, 21), date(2019, 4, 6), date(2038, 11, 20)])
def test_a_receiver_whose_week_number_rolls_over(code, eve):
    """These are the last days of GPS week 1023."""
    old = seconds(Stamp(eve, 23, 59, 59), era_start=date(1980, 1, 6))
    stream = b"".join(map(code.write, islice(old, 2)))
    assert reader(code, date(1990, 1, 1)).feed(stream)[1].day == date(1980, 1, 6)
    days = [stamp.day for stamp in reader(code, eve, not_before=era_around(eve)).feed(stream)]
    assert days == [eve, eve + timedelta(1)]


def test_the_textbook_rmc_sentence_and_a_damaged_one():
    sentence = b"$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A\r\n"
    assert nmea.Reader().feed(sentence) == [Stamp(date(1994, 3, 23), 12, 35, 19)]
    assert nmea.Reader().feed(sentence.replace(b"123519", b"123518")) == []


def test_goes_and_irig_layouts():
    stamp = Stamp(date(1992, 7, 21), 6, 35, 19)
    assert goes.write(stamp) == b"\x01203:06:35:19 \r\n"
    assert goes.write(stamp).index(b"\r") == goes.ON_TIME_BYTE
    assert (
        irig.symbols(stamp)[:60] == "P10010100P101001100P011000000P110000000P010000000P010001001P"
    )
    assert goes.Reader(stamp.day).feed(b"\x01203:06:35:60 \r\n\x01367:06:35:19 \r\n") == []


def test_gpsd_accepts_our_nmea():
    if not shutil.which("gpsdecode"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs gpsdecode, from gpsd-clients")
    sent = islice(seconds(Stamp(date(2025, 12, 31), 23, 59, 57), unlocked={6, 7}), 8)
    stream = b"".join(nmea.write(stamp, latitude=46.6, longitude=-81.2) for stamp in sent)
    output = subprocess.run(["gpsdecode"], input=stream, capture_output=True, check=True).stdout
    reports = [json.loads(line) for line in output.splitlines()]
    fixes = {
        r["time"]: (r["lat"], r["lon"]) for r in reports if r.get("mode", 0) > 1 and "time" in r
    }
    assert fixes["2025-12-31T23:59:59.000Z"] == fixes["2026-01-01T00:00:00.000Z"] == (46.6, -81.2)
    assert "2026-01-01T00:00:04.000Z" not in fixes


TODAY = date(2026, 12, 24)


def irig_frame(stamp, **fields):
    """A frame's level, with some ``at_N=(value, bits)`` written over it from pulse N on."""
    frame = list(irig.symbols(stamp))
    for name, (value, bits) in fields.items():
        at = int(name.removeprefix("at_"))
        frame[at : at + bits] = f"{value:0{bits}b}"[::-1]
    return b"".join((b"\1" * {"0": 2, "1": 5, "P": 8}[s]).ljust(10, b"\0") for s in frame)


def spectracom_frame(stamp, in_sync=True):
    tens, units = divmod(stamp.day.year % 100, 10)
    year = {"at_60": (units, 4), "at_65": (tens, 4)}
    return irig_frame(stamp, at_50=(in_sync << 5, 9), at_75=(0, 1), **year)


def read_irig(level, near=TODAY, **options):
    return irig.Reader(near, not_before=era_around(near), **options).feed(level)


@given(time=st.integers(1_320_000_000, 3_000_000_000), half_hours=st.integers(-28, 28))
def test_irig_in_any_time_zone_is_read_as_utc(time, half_hours):
    utc, local = (Stamp.at((time - 1800 * shift) * SECOND) for shift in (0, half_hours))
    hours, half = divmod(abs(half_hours), 2)
    for layout, minus in ((None, half_hours < 0), ("c37.118", half_hours > 0)):
        level = irig_frame(local, at_64=(minus, 1), at_65=(hours, 4), at_70=(half, 1))
        assert read_irig(level, utc.day, layout=layout) == [utc]


def test_a_leap_second_in_local_time():
    level = irig_frame(Stamp(date(2016, 12, 31), 18, 59, 60), at_65=(5, 4))
    assert read_irig(level, date(2017, 1, 1)) == [Stamp(date(2016, 12, 31), 23, 59, 60)]


def test_irig_is_locked_while_its_error_is_under_a_millisecond():
    frames = (irig_frame(Stamp(TODAY, 12, 0, 0), at_71=(quality, 4)) for quality in range(16))
    assert [read_irig(level)[0].locked for level in frames] == [True] * 8 + [False] * 8


@given(time=st.integers(1_360_000_000, 3_000_000_000), in_sync=st.booleans())
def test_spectracoms_layout_is_told_by_its_year(time, in_sync):
    stamp = Stamp.at(time * SECOND, locked=in_sync)
    level = spectracom_frame(stamp._replace(locked=True), in_sync)
    reader = irig.Reader(stamp.day, not_before=era_around(stamp.day))
    got = reader.feed(level)
    rolled_over_2010 = min(abs(stamp.day.year - year) for year in (2029.5, 2049.5, 2069)) < 2
    assert got == [stamp] or (not got and reader.ambiguous and rolled_over_2010)
    assert read_irig(level, stamp.day, layout="spectracom") == [stamp]


def test_a_layout_that_the_date_does_not_settle_gives_no_time():
    stamp = Stamp(TODAY, 12, 0, 0)
    assert read_irig(spectracom_frame(stamp)) == [stamp]
    reader = irig.Reader(date(2020, 1, 1))
    assert (reader.feed(spectracom_frame(stamp)), reader.ambiguous) == ([], True)


def test_irig_has_even_parity_and_warns_of_a_leap_second():
    sent = list(islice(seconds(Stamp(LEAP, 23, 58, 59), leap_days=frozenset([LEAP])), 64))
    frames = [irig.symbols(stamp) for stamp in sent]
    assert {frame[:76].count("1") % 2 for frame in frames} == {0}
    assert "".join(frame[60] for frame in frames) == "00" + "1" * 60 + "00"


def test_the_leap_seconds_are_those_of_the_time_zone_database():
    table = Path("/usr/share/zoneinfo/leap-seconds.list")
    if not table.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs tzdata")
    rows = [line.split()[0] for line in table.read_text().splitlines() if line[:1].isdigit()]
    days = {date(1899, 12, 31) + timedelta(seconds=int(row)) for row in rows[1:]}
    assert {day for day in days if day <= leaps.KNOWN_UNTIL} == leaps.LEAP_DAYS
