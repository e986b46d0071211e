"""The few words that checks of the protocol are written in."""

from firmware_sim.messages import (
    FAR_SPAN,
    SECOND,
    SPAN,
    Command,
    Entry,
    Error,
    Feature,
    Flag,
    Identity,
    State,
)
from firmware_sim.records import Record, record_size
from hil.bench import Bench
from hil.conformance.check import applies_if, expect
from hil.conformance.records import expect_windows
from hil.exchange import Request, command_name
from hil.uploads import Upload

BLINK = 12
"""The samples in a window that is to be over quickly in real time."""


def expect_error(bench: Bench, command: int, payload: bytes, wanted: Error, what: str) -> None:
    """Send a command, described by ``what``, and require this error code in reply."""
    reply = bench.run(bench.host.line.ask(command, lambda: Request(payload))).payload
    got = Error(reply[0]).name if reply and reply[0] <= max(Error) else reply[:8].hex(" ")
    expect(
        reply == bytes([wanted]),
        f"{command_name(command)} {what} should give {wanted.name} alone, but gave {got}",
    )


def expect_state(bench: Bench, wanted: State, when: str) -> None:
    state = bench.status().state
    expect(state is wanted, f"{when} the state should be {wanted.name}, but is {state.name}")


def expect_flag(bench: Bench, flag: Flag, when: str) -> None:
    expect(flag in bench.status().flags, f"{flag.name} was not raised {when}")


def identity_of(bench: Bench) -> Identity:
    return bench.run(bench.host.identify())


def having(bench: Bench, feature: Feature) -> Identity:
    """The identity of a unit that has this feature. Any other skips the check."""
    unit = identity_of(bench)
    name = {Feature.CONTINUOUS: "continuous recording", Feature.GPS: "GPS"}.get(feature)
    applies_if(feature in unit.features, f"the unit has no {name or str(feature.name).lower()}")
    return unit


def size_of(unit: Identity, samples: int) -> int:
    """The bytes of one record."""
    return record_size(samples, unit.channels, unit.sample_format)


def samples_in(unit: Identity, size: int) -> int:
    """The most samples in a record of at most so many bytes."""
    return (size - size_of(unit, 0)) // (unit.sample_format.width * unit.channels)


def read(bench: Bench, address: int, length: int) -> bytes:
    command, span = (Command.READ, SPAN) if address < 2**32 else (Command.READ_FAR, FAR_SPAN)
    return bench.run(bench.host.call(command, span.pack(address, length), reply_bytes=length))


def arm(bench: Bench, table: list[Entry]) -> None:
    bench.run(bench.host.load_windows(table))
    bench.run(bench.host.call(Command.ARM))


def run_table(bench: Bench, table: list[Entry]) -> None:
    """Let some windows pass. A unit with too few rows for them is armed again as need be."""
    rows = identity_of(bench).most_windows
    for first in range(0, len(table), rows):
        arm(bench, part := table[first : first + rows])
        bench.finish(part[-1].end_ns(bench.status().rate))


def record_table(bench: Bench, table: list[Entry]) -> list[Record]:
    run_table(bench, table)
    return bench.upload().records()


def holding_a_record(bench: Bench) -> Upload:
    bench.prepare()
    table = [Entry(bench.soon(), BLINK)]
    expect_windows(record_table(bench, table), table)
    return bench.upload()


def in_an_hour(bench: Bench) -> int:
    return bench.soon() + 3600 * SECOND
