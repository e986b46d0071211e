"""A device beside the simulated unit: the same random steps, and then the fewest that part them.

Only what the protocol decides is compared. So the unit has a single gain, a window is never armed
when it is only just late, and nothing is asked of a unit inside a triggered window.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from random import Random

import numpy as np

from firmware_sim.firmware import LATE_NS, Firmware
from firmware_sim.frames import Deframer, Frame, wire_ns
from firmware_sim.hardware.memory import Memory
from firmware_sim.messages import (
    LONGEST_REQUEST,
    REPLY,
    SECOND,
    TIME,
    Command,
    Feature,
    Flag,
    State,
    Status,
)
from firmware_sim.records import Kind
from firmware_sim.states import ARMED, Led
from hil.bench import EPOCH_NS, Bench, SimulatedBench
from hil.conformance.check import Failure, applies_if, check
from hil.conformance.models import with_one_gain
from hil.conformance.signals import inject, played
from hil.conformance.wire.requests import identity_of
from hil.conformance.wire.steps import SERVICE, Maker, Step, choose, waiting
from hil.errors import PortError, RigError
from hil.transcript import describe_frame

RUNS, STEPS = 12, 100

_MOST_REPLAYS = 300
_TICK_NS = SECOND // 100
_LONGEST_STEP_NS = 3 * SECOND
_STATUS = Step("STATUS", Frame(7, Command.STATUS).encode())

Script = list[tuple[Maker, int]]
"""Each step's maker and seed."""


class Pair:
    """A device as new, and a simulated unit that says that it is the same."""

    def __init__(self, device: Bench) -> None:
        self.device, self.told, identity = device, list[str](), identity_of(device)
        self.rigged = device if isinstance(device, SimulatedBench) else None
        self._may_lag, self._warnings, self._state = False, (False, False), State.BOOTSTRAP
        model = self.rigged.unit.profile if self.rigged else "prs1"
        self.twin = SimulatedBench(model, seed=device.seed)
        self.twin.unit.board.identity = identity
        self.twin.unit.board.memory = Memory(identity.memory_bytes)
        if self.rigged:
            self.twin.env.run(until=self.rigged.now)
            chance = np.random.default_rng(device.seed)
            sizes = chance.choice([1, 5, 50, 3000], 97).repeat(21)
            levels = np.rint(sizes * chance.uniform(-1, 1, (identity.channels, len(sizes))))
            for bench in (self.twin, self.rigged):
                inject(bench, played(levels, 0))
        else:
            applies_if(Feature.GPS not in identity.features, "a fix would move the unit's clock")
            for each in (self.twin, device):
                each.run(each.host.download_program())
                each.run(each.host.call(Command.SET_CLOCK, TIME.pack(EPOCH_NS)))

    @property
    def unit(self) -> Firmware:
        firmware = self.twin.unit.board.firmware
        assert isinstance(firmware, Firmware)
        return firmware

    def play(self, script: Iterable[tuple[Maker, int]]) -> str:
        """Take steps until the two differ, and say how they do."""
        for maker, seed in script:
            step = maker(Random(seed), self.unit)
            if self._is_left_open(step):
                continue
            self.told.append(step.text)
            try:
                difference = self._take(step)
                self._settle()
                difference = difference or self._take(_STATUS) or self._look(step)
            except (PortError, RigError):
                raise
            except Exception as error:  # Firmware in Python has crashed.
                difference = f"{type(error).__name__}: {error}"
            if difference:
                return difference
        return ""

    def _is_left_open(self, step: Step) -> bool:
        """Whether the step's outcome would turn on the device's own choice, or on real time."""
        commands = {frame.type for frame in Deframer(LONGEST_REQUEST).feed(step.data)}
        early, late = (SECOND // 10, LATE_NS) if self.rigged else (3600 * SECOND,) * 2
        now = self.unit.board.clock()
        close = any(-late <= row.start_ns - now <= early for row in self.unit.windows)
        return (Command.ARM in commands and close) or (
            Command.START in commands and not self.rigged
        )

    def _take(self, step: Step) -> str:
        if step.act and self.rigged:
            for bench in (self.twin, self.rigged):
                step.act(bench)
            return ""
        twin = self.twin
        due = _listen(twin, step.data, lambda _: twin.link.to_host.free_at <= twin.now)
        got = _listen(self.device, step.data, lambda frames: len(frames) >= len(due))
        got, due = ([*map(self._decided, frames)] for frames in (got, due))
        subject = "STATUS then" if step is _STATUS else "the last step"
        return "" if got == due else f"{subject} {_contrast(got, due)}"

    def _decided(self, reply: Frame) -> Frame:
        """A reply, with zeros for what the simulated unit cannot know."""
        code, data = reply.payload[:1], reply.payload[1:]
        if reply.type == Command.READ_CLOCK | REPLY and not (self.rigged and self.unit.synced):
            data = bytes(len(data))
        elif not self.rigged and (status := _status_in(reply)):
            status = replace(status, battery_mv=0, flags=Flag(data[1] & ~int(Flag.LOW_BATTERY)))
            data = status.pack(1 if len(data) == Status.LAYOUT.size else 2)
        return reply._replace(payload=code + data)

    def _settle(self) -> None:
        """Let any triggered window that is near go by, with the tape running free."""
        while self.rigged and self.unit.state in ARMED:
            rows = [row for row in self.unit.windows if row.kind == Kind.TRIGGERED]
            if rows and self.unit.board.storage_failed():
                self._also(SERVICE)
            now = self.unit.board.clock()
            if not rows or rows[0].start_ns > now + _LONGEST_STEP_NS:
                return
            self._also(
                waiting(max(rows[0].end_ns(self.unit.program.rate) - now, 0) / SECOND + 0.01)
            )

    def _also(self, step: Step) -> None:
        self.told.append(step.text)
        self._take(step)

    def _look(self, step: Step) -> str:
        """The fault LED may lag behind the board's warnings, until a command changes the state."""
        if not self.rigged:
            return ""
        lit, due = self.rigged.unit.leds, self.twin.unit.leds
        warnings = self.unit.board.battery_low(), self.unit.board.storage_failed()
        commanded = bool(step.data) and self.unit.state is not self._state
        self._may_lag = (self._may_lag and not commanded) or warnings != self._warnings
        self._warnings, self._state = warnings, self.unit.state
        if lit == due or (self._may_lag and lit ^ due == Led.FAULT):
            return ""
        return f"the LEDs are {lit:04b}, not {due:04b}"


def _listen(bench: Bench, data: bytes, done: Callable[[list[Frame]], bool]) -> list[Frame]:
    """Send bytes, and listen in ticks, so that two units that agree stay in step."""
    line = bench.host.line
    frames = bench.run(line.pause(wire_ns(len(data) + 40, line.baud), data))
    deadline = line.timer() + round(line.deadline_s * SECOND)
    while not done(frames) and line.timer() < deadline:
        frames += bench.run(line.pause(_TICK_NS))
    return frames


def _status_in(reply: Frame) -> Status | None:
    data = reply.payload[1:]
    sized = len(data) in (Status.LAYOUT.size, Status.LAYOUT_2.size)
    is_status = reply.type == Command.STATUS | REPLY and sized and data[0] <= max(State)
    return Status.unpack(data) if is_status else None


def _contrast(got: list[Frame], due: list[Frame]) -> str:
    if len(got) != len(due):
        return f"has {len(got)} replies, not {len(due)}"
    ours, theirs = next(pair for pair in zip(due, got, strict=True) if pair[0] != pair[1])
    if ours[:2] != theirs[:2]:
        return f"has a reply with the number and type {theirs[:2]}, not {ours[:2]}"
    if (right := _status_in(ours)) and (wrong := _status_in(theirs)):
        return "gives " + ", and ".join(
            f"{name} {getattr(wrong, name)!r}, not {value!r}"
            for name, value in vars(right).items()
            if getattr(wrong, name) != value
        )
    if ours.type == Command.READ | REPLY and len(ours.payload) == len(theirs.payload) > 1:
        at = next(k for k, byte in enumerate(ours.payload) if byte != theirs.payload[k])
        wrong_bytes, right_bytes = (frame.payload[at : at + 8].hex(" ") for frame in (theirs, ours))
        return f"gives {wrong_bytes} from byte {at - 1} on, not {right_bytes}"
    return f"gives {describe_frame(theirs)}, not {describe_frame(ours)}"


def shrunk(script: Script, fails: Callable[[Script], bool]) -> Script:
    """Drop ever shorter stretches while the rest still fails (Zeller and Hildebrandt, 2002)."""
    size, replays = max(len(script) // 2, 1), 0
    while replays < _MOST_REPLAYS:
        before, at = len(script), len(script) - 1
        while at > 0 and replays < _MOST_REPLAYS:
            shorter = script[: max(at - size, 0)] + script[at:]
            script, at, replays = shorter if fails(shorter) else script, at - size, replays + 1
        if size <= 1 and len(script) == before:
            break
        size = (size + 1) // 2
    return script


def _improvised(pair: Pair, chance: Random, script: Script) -> Iterator[tuple[Maker, int]]:
    while len(script) < STEPS:
        script.append((choose(chance, pair.unit, bool(pair.rigged)), chance.getrandbits(32)))
        yield script[-1]


@check(restarts=True, alter=with_one_gain, slow=True)
def check_comparison(restart: Callable[[], Bench], runs: int = RUNS) -> None:
    """Given the same random requests, waits, presses and mishaps as the simulated unit, a device
    gives the same replies, status, LEDs and memory."""
    for number in range(runs):
        pair, script = Pair(restart()), Script()
        chance = Random(f"{pair.device.seed} {pair.unit.board.identity.model} {number}")
        if difference := pair.play(_improvised(pair, chance, script)):
            fewest = shrunk(script, lambda steps: bool(Pair(restart()).play(steps)))
            if repeated := (again := Pair(restart())).play(fewest):
                pair, difference = again, repeated
            lines = [f"{k:4}  {text}" for k, text in enumerate(pair.told, start=1)]
            problem = f"after {len(lines)} step(s) it parts from the simulated unit: {difference}"
            raise Failure(problem, "\n".join(lines))
