"""Which units run a user's firmware, are played by an outside device, or need a driver."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

from acquisition.plan import schema
from acquisition.plan.resolved import Plan
from acquisition.plan.source import Source
from acquisition.survey import Deployment
from firmware_sim import Firmware, Profile
from firmware_sim.loading import load_firmware
from firmware_sim.recorder import FirmwareFactory
from firmware_sim.settings import SettingsError, nearest
from hil import OutsideDevice
from hil.drivers import Driver
from hil.drivers.loading import declaration_of, fitted


class Logic(NamedTuple):
    """What runs in a unit, and how the crew's computer talks to it if not by our own protocol."""

    firmware: FirmwareFactory = Firmware
    driver: type[Driver] | None = None


def assign_firmware(
    entries: Sequence[schema.Firmware],
    deployments: Sequence[Deployment],
    profiles: Mapping[str, Profile],
    source: Source,
) -> dict[int, schema.Firmware]:
    """Entries by serial number. A station stands for the first unit that is planted there.

    A later entry overrides an earlier one. No code is run and no port is opened.
    """
    placements = [p for deployment in deployments for p in deployment.placements]
    first = {p.station: p for p in reversed(placements)}
    assigned: dict[int, schema.Firmware] = {}
    for index, entry in enumerate(entries):
        for station in entry.stations:
            if station not in first:
                problem = f"no unit is planted at {station!r}; {nearest(station, first)}"
                raise source.error(problem, "firmware", index, "stations")
        found = {key: _found(getattr(entry, key), source, index, key) for key in ("code", "driver")}
        kind = (entry.instrument or "").casefold()
        chosen = [first[station] for station in entry.stations]
        chosen = chosen or [p for p in placements if kind in ("", p.instrument.casefold())]
        if entry.driver and all(profiles[p.instrument].cabled for p in chosen):
            problem = "no unit with a serial port is planted for this; name another instrument"
            raise source.error(problem, "firmware", index, "driver")
        assigned |= dict.fromkeys((p.serial for p in chosen), entry.model_copy(update=found))
    return assigned


def _found(name: str | None, source: Source, index: int, key: str) -> str | None:
    """A class's name, with its file's whole path."""
    if name is None:
        return None
    file, _, attribute = name.rpartition(":")
    if not (file and attribute.isidentifier()):
        what = "firmware" if key == "code" else key
        problem = f"name the {what} as file.py:Class or package.module:Class"
        raise source.error(problem, "firmware", index, key)
    if file.lower().endswith(".py"):
        return f"{source.find(file, 'firmware', index, key)}:{attribute}"
    return name


@contextmanager
def start_firmware(plan: Plan) -> Iterator[dict[int, Logic]]:
    """Load the code and connect the devices, for as long as the block lasts."""
    kinds = {p.serial: p.instrument for d in plan.deployments for p in d.placements}
    uses = {n: (entry, kinds[n]) for n, entry in plan.firmware.items() if n in kinds}
    with ExitStack() as devices:
        started = {
            (entry, kind): _started(entry, plan.profiles[kind], plan.source, devices)
            for entry, kind in dict.fromkeys(uses.values())
            if not plan.profiles[kind].cabled
        }
        yield {serial: started[use] for serial, use in uses.items() if use in started}


def _started(entry: schema.Firmware, profile: Profile, source: Source, devices: ExitStack) -> Logic:
    driver = None
    if entry.driver is not None:
        try:
            driver = fitted(entry.driver, profile)
        except SettingsError as error:
            raise source.error(str(error), "firmware") from error
    if entry.port and entry.rig:
        baud = entry.baud or (driver or Driver).baud
        device = OutsideDevice(entry.port, entry.rig, baud=baud)
        return Logic(devices.enter_context(device), driver)
    if driver and entry.code is None:
        return Logic(declaration_of(driver).firmware(), driver)
    return Logic(load_firmware(entry.code), driver)
