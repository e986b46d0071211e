"""A live unit on a real port, whose time moves only when the host waits."""

import threading
from functools import partial

from firmware_sim import Firmware
from firmware_sim.frames import wire_ns
from firmware_sim.messages import SECOND
from hil.bench import EPOCH_NS
from hil.live import Case, Remote
from hil.ports import SerialLink

PATIENCE_S = 120


class SteppedCase(Case):
    """It counts the unit's bytes, so that a link knows without a timeout when a reply is over."""

    def __init__(self, model="prs1", port="pty", firmware=Firmware):
        self.now, self.delivered, self.replied = EPOCH_NS, threading.Semaphore(0), 0

        def counted(board):
            logic, send = firmware(board), partial(type(board).send, board)
            hear = logic.on_bytes

            def on_bytes(data):
                hear(data)
                self.delivered.release(len(data))

            def on_send(data):
                self.replied += len(data)
                send(data)

            logic.on_bytes, board.send = on_bytes, on_send
            return logic

        super().__init__(model, port, baud=10**7, paused=True, start_ns=EPOCH_NS, firmware=counted)

    def link_type(self):
        case = self

        class SteppedLink(SerialLink):
            def __init__(self, *arguments, **options):
                super().__init__(*arguments, **options)
                self.remote = Remote(case.control)
                self.host.line.timer, self.host.reference = lambda: case.now, int

            def _carry(self, data, wait_ns):
                self.step(wire_ns(len(data), self.host.line.baud))
                case.replied = 0
                reply = super()._carry(data, 0)
                assert all(case.delivered.acquire(timeout=PATIENCE_S) for _ in data)
                while len(reply) < case.replied:
                    more = self.port.read(PATIENCE_S)
                    assert more
                    reply += more
                if not reply and not data:
                    self.step(wait_ns + 100)
                return reply

            def step(self, nanoseconds):
                if nanoseconds:
                    case.now = self.remote.do(f"step {nanoseconds / SECOND}")["time_ns"]

            def close(self):
                self.remote.close()
                super().close()

        return SteppedLink
