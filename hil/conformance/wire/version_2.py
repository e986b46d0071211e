"""Checks of what version 2 adds: far addresses, continuous runs and the GPS log."""

import zlib
from itertools import pairwise

from firmware_sim.messages import (
    CRC,
    FAR_SPAN,
    HOLDOVER,
    PART,
    SECOND,
    SIZE,
    TIME,
    Command,
    Entry,
    Error,
    Feature,
    Flag,
    Holdover,
    Program,
    State,
)
from firmware_sim.records import HEADER_BYTES, Header, Kind, decode_records
from hil.bench import Bench, SimulatedBench
from hil.conformance.check import applies_if, check, expect
from hil.conformance.signals import chirp, expect_signal, inject
from hil.conformance.wire.media import cycle_power
from hil.conformance.wire.requests import (
    arm,
    expect_error,
    expect_flag,
    expect_state,
    having,
    holding_a_record,
    identity_of,
    in_an_hour,
    read,
    size_of,
)
from hil.conformance.wire.storage import reserve


@check()
def check_far_commands(bench: Bench) -> None:
    """READ_FAR, CHECK_PART and DISCARD heed all 64 bits, and a missing feature is refused."""
    unit = identity_of(bench)
    applies_if(unit.version > 1, "the unit speaks version 1")
    image = holding_a_record(bench).image
    size, call = len(image), bench.host.call
    for address, length in ((0, size), (5, 9), (size, 0)):
        part = image[address:][:length]
        got = bench.run(call(Command.READ_FAR, FAR_SPAN.pack(address, length), reply_bytes=length))
        expect(got == part, f"READ_FAR at {address} differs from the upload")
        got = bench.run(call(Command.CHECK_PART, PART.pack(address, length), reply_bytes=CRC.size))
        expect(
            got == CRC.pack(zlib.crc32(part)), f"CHECK_PART at {address} is not those bytes' CRC"
        )
    for address in (size, 2**32, 2**64 - 1):
        what = f"at {address}, past the {size} bytes in use,"
        expect_error(bench, Command.READ_FAR, FAR_SPAN.pack(address, 2), Error.BAD_VALUE, what)
        expect_error(bench, Command.CHECK_PART, PART.pack(address, 2), Error.BAD_VALUE, what)
    for wrong in (0, size + 1, size + 2**32):
        what = f"of {wrong} bytes, with {size} in use,"
        expect_error(bench, Command.DISCARD, SIZE.pack(wrong), Error.BAD_CHECKSUM, what)
    expect(bench.upload().image == image, "a refused DISCARD erased the data")
    if Feature.CONTINUOUS not in unit.features:
        expect_error(bench, Command.START, b"", Error.BAD_VALUE, "without the feature")
    if Feature.GPS not in unit.features:
        expect_error(bench, Command.HOLDOVER, TIME.pack(1), Error.BAD_VALUE, "without GPS")


@check(rig=True)
def check_runs(bench: SimulatedBench) -> None:
    """A run's records start at multiples of their length. STOP, a loss of power and a full memory
    each end it and keep it."""
    unit = having(bench, Feature.CONTINUOUS)
    rate, length = min(unit.sample_rates), unit.record_s * SECOND
    size = size_of(unit, unit.record_s * rate)
    applies_if(unit.memory_bytes >= 8 * size, "the memory is too small for this check")
    inject(bench, signal := chirp(bench.unit.profile, bench.unit.board.now()))

    def run(records: float, whole: int, end: object, how: str) -> None:
        bench.prepare(Program(rate))
        bench.run(bench.host.load_windows([Entry(in_an_hour(bench), 1)]))
        address = bench.status().used_bytes
        bench.wait_until((bench.unit.board.clock() // length + 1) * length + length // 2)
        bench.run(bench.host.start())
        first = (bench.unit.board.clock() // length + 1) * length
        expect_state(bench, State.RECORD, "after START")
        expect(not bench.status().windows_left, "START left windows in the table")
        bench.wait_until(first + round(records * length))
        if callable(end):
            end()
        count = (bench.status().used_bytes - address) / size
        due = whole + bool(end)
        expect(count == due, f"a run that {how} ended should use {due} records, not {count:g}")
        for number in range(due):
            at, start = address + number * size, first + number * length
            header = Header(start, unit.record_s * rate, rate, unit.channels, Kind.CONTINUOUS)
            got = Header.unpack(read(bench, at, HEADER_BYTES))
            placed = got and (got.start_ns, got.count, got.kind) == (
                start,
                header.count,
                header.kind,
            )
            expect(placed, f"record {number + 1} of a run should be {header}, but is {got}")
        blocks = (read(bench, at + k, min(size - k, 8192)) for k in range(0, size, 8192))
        (last,) = decode_records(b"".join(blocks))
        expect(last.intact != bool(end), f"the last record of a run that {how} ended is wrong")
        expect_signal(last, signal)

    run(1.5, 1, lambda: bench.run(bench.host.stop()), "STOP")
    run(1.5, 1, lambda: cycle_power(bench), "a loss of power")
    bench.prepare(Program(rate))
    reserve(bench, unit, unit.memory_bytes - bench.status().used_bytes - 2 * size - size // 2)
    run(3.5, 2, None, "a full memory")
    expect_flag(bench, Flag.MEMORY_FULL, "by a run that filled the memory")
    expect_state(bench, State.UPLOAD, "after a run has filled the memory")
    expect_error(bench, Command.START, b"", Error.BAD_VALUE, "without room for a record")


@check(rig=True)
def check_gps_log(bench: SimulatedBench) -> None:
    """Fixes set an armed unit's clock, and the log gives each gap between them, with the error
    that ended it."""
    having(bench, Feature.GPS)
    board, gps = bench.unit.board, bench.unit.profile.gps
    assert gps is not None
    interval_s = max(gps.interval_s, 3600)

    def line_at(time: int) -> Holdover:
        reply = bench.host.call(Command.HOLDOVER, TIME.pack(time), reply_bytes=HOLDOVER.size)
        return Holdover(*HOLDOVER.unpack(bench.run(reply)))

    bench.prepare()
    for _ in range(2):
        bench.unit.jump_clock(SECOND)
        idle = board.now()
        bench.wait(1)
        arm(bench, [Entry(bench.soon() + 100 * interval_s * SECOND, 1)])
        error = bench.unit.clock_error(board.now())
        expect(abs(error) < SECOND // 100, "ARM did not switch the receiver on")
        times = [board.now()]
        for sky in (1, 0, 1):
            bench.table.set_sky_view(board.now(), sky)
            bench.wait(3 * interval_s)
            times.append(board.now() - 1)
        bench.run(bench.host.stop())
        bench.wait(1)
        for time in (*times, *((a + b) // 2 for a, b in pairwise(times))):
            got, true = line_at(time), board.holdover_at(time)
            expect(got.end_ns > time, "the log has no line for a time when the unit was armed")
            expect(got == true, f"the log gives {got} for a gap that was {true}")
        for time, when in ((idle, "before ARM"), (board.now(), "after STOP")):
            line = line_at(time)
            expect(line.start_ns == line.end_ns, f"the log has the receiver on {when}")
