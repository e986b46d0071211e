"""Array vocabulary shared by the data types."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from processing.errors import InputError

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Labels = NDArray[np.str_]


def freeze(
    owner: object, name: str, dtype: DTypeLike, shape: tuple[int, ...] | None = None
) -> None:
    """Turn a frozen dataclass's field into a read-only array, broadcast to ``shape``."""
    array = np.asarray(getattr(owner, name), dtype=dtype)
    try:
        view = np.broadcast_to(array, array.shape if shape is None else shape)
    except ValueError:
        raise InputError(
            f"{type(owner).__name__}.{name} has shape {array.shape}; it needs {shape}"
        ) from None
    object.__setattr__(owner, name, view)


def average(values: ArrayLike) -> float:
    """The mean of the finite values, or the share of flags that are set; NaN if there are none."""
    known = np.extract(np.isfinite(values), values)
    return float(known.mean()) if known.size else np.nan


def rms(values: ArrayLike) -> float:
    """The root mean square of the finite values; NaN if there are none."""
    return float(np.sqrt(average(np.square(values))))


def require_axis(values: Floats, name: str) -> None:
    """Refuse coordinates that do not rise strictly through two or more finite values."""
    rising = values.ndim == 1 and len(values) >= 2 and bool(np.all(np.diff(values) > 0))
    if not (rising and np.isfinite(values).all()):
        raise InputError(f"{name} needs two or more finite coordinates, in rising order")
