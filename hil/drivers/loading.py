"""Finding a driver by name, and reading what its class declares."""

import difflib
import inspect
import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any

from firmware_sim.identity import identity_of
from firmware_sim.loading import load_class, load_firmware
from firmware_sim.messages import SECOND, Feature, Identity
from firmware_sim.profile import Profile, load_profile, profile_names
from firmware_sim.profile_tables import MOST_RATES
from firmware_sim.recorder import FirmwareFactory
from firmware_sim.samples import SampleFormat
from firmware_sim.settings import SettingsError
from hil.drivers.abilities import FEATURES
from hil.drivers.driver import Driver

DriverLike = type[Driver] | str | None
"""A driver, or its name as ``FILE.py:CLASS`` or ``package.module:CLASS``; None for our own."""

REQUIRED = ("identify", "set_clock", "read_clock", "program", "upload", "decode", "erase")
OPTIONAL = ("status", "stop", "start", "set_trigger", "take_time", "gps_log", "record_bytes")

_ALIKE = 0.9
"""The likeness of two names that differ by a slip of one letter in ten."""


def _whole(low: int, high: int) -> tuple[Callable[[Any], bool], str]:
    def holds(value: Any) -> bool:
        return isinstance(value, Integral) and low <= int(value) <= high

    return holds, f"a whole number from {low:,} to {high:,}"


def _is_rates(rates: Any) -> bool:
    is_rate = _whole(1, 65_535)[0]
    is_list = isinstance(rates, tuple | list | range)
    return is_list and 0 < len(rates) <= MOST_RATES and all(map(is_rate, rates))


_STEP = (lambda s: isinstance(s, Real) and 0 <= float(s) <= 60), "seconds, from 0 to 60"
_YES_OR_NO = (lambda value: isinstance(value, bool)), "True or False"
_RULES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "profile": (lambda p: isinstance(p, str | PathLike | Profile), "a model, or a file's name"),
    "firmware": (lambda f: isinstance(f, str) or callable(f), "a class, or FILE.py:CLASS"),
    "model": (
        lambda name: isinstance(name, str) and bool(re.fullmatch(r"[ -~]{1,16}", name)),
        "up to 16 ASCII characters",
    ),
    "channels": _whole(1, 255),
    "sample_rates": (_is_rates, f"a list of up to {MOST_RATES} whole numbers from 1 to 65,535"),
    "bits": _whole(2, 32),
    "most_windows": _whole(1, 65_535),
    "memory_bytes": _whole(1, 2**63),
    "keeps_data": _YES_OR_NO,
    "baud": _whole(300, 4_000_000),
    "clock_step_s": _STEP,
    "window_step_s": _STEP,
    "calibrates": _YES_OR_NO,
}


@dataclass(frozen=True)
class Declaration:
    """A driver's class, checked, with what it leaves unsaid taken from its profile."""

    driver: type[Driver]
    name: str
    """The file and the class, for messages."""
    profile: Profile | None
    methods: frozenset[str]
    """The optional ones that it has."""
    clock_step_ns: int
    window_step_ns: int

    @property
    def full_scale_counts(self) -> int:
        if self.driver.bits:
            return 1 << self.driver.bits - 1
        return self.profile.full_scale_counts if self.profile else 2**31

    def firmware(self) -> FirmwareFactory:
        """What plays the recorder on a simulated board."""
        firmware = self.driver.firmware
        if firmware is None:
            raise SettingsError(
                f"{self.name} names no firmware to simulate; give the port of a device, or "
                "firmware that speaks its protocol"
            )
        if not isinstance(firmware, str):
            return firmware
        file, _, name = firmware.rpartition(":")
        beside = f"{_folder(self.driver, 'firmware') / file}:{name}"
        return load_firmware(beside if file.lower().endswith(".py") else firmware)

    def require_profile(self, purpose: str) -> Profile:
        if self.profile is None:
            raise SettingsError(f"{self.name} names no profile, which {purpose} needs; add one")
        return self.profile

    def identity(self, serial: int) -> Identity:
        """A memory of 0 bytes is one of unknown size."""
        own, profile = self.driver, self.profile
        usual = Identity(serial, own.__name__[:16], 0, 1, 65_535, Feature(0), 0, ())
        usual = identity_of(profile, serial) if profile else usual
        media = usual.features & (Feature.TAPE | Feature.FLASH)
        if own.keeps_data is not None:
            media = (media or Feature.FLASH) if own.keeps_data else Feature(0)
        return replace(
            usual,
            model=own.model or usual.model,
            channels=int(own.channels or usual.channels),
            most_windows=int(own.most_windows or usual.most_windows),
            features=Feature(
                sum((FEATURES[name] for name in self.methods & FEATURES.keys()), media)
            ),
            memory_bytes=int(own.memory_bytes or usual.memory_bytes),
            sample_rates=tuple(map(int, own.sample_rates or usual.sample_rates)),
            version=2,
            sample_format=SampleFormat.FIXED_32,
        )


def load_driver(name: DriverLike) -> type[Driver]:
    """Run a driver's module, and give its class, checked.

    Parameters
    ----------
    name
        ``FILE.py:CLASS``, ``package.module:CLASS``, or the class itself. None stands for the
        driver of Shotpoint's own protocol.

    Raises
    ------
    SettingsError
        If the class is missing, lacks a method, or declares something impossible.
    """
    return declaration_of(_found(name)).driver


def fitted(name: DriverLike, profile: Profile) -> type[Driver]:
    """A driver for units of a plan's profile, which stands in for the driver's own copy of it."""
    driver, own = _found(name), None
    with suppress(SettingsError):  # A run keeps the plan's profile, but not the driver's.
        own = _profile(driver)
    if (model := own.name if own else driver.model or profile.name) != profile.name:
        remedy = f'add its profile to the fleet, and give instrument = "{model}"'
        raise SettingsError(f"{_name(driver)} drives a {model}, not a {profile.name}; {remedy}")
    child: type[Driver] = type(driver.__name__, (driver,), {"profile": profile})
    child._source = driver._source
    return load_driver(child)


def _found(name: DriverLike) -> type[Driver]:
    from hil.drivers.standard import StandardDriver

    found = load_class(name, "a driver") if isinstance(name, str) else name or StandardDriver
    if not (isinstance(found, type) and issubclass(found, Driver)):
        raise SettingsError(f"{name}: a driver must be a subclass of hil.drivers.Driver")
    return found


def _name(driver: type[Driver]) -> str:
    return f"{driver._source.name}:{driver.__name__}"


def simulated_unit(
    driver: DriverLike, model: str | Profile | None, firmware: FirmwareFactory | None
) -> tuple[Profile, FirmwareFactory]:
    """The profile and the firmware to simulate: those that are given, or else the driver's."""
    from hil.drivers.standard import StandardDriver

    declared = declaration_of(load_driver(driver))
    if model is None:
        is_ours = issubclass(declared.driver, StandardDriver) and not declared.profile
        model = "prs1" if is_ours else declared.require_profile("a simulated unit")
    profile = model if isinstance(model, Profile) else load_profile(model)
    return profile, firmware or declared.firmware()


@lru_cache(maxsize=64)
def declaration_of(driver: type[Driver]) -> Declaration:
    from hil.drivers.standard import StandardDriver

    name = _name(driver)
    if missing := [method for method in REQUIRED if method in driver.__abstractmethods__]:
        raise SettingsError(f"{name} lacks the method(s) {', '.join(missing)}; write each of them")
    methods = {m for m in OPTIONAL if getattr(driver, m) not in (getattr(Driver, m), None)}
    for method in (*REQUIRED, *sorted(methods)):
        _check_signature(driver, method, name)
    for key, (holds, wanted) in _RULES.items():
        if (value := getattr(driver, key)) is not getattr(Driver, key) and not holds(value):
            raise SettingsError(f"{name}: {key} = {value!r:.60} is not valid; give {wanted}")
    _check_spelling(driver, name)
    profile = _profile(driver)
    if profile:
        _check_against(profile, driver, name)
    elif not (driver.channels and driver.sample_rates) and not issubclass(driver, StandardDriver):
        raise SettingsError(f"{name}: declare a profile, or else channels and sample_rates")
    window_step_s = driver.clock_step_s if driver.window_step_s is None else driver.window_step_s
    steps = (max(math.ceil(round(s * SECOND, 3)), 1) for s in (driver.clock_step_s, window_step_s))
    return Declaration(driver, name, profile, frozenset(methods), *steps)


def _folder(driver: type[Driver], key: str) -> Path:
    """That of the class that declares ``key``, which may be a parent of this one."""
    owner = next(parent for parent in driver.__mro__ if key in vars(parent))
    return Path(vars(owner).get("_source", driver._source)).parent


def _check_spelling(driver: type[Driver], name: str) -> None:
    """A misspelt declaration would otherwise be passed over, and its default used."""
    for key in sorted(set(dir(driver)) - set(dir(Driver))):
        if not key.startswith("_") and not callable(getattr(driver, key)):
            for near in difflib.get_close_matches(key, _RULES, n=1, cutoff=_ALIKE):
                if getattr(driver, near) is getattr(Driver, near):
                    remedy = f"did you mean {near!r}? If not, begin it with _"
                    raise SettingsError(f"{name}: {key} declares nothing; {remedy}")


def _check_signature(driver: type[Driver], method: str, name: str) -> None:
    wanted = list(inspect.signature(getattr(Driver, method)).parameters)
    own = getattr(driver, method)
    unbound = inspect.isfunction(inspect.getattr_static(driver, method))
    try:
        inspect.signature(own).bind(*wanted[not unbound :])
    except (TypeError, ValueError):
        raise SettingsError(f"{name}: write {method} as {method}({', '.join(wanted)})") from None


def _profile(driver: type[Driver]) -> Profile | None:
    given = driver.profile
    if given is None or isinstance(given, Profile):
        return given
    bundled = isinstance(given, str) and given.lower() in profile_names()
    try:
        return load_profile(given if bundled else _folder(driver, "profile") / given)
    except SettingsError as error:
        raise SettingsError(f"{_name(driver)}: profile: {error}") from None


def _check_against(profile: Profile, driver: type[Driver], name: str) -> None:
    """Channels beyond the profile's are auxiliary: they are uploaded, but not merged."""
    if driver.model not in (None, profile.name):
        raise SettingsError(f"{name}: its model is not its profile's, {profile.name}; remove one")
    if (driver.channels or 255) < len(profile.channels):
        problem = f"it has {driver.channels} channel(s), and its profile {len(profile.channels)}"
        raise SettingsError(f"{name}: {problem}; correct one of them")
