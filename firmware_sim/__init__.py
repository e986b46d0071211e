"""One field recorder: hardware, firmware and wire protocol. It knows no geology."""

from typing import TYPE_CHECKING

from firmware_sim.lazy import exports

__all__ = [
    "Board",
    "Calibration",
    "Capture",
    "Command",
    "Error",
    "Event",
    "Feature",
    "Firmware",
    "Flag",
    "Identity",
    "Kind",
    "Profile",
    "Program",
    "Record",
    "Recorder",
    "ReferenceClock",
    "Refusal",
    "Response",
    "Seismograph",
    "SettingsError",
    "ShakeTable",
    "State",
    "Status",
    "Surroundings",
    "fit_pulse",
    "load_profile",
    "parse_profile",
    "profile_names",
]

if TYPE_CHECKING:
    from firmware_sim.board import Board
    from firmware_sim.calibration import Calibration, fit_pulse
    from firmware_sim.firmware import Firmware, Refusal
    from firmware_sim.hardware.front_end import Capture
    from firmware_sim.hardware.simulated_board import Event
    from firmware_sim.messages import (
        Command,
        Error,
        Feature,
        Flag,
        Identity,
        Program,
        State,
        Status,
    )
    from firmware_sim.profile import Profile, load_profile, parse_profile, profile_names
    from firmware_sim.recorder import Recorder
    from firmware_sim.records import Kind, Record
    from firmware_sim.reference import ReferenceClock
    from firmware_sim.response import Response
    from firmware_sim.seismograph import Seismograph
    from firmware_sim.settings import SettingsError
    from firmware_sim.surroundings import ShakeTable, Surroundings
else:
    __getattr__ = exports(
        __name__,
        {
            "board": "Board",
            "calibration": "Calibration fit_pulse",
            "firmware": "Firmware Refusal",
            "hardware.front_end": "Capture",
            "hardware.simulated_board": "Event",
            "messages": "Command Error Feature Flag Identity Program State Status",
            "profile": "Profile load_profile parse_profile profile_names",
            "recorder": "Recorder",
            "records": "Kind Record",
            "reference": "ReferenceClock",
            "response": "Response",
            "seismograph": "Seismograph",
            "settings": "SettingsError",
            "surroundings": "ShakeTable Surroundings",
        },
    )
