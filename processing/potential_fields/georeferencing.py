"""An image tied to a map by control points."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from processing.arrays import Floats
from processing.earth.maps import MOST_NODES, Map, require_size
from processing.errors import InputError, warn
from processing.formats.tables import read_table
from processing.formats.text import AnyPath, require_file

_COLUMNS = ("x_m", "y_m", "pixel", "image_line")
_ALIASES = {
    "column": "pixel",
    "row": "image_line",
}


@dataclass(frozen=True, eq=False)
class Georeference:
    """The affine map from the ground to an image: ``(ground - centre) @ matrix + offset``.

    Ground is easting and northing in metres. An image's places are pixel (rightward) and line
    (downward), from the outer corner of its first pixel. ``residuals`` are the control points'.
    """

    centre: Floats
    matrix: Floats
    offset: Floats
    residuals: Floats

    @classmethod
    def fit(cls, ground: ArrayLike, image: ArrayLike) -> "Georeference":
        """Least squares through three or more points, each array ``(n, 2)``."""
        known, seen = np.asarray(ground, float), np.asarray(image, float)
        for places in (known, seen):
            usable = places.shape == (len(known), 2) and len(known) >= 3
            if not (usable and np.isfinite(places).all()) or _in_line(places):
                raise InputError("give three or more control points that are not in a line")
        centre, offset = known.mean(axis=0), seen.mean(axis=0)
        matrix = np.linalg.lstsq(known - centre, seen - offset)[0]
        return cls(centre, matrix, offset, seen - offset - (known - centre) @ matrix)

    @classmethod
    def read(cls, path: AnyPath) -> "Georeference":
        """Fit a table of ``easting_m``, ``northing_m``, ``pixel`` and ``image_line``."""
        table = read_table(path, _COLUMNS, _ALIASES)
        numbers = np.column_stack([table.measures(name) for name in _COLUMNS])
        try:
            return cls.fit(numbers[:, :2], numbers[:, 2:])
        except InputError as error:
            raise InputError.at(path, str(error)) from None

    @property
    def rms(self) -> Floats:
        """The misfit in pixel and in line, with divisor n - 3; NaN for three points."""
        return np.sqrt(np.sum(self.residuals**2, axis=0) / (len(self.residuals) - 3 or np.nan))

    @property
    def pixel_size(self) -> float:
        """The side, in metres, of a square as large as a pixel."""
        return float(abs(np.linalg.det(self.matrix)) ** -0.5)

    def to_image(self, ground: ArrayLike) -> Floats:
        """Pixel and line of eastings and northings."""
        return (np.asarray(ground, float) - self.centre) @ self.matrix + self.offset

    def to_ground(self, image: ArrayLike) -> Floats:
        """Easting and northing of pixels and lines."""
        return (np.asarray(image, float) - self.offset) @ np.linalg.inv(self.matrix) + self.centre

    def rectify(self, pixels: Floats, *, reduction: int = 1) -> Map:
        """An image as a north-up map. Each of its pixels may stand for ``reduction`` each way."""
        lines, width = reduction * np.array(pixels.shape)
        corners = self.to_ground([(0, 0), (width, 0), (0, lines), (width, lines)])
        extent = np.ptp(corners, axis=0)
        step = max(reduction * self.pixel_size, 1.01 * float(np.sqrt(extent.prod() / MOST_NODES)))
        columns, rows = np.ceil(extent / step - 1e-6).astype(int)
        require_size(rows, columns, "check the control points")
        east, north = first = corners.min(axis=0) + step / 2
        values = ndimage.affine_transform(
            pixels,
            (step / reduction * self.matrix.T)[::-1, ::-1],
            (self.to_image(first) / reduction - 0.5).round(6)[::-1],
            (rows, columns),
            order=1,
            cval=np.nan,
        )
        return Map(values, (float(east), float(north)), (step, step))


def _in_line(places: Floats) -> bool:
    return bool(np.linalg.matrix_rank(places - places.mean(axis=0), rtol=1e-6) < 2)


def read_image(path: AnyPath) -> tuple[Floats, int]:
    """An image's brightness, and by how many pixels each way it was averaged to fit in a map."""
    from PIL import Image

    require_file(path)
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(str(path)) as image:
            reduction = int(np.ceil(np.sqrt(image.width * image.height / MOST_NODES)))
            pixels = np.asarray(image.convert("F").reduce(reduction), float)
    except Image.DecompressionBombError:
        raise InputError.at(path, "the image is past 178 million pixels; crop it") from None
    except (OSError, SyntaxError, ValueError):
        raise InputError.at(path, "this is no image that can be read; save it as TIFF") from None
    if reduction > 1:
        warn(path, f"so large an image is averaged over {reduction} by {reduction} pixels")
    return pixels, reduction
