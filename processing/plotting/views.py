"""A gridded model written as whatever a file's name asks for."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from processing.arrays import Floats
from processing.earth import GridModel
from processing.errors import InputError
from processing.formats.model_nc import write_model
from processing.formats.output import result_file
from processing.formats.text import AnyPath
from processing.formats.vtk import write_vtk
from processing.plotting.models import plot_difference, plot_model
from processing.plotting.pictures import PICTURES
from processing.tomography import difference

_MOST_SLICES = 24


def write_view(
    path: AnyPath,
    model: GridModel,
    minus: GridModel | None = None,
    *,
    depths: Sequence[float] | None = None,
    extra: Mapping[str, Floats] | None = None,
    force: bool = False,
) -> None:
    """Export a model, or draw it or its difference from another. A volume is drawn at depths.

    ``extra`` values at the nodes go into a VTK file with the model.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (*PICTURES, ".vtk", ".nc"):
        raise InputError.at(path, f"the name must end in {', '.join(PICTURES)}, .vtk or .nc")
    if suffix not in PICTURES and (minus or depths is not None):
        raise InputError.at(path, "slices and differences are pictures; name a .png, .pdf or .svg")
    if depths is not None:
        if not 1 <= len(depths) <= (1 if minus else _MOST_SLICES):
            raise InputError(f"give 1 to {_MOST_SLICES} elevations, or one for a difference")
        model.depth_slice(depths[0])  # This refuses a section, and a level outside the model.
    with result_file(path, force) as draft:
        if suffix == ".vtk":
            write_vtk(draft, model, extra=extra)
        elif suffix == ".nc":
            write_model(draft, model)
        elif minus is None:
            plot_model(model, None if depths is None else np.array(depths)).savefig(draft)
        else:
            change = difference(model, minus)
            if np.isnan(change).all():
                raise InputError("the two models cover no ground in common")
            plot_difference(model, change, None if depths is None else depths[0]).savefig(draft)
