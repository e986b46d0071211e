"""Bytes to and from recorders: the field computer, its links, and the test bench."""

from typing import TYPE_CHECKING

from firmware_sim.lazy import exports

__all__ = [
    "Bench",
    "Comparison",
    "Host",
    "LinkError",
    "NoAnswer",
    "PortBench",
    "Refused",
    "SerialLink",
    "SimulatedBench",
    "SimulatedLink",
    "Upload",
    "UploadError",
    "Window",
    "read_upload",
]

if TYPE_CHECKING:
    from hil.bench import Bench, PortBench, SimulatedBench
    from hil.errors import LinkError, NoAnswer, Refused, UploadError
    from hil.host import Host, Window
    from hil.link import SimulatedLink
    from hil.ports import SerialLink
    from hil.uploads import Comparison, Upload, read_upload
else:
    __getattr__ = exports(
        __name__,
        {
            "bench": "Bench PortBench SimulatedBench",
            "errors": "LinkError NoAnswer Refused UploadError",
            "host": "Host Window",
            "link": "SimulatedLink",
            "ports": "SerialLink",
            "uploads": "Comparison Upload read_upload",
        },
    )
