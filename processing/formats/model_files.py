"""A velocity model in whichever of our formats a file holds."""

from pathlib import Path

from numpy.typing import ArrayLike

from processing.earth import GridModel, LayeredModel
from processing.errors import InputError
from processing.formats.model_nc import read_model
from processing.formats.rayinvr import read_v_in
from processing.formats.text import AnyPath
from processing.formats.velocity_table import read_velocity_table


def model_file(path: AnyPath) -> Path:
    """The file itself, or the model in a folder."""
    file = Path(path)
    if file.is_dir():
        inside = [file / name for name in ("v.in", "model.nc") if (file / name).is_file()]
        if not inside:
            raise InputError.at(path, "this folder has no v.in or model.nc; name a line's folder")
        file = inside[0]
    return file


def read_velocity_model(path: AnyPath) -> GridModel | LayeredModel:
    """Read ``model.nc``, ``v.in``, a folder that holds one, or a table of depth and velocity."""
    file = model_file(path)
    if file.suffix.lower() == ".nc":
        return read_model(file)
    return read_v_in(file).model if file.suffix.lower() == ".in" else read_velocity_table(file)


def read_section(path: AnyPath, track: ArrayLike | None = None) -> GridModel | LayeredModel:
    """Read a 2-D model, or cut one from a volume along map positions ``(n, 2)``."""
    model = read_velocity_model(path)
    if isinstance(model, GridModel) and len(model.axes) == 3:
        if track is None:
            raise InputError.at(path, "this is a volume; say where to cut it with --track")
        return model.section(track)
    if track is not None:
        raise InputError.at(path, "this is a section already; leave out --track")
    return model
