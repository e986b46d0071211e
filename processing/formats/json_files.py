"""Results as JSON: strict, so that any language reads them, and in UTF-8."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from processing.errors import InputError
from processing.formats.text import AnyPath, read_text
from processing.formats.versions import require_version


def plain(value: Any) -> Any:
    """``value`` in the types that JSON has. NaN and infinity become null."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def write_json(path: AnyPath, value: Any) -> None:
    """Write mappings, lists, arrays and numbers, indented for people to read."""
    Path(path).write_text(json.dumps(plain(value), indent=2) + "\n", "utf-8", newline="")


def read_json(path: AnyPath, *, version: int | None = None) -> dict[str, Any]:
    """Read one JSON object, and refuse it if its ``version`` is newer than the one given."""
    remedy = "correct it, or make the file again"
    try:
        value = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError.at(path, f"not valid JSON ({error.msg}); {remedy}", error.lineno) from None
    except RecursionError:
        value = None
    if not isinstance(value, dict):
        raise InputError.at(path, f"this is not a JSON object of keys and values; {remedy}")
    if version is not None:
        require_version(path, value.get("version"), version)
    return value
