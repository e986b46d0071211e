"""An upload's payload, as a share of what the line can carry, in real time on each transport."""

import time

import pytest

from firmware_sim.frames import BITS_PER_BYTE
from firmware_sim.messages import SECOND
from hil import PortBench, SerialLink, Window
from hil.live import Case, Remote


@pytest.mark.parametrize("transport", ["pty", "tcp", "rfc2217"])
@pytest.mark.parametrize(("baud", "window_s"), [(9600, 40), (115_200, 240)])
def test_the_payload_takes_nine_tenths_of_the_line(transport, baud, window_s):
    with Case("prs1", transport, baud=baud) as case, SerialLink(case.ports[0], baud=baud) as link:
        bench = PortBench(link)
        bench.prepare()
        bench.run(bench.host.program_windows([Window(bench.soon() + 60 * SECOND, window_s)]))
        with Remote(case.control) as remote:
            remote.do("step 600")
        began = time.perf_counter()
        upload = bench.upload()
        share = len(upload.image) * BITS_PER_BYTE / baud / (time.perf_counter() - began)
    print(f"\n{transport} at {baud} baud: {len(upload.image):,} bytes at {share:.1%} of the line")
    assert upload.records()[0].intact
    assert 0.9 <= share <= 1
