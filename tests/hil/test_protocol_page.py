"""The protocol page's numbers and test vectors are those of the code."""

import re
import zlib
from pathlib import Path

from firmware_sim.messages import Command, Error, Flag, State
from firmware_sim.records import decode_records
from hil import SimulatedBench
from hil.rig import Message

PAGE = (Path(__file__).parents[2] / "docs/protocol.md").read_text("utf-8")


def test_every_number_on_the_page_is_the_codes():
    listed = {
        name: int(number)
        for number, name in re.findall(r"(?m)^\| (\d+) \| `(?!WNDW)([A-Z_]+)`", PAGE)
    }
    listed |= {name: int(number) for number, name in re.findall(r"\b(\d) ([A-Z_]{5,})", PAGE)}
    members = [*Command, *Error, *Flag, *State, *Message]
    assert listed == {member.name: member.value for member in members}


def test_a_unit_gives_the_test_vectors():
    vectors = map(bytes.fromhex, re.findall(r"`((?:[0-9a-f]{2} ){3,}[0-9a-f]{2})`", PAGE))
    crc, identify, identity, set_clock, refused, accepted, windows, image = vectors
    bench = SimulatedBench()

    def reply_to(request):
        (frame,) = bench.run(bench.host.line.pause(10**8, request))
        return frame.encode()

    assert crc == zlib.crc32(b"123456789").to_bytes(4, "little")
    assert (reply_to(identify), reply_to(set_clock)) == (identity, refused)
    bench.run(bench.host.download_program())
    assert reply_to(set_clock) == accepted
    reply_to(windows)
    bench.run(bench.host.call(Command.ARM))
    bench.wait(7 * 3600)
    (recorded,), (listed,) = bench.upload().records(), decode_records(image)
    assert (recorded.start_ns, recorded.planned) == (listed.start_ns, 14_400)
    assert (listed.counts.tolist(), listed.intact) == ([[-1, 8000]], True)
