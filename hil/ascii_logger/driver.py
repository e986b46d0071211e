"""How the bench talks to the logger of logger.py. Begin your own driver from a copy of this."""

import zlib

from hil import LinkError
from hil.drivers import Condition, Driver, Recording

SECOND = 10**9
FAULTS = {"FULL": "memory_full", "MISS": "window_missed", "BATT": "low_battery"}


class AsciiDriver(Driver):
    profile = "al24.toml"  # its channels, rates, memory and response
    firmware = "logger.py:Logger"  # what to simulate when there is no port
    window_step_s = 1

    def ask(self, request):
        """The words after OK, and the lines before it."""
        self.line.write(request.encode() + b"\n")
        lines = []
        while not (line := self.line.read_until(b"\r\n")).startswith((b"OK", b"ERR")):
            lines.append(line)
        verdict, *words = line.decode("ascii", "replace").split()
        if verdict != "OK":
            raise LinkError(f"the logger refused {request}: {' '.join(words)}")
        return words, lines

    def identify(self):
        (_model, serial), _ = self.ask("ID")
        return int(serial)

    def set_clock(self, time_ns):
        self.ask(f"TIME {time_ns // SECOND}.{time_ns % SECOND // 1000:06d}")

    def read_clock(self):
        (time,), _ = self.ask("TIME")
        return None if time == "NONE" else nanoseconds(time)

    def program(self, windows, rate):
        for window in windows:
            self.ask(f"ADD {window.start_ns // SECOND} {window.duration_s} {rate}")

    def upload(self):
        _, lines = self.ask("DUMP")
        return b"".join(lines)

    def decode(self, data):
        for text in data.decode("ascii").split("REC ")[1:]:
            head, _, body = text.partition("\n")
            start, rate, planned, taken, crc = head.split()
            raw = bytes.fromhex(body)
            if len(raw) != 3 * int(taken):
                raise LinkError("part of the upload was lost on the line; upload again")
            counts = [int.from_bytes(raw[at : at + 3], signed=True) for at in range(0, len(raw), 3)]
            intact = zlib.crc32(raw) == int(crc, 16)
            yield Recording(int(start) * SECOND, int(rate), counts, int(planned), intact)

    def erase(self):
        self.ask("WIPE")

    # The rest is optional. The bench skips whatever needs a method that a driver lacks.

    def stop(self):
        self.ask("HALT")

    def status(self):
        (windows, used, millivolts, last_set, *faults), _ = self.ask("STAT")
        return Condition(
            armed=int(windows) > 0,
            windows_left=int(windows),
            used_bytes=int(used),
            battery_v=int(millivolts) / 1000,
            synced_ns=nanoseconds(last_set),
            faults=[FAULTS[word] for word in faults],
        )

    def record_bytes(self, samples):
        return 22 + 3 * samples


def nanoseconds(text):
    seconds, microseconds = text.split(".")
    return int(seconds) * SECOND + int(microseconds) * 1000
