"""What is believed of a model before the picks are seen.

Each layer's log slowness, and the log of each interface's depth, is a sum of Gaussian random
fields. A field is held as the amounts of its leading patterns: cosines along the ground, times
eigenvectors of its covariance in depth. A layer has a field for each band of depth, and the
shallower the band, the finer its patterns. So a basin may be sharp and strong while the rock
beneath it stays plain. The picks then set each field's strength.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from processing.arrays import Floats, Integers
from processing.compiling import njit
from processing.tomography.joint.column import Column
from processing.tomography.joint.softness import HARD, softness
from processing.tomography.mesh import Mesh

_BAND = 3.0  # Each band of depth is so many times shallower than the last.
_KEPT, _KEPT_IN_BAND = 0.99, 0.93  # Of a field's variance in depth.
_MOST_PATTERNS = {2: 1200, 3: 3000}  # For velocity. Time goes as the cube of their number.
_MOST_RELIEF = {2: 200, 3: 700}
# Usual strengths in hard rock, as shares of the velocity or the depth. They were set on random
# crusts, so that the stated errors of depth are honest.
_LEVEL, _LATERAL, _BENEATH = 0.02, 0.007, 0.01
_BROAD_RELIEF, _FINE_RELIEF = 0.08, 0.012
_FIXED, _STIFF, _FIRM, _OPEN = 1e6, 150.0, 6.0, 2.0  # Convictions.
_FIRMLY = 3.0  # Times the usual strength: the most that deep rock is believed to vary by.


@dataclass(frozen=True, eq=False)
class Field:
    """A random field: each product of a ``down`` pattern and an ``along`` one has an unknown.

    Attributes
    ----------
    owner : the layer or the surface that it changes.
    along : (columns, patterns), over the mesh for a layer and over the grid for a surface.
    down : (rows, patterns) for a layer; None for a surface.
    usual : its standard deviation, before the picks are seen.
    conviction : how many well-measured unknowns that belief counts for.
    """

    owner: int
    along: Floats
    down: Floats | None
    usual: float
    conviction: float

    @property
    def size(self) -> int:
        return self.along.shape[1] * (1 if self.down is None else self.down.shape[1])

    @property
    def most(self) -> float:
        """The largest standard deviation that the picks may give it."""
        return _FIRMLY * self.usual if self.conviction == _FIRM else np.inf

    def values(self, amounts: Floats) -> Floats:
        """At the nodes, flattened."""
        if self.down is None:
            return self.along @ amounts.astype(np.float32)
        return (self.along @ (self.down @ amounts.reshape(self.down.shape[1], -1)).T).ravel()

    def derivatives(self, by_node: sparse.csr_array, out: Floats) -> None:
        """Turn derivatives by the values at nodes into those by the amounts."""
        down = np.ones((1, 1), np.float32) if self.down is None else self.down
        data = by_node.data.astype(np.float32, copy=False)
        _project(by_node.indptr, by_node.indices, data, self.along, down, out)


def velocity_fields(mesh: Mesh, column: Column, interval: float, first: int) -> list[Field]:
    """The fields of the layers, which count from ``first``. Sensors are ``interval`` apart."""
    places = [mesh.cell * np.arange(count) for count in mesh.shape[:2] if count > 1]
    finest, most = max(2 * interval, 2 * mesh.cell), _MOST_PATTERNS[len(places) + 1]
    plans = list(_plans(mesh.depths, column, max(interval / 2, 2 * mesh.thickness)))
    # Too many patterns are thinned by raising the shortest wavelength that any field may have.
    while most < sum(
        len(_wavenumbers(places, max(shortest, finest))) * down.shape[1]
        for _, down, _, shortest, _, _ in plans
    ):
        finest *= 1.1
    return [
        Field(first + layer, _cosines(places, length, max(shortest, finest)), down, *strength)
        for layer, down, length, shortest, *strength in plans
    ]


def relief_fields(mesh: Mesh, column: Column, interval: float, first: int) -> list[Field]:
    """A broad and a fine field for each surface. Those count from ``first``."""
    places, fields = [axis - axis[0] for axis in mesh.grid.axes[:-1]], []
    for number, depth in enumerate(column.depths):
        shortest = max(depth / 4, 2 * interval, 4 * mesh.grid.spacing)
        while len(_wavenumbers(places, shortest)) > _MOST_RELIEF[len(places) + 1]:
            shortest *= 1.1
        soft = softness(float(np.mean(column.speeds[min(number, len(column.speeds) - 1)])))
        parting = max(2 * depth, 3 * shortest)
        broad = _cosines(places, parting, parting)
        fine = _cosines(places, 0, shortest, longest=parting)
        fields.append(Field(first + number, broad, None, _BROAD_RELIEF * soft**0.8, _OPEN))
        fields.append(Field(first + number, fine, None, _FINE_RELIEF * soft**0.8, _OPEN))
    return fields


def _plans(z: Floats, column: Column, thinnest: float) -> list[tuple]:
    """For each field: its layer, patterns in depth, length, shortest wavelength and strength."""
    plans: list[tuple] = []
    apart = np.abs(z - z[:, np.newaxis])
    for layer, (levels, speeds) in enumerate(zip(column.levels, column.speeds, strict=True)):
        base, soft = levels[-1], softness(float(np.mean(speeds)))
        if 0 < layer == len(column.levels) - 1:
            level = 1 + 0.25 * np.exp(-((apart / base) ** 2) * 4)
            plans.append((layer, _patterns(level, 0.99), 0, np.inf, _LEVEL * soft, _FIXED))
            plans.append((layer, _patterns(level), base, base / 2, _BENEATH * soft, _FIRM))
            continue
        level = soft**2 * (np.exp(-apart / (base / 2)) + 0.5)
        # In hard rock the deepest band is stiff, or it would take up shallow bodies.
        depth, usual, conviction = base, _LATERAL * soft, _STIFF if soft < HARD else _FIRM
        while depth == base or depth > max(thinnest, 2 * levels[0]):
            fading = np.ones_like(z) if depth == base else np.exp(-((z / depth) ** 2))
            # Rough in depth, so that a sill need not reach far beneath the rays that show it.
            covariance = np.outer(fading, fading) * np.exp(-4 * apart / depth)
            inside = z <= 1.3 * base
            down = _patterns(covariance, _KEPT_IN_BAND, inside)
            plans.append((layer, down, 1.5 * depth, depth / 1.5, usual, conviction))
            if depth < base:
                level = level + (soft * (base / depth) ** 0.5) ** 2 * covariance
            depth, conviction = depth / _BAND, _OPEN
        plans.append((layer, _patterns(level, 0.999), 0, np.inf, _LEVEL, _FIXED))
    return plans


def _patterns(covariance: Floats, kept: float = _KEPT, inside: np.ndarray | None = None) -> Floats:
    """The leading eigenvectors over the rows ``inside``, carried on to the rest, and scaled."""
    inside = np.ones(len(covariance), bool) if inside is None else inside
    variances, vectors = np.linalg.eigh(covariance[np.ix_(inside, inside)])
    variances, vectors = variances[::-1], vectors[:, ::-1]
    count = np.searchsorted(np.cumsum(variances), kept * variances.sum()) + 1
    patterns = covariance[:, inside] @ vectors[:, :count] / np.sqrt(variances[:count])
    return np.where(np.abs(patterns) > 1e-3, patterns, 0).astype(np.float32)


def _wavenumbers(places: list[Floats], shortest: float) -> Floats:
    """(patterns, axes) in radians a metre, of the cosines that are no shorter than that."""
    limit = 2 * np.pi / shortest
    each = [np.pi / axis[-1] * np.arange(int(limit * axis[-1] / np.pi) + 1) for axis in places]
    every = np.stack(np.meshgrid(*each, indexing="ij"), axis=-1).reshape(-1, len(places))
    return every[np.linalg.norm(every, axis=1) <= limit * (1 + 1e-9)]


def _cosines(
    places: list[Floats], length: float, shortest: float, longest: float | None = None
) -> Floats:
    """Patterns of a field of unit variance, with the spectrum of an exponential covariance."""
    waves = _wavenumbers(places, shortest)
    size = np.linalg.norm(waves, axis=1)
    if longest:
        waves, size = (each[size > 2 * np.pi / longest * (1 + 1e-9)] for each in (waves, size))
    power = (size**2 + (length**-2.0 if length else float(not longest))) ** (-(len(places) + 1) / 2)
    patterns = np.sqrt(power / power.sum() * np.prod(1 + (waves > 0), axis=1), dtype=np.float32)
    for axis, numbers in zip(places, waves.T, strict=True):
        patterns = patterns[..., np.newaxis, :] * np.cos(np.outer(axis, numbers), dtype=np.float32)
    return patterns.reshape(int(np.prod(patterns.shape[:-1])), len(waves))


@njit(cache=True, nogil=True, fastmath={"contract", "reassoc"})
def _project(
    starts: Integers, nodes: Integers, values: Floats, along: Floats, down: Floats, out: Floats
) -> None:
    """Each row of a sparse matrix, times the Kronecker product of ``along`` and ``down``."""
    (rows, modes), width = down.shape, along.shape[1]
    folded, total = np.zeros((len(along), modes), np.float32), np.empty((modes, width), np.float32)
    for ray in range(len(starts) - 1):
        entries = range(starts[ray], starts[ray + 1])
        for entry in entries:
            column = np.uint32(nodes[entry]) // np.uint32(rows)
            row = np.uint32(nodes[entry] - rows * np.int64(column))
            for mode in range(modes):
                folded[column, mode] += values[entry] * down[row, mode]
        total[:] = 0
        for entry in entries:
            column = np.uint32(nodes[entry]) // np.uint32(rows)
            for mode in range(modes):
                amount = folded[column, mode]
                if amount != 0:
                    folded[column, mode] = 0
                    for wave in range(width):
                        total[mode, wave] += amount * along[column, wave]
        out[ray] = total.ravel()
