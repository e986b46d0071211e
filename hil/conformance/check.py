"""What a check is, and the few words that checks are written in."""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from firmware_sim.messages import SECOND, Command, Entry, Error, Identity, State
from firmware_sim.records import Record
from hil.bench import Bench
from hil.exchange import Request, command_name

BLINK = 12
"""The samples in a window that is to be over quickly in real time."""


class Failure(Exception):
    """The unit broke a rule of the protocol page."""


class NotApplicable(Exception):
    """The unit does not claim the feature."""


@dataclass(frozen=True)
class Check:
    name: str
    rule: str
    run: Callable[[Any], None]
    needs_rig: bool


def checks_in(module: ModuleType, needs_rig: bool = False) -> list[Check]:
    """A module's ``check_`` functions, in order. Each one's docstring is its rule."""
    return [
        Check(name.removeprefix("check_"), " ".join(function.__doc__.split()), function, needs_rig)
        for name, function in vars(module).items()
        if name.startswith("check_")
    ]


def expect(condition: object, problem: str) -> None:
    if not condition:
        raise Failure(problem)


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


def identity_of(bench: Bench) -> Identity:
    return bench.run(bench.host.identify())


def arm(bench: Bench, table: list[Entry]) -> None:
    bench.run(bench.host.load_windows(table))
    bench.run(bench.host.call(Command.ARM))


def record_table(bench: Bench, table: list[Entry]) -> list[Record]:
    arm(bench, table)
    bench.finish(table[-1].end_ns(bench.status().rate))
    return bench.upload().records()


def in_an_hour(bench: Bench) -> int:
    return bench.soon() + 3600 * SECOND
