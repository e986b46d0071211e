"""A user's own class, named as ``file.py:Class`` or ``package.module:Class``."""

import importlib
import runpy
import sys
import traceback
from pathlib import Path
from typing import Any

from firmware_sim.firmware import Firmware
from firmware_sim.recorder import FirmwareFactory
from firmware_sim.settings import SettingsError, nearest


def load_firmware(name: str | None) -> FirmwareFactory:
    """Run the module and give the class. Without a name, this is the standard firmware."""
    return Firmware if name is None else load_class(name, "firmware")


def load_class(name: str, what: str) -> Any:
    """Run a user's module, which may import others beside it. ``what`` is the class's purpose."""
    source, _, attribute = name.rpartition(":")
    if not source or not attribute.isidentifier():
        raise SettingsError(f"{name}: name {what} as file.py:Class or package.module:Class")
    is_file = source.lower().endswith(".py")
    if is_file and not Path(source).is_file():
        raise SettingsError(f"{source}: no such file; check the name and the folder")
    try:
        names = _run_beside(Path(source)) if is_file else vars(importlib.import_module(source))
    except (Exception, SystemExit) as error:
        lines = [
            f.lineno
            for f in traceback.extract_tb(error.__traceback__)
            if Path(f.filename) == Path(source)
        ]
        problem = f"{type(error).__name__}{f' at line {lines[-1]}' if lines else ''}: {error}"
        raise SettingsError(f"{source}: cannot be run: {problem}") from error
    if not callable(names.get(attribute)):
        classes = [key for key, value in names.items() if isinstance(value, type)]
        raise SettingsError(f"{source} has no class {attribute}; {nearest(attribute, classes)}")
    return names[attribute]


def _run_beside(file: Path) -> dict[str, Any]:
    sys.path.append(folder := str(file.absolute().parent))
    try:
        return runpy.run_path(str(file), run_name=file.stem)
    finally:
        sys.path.remove(folder)
