"""Bytes to and from recorders: the field computer, its links, and the test bench."""

from typing import TYPE_CHECKING

from firmware_sim.lazy import exports

__all__ = [
    "Bench",
    "Comparison",
    "Host",
    "LinkError",
    "LogicTrace",
    "NoAnswer",
    "OutsideDevice",
    "PortBench",
    "PortError",
    "Refused",
    "RigError",
    "SerialLink",
    "SimulatedBench",
    "SimulatedLink",
    "Upload",
    "UploadError",
    "Window",
    "read_upload",
    "write_example",
]

if TYPE_CHECKING:
    from hil.bench import Bench, PortBench, SimulatedBench
    from hil.errors import LinkError, NoAnswer, PortError, Refused, RigError, UploadError
    from hil.example import write_example
    from hil.host import Host, Window
    from hil.link import SimulatedLink
    from hil.logic_trace import LogicTrace
    from hil.ports import SerialLink
    from hil.rig import OutsideDevice
    from hil.uploads import Comparison, Upload, read_upload
else:
    __getattr__ = exports(
        __name__,
        {
            "bench": "Bench PortBench SimulatedBench",
            "errors": "LinkError NoAnswer PortError Refused RigError UploadError",
            "example": "write_example",
            "host": "Host Window",
            "link": "SimulatedLink",
            "logic_trace": "LogicTrace",
            "ports": "SerialLink",
            "rig": "OutsideDevice",
            "uploads": "Comparison Upload read_upload",
        },
    )
