"""The example firmware compiled for this computer, on a bare port or the rig, in virtual time."""

import ctypes
import shutil
import subprocess
import tempfile
from pathlib import Path

from firmware_sim.frames import Deframer, Frame, wire_ns
from hil.bench import EPOCH_NS
from hil.errors import RigError
from hil.exchange import Exchanger
from hil.host import Host
from hil.ports import SerialLink
from hil.rig import REPORT, Lockstep, Message
from tests.mutation.mutants import EXAMPLE

SOURCES = ("recorder.c", "frame.c", "nmea.c", "trigger.c", "bench.c", "host.c")
DATA_PORT, RIG_PORT = 0, 1

_COMPILE = ["gcc", "-std=gnu11", "-O2", "-fPIC", "-pipe", "-funsigned-char", "-c"]
_WARNINGS = ["-Wall", "-Wextra", "-Wshadow", "-Werror"]
"""As in the example's Makefile: what they refuse would never reach a board."""
_TICK_NS = 50_000_000
_BAUD = 115_200


class Build:
    """A copy of the example in a folder, which is compiled again only where it has changed."""

    def __init__(self, folder):
        self.folder = Path(folder)
        for source in (*EXAMPLE.glob("*.[ch]"), Path(__file__).with_name("host.c")):
            shutil.copy(source, self.folder)
        subprocess.run([*_COMPILE, *_WARNINGS, *SOURCES], cwd=self.folder, check=True)
        self._sound = self._objects()

    def compile(self, file, text):
        """The object code with one file's text replaced; None if the compiler refuses it."""
        path, sound = self.folder / file, (self.folder / file).read_text()
        users = [s for s in SOURCES if s == file or f'"{file}"' in (self.folder / s).read_text()]
        path.write_text(text)
        done = subprocess.run(
            [*_COMPILE, *_WARNINGS, *users], cwd=self.folder, capture_output=True, check=False
        )
        path.write_text(sound)
        return None if done.returncode else self._sound | self._objects(users)

    def is_unchanged(self, objects):
        return objects == self._sound

    def link(self, objects=None):
        """The path of a library made of some object code; by default, that of the sound example."""
        for name, code in (objects or self._sound).items():
            (self.folder / name).write_bytes(code)
        command = ["gcc", "-shared", "-Wl,-Bsymbolic", "-o", "recorder.so", *self._sound]
        subprocess.run(command, cwd=self.folder, check=True)
        return self.folder / "recorder.so"

    def _objects(self, sources=SOURCES):
        paths = [(self.folder / source).with_suffix(".o") for source in sources]
        return {path.name: path.read_bytes() for path in paths}


class Chip:
    """One run of the firmware from reset. Each loads its own copy, for its own variables."""

    def __init__(self, library):
        with tempfile.TemporaryDirectory() as folder:
            self._code = ctypes.CDLL(shutil.copy(library, folder))
        self._buffer, self.now = ctypes.create_string_buffer(2**16), 0

    def write(self, port, data):
        self._code.host_write(port, data, len(data))

    def run(self, nanoseconds=0):
        self.now += nanoseconds
        self._code.host_run(ctypes.c_int64(self.now))

    def read(self, port):
        length = self._code.host_read(port, self._buffer, len(self._buffer))
        return ctypes.string_at(self._buffer, length)


class BareLink(SerialLink):
    """A link to a chip's data port, on which waiting costs nothing."""

    def __init__(self, library):
        self.chip = Chip(library)
        self.host = Host(Exchanger(_BAUD, lambda: EPOCH_NS + self.chip.now), int)
        self._damage, self._interrupted = bytes, False

    def _carry(self, data, wait_ns):
        self.chip.run(wire_ns(len(data), _BAUD) if data else min(wait_ns + 100, _TICK_NS))
        self.chip.write(DATA_PORT, data)
        self.chip.run()
        reply = self.chip.read(DATA_PORT)
        self.chip.run(wire_ns(len(reply), _BAUD))
        return reply

    def close(self):
        pass


class RiggedChip:
    """What ``OutsideDevice`` is to a board, for a chip."""

    def __init__(self, library):
        self.chip, self._board = Chip(library), None

    def __call__(self, board):
        is_new, self._board = board is not self._board, board
        return Lockstep(self._exchange, board, is_new)

    def _exchange(self, message, payload, typed):
        self.chip.write(RIG_PORT, Frame(1, message, payload).encode())
        self.chip.write(DATA_PORT, typed)
        self.chip.run()
        reports = Deframer(REPORT.size).feed(self.chip.read(RIG_PORT))
        output = self.chip.read(DATA_PORT)
        if [(*frame[:2], len(frame.payload)) for frame in reports] != [
            (1, message | 0x80, REPORT.size)
        ]:
            raise RigError(f"the device did not finish {message.name}")
        return reports[0].payload, b"" if message is Message.POWER_ON else output
