"""What a map needs before it is transformed: no trend, no blanks, and edges that meet."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from processing.arrays import Flags, Floats
from processing.earth.maps import Map
from processing.errors import InputError
from processing.potential_fields.filling import fill_blanks

PAD = 0.5
"""The margin on each side, as a share of the map's size."""
_WIDEST_MARGIN = 512
_MOST_FITTED = 100_000
_LEAST_SIDE = 8


def trend(grid: Map, degree: int = 1, over: Flags | None = None) -> Floats:
    """The least-squares polynomial surface through the nodes ``over``, or through all."""
    if not 0 <= degree <= 5:
        raise InputError(f"a trend's degree is from 0 to 5, not {degree}")
    across, along = (np.linspace(-1, 1, size) for size in grid.values.shape)
    row, column = np.nonzero(~grid.blank if over is None else over)
    if len(row) > _MOST_FITTED:
        some = np.random.default_rng(0).choice(len(row), _MOST_FITTED, replace=False)
        row, column = row[some], column[some]
    powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
    terms = np.column_stack([across[row] ** i * along[column] ** j for i, j in powers])
    coefficients = np.zeros((degree + 1, degree + 1))
    coefficients[*np.transpose(powers)] = np.linalg.lstsq(terms, grid.values[row, column])[0]
    return np.polynomial.polynomial.polygrid2d(across, along, coefficients)


def detrend(grid: Map, *, degree: int = 1) -> Map:
    """The map less its least-squares polynomial surface."""
    return grid.with_values(grid.values - trend(grid, degree))


def taper(grid: Map, *, share: float = 0.1) -> Map:
    """The map fading as a cosine to zero at its edges, over this share of each side."""
    if not 0 <= share <= 0.5:
        raise InputError(f"a taper takes from 0 to 0.5 of each side, not {share:g}")
    across, along = (_window(size, share * (size - 1)) for size in grid.values.shape)
    return grid.with_values(grid.values * np.outer(across, along))


def cosine_ramp(distance: Floats, width: float) -> Floats:
    """0 up to a distance of zero, and 1 from ``width`` on."""
    if width == 0:
        return (distance >= 0).astype(float)
    return np.sin(np.pi / 2 * np.clip(distance / width, 0, 1)) ** 2


def _window(size: int, width: float) -> Floats:
    index = np.arange(size, dtype=float)
    return cosine_ramp(np.minimum(index, index[::-1]), width)


@dataclass(frozen=True, eq=False)
class Waves:
    """The wavenumbers of a transform, in radians a metre, towards true east and north."""

    east: Floats
    north: Floats
    size: Floats

    @classmethod
    def of(cls, grid: Map, shape: tuple[int, ...], half: bool = True) -> "Waves":
        """Those of ``rfft2``, or of ``fft2``, for an array of ``shape`` spaced like a map."""
        along = 2 * np.pi * (fft.rfftfreq if half else fft.fftfreq)(shape[1], grid.spacing[0])
        across = 2 * np.pi * fft.fftfreq(shape[0], grid.spacing[1])[:, np.newaxis]
        return cls(*grid.turn(along, across), np.hypot(along, across))

    @property
    def strike(self) -> Floats:
        """The azimuth of each wave's crests, in degrees from 0 to 180."""
        return -np.degrees(np.arctan2(self.north, self.east)) % 180

    def towards(self, azimuth: float) -> Floats:
        """The part of each wavenumber along an azimuth, in degrees clockwise from north."""
        return self.east * np.sin(np.radians(azimuth)) + self.north * np.cos(np.radians(azimuth))


@dataclass(frozen=True, eq=False)
class Padded:
    """A map, less a plane, filled and set in a margin that fades to zero."""

    grid: Map
    values: Floats
    plane: Floats
    inside: tuple[slice, ...]

    @classmethod
    def of(cls, grid: Map, pad: float = PAD) -> "Padded":
        """With a ``pad`` of 0 the map is taken as periodic, and only its blanks are filled."""
        require_transformable(grid)
        if not 0 <= pad <= 2:
            raise InputError(f"the pad is from 0 to 2 times the map's size, not {pad:g}")
        shape = grid.values.shape
        if pad == 0:
            return cls(grid, fill_blanks(grid.values), np.zeros(shape), np.s_[:, :])
        # A plane through the whole map would leave the rim off zero under any isolated anomaly.
        outline = ndimage.binary_fill_holes(~grid.blank)
        plane = trend(grid, 1, over=outline & ~ndimage.binary_erosion(outline))
        margins = [_margins(size, pad) for size in shape]
        values = fill_blanks(np.pad(grid.values - plane, margins, constant_values=np.nan))
        across, along = (_window(n, m[0]) for n, m in zip(values.shape, margins, strict=True))
        inside = tuple(slice(before, -after) for before, after in margins)
        return cls(grid, values * np.outer(across, along), plane, inside)

    @property
    def waves(self) -> Waves:
        return Waves.of(self.grid, self.values.shape)

    def transform(self) -> np.ndarray:
        return fft.rfft2(self.values)

    def restore(self, transform: np.ndarray) -> Floats:
        """A transform's values at the map's own nodes, with the map's blanks."""
        values = fft.irfft2(transform, self.values.shape)[self.inside]
        return np.where(self.grid.blank, np.nan, values)


def require_transformable(grid: Map) -> None:
    if min(grid.values.shape) < _LEAST_SIDE:
        raise InputError(f"a transform needs {_LEAST_SIDE} or more rows and columns; grid finer")


def _margins(size: int, pad: float) -> tuple[int, int]:
    before = min(int(np.ceil(pad * size)), _WIDEST_MARGIN)
    return before, fft.next_fast_len(size + 2 * before, real=True) - size - before
