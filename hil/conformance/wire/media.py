"""Checks of a memory that is full, spoilt, jammed or without power."""

import zlib

import numpy as np

from firmware_sim.messages import (
    DIGEST,
    LONGEST_READ,
    SECOND,
    SPAN,
    Command,
    Entry,
    Error,
    Feature,
    Flag,
    Identity,
    Program,
    State,
)
from firmware_sim.records import HEADER_BYTES
from hil.bench import SimulatedBench
from hil.conformance.check import applies_if, check, expect
from hil.conformance.models import with_small_memory
from hil.conformance.records import expect_windows
from hil.conformance.wire.requests import (
    BLINK,
    arm,
    expect_error,
    expect_flag,
    expect_state,
    having,
    holding_a_record,
    identity_of,
    in_an_hour,
    read,
    record_table,
    run_table,
    samples_in,
    size_of,
)
from hil.conformance.wire.storage import reserve


def cycle_power(bench: SimulatedBench) -> None:
    bench.unit.power_off()
    bench.wait(1)
    bench.unit.power_on()


def _expect_blank(bench: SimulatedBench, unit: Identity, rate: int, after: str) -> None:
    """Open a window as large as the memory, and stop it within a tenth of a second."""
    reserve(bench, unit, unit.memory_bytes)
    rest = bench.upload().image[size_of(unit, rate // 10 + 1) :]
    problem = f"after {after}, a record that was cut short ends in old samples, not in FF"
    expect(not rest.strip(b"\xff"), problem)


@check(rig=True, alter=with_small_memory)
def check_full_memory(bench: SimulatedBench) -> None:
    """Memory can be filled to its last byte, and no further, and ERASE leaves it blank."""
    unit = identity_of(bench)
    bench.prepare(Program(rate := min(unit.sample_rates)))
    count = samples_in(unit, unit.memory_bytes - size_of(unit, BLINK))
    expect_windows(records := record_table(bench, table := [Entry(bench.soon(), count)]), table)
    start, first = bench.soon(), records[0]
    table = [Entry(start + 3 * k * SECOND, size) for k, size in enumerate((BLINK + 1, BLINK, 1))]
    records = record_table(bench, table)
    kept = records and np.array_equal(records[0].counts, first.counts)
    expect(kept, "a full memory was overwritten")
    stored = [record.planned for record in records[1:]]
    expect(stored == [BLINK], f"with room for exactly {BLINK} samples the unit stored {stored}")
    too_long = SPAN.pack(0, LONGEST_READ + 1)
    expect_error(bench, Command.READ, too_long, Error.BAD_VALUE, f"of {LONGEST_READ + 1} bytes")
    bench.run(bench.host.erase(bench.upload()))
    expect(Flag.MEMORY_FULL not in bench.status().flags, "MEMORY_FULL outlived ERASE")
    _expect_blank(bench, unit, rate, "ERASE")


@check(rig=True)
def check_power_loss(bench: SimulatedBench) -> None:
    """Without power a unit forgets its program, time and DRAM, but not its tape or flash."""
    before = holding_a_record(bench)
    arm(bench, [Entry(in_an_hour(bench), BLINK)])
    cycle_power(bench)
    expect_state(bench, State.BOOTSTRAP, "after a loss of power")
    after = bench.upload()
    expect(not after.status.clock_is_set, "after a loss of power the clock claims to be set")
    forgot = not (after.status.rate or after.status.windows_left)
    expect(forgot, "after a loss of power it still has a rate or windows")
    kept = before.image if before.identity.features & (Feature.TAPE | Feature.FLASH) else b""
    expect(
        after.image == kept,
        f"after a loss of power it has {len(after.image)} bytes, not {len(kept)}",
    )


@check(rig=True, alter=with_small_memory)
def check_blank_dram(bench: SimulatedBench) -> None:
    """After DRAM has lost power, no old sample shows in a record that is cut short."""
    unit = identity_of(bench)
    applies_if(not unit.features & (Feature.TAPE | Feature.FLASH), "the unit has no DRAM")
    bench.prepare(Program(rate := min(unit.sample_rates)))
    run_table(bench, [Entry(bench.soon(), samples_in(unit, unit.memory_bytes))])
    cycle_power(bench)
    bench.prepare(Program(rate))
    _expect_blank(bench, unit, rate, "a loss of power")


@check(rig=True)
def check_end_of_tape(bench: SimulatedBench) -> None:
    """At power-on a unit finds the end of its records, however they end and whatever has spoilt
    the earlier ones."""
    unit = having(bench, Feature.TAPE)

    def expect_end(holding: str) -> None:
        used = bench.status().used_bytes
        cycle_power(bench)
        found = bench.status().used_bytes
        expect(found == used, f"with {holding} the tape ends at {used:,}, not at {found:,}")
        bench.prepare()

    expect_end("no record")
    reserve(bench, unit, min(unit.memory_bytes // 8, 2**17))
    expect_end("a record that was cut short")
    second = bench.status().used_bytes
    run_table(bench, [Entry(bench.soon(), BLINK)])
    expect_end("a whole record after one that was cut short")
    for place in (14, 0, HEADER_BYTES - 1):
        bench.unit.flip_bit(second + place, 6)
        expect_end("a flipped bit in the last header")
        bench.unit.flip_bit(second + place, 6)
    reserve(bench, unit, min(unit.memory_bytes // 8, 2**17))
    bench.unit.drop_out(second + 12, 1)
    expect_end("a spoilt header before a record that was cut short")
    bench.unit.drop_out(0, HEADER_BYTES + 5)
    expect_end("a dropout over the first header")
    reserve(bench, unit, unit.memory_bytes - bench.status().used_bytes - size_of(unit, 1))
    run_table(bench, [Entry(bench.soon(), 1)])
    expect_end("no room left")


@check(rig=True)
def check_tape_jam(bench: SimulatedBench) -> None:
    """A jammed tape is reported, what was on it can still be uploaded, and once it is cleared the
    unit records again."""
    having(bench, Feature.TAPE)
    before = holding_a_record(bench)
    for _ in range(2):
        bench.unit.jam_tape()
        run_table(bench, [Entry(bench.soon(), BLINK)])
        expect_flag(bench, Flag.TAPE_FAULT, "by a jam")
        expect(bench.upload().image == before.image, "a jam changed what was on the tape")
        bench.unit.service()
        expect(Flag.TAPE_FAULT not in bench.status().flags, "TAPE_FAULT outlived the jam")
        table = [Entry(bench.soon(), BLINK)]
        expect_windows(record_table(bench, table)[len(before.records()) :], table)
        before = bench.upload()


@check(rig=True)
def check_spoilt_memory(bench: SimulatedBench) -> None:
    """CHECKSUM and READ give the memory as it is now, so that damage is seen and not erased."""
    before = holding_a_record(bench)
    bench.unit.flip_bit(HEADER_BYTES, 3)
    bench.unit.drop_out(HEADER_BYTES + 4, 6)
    spoilt = bytearray(before.image)
    spoilt[HEADER_BYTES] ^= 1 << 3
    spoilt[HEADER_BYTES + 4 : HEADER_BYTES + 10] = b"\xff" * 6
    fresh = bench.run(bench.host.checksum()) == (len(spoilt), zlib.crc32(spoilt))
    expect(fresh, "after a flipped bit and a dropout, CHECKSUM is not that of the memory")
    expect(read(bench, 0, len(spoilt)) == spoilt, "the upload is not the memory as it now is")
    proof, what = DIGEST.pack(*before.digest), "for an upload from before the damage"
    expect_error(bench, Command.ERASE, proof, Error.BAD_CHECKSUM, what)
