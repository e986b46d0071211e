"""Checks of recording, upload and erasure that need only the serial port."""

from firmware_sim.messages import DIGEST, SECOND, SPAN, Command, Entry, Error, Flag, Program, State
from firmware_sim.records import record_size
from hil.bench import Bench
from hil.conformance.check import (
    BLINK,
    NotApplicable,
    arm,
    expect,
    expect_error,
    expect_state,
    expect_windows,
    identity_of,
    in_an_hour,
    record_table,
)
from hil.uploads import Upload


def holding_a_record(bench: Bench) -> Upload:
    bench.prepare()
    table = [Entry(bench.soon(), BLINK)]
    expect_windows(record_table(bench, table), table)
    return bench.upload()


def check_windows(bench: Bench) -> None:
    """Each window is recorded whole at each rate, even straight after another, and added to what
    the unit holds."""
    identity = identity_of(bench)
    due: list[Entry] = []
    for rate in identity.sample_rates:
        bench.prepare(Program(rate))
        first = Entry(bench.soon(), BLINK + 1)
        table = [first, Entry(first.end_ns(rate), 1), Entry(first.end_ns(rate) + SECOND // 5, 7)]
        records = record_table(bench, table)
        expect_windows(records, due := due + table)
        expect(records[-1].rate == rate, f"a record at {rate} samples/s says {records[-1].rate}")
    size, used = (
        sum(record_size(e.samples, identity.channels, identity.sample_format) for e in due),
        bench.status().used_bytes,
    )
    expect(used == size, f"the records take {size} bytes, but STATUS says {used}")


def check_missed_windows(bench: Bench) -> None:
    """A window that has passed is skipped and reported, and the next is still recorded."""
    bench.prepare()
    start = bench.soon()
    table = [Entry(start - 60 * SECOND, BLINK), Entry(start, BLINK)]
    expect_windows(record_table(bench, table), table[1:])
    expect(Flag.WINDOW_MISSED in bench.status().flags, "WINDOW_MISSED was not raised")
    arm(bench, [Entry(in_an_hour(bench), BLINK)])
    expect(Flag.WINDOW_MISSED not in bench.status().flags, "WINDOW_MISSED outlived ARM")


def check_oversized_windows(bench: Bench) -> None:
    """A window that does not fit is skipped and reported, and overwrites nothing."""
    before, identity = holding_a_record(bench), identity_of(bench)
    frame = identity.sample_format.width * identity.channels
    samples = (identity.memory_bytes - record_size(0, 0)) // frame
    if samples >= 2**32:
        raise NotApplicable("no window is too long for this memory")
    start = bench.soon()
    arm(bench, [Entry(start, samples)])
    bench.wait_until(start + SECOND // 10)
    after = bench.upload()
    expect(after.image == before.image, "a window too large for the free memory overwrote data")
    expect(Flag.MEMORY_FULL in after.status.flags, "MEMORY_FULL was not raised")


def check_stop(bench: Bench) -> None:
    """STOP keeps the part of a window that was recorded, and cancels the windows after it."""
    bench.prepare()
    start, rate = bench.soon(), bench.status().rate
    arm(bench, [Entry(start, 5 * rate), Entry(start + 3600 * SECOND, 1)])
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


def check_reading(bench: Bench) -> None:
    """READ gives any part of the data, nothing beyond them, and leaves them as they are."""
    image = holding_a_record(bench).image
    size = len(image)
    for address, length in ((0, size), (1, 7), (size - 1, 1), (size, 0), (0, size)):
        got = bench.run(
            bench.host.call(Command.READ, SPAN.pack(address, length), reply_bytes=length)
        )
        expect(got == image[address:][:length], f"READ at {address} differs from the upload")
    for address, length in ((size, 1), (1, size), (2**32 - 1, 2)):
        what = f"of {length} bytes at {address}, past the {size} in use,"
        expect_error(bench, Command.READ, SPAN.pack(address, length), Error.BAD_VALUE, what)


def check_erasure(bench: Bench) -> None:
    """Data are erased only by an ERASE that proves a verified upload."""
    upload = holding_a_record(bench)
    size, crc = upload.digest
    for what, proof in (("CRC", (size, crc ^ 1)), ("length", (size - 1, crc))):
        payload = DIGEST.pack(*proof)
        expect_error(bench, Command.ERASE, payload, Error.BAD_CHECKSUM, f"with the wrong {what}")
        expect(bench.upload().image == upload.image, "a refused ERASE erased the data")
    bench.run(bench.host.erase(upload))
    expect(not bench.status().used_bytes, "after ERASE the unit still holds data")
    expect_error(bench, Command.ERASE, DIGEST.pack(size, crc), Error.OK, "of an empty memory")
