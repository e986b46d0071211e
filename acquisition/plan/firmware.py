"""Which units run a user's firmware, or are played by an outside device."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager

from acquisition.plan import schema
from acquisition.plan.source import Source
from acquisition.survey import Deployment
from firmware_sim.loading import load_firmware
from firmware_sim.recorder import FirmwareFactory
from firmware_sim.settings import nearest
from hil import OutsideDevice


def assign_firmware(
    entries: Sequence[schema.Firmware], deployments: Sequence[Deployment], source: Source
) -> dict[int, schema.Firmware]:
    """Entries by serial number. A station stands for the first unit that is planted there.

    A later entry overrides an earlier one. No code is run and no port is opened.
    """
    placements = [p for deployment in deployments for p in deployment.placements]
    serials = {p.station: p.serial for p in reversed(placements)}
    assigned: dict[int, schema.Firmware] = {}
    for index, entry in enumerate(entries):
        for station in entry.stations:
            if station not in serials:
                problem = f"no unit is planted at {station!r}; {nearest(station, serials)}"
                raise source.error(problem, "firmware", index, "stations")
        file, _, name = (entry.code or "").rpartition(":")
        if entry.code is not None and not (file and name.isidentifier()):
            problem = "name the firmware as file.py:Class or package.module:Class"
            raise source.error(problem, "firmware", index, "code")
        if file.lower().endswith(".py"):
            path = source.find(file, "firmware", index, "code")
            entry = entry.model_copy(update={"code": f"{path}:{name}"})
        chosen = [serials[station] for station in entry.stations] or [p.serial for p in placements]
        assigned |= dict.fromkeys(chosen, entry)
    return assigned


@contextmanager
def start_firmware(assigned: Mapping[int, schema.Firmware]) -> Iterator[dict[int, FirmwareFactory]]:
    """Load the code and connect the devices, for as long as the block lasts."""
    with ExitStack() as devices:
        started = {
            entry: devices.enter_context(OutsideDevice(entry.port, entry.rig, baud=entry.baud))
            if entry.port and entry.rig
            else load_firmware(entry.code)
            for entry in dict.fromkeys(assigned.values())
        }
        yield {serial: started[entry] for serial, entry in assigned.items()}
