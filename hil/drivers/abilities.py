"""What only some recorders can do or say, and how our own protocol puts it."""

from firmware_sim.messages import Feature, Flag, State, Status
from hil.drivers.driver import Condition

ABILITIES = {
    "status": "report its status",
    "stop": "be stopped",
    "start": "record continuously",
    "set_trigger": "trigger on events",
    "take_time": "take its time from GPS",
    "gps_log": "give a GPS log",
    "record_bytes": "say how much memory a window takes",
    "calibrates": "record a calibration pulse",
    "keeps_data": "keep its data without power",
    "wire": "speak Shotpoint's own protocol",
}
"""What only some recorders can do. All but ``wire`` are named for a part of ``Driver``."""
FEATURES = {
    "start": Feature.CONTINUOUS,
    "set_trigger": Feature.TRIGGER,
    "gps_log": Feature.GPS,
    "keeps_data": Feature.TAPE | Feature.FLASH,
}
"""The abilities that a unit's identity shows."""


def as_status(now: Condition) -> Status:
    """In the terms of our own protocol, with 0 for whatever is not known."""
    flags = sum(flag for flag in Flag if str(flag.name).lower() in (now.faults or ()))
    counts = now.rate, now.windows_left, now.used_bytes, now.synced_ns
    state, millivolts = State.SLEEP if now.armed else State.UPLOAD, 1000 * (now.battery_v or 0)
    return Status(state, Flag(flags), round(millivolts), *(count or 0 for count in counts))
