"""A user's own firmware, named as ``file.py:Class`` or ``package.module:Class``."""

import importlib
import runpy
from pathlib import Path

from firmware_sim.firmware import Firmware
from firmware_sim.recorder import FirmwareFactory
from firmware_sim.settings import SettingsError, nearest


def load_firmware(name: str | None) -> FirmwareFactory:
    """Run the module and give the class. Without a name, this is the standard firmware."""
    if name is None:
        return Firmware
    source, _, attribute = name.rpartition(":")
    if not source or not attribute.isidentifier():
        raise SettingsError(f"{name}: name firmware as file.py:Class or package.module:Class")
    is_file = source.lower().endswith(".py")
    if is_file and not Path(source).is_file():
        raise SettingsError(f"{source}: no such file; check the name and the folder")
    try:
        if is_file:
            names = runpy.run_path(source, run_name=Path(source).stem)
        else:
            names = vars(importlib.import_module(source))
    except Exception as error:
        raise SettingsError(f"{source}: cannot be run: {type(error).__name__}: {error}") from error
    if not callable(names.get(attribute)):
        classes = [key for key, value in names.items() if isinstance(value, type)]
        raise SettingsError(f"{source} has no class {attribute}; {nearest(attribute, classes)}")
    return names[attribute]
