"""What two fields have in common (Boland 1989)."""

import numpy as np
from scipy import fft

from processing.earth.maps import Map
from processing.errors import InputError
from processing.potential_fields.preparing import Padded, detrend

_LEAST_SHARED = 64


def cross_filter(grid: Map, other: Map) -> Map:
    """A map with each wave weighted by its amplitude in the other, the strongest by 1."""
    own, guide = (Padded.of(part) for part in _overlap(grid, other))
    weight = np.abs(guide.transform())
    weight[0, 0] = 0
    return grid.with_values(own.restore(own.transform() * weight / weight.max()))


def correlate(grid: Map, other: Map) -> Map:
    """The correlation, from -1 to 1, for shifts of up to half the map.

    Its coordinates are shifts: a peak to the north-east means that the other map's features lie
    that far north-east of the first's. It is normalised by the energy of each whole map.
    """
    first, second = (np.nan_to_num(part.values) for part in _overlap(grid, other))
    shape = [fft.next_fast_len(2 * size, real=True) for size in first.shape]
    circular = fft.irfft2(fft.rfft2(first, shape).conj() * fft.rfft2(second, shape), shape)
    rows, columns = ((size - 1) // 2 for size in first.shape)
    shifted = np.roll(circular, (rows, columns), (0, 1))[: 2 * rows + 1, : 2 * columns + 1]
    east, north = grid.turn(-columns * grid.spacing[0], -rows * grid.spacing[1])
    energy = np.linalg.norm(first) * np.linalg.norm(second)
    return Map(shifted / energy, (float(east), float(north)), grid.spacing, grid.rotation)


def _overlap(grid: Map, other: Map) -> tuple[Map, Map]:
    """Both maps at those nodes of the first where both are known, each less its plane."""
    sampled = other.at(*grid.nodes())
    shared = ~grid.blank & np.isfinite(sampled)
    if shared.sum() < _LEAST_SHARED:
        raise InputError(
            f"the maps share {shared.sum()} nodes; they need the same projection and area"
        )
    parts = []
    for values in (grid.values, sampled):
        parts.append(detrend(grid.with_values(np.where(shared, values, np.nan))))
        if not np.nanstd(parts[-1].values) > 1e-12 * np.abs(values[shared]).max():
            raise InputError("one map is a plane where they overlap; there is nothing to compare")
    return parts[0], parts[1]
