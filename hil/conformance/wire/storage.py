"""Checks of recording, upload and erasure that need only the serial port."""

import zlib

from firmware_sim.messages import (
    CRC,
    DIGEST,
    LONGEST_READ,
    PART,
    SECOND,
    SPAN,
    Command,
    Entry,
    Error,
    Flag,
    Identity,
    Program,
    State,
)
from firmware_sim.records import HEADER_BYTES, Header, decode_records
from hil.bench import Bench
from hil.conformance.check import applies_if, check, expect
from hil.conformance.records import expect_windows
from hil.conformance.wire.requests import (
    BLINK,
    arm,
    expect_error,
    expect_flag,
    expect_state,
    holding_a_record,
    identity_of,
    in_an_hour,
    read,
    record_table,
    run_table,
    samples_in,
    size_of,
)

_MOST_SAMPLES = 2**32 - 1
_LONGEST_RESERVATION = 2**27
"""The samples in the longest capture that the rig takes."""
_MOST_RESERVATIONS = 256
"""They use up 64 GiB, or more with wider samples."""
_ADDRESS_BITS = (15, 16, 20, 24, 31, 32)


def reserve(bench: Bench, unit: Identity, size: int) -> None:
    """Use up at most so many bytes at once: a window counts whole, though it is stopped early."""
    while (count := min(samples_in(unit, size), _LONGEST_RESERVATION)) > 0:
        before = bench.status().used_bytes
        arm(bench, [Entry(start := bench.soon(), count)])
        bench.wait_until(start + SECOND // 20)
        bench.run(bench.host.stop())
        grown = bench.status().used_bytes - before
        expect(
            grown == size_of(unit, count),
            f"a window of {count:,} samples, opened at address {before:,}, should use "
            f"{size_of(unit, count):,} bytes, but STATUS gives {grown:,} more",
        )
        header = Header.unpack(read(bench, before, HEADER_BYTES))
        expect(
            header and (header.start_ns, header.count) == (start, count),
            f"a window of {count:,} samples did not leave its header at address {before:,}",
        )
        size -= grown


@check()
def check_record_layout(bench: Bench) -> None:
    """Records lie end to end, each with its window's start, length, rate and kind."""
    unit, due = identity_of(bench), list[Entry]()
    for rate in {*unit.sample_rates[:4], max(unit.sample_rates)}:
        bench.prepare(Program(rate))
        first = Entry(bench.soon() + 123_456, 3)
        table = [first, Entry(first.end_ns(rate), 1, kind=1)][: unit.most_windows]
        records = record_table(bench, table)
        expect_windows(records, due := due + table)
        expect(records[-1].rate == rate, f"a record at {rate} samples/s says {records[-1].rate}")
    size, used = sum(size_of(unit, entry.samples) for entry in due), bench.status().used_bytes
    expect(used == size, f"the records take {size} bytes, but STATUS says {used}")


@check()
def check_missed_windows(bench: Bench) -> None:
    """A window that has passed is skipped and reported, and the next is still recorded."""
    bench.prepare()
    applies_if(identity_of(bench).most_windows > 2, "the table has too few rows")
    start = bench.soon()
    just_missed = bench.run(bench.host.read_clock()).unit_ns - SECOND // 2
    table = [Entry(start - 2**33 - 60 * SECOND, BLINK), Entry(just_missed, 1), Entry(start, BLINK)]
    expect_windows(record_table(bench, table), table[2:])
    expect_flag(bench, Flag.WINDOW_MISSED, "by a window that had passed")
    arm(bench, [Entry(in_an_hour(bench), BLINK)])
    expect(Flag.WINDOW_MISSED not in bench.status().flags, "WINDOW_MISSED outlived ARM")


@check()
def check_oversized_windows(bench: Bench) -> None:
    """A window that does not fit is skipped and reported, and overwrites nothing."""
    before, unit = holding_a_record(bench), identity_of(bench)
    least = samples_in(unit, unit.memory_bytes - len(before.image)) + 1
    applies_if(least <= _MOST_SAMPLES, "no window is too long for this memory")
    wraps = samples_in(unit, 2**32) + BLINK  # Its size in 32 bits is small.
    for samples in sorted({least, max(wraps, least), _MOST_SAMPLES}):
        arm(bench, [Entry(start := bench.soon(), samples)])
        bench.wait_until(start + SECOND // 10)
        expect_flag(bench, Flag.MEMORY_FULL, f"by a window of {samples:,} samples")
        expect_state(bench, State.UPLOAD, f"after a window of {samples:,} samples")
        kept = bench.upload().image == before.image
        expect(kept, "a window too large for the free memory overwrote data")


@check()
def check_stop(bench: Bench) -> None:
    """STOP keeps the part of a window that was recorded, and cancels the windows after it."""
    bench.prepare()
    start, rate, unit = bench.soon(), bench.status().rate, identity_of(bench)
    count = min(5 * rate, samples_in(unit, unit.memory_bytes))
    applies_if(count >= rate, "the memory holds less than a second")
    arm(bench, [Entry(start, count), Entry(start + 3600 * SECOND, 1)][: unit.most_windows])
    bench.wait_until(start + SECOND // 4)
    expect_state(bench, State.RECORD, "inside a window")
    expect_error(bench, Command.ERASE, bytes(8), Error.WRONG_STATE, "inside a window")
    upload = bench.upload()
    expect(not upload.status.windows_left, "STOP left windows in the table")
    expect(len(records := upload.records()) == 1, "STOP threw away the window that was open")
    taken = records[0].counts.shape[1]
    most = ((upload.closing.unit_ns if upload.closing else start) - start) * rate // SECOND + 1
    expect(
        rate // 5 <= taken <= most,
        f"a window stopped after about {most} samples holds {taken} before its blank words",
    )
    arm(bench, [Entry(start := bench.soon(), 1)])
    bench.run(bench.host.stop())
    bench.wait_until(start + SECOND // 4)
    expect_state(bench, State.UPLOAD, "once a cancelled window is due")
    expect(bench.upload().image == upload.image, "the unit went on recording after STOP")


@check()
def check_reading(bench: Bench) -> None:
    """READ gives any part of the data, nothing beyond them, and leaves them as they are."""
    image = holding_a_record(bench).image
    size = len(image)
    for address, length in ((0, size), (1, 7), (size - 1, 1), (size, 0), (0, 0), (0, size)):
        got = read(bench, address, length)
        expect(got == image[address:][:length], f"READ at {address} differs from the upload")
    for address, length in ((size, 1), (1, size), (size + 1, 0), (2**16, 1), (2**32 - 1, 2)):
        what = f"of {length} bytes at {address}, past the {size} in use,"
        expect_error(bench, Command.READ, SPAN.pack(address, length), Error.BAD_VALUE, what)


@check()
def check_erasure(bench: Bench) -> None:
    """Data are erased only by an ERASE that proves a verified upload."""
    upload = holding_a_record(bench)
    size, crc = upload.digest
    wrong = [("CRC", (size, crc ^ bit)) for bit in (1, 2**31)]
    wrong += [("length", (other, crc)) for other in (size - 1, size + 1, size + 2**16)]
    wrong += [("part", (part, zlib.crc32(upload.image[:part]))) for part in (0, size - 1)]
    for what, proof in wrong:
        payload = DIGEST.pack(*proof)
        expect_error(bench, Command.ERASE, payload, Error.BAD_CHECKSUM, f"with the wrong {what}")
        expect(bench.upload().image == upload.image, "a refused ERASE erased the data")
    bench.run(bench.host.erase(upload))
    expect(not bench.status().used_bytes, "after ERASE the unit still holds data")
    expect_error(bench, Command.ERASE, DIGEST.pack(size, crc), Error.OK, "of an empty memory")


@check()
def check_whole_memory(bench: Bench) -> None:
    """Records are stored, read, summed and erased at every address, across each power of two at
    which a counter could wrap and up to the memory's last byte."""
    unit = identity_of(bench)
    too_large = unit.memory_bytes > _MOST_RESERVATIONS * size_of(unit, _LONGEST_RESERVATION)
    applies_if(not too_large, "the memory would take too long to use up")
    bench.prepare(Program(min(unit.sample_rates)))
    size, kept = size_of(unit, BLINK), {}
    middles = [2**bits - size // 2 - HEADER_BYTES // 2 for bits in _ADDRESS_BITS]
    for near in [
        *(a for a in middles if a < unit.memory_bytes - 4 * size),
        unit.memory_bytes - size,
    ]:
        reserve(bench, unit, near - bench.status().used_bytes)
        address = bench.status().used_bytes
        run_table(bench, table := [Entry(bench.soon(), BLINK)])
        used = bench.status().used_bytes
        expect(used == address + size, f"a record at address {address:,} left {used:,} bytes used")
        kept[address] = read(bench, address, size)
        whole = [r.start_ns for r in decode_records(kept[address]) if r.intact]
        expect(whole == [table[0].start_ns], f"the record at address {address:,} is not whole")
    for address, record in kept.items():
        expect(read(bench, address, size) == record, f"address {address:,} was overwritten")
    _expect_sum(bench, unit, kept)
    run_table(bench, [Entry(bench.soon(), BLINK)])
    expect_flag(bench, Flag.MEMORY_FULL, "with the whole memory used")
    bench.run(bench.host.discard())
    reserve(bench, unit, unit.memory_bytes)
    for address in kept:
        blank = address < 2**14 or not read(bench, address + HEADER_BYTES, BLINK).strip(b"\xff")
        expect(blank, f"after ERASE, address {address:,} still holds its old samples")


def _expect_sum(bench: Bench, unit: Identity, records: dict[int, bytes]) -> None:
    """Check CRCs without an upload, which would take minutes: most of the memory is blank."""
    if unit.version > 1:
        for address, record in records.items():
            part = PART.pack(address, len(record))
            got = bench.run(bench.host.call(Command.CHECK_PART, part, reply_bytes=CRC.size))
            expect(got == CRC.pack(zlib.crc32(record)), f"CHECK_PART at {address:,} is wrong")
        return
    crc = done = 0
    for address, record in records.items():
        block = b"\0"
        while done < address and block.strip(b"\xff"):
            block = read(bench, done, min(address - done, LONGEST_READ))
            crc, done = zlib.crc32(block, crc), done + len(block)
        crc, done = zlib.crc32(b"\xff" * (address - done) + record, crc), address + len(record)
    expect(bench.run(bench.host.checksum()) == (done, crc), f"CHECKSUM of {done:,} bytes is wrong")
