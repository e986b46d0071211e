"""Packages that only some installations have."""

from importlib import import_module
from types import ModuleType

from processing.errors import InputError


def from_extra(package: str, extra: str, job: str) -> ModuleType:
    """Import a package, or say how to install the extra that holds it."""
    try:
        return import_module(package)
    except ImportError:
        raise InputError(f"{job} needs {package}: pip install 'shotpoint[{extra}]'") from None
