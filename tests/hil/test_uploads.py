"""Uploads over bad cables, loss of power, and rubbish at either end."""

import random
import zlib
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from firmware_sim import Kind, State
from firmware_sim.frames import Deframer, Frame
from firmware_sim.messages import REPLY, REQUESTS, SECOND, TIME, Command
from firmware_sim.records import decode_records, sealed
from hil import (
    LinkError,
    NoAnswer,
    Refused,
    SimulatedBench,
    UploadError,
    Window,
    lockstep,
    read_upload,
)
from hil.damage import Noise, cut


def loaded(seconds=20, **options):
    bench = SimulatedBench(**options)
    bench.shake(lambda t: 1e-5 * np.sin(t * t))
    bench.record(seconds)
    return bench, bench.upload()


def test_each_of_a_thousand_rough_uploads_is_exact_or_reported():
    bench, clean = loaded(seconds=10)
    outcomes = {"exact": 0, "resumed": 0}
    for seed in range(1000):
        chance = random.Random(seed)
        errors = chance.choice([1e-3, 1e-3 * chance.random()])
        noise = Noise(corrupt=errors * 0.7, lose=errors * 0.3, seed=seed)
        cut_from = bench.now + chance.uniform(0, 0.25)
        cut_to = cut_from + chance.choice([0, 0, chance.uniform(0, 3), 30])
        bench.damage(
            lambda data, n=noise, a=cut_from, b=cut_to: b"" if a < bench.now < b else n(data)
        )
        try:
            upload, outcome = bench.upload(), "exact"
        except NoAnswer:
            assert cut_to - cut_from > 2, "noise alone should not defeat an upload"
            bench.wait(30)
            upload, outcome = bench.upload(), "resumed"
        outcomes[outcome] += 1
        assert upload.image == clean.image == bench.unit.board.read(0, len(clean.image))
    print(outcomes, bench.host.line.retries, "retries")
    assert min(outcomes.values()) > 100


def test_a_broken_upload_resumes_where_it_stopped():
    bench, clean = loaded(seconds=400)
    bench.after(6, bench.damage, cut)
    with pytest.raises(NoAnswer):
        bench.upload()
    bench.mend_cable()
    began = bench.now
    assert bench.upload().image == clean.image
    assert bench.now - began < 0.4 * len(clean.image) / 11_520


def test_memory_that_changes_during_an_upload_fails_it_and_cannot_be_erased_by_it():
    bench, before = loaded(seconds=200)
    bench.after(1, bench.unit.flip_bit, 40_000, 0)
    with pytest.raises(LinkError, match="does not match the unit's checksum"):
        bench.upload()
    with pytest.raises(Refused, match="BAD_CHECKSUM"):
        bench.run(bench.host.erase(before))
    assert not bench.upload().records()[0].intact


@pytest.mark.parametrize("baud", [300, 9600, 115_200])
def test_the_link_takes_its_time_from_the_baud_rate(baud):
    bench, upload = loaded(seconds=120, baud=baud)
    began = bench.now
    bench.upload()
    assert 0.9 < len(upload.image) / (bench.now - began) / (baud / 10) < 1
    assert abs(bench.run(bench.host.set_clock()).error_ns) < 1000


def test_the_transcript_gives_times_and_windows_in_words():
    bench = SimulatedBench()
    bench.record(1, start_ns=bench.table.epoch_ns + 60 * SECOND)
    for time in (-(2**63), 2**63 - 1):
        with pytest.raises(Refused):
            bench.run(bench.host.call(Command.SET_CLOCK, TIME.pack(time)))
    for words in ("120 samples at 1992-07-21T00:01:00", "READ_CLOCK OK 1992-", "SET_CLOCK 2262-"):
        assert words in bench.transcript()


def test_a_retried_set_clock_is_not_stale():
    bench = SimulatedBench()
    bench.run(bench.host.download_program())
    bench.cut_cable()
    bench.after(2, bench.mend_cable)
    bench.run(bench.host.set_clock())
    assert abs(bench.unit.clock_error(bench.unit.board.now())) < 1000


@pytest.mark.parametrize(
    ("windows", "message"),
    [
        ([(0, 10), (9, 10)], "overlap"),
        ([(200 * k, 120) for k in range(37)], "need 1,066,636 bytes and the unit has 1,048,576"),
        ([(k, 1) for k in range(65)], "64 windows at most"),
        ([(0, float("nan"))], "last from one sample"),
        ([(0, 10, Kind.TRIGGERED)], "has no trigger"),
    ],
)
def test_windows_that_cannot_be_recorded_are_refused_at_the_computer(windows, message):
    bench = SimulatedBench()
    bench.prepare()
    table = [Window(bench.table.epoch_ns + (9 + s) * SECOND, *rest) for s, *rest in windows]
    with pytest.raises(LinkError, match=message):
        bench.run(bench.host.program_windows(table))
    assert bench.status().state is State.WINDOW_TABLE


def test_an_upload_file_round_trips_and_notices_any_damage(tmp_path):
    _, upload = loaded(seconds=1, model="prs4")
    path, data = tmp_path / "1.upload", upload.to_bytes()
    path.write_bytes(data)
    assert read_upload(path) == upload
    changed = [data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :] for at in range(0, len(data), 7)]
    for bad in [b"", data[:-1], data + b"\n", sealed(data[:40]), *changed]:
        path.write_bytes(bad)
        with pytest.raises(UploadError, match=r"1\.upload: "):
            read_upload(path)
    path.write_bytes(sealed(data[:-4].replace(b'{"version": 1', b'{"version": 3')))
    with pytest.raises(UploadError, match=r"is version 3.*upgrade"):
        read_upload(path)


VERSION_1 = (
    b"Shotpoint raw upload\n"
    b'{"version": 1, "identity": {"serial": 7, "model": "prs1", "channels": 1, "gain_steps": 11, '
    b'"most_windows": 64, "features": 0, "memory_bytes": 1048576, "sample_rates": [120, 60], '
    b'"version": 1}, "status": {"state": 6, "flags": 4, "battery_mv": 9500, "rate": 120, '
    b'"windows_left": 0, "used_bytes": 32, "synced_ns": 711676800000000000}, "closing": '
    b'{"unit_ns": 711763200008000000, "reference_ns": 711763200000000000, "uncertainty_ns": 5}}\n'
) + bytes.fromhex("574e4457 00c0368fec75e009 02000000 7800 01 00 6c2a16c5 ff0f e833 22866add")


def test_an_upload_typed_from_the_manual_is_read_and_written_alike(tmp_path):
    data = VERSION_1 + zlib.crc32(VERSION_1).to_bytes(4, "little")
    (tmp_path / "7.upload").write_bytes(data)
    upload = read_upload(tmp_path / "7.upload")
    assert (upload.serial, upload.status.faults) == (7, ("low_battery",))
    assert upload.closing.error_ns == 8_000_000
    assert upload.records()[0].counts.tolist() == [[-1, 8000]]
    assert upload.to_bytes() == data


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'{"version": 1, ', b"{"),
        (b'{"version": 1', b'{"version": "2"'),
        (b"[120, 60]", b"[0]"),
        (b'"channels": 1', b'"channels": 0'),
        (b'"state": 6', b'"state": 7'),
        (b'"prs1"', b"null"),
        (b"711763200008000000", b"NaN"),
    ],
)
def test_a_header_that_no_host_wrote_is_refused_despite_its_crc(tmp_path, old, new):
    (tmp_path / "7.upload").write_bytes(sealed(VERSION_1.replace(old, new)))
    with pytest.raises(UploadError, match=r"7\.upload: its header cannot be read"):
        read_upload(tmp_path / "7.upload")


@st.composite
def requests(draw):
    command = draw(st.sampled_from(Command))
    size = REQUESTS[command].fields.size + REQUESTS[command].item_bytes * draw(st.integers(0, 2))
    edges = st.sampled_from([0, 0, 0, 1, 127, 255])
    payload = st.binary(min_size=size, max_size=size) | st.lists(
        edges, min_size=size, max_size=size
    )
    return Frame(draw(st.integers(0, 255)), command, bytes(draw(payload))).encode()


frames = st.builds(Frame, st.integers(0, 255), st.integers(0, 255), st.binary(max_size=40))
rubbish = st.binary(max_size=300) | frames.map(Frame.encode) | requests()


@given(st.lists(frames, max_size=5), st.binary(max_size=40), st.integers(1, 50))
def test_frames_are_found_however_the_stream_is_cut(sent, noise, piece):
    stream, deframer = b"".join(noise + frame.encode() for frame in sent), Deframer(256)
    pieces = (stream[at : at + piece] for at in range(0, len(stream), piece))
    assert [frame for data in pieces for frame in deframer.feed(data)] == sent


@settings(max_examples=100)
@given(st.lists(rubbish, max_size=12))
def test_no_bytes_crash_or_hang_the_unit_or_cost_it_its_data(pieces):
    bench, before = loaded(seconds=0.1, model="prs4")
    for piece in pieces:
        bench.unit.receive(piece)
        bench.wait(0.1)
    assert bench.upload().image.startswith(before.image)


@settings(max_examples=100)
@given(
    st.lists(st.binary(max_size=45) | st.none(), min_size=1, max_size=8), rubbish, st.integers(0, 9)
)
def test_no_bytes_crash_or_hang_the_host(payloads, noise, honest):
    bench, _ = loaded(seconds=0.1)
    replies = iter(range(10**6))

    def lie(data):
        count, (frame,) = next(replies), Deframer(9000).feed(data)
        payload = payloads[count % len(payloads)]
        if count < honest or payload is None:
            return data if count < honest else noise
        fitted = (b"\0" + payload).ljust(len(frame.payload), b"\1")[: len(frame.payload)]
        return Frame(frame.sequence, frame.type | REPLY, fitted if count % 3 else payload).encode()

    bench.link.to_host.damage, began = lie, bench.now
    for step in ("upload", "download_program", "set_clock", "compare_clock", "discard"):
        with suppress(LinkError):
            bench.run(getattr(bench.host, step)())
    assert bench.now - began < 120
    assert bench.transcript()


def test_a_unit_that_restarts_is_not_awaited_for_decades():
    bench = SimulatedBench()
    bench.prepare()
    start = bench.soon()
    bench.run(bench.host.program_windows([Window(start, 1)]))
    bench.unit.power_off()
    bench.unit.power_on()
    with pytest.raises(LinkError, match=r"clock has gone back by 711,676,800 s"):
        bench.finish(start + SECOND)


def test_a_device_on_the_rig_may_set_its_clock_to_the_last_nanosecond():
    clocks = []

    def device(message, payload, typed):
        clocks.append(lockstep.CONDITIONS.unpack_from(payload)[0])
        return lockstep.REPORT.pack(0, 0, lockstep.Action.SET_CLOCK, 2**63 - 1, 0, 0, 0, 0), b""

    bench = SimulatedBench(firmware=lambda board: lockstep.Lockstep(device, board, True))
    bench.wait(1)
    bench.unit.press_button()
    assert abs(clocks[-1] - (SECOND - 2**63)) < 1000


@given(st.data())
def test_no_memory_image_crashes_the_decoder(data):
    image = bytearray(loaded(seconds=0.2, model="prs4")[1].image * 2)
    image[data.draw(st.integers(0, 100))] ^= data.draw(st.integers(1, 255))
    records = decode_records(bytes(image[: data.draw(st.integers(0, len(image)))]))
    assert sum(record.intact for record in records) <= 1


class Deployments(RuleBasedStateMachine):
    """Any order of steps, with power lost at any moment, even in the middle of one."""

    @initialize(model=st.sampled_from(["prs1", "sgr"]), ready=st.booleans())
    def unpack(self, model, ready):
        self.bench, self.tape = SimulatedBench(model), model == "sgr"
        self.safe, self.copy = [], None
        if ready:
            self.bench.record(0.3)

    def lose_power(self):
        self.bench.unit.power_off()
        self.bench.unit.power_on()
        if not self.tape:
            self.safe = []

    @rule(
        step=st.sampled_from(
            ["prepare", "prepare", "program", "program", "wait", "upload", "erase"]
        ),
        brown_out=st.none() | st.floats(0, 0.05) | st.floats(0, 1.5),
    )
    def act(self, step, brown_out):
        if brown_out is not None:
            self.bench.after(brown_out, self.lose_power)
        with suppress(LinkError):
            getattr(self, step)(self.bench)

    def prepare(self, bench):
        bench.prepare()

    def program(self, bench):
        bench.run(
            bench.host.program_windows([Window(bench.soon() + k * SECOND, 0.5) for k in (0, 1)])
        )

    def wait(self, bench):
        bench.wait(1.5)

    def upload(self, bench):
        self.copy = bench.upload()
        assert all(record.intact or not record.complete for record in self.copy.records())

    def erase(self, bench):
        if self.copy:
            copied = self.whole_records(self.copy.image)
            self.safe = [record for record in self.safe if record not in copied]
            bench.run(bench.host.erase(self.copy))

    @staticmethod
    def whole_records(image):
        return [(r.start_ns, r.counts.tobytes()) for r in decode_records(image) if r.intact]

    @invariant()
    def no_record_goes_without_an_upload_or_the_loss_of_dram(self):
        status = self.bench.status()
        held = self.whole_records(self.bench.unit.board.read(0, 2**14))
        assert set(self.safe) <= set(held)
        assert status.clock_is_set or status.state < State.WINDOW_TABLE
        self.safe = held


TestDeployments = Deployments.TestCase
TestDeployments.settings = settings(max_examples=40, stateful_step_count=20)
