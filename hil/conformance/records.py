"""Whether a unit's records are the ones that were asked for."""

from firmware_sim.messages import Entry
from firmware_sim.records import Record
from hil.conformance.check import expect


def expect_windows(records: list[Record], table: list[Entry]) -> None:
    """Require a whole record for each row of the table, and no other."""
    expect(len(records) == len(table), f"{len(table)} records were due; there are {len(records)}")
    for number, (record, entry) in enumerate(zip(records, table, strict=True), start=1):
        late, taken = record.start_ns - entry.start_ns, record.counts.shape[1]
        expect(not late, f"record {number} is stamped {late / 1e6:+g} ms from its window's start")
        expect(
            record.planned == taken == entry.samples,
            f"record {number} should have {entry.samples} samples; its header says "
            f"{record.planned} and it has {taken}",
        )
        expect(record.intact, f"record {number} does not end with the CRC-32 of its samples")
        expect(record.kind == entry.kind, f"record {number} says that it is {record.kind.name}")
