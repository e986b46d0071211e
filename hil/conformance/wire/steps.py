"""Random things to do to a unit: mostly what its state allows, with values near their limits.

A step is made from its own seed and the simulated unit as it then stands, so that it still means
something when the steps before it are taken away.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from firmware_sim.firmware import Firmware
from firmware_sim.frames import Frame
from firmware_sim.messages import (
    LATEST_TIME,
    LONGEST_READ,
    REQUESTS,
    SECOND,
    WINDOW,
    Command,
    Entry,
    Program,
    State,
    requests_of,
)
from firmware_sim.records import Kind
from firmware_sim.states import ARMED
from firmware_sim.timecodes import Stamp, nmea
from hil.bench import SimulatedBench
from hil.conformance.wire.requests import samples_in
from hil.times import format_time


@dataclass(frozen=True)
class Step:
    """Bytes for the serial port, or else something to do on the rig."""

    text: str
    data: bytes = b""
    act: Callable[[SimulatedBench], object] | None = None


Maker = Callable[[Random, Firmware], Step]
SERVICE = Step("service the unit", act=lambda bench: bench.unit.service())


def waiting(seconds: float) -> Step:
    return Step(f"wait {seconds:.3f} s", act=lambda bench: bench.wait(seconds))


def _request(
    chance: Random, command: Command, *fields: int, items: bytes = b"", text: str = ""
) -> Step:
    """A request; now and then sent twice, damaged, or after noise."""
    payload = REQUESTS[command].fields.pack(*fields) + items
    data = Frame(chance.choice([0, 1, 255]), command, payload).encode()
    text, mishap = f"{command.name} {text or ' '.join(map(str, fields))}".strip(), chance.random()
    if mishap < 0.05:
        return Step(f"{text}, twice", 2 * data)
    if mishap < 0.08:
        place, spoilt = chance.randrange(len(data)), bytearray(data)
        spoilt[place] ^= 1 << chance.randrange(8)
        return Step(f"{text}, with byte {place} damaged", bytes(spoilt))
    if mishap < 0.12:
        noise = bytes(chance.choices(b"\xc3\x5a\0\xff", k=chance.randrange(1, 12)))
        return Step(f"{text}, after {noise.hex(' ')}", noise + data)
    return Step(text, data)


def _near(chance: Random, right: int, beyond: int) -> int:
    """Mostly the right value; else one just beside it, or the same in its low 8 or 16 bits."""
    return (right + chance.choice([0] * 12 + [1, -1, 256, 2**16])) % beyond


def any_command(chance: Random, unit: Firmware) -> Step:
    command = chance.choice([*requests_of(unit.board.identity.version)])
    size = max(REQUESTS[command].fields.size + chance.choice([0, 0, 0, 0, 1, -1, WINDOW.size]), 0)
    payload = bytes(chance.choices([0, 0, 0, 1, 255], k=size))
    return Step(f"{command.name} {payload.hex(' ')}".strip(), Frame(2, command, payload).encode())


def load(chance: Random, unit: Firmware) -> Step:
    if chance.random() < 0.2:
        offset = _near(chance, chance.choice([len(unit.image), len(unit.image) // 2]), 2**16)
        more = chance.randbytes(chance.choice([0, 1, 11, 254]))
        return _request(
            chance, Command.LOAD_PROGRAM, offset, items=more, text=f"{offset} +{len(more)} bytes"
        )
    rate = _near(chance, chance.choice(unit.board.identity.sample_rates), 2**16)
    short, before = chance.randrange(12), chance.randrange(30)
    long, event = short + chance.randrange(40), before + chance.randrange(40)
    program = Program(rate, short, long, chance.randrange(40), before, event)
    return _request(chance, Command.LOAD_PROGRAM, 0, items=program.pack(), text=f"0 {program}")


def run(chance: Random, unit: Firmware) -> Step:
    digest = (_near(chance, right, 2**32) for right in (len(unit.image), zlib.crc32(unit.image)))
    return _request(chance, Command.RUN_PROGRAM, *digest)


def set_clock(chance: Random, unit: Firmware) -> Step:
    time = chance.choice([chance.randrange(LATEST_TIME)] * 8 + [0, 1, LATEST_TIME, 2**62 - SECOND])
    return _request(chance, Command.SET_CLOCK, time, text=format_time(time, decimals=3))


def take_time(chance: Random, unit: Firmware) -> Step:
    return _request(chance, Command.TAKE_TIME, chance.choice([0, chance.randrange(2**16)]))


def set_windows(chance: Random, unit: Firmware, near_s: int = 1) -> Step:
    identity, rate, now = unit.board.identity, unit.program.rate or 1, unit.board.clock()
    index = _near(chance, chance.choice([0, len(unit.windows)]), 2**16) % 256
    start = now + round(near_s * SECOND * chance.choice([-3, 0.3, 0.3, 1, 1, 5, 12]))
    if 0 < index <= len(unit.windows):
        start = unit.windows[index - 1].end_ns(rate)
    fits, rows = samples_in(identity, identity.memory_bytes - unit.used), list[Entry]()
    for _ in range(chance.choice([0, 1, 1, 2, 2, 3, 4, 19])):
        kind = chance.choice([0] * 12 + [1, 1, 2, 2, 2, 3]) if len(rows) < 3 else 0
        count = chance.choice([1, 2, chance.randrange(60), chance.randrange(700), min(rate, 700)])
        if kind != Kind.TRIGGERED and chance.random() < 0.1:
            count = min(max(fits + chance.choice([-20, 0, 1]), 1), 2**32 - 1)
        start = min(
            start + chance.choice([0] * 6 + [1, SECOND // 3, 9 * SECOND] * 2 + [-1]), 2**63 - 1
        )
        rows.append(Entry(start, count, kind))
        start = rows[-1].end_ns(rate)
    told = [f"{n} samples of kind {kind} in {(t - now) / SECOND:.3f} s" for t, n, kind in rows]
    text = f"from row {index}: {', '.join(told[:4]) or 'none'}{', ...' * (len(told) > 4)}"
    items = b"".join(WINDOW.pack(*row) for row in rows)
    return _request(chance, Command.SET_WINDOWS, index, items=items, text=text)


def set_distant_windows(chance: Random, unit: Firmware) -> Step:
    return set_windows(chance, unit, near_s=36_000)


def arm(chance: Random, unit: Firmware) -> Step:
    return _request(chance, Command.ARM)


def stop(chance: Random, unit: Firmware) -> Step:
    return _request(chance, Command.STOP)


def checksum(chance: Random, unit: Firmware) -> Step:
    return _request(chance, Command.CHECKSUM)


def read(chance: Random, unit: Firmware) -> Step:
    length = min(chance.choice([0, 1, 300, 2000, 2000, LONGEST_READ]), unit.used)
    address = chance.choice([unit.used - length] * 2 + [chance.randint(0, unit.used - length)])
    return _request(
        chance, Command.READ, _near(chance, address, 2**32), _near(chance, length, 2**16)
    )


def erase(chance: Random, unit: Firmware) -> Step:
    right = unit.used, zlib.crc32(unit.board.read(0, unit.used))
    return _request(chance, Command.ERASE, *(_near(chance, each, 2**32) for each in right))


def wait(chance: Random, unit: Firmware) -> Step:
    return waiting(round(chance.choice([0.3, 2, 10, 100, 1000]) * chance.random(), 3))


def time_code(chance: Random, unit: Firmware) -> Step:
    stamp = Stamp.at(
        chance.randrange(32 * 10**7, 34 * 10**8) * SECOND, locked=chance.random() < 0.8
    )
    delay_s, sentences = chance.choice([0.05, 0.5, 0.95, 1.05]), nmea.write(stamp)

    def act(bench: SimulatedBench) -> None:
        bench.unit.receive_pulse()
        bench.wait(delay_s)
        bench.unit.receive_time_code(sentences)

    return Step(f"a pulse, and {delay_s} s later {sentences.split()[0].decode()}", act=act)


def press(chance: Random, unit: Firmware) -> Step:
    if len(unit.windows) >= unit.board.identity.most_windows:
        return wait(chance, unit)  # Whether a full table has room for a calibration is left open.
    return Step("press the button", act=lambda bench: bench.unit.press_button())


def mishap(chance: Random, unit: Firmware) -> Step:
    def cycle_power(bench: SimulatedBench) -> None:
        bench.unit.power_off()
        bench.unit.power_on()

    return chance.choice(
        [
            Step("cycle the power", act=cycle_power),
            Step("cycle the power", act=cycle_power),
            Step("jam any tape", act=lambda bench: bench.unit.jam_tape()),
            Step("weaken the battery", act=lambda bench: bench.unit.weaken_battery(10**5)),
            SERVICE,
        ]
    )


_ON_A_PORT: dict[Maker, float] = dict.fromkeys(
    (load, run, set_clock, take_time, set_distant_windows, arm, stop, checksum, read, erase), 0.4
) | {any_command: 1.5}
_ON_THE_RIG: dict[Maker, float] = {
    set_windows: 0.4,
    wait: 0.4,
    time_code: 0.4,
    press: 0.4,
    mishap: 0.6,
}
_LIKELY: dict[State, dict[Maker, float]] = {
    State.BOOTSTRAP: {load: 15, read: 2},
    State.PROGRAM_DOWNLOAD: {run: 12, load: 5},
    State.CLOCK_SET: {set_clock: 10, time_code: 4},
    State.WINDOW_TABLE: {set_windows: 12, set_distant_windows: 1},
    **{state: {wait: 10, press: 2, stop: 1.5, mishap: 1} for state in ARMED},
    State.UPLOAD: {read: 6, checksum: 2, erase: 1, set_windows: 6},
}
"""What takes a unit further from each state, and how much more often that is chosen."""


def choose(chance: Random, unit: Firmware, on_rig: bool) -> Maker:
    """What to do next."""
    weights = _ON_A_PORT | _ON_THE_RIG | _LIKELY[unit.state]
    if unit.state is State.WINDOW_TABLE and unit.windows:
        weights[arm] = 20
    if not on_rig:
        weights[set_distant_windows] += weights[set_windows]
        weights = {maker: weight for maker, weight in weights.items() if maker in _ON_A_PORT}
    return chance.choices([*weights], [*weights.values()])[0]
