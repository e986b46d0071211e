"""The firmware of a 24-bit logger that speaks lines of text. It imports nothing of Shotpoint's.

A request is one line. Its reply is any lines of data, and then ``OK ...`` or ``ERR reason``.
Times are seconds since 1970.

    ID                       OK AL24 serial
    TIME                     OK seconds.microseconds, or OK NONE
    TIME seconds.micros      sets the clock
    ADD start length rate    adds a window, in whole seconds, after any others
    HALT                     ends any recording, and forgets the windows
    STAT                     OK windows bytes millivolts last_set faults
    DUMP                     for each window: REC start rate planned taken crc32, and then its
                             samples in hexadecimal, as 24-bit two's complement, high byte first
    WIPE                     empties the memory
"""

import struct
import zlib

SECOND = 1_000_000_000
RATES = (125, 250, 500)
MOST_WINDOWS = 100
LONGEST_LINE = 80
BLOCK_S = 20  # how often the converter's ring buffer is emptied into flash
HEAD = struct.Struct(">QHI")  # start, rate, samples planned
TAIL = struct.Struct(">II")  # samples taken, their CRC-32: blank until the window closes


class Refuse(Exception):
    pass


class Logger:
    def __init__(self, board):
        self.board = board
        self.typed, self.heard_at = b"", 0
        self.last_set, self.windows, self.faults = 0, [], set()
        self.open_at, self.taken, self.crc = None, 0, 0
        self.used = sum(size(planned) for _, _, _, planned in self.stored())

    # The serial port

    def on_bytes(self, data):
        if self.board.clock() - self.heard_at > SECOND:  # Forget half a line.
            self.typed = b""
        *lines, rest = (self.typed + data).split(b"\n")
        self.typed = rest[: LONGEST_LINE + 1]
        for line in lines:
            name, *words = line.decode("ascii", "replace").split() or ["?"]
            try:
                if len(line) > LONGEST_LINE or not hasattr(self, "do_" + name):
                    raise Refuse("unknown command")
                self.say("OK", *getattr(self, "do_" + name)(*words) or ())
            except Refuse as reason:
                self.say("ERR", reason)
            except (TypeError, ValueError):
                self.say("ERR", "bad argument")
        self.heard_at = self.board.clock()

    def say(self, *words):
        self.board.send(" ".join(map(str, words)).encode() + b"\r\n")

    def do_ID(self):
        return "AL24", self.board.identity.serial

    def do_TIME(self, text=None):
        if text is None:
            return [stamp(self.board.clock()) if self.last_set else "NONE"]
        seconds, micros = map(int, text.split("."))
        if self.windows or not 0 < seconds < 8 * 10**9:
            raise Refuse("armed" if self.windows else "bad time")
        self.last_set = seconds * SECOND + micros * 1000
        self.board.set_clock(self.last_set)
        return None

    def do_ADD(self, start, length, rate):
        start, length, rate = int(start), int(length), int(rate)
        free_from = sum(self.windows[-1][:2]) if self.windows else 0
        if not self.last_set:
            raise Refuse("no time")
        if rate not in RATES or not 0 < length * rate < 2**32 - 1:
            raise Refuse("bad window")
        if not free_from <= start < 8 * 10**9 or len(self.windows) == MOST_WINDOWS:
            raise Refuse("no place in the table")
        self.windows.append((start, length, rate))
        if len(self.windows) == 1:
            self.next_window()

    def do_HALT(self):
        if self.open_at is not None:
            self.store_samples()
            self.close()
        self.windows = []
        self.board.set_alarm(None)

    def do_STAT(self):
        faults = sorted(self.faults) + ["BATT"] * self.board.battery_low()
        sizes = len(self.windows), self.used, 10 * self.board.battery_reading()
        return *sizes, stamp(self.last_set), *faults

    def do_DUMP(self):
        self.must_be_idle()
        for address, start, rate, planned in self.stored():
            taken, crc = TAIL.unpack(self.board.read(address + HEAD.size, TAIL.size))
            data = self.board.read(address + size(0), 3 * min(taken, planned))
            if taken > planned:  # The power failed before the window closed.
                data = data[: len(data.rstrip(b"\xff")) // 3 * 3]
            self.say("REC", start, rate, planned, len(data) // 3, f"{crc:08X}")
            for at in range(0, len(data), 1500):
                self.say(data[at : at + 1500].hex().upper())

    def do_WIPE(self):
        self.must_be_idle()
        self.board.erase()
        self.used, self.faults = 0, set()

    def must_be_idle(self):
        if self.windows:
            raise Refuse("armed")

    # Recording

    def next_window(self):
        while self.windows and self.board.clock() > self.windows[0][0] * SECOND + SECOND // 2:
            self.faults.add("MISS")
            del self.windows[0]
        if self.windows:
            self.board.set_alarm(self.windows[0][0] * SECOND)

    def on_alarm(self):
        start, length, rate = self.windows[0]
        if self.open_at is not None:
            self.store_samples()
        elif self.used + size(length * rate) <= self.board.identity.memory_bytes:
            self.board.write(self.used, HEAD.pack(start, rate, length * rate))
            self.open_at, self.taken, self.crc = self.used, 0, 0
            self.used += size(length * rate)
        else:
            self.faults.add("FULL")
        if self.open_at is not None and self.taken < length * rate:
            return self.board.set_alarm(
                (start + min(self.taken // rate + BLOCK_S, length)) * SECOND
            )
        if self.open_at is not None:
            self.close()
        del self.windows[0]
        return self.next_window()

    def store_samples(self):
        start, length, rate = self.windows[0]
        due = min((self.board.clock() - start * SECOND) * rate // SECOND, length * rate)
        since = start * SECOND + self.taken * SECOND // rate
        words = self.board.recall(since, rate, max(due - self.taken, 0), None)[:, 0]
        signed = (words.astype(">u4") ^ 0x800000).astype(
            ">u4"
        )  # from the converter's offset binary
        data = signed.view("u1").reshape(-1, 4)[:, 1:].tobytes()
        self.board.write(self.open_at + size(self.taken), data)
        self.taken, self.crc = self.taken + len(words), zlib.crc32(data, self.crc)

    def close(self):
        self.board.write(self.open_at + HEAD.size, TAIL.pack(self.taken, self.crc))
        self.open_at = None

    def stored(self):
        """The address, start, rate and planned samples of each window in flash."""
        address = 0
        while address + size(0) <= self.board.identity.memory_bytes:
            start, rate, planned = HEAD.unpack(self.board.read(address, HEAD.size))
            if rate not in RATES:
                return
            yield address, start, rate, planned
            address += size(planned)

    def ignore(self, *_):
        pass

    on_captured = on_button = on_pulse = on_time_code = ignore


def size(samples):
    return HEAD.size + TAIL.size + 3 * samples


def stamp(nanoseconds):
    return f"{nanoseconds // SECOND}.{nanoseconds % SECOND // 1000:06d}"
