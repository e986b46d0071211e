"""Gridded models as legacy VTK files, for ParaView."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from processing.arrays import Floats
from processing.earth import GridModel
from processing.formats.text import AnyPath


def write_vtk(
    path: AnyPath, model: GridModel, *, extra: Mapping[str, Floats] | None = None
) -> None:
    """Write a rectilinear grid whose third axis is elevation. A section stands at y = 0.

    ``extra`` names more values at the nodes.
    """
    y = model.axes[1] if len(model.axes) == 3 else np.zeros(1)
    axes = {"X": model.x, "Y": y, "Z": 0 - model.z[::-1]}
    fields = {"velocity": model.velocity, "coverage": model.coverage, **(extra or {})}
    present = {name: values for name, values in fields.items() if values is not None}
    with Path(path).open("wb") as file:

        def write(header: str, values: Floats, kind: str) -> None:
            file.write(f"{header}\n".encode() + values.astype(kind).tobytes(order="F") + b"\n")

        file.write(b"# vtk DataFile Version 3.0\nShotpoint velocity model, in m and m/s\nBINARY\n")
        sizes = " ".join(str(len(axis)) for axis in axes.values())
        file.write(f"DATASET RECTILINEAR_GRID\nDIMENSIONS {sizes}\n".encode())
        for name, axis in axes.items():
            write(f"{name}_COORDINATES {len(axis)} double", axis, ">f8")
        file.write(f"POINT_DATA {model.velocity.size}\nFIELD model {len(present)}\n".encode())
        for name, values in present.items():
            write(f"{name} 1 {values.size} float", values[..., ::-1], ">f4")
