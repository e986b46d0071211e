"""Trace headers as numbers in metres and seconds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats
from processing.errors import warn
from processing.formats.segy.structure import Structure
from processing.formats.text import AnyPath

_POWERS_OF_TEN = (0, 1, 10, 100, 1000, 10000)


@dataclass(frozen=True)
class TraceHeaders:
    """Some traces' headers. A field comes back in metres or seconds, or as 0 if there is none."""

    path: AnyPath
    structure: Structure
    values: NDArray[np.void]

    def __contains__(self, name: str) -> bool:
        return name in self.structure.layout

    def __getitem__(self, name: str) -> Floats:
        if name not in self:
            return np.zeros(len(self.values))
        with np.errstate(invalid="ignore"):
            values = np.nan_to_num(self.values[name].astype(float), posinf=0, neginf=0)
        return values / (1 / (self.structure.layout[name].scale or 1))

    def text(self, name: str) -> list[str]:
        cells = self.values[name].tolist() if name in self else [b""] * len(self.values)
        return [
            cell.decode(errors="replace").strip("\0 ")
            if isinstance(cell, bytes)
            else f"{cell:.12g}"
            for cell in cells
        ]

    def scaled(self, name: str, scalar: str) -> Floats:
        """A field times its scalar, which divides if it is negative."""
        scalars = self[scalar]
        if scalar != "time_scalar" and self.structure.layout[name].scale is not None:
            return self[name]
        usable = np.isin(np.abs(scalars), _POWERS_OF_TEN)
        if not usable.all() and self[name].any():
            byte = self.structure.layout[scalar].byte
            doubt = f"bytes {byte}-{byte + 1} hold {scalars[~usable][0]:g}, which is no scalar"
            warn(self.path, f"{doubt}, and are ignored; check the dialect")
        scalars = np.where(usable, scalars, 1)
        return self[name] * np.maximum(scalars, 1) / np.maximum(-scalars, 1)
