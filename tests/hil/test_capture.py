"""``--trace`` keeps every byte, and ``decode`` accounts for each."""

import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_sim.frames import Frame
from hil import SimulatedBench, capture
from hil.decoding import decode_capture

ASCII = f"{Path(__file__).parents[2] / 'hil/ascii_logger/driver.py'}:AsciiDriver"

FRAMES = st.builds(Frame, st.integers(0, 255), st.integers(0, 255), st.binary(max_size=30))
PIECES = st.one_of(FRAMES.map(Frame.encode), st.binary(max_size=20), st.just(b"OK 1\r\n"))
PASSAGES = st.tuples(PIECES, st.integers(0, 40), st.sampled_from([0, 10**9]), st.booleans())


@given(st.lists(PASSAGES, max_size=12))
def test_every_byte_is_in_exactly_one_entry(tmp_path_factory, passages):
    path, sent, now = tmp_path_factory.mktemp("capture") / "a", {"to_unit": b"", "to_host": b""}, 0
    with capture.capturing(path):
        for data, cut, pause, outward in passages:
            sent[way := "to_unit" if outward else "to_host"] += data
            capture.note(now, "port", way, data[:cut])
            capture.note(now := now + pause, "port", way, data[cut:])
    entries, damaged = decode_capture(path)
    assert {way: b"".join(e.data for e in entries if e.direction == way) for way in sent} == sent
    assert damaged == []


def test_commands_add_to_one_capture_which_names_their_frames(stepped, shotpoint, tmp_path):
    port, trace = stepped().ports[0], tmp_path / "day.capture"
    shotpoint("recorder", "sync", port, "--trace", trace)
    trace.write_bytes(trace.read_bytes() + b'{"time_ns": 1')
    shotpoint("recorder", "status", port, "--trace", trace)
    outcome = shotpoint("recorder", "decode", trace)
    assert "host > #1 IDENTIFY" in outcome.stdout
    assert "SET_CLOCK 1992-07-21T00:00:00" in outcome.stdout
    assert "STATUS OK WINDOW_TABLE" in outcome.stdout.splitlines()[-1]
    assert "damaged" in outcome.stderr


def test_a_drivers_lines_are_text_and_noise_is_shown(shotpoint, tmp_path):
    with capture.capturing(trace := tmp_path / "a.capture"):
        SimulatedBench(driver=ASCII).operator.identify()
        noisy = SimulatedBench(seed=1)
        noisy.add_noise(corrupt=0.03)
        noisy.prepare()
    logger = shotpoint("recorder", "decode", trace, "--port", "al24 1", "--json").json["entries"]
    assert [entry["text"] for entry in logger] == [r"'ID\n'", r"'OK AL24 1\r\n'"]
    assert "not a frame: " in shotpoint("recorder", "decode", trace, "--port", "prs1 1").stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [("notes", "not a capture"), (json.dumps({"format": "Shotpoint capture", "version": 9}), "9")],
)
def test_another_file_is_neither_read_nor_written(shotpoint, tmp_path, text, message):
    (file := tmp_path / "notes").write_text(text)
    for words in ("decode", file), ("status", "loop://", "--trace", file):
        outcome = shotpoint("recorder", *words)
        assert (outcome.status, file.read_text()) == (2, text)
        assert message in outcome.stderr
