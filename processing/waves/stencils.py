"""Difference and interpolation weights, for nodes one unit apart.

Along x the differences are of eighth order. Down the mesh they are of fourth order, and sum by
parts: each force is minus the transpose of a strain, in the norm of the quadrature weights. The
scheme therefore conserves energy and obeys reciprocity in any ground, and the surface is free.

Whole rows, the first of which is the surface, hold vx and the normal stresses. Half rows, each
beneath the whole row of its number, hold vz and the shear stress.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Integers

ALONG = (1225 / 1024, -245 / 3072, 49 / 5120, -5 / 7168)
"""Weights of the differences between nodes 1/2, 3/2, ... either side."""
MIDPOINT = tuple(weight * (pair + 0.5) for pair, weight in enumerate(ALONG))
"""Weights of the sums of the same nodes, which interpolate."""
DOWN = (9 / 8, -1 / 24)
CENTRED = (2 / 3, -1 / 12)
"""As ``DOWN``, for nodes 1 and 2 either side."""

EDGE_ROWS = 4
"""Rows whose weights differ from the interior's."""
TAPS = 6
"""Rows that one of those may read."""
WHOLE, HALF = 0, 1
FLOOR_ROW = 4
"""Rows above a sea floor that its weights may read."""

# The whole rows' weights are Strand's (1994), and the half rows' the only ones that then let the
# staggered derivatives be exact for parabolas.
_QUADRATURE = (np.array([17, 59, 43, 49]) / 48, np.array([161, 111, 165, 139]) / 144)
_TO_SURFACE = ((1, 0, 0, 0), (15 / 8, -5 / 4, 3 / 8, 0))
_FREE = -0.06
"""The one weight that accuracy leaves open. Near 0 the edge rows have a false mode, and past -0.08
they shorten the time step. This value gave the truest Rayleigh eigenfunction."""
_SIZE = 12  # Of the matrices: enough that their last rows do not touch the surface's.


def quadrature(kind: int, rows: int) -> Floats:
    """The share of a cell that each whole or half row stands for."""
    return np.concatenate([_QUADRATURE[kind], np.ones(rows - EDGE_ROWS)])


@cache
def strain_matrices() -> list[Floats]:
    """Derivatives down the mesh: whole rows to half, half to whole, and each to its own kind."""
    to_half, third = _derivative(WHOLE, HALF), np.array([1, -3, 3, -1])
    to_half[:EDGE_ROWS, :EDGE_ROWS] += _FREE * np.outer(third / _QUADRATURE[HALF], third)
    to_whole = transposed(to_half, WHOLE, HALF)
    to_whole[0, :EDGE_ROWS] -= np.divide(_TO_SURFACE[HALF], _QUADRATURE[WHOLE][0])
    return [to_half, to_whole, _derivative(WHOLE, WHOLE), _derivative(HALF, HALF)]


def transposed(strain: Floats, velocity: int, stress: int) -> Floats:
    """The derivative that turns stress into force, from the one that turns velocity into strain."""
    return -strain.T * quadrature(stress, _SIZE) / quadrature(velocity, _SIZE)[:, np.newaxis]


def _derivative(given: int, wanted: int) -> Floats:
    """The interior's derivative, with the least edge block that makes it sum by parts.

    It and its transpose are both exact for parabolas, but for a small residue on half rows.
    """
    edge, powers = slice(EDGE_ROWS), np.arange(3)
    here, there = (np.arange(_SIZE)[:, np.newaxis] + kind / 2 for kind in (wanted, given))
    apart = there.T - here
    stencil = (
        zip((1, 2), CENTRED, strict=True) if given == wanted else zip((0.5, 1.5), DOWN, strict=True)
    )
    matrix = np.sum([w * np.sign(apart) * (np.abs(apart) == at) for at, w in stencil], axis=0)
    matrix[edge, edge] = 0

    def slopes(kind: int, depth: Floats) -> Floats:
        return quadrature(kind, _SIZE)[:, np.newaxis] * powers * depth ** np.maximum(powers - 1, 0)

    forward = (slopes(wanted, here) - matrix @ there**powers)[edge]
    backward = (-slopes(given, there) - matrix.T @ here**powers)[edge]
    backward[:, 0] -= _TO_SURFACE[given]
    strictness, unit = np.array([1, 1, 1e-4]), np.eye(EDGE_ROWS)  # Lines must be exact.
    equations = [
        np.kron(unit, (strictness * there[edge] ** powers).T),
        np.kron((strictness * here[edge] ** powers).T, unit),
    ]
    sides = [(strictness * forward).ravel(), (strictness * backward).T.ravel()]
    block = np.linalg.lstsq(np.vstack(equations), np.concatenate(sides), rcond=1e-10)[0]
    matrix[edge, edge] = block.reshape(EDGE_ROWS, EDGE_ROWS)
    return matrix / quadrature(wanted, _SIZE)[:, np.newaxis]


def floor_corrections() -> list[Floats]:
    """What a sea floor at half row ``FLOOR_ROW`` adds to each of the ``strain_matrices``.

    Water slides over rock, and a derivative that spanned the two would tie them with a spring.
    Each is a difference of fluxes, and those near the floor are taken from one side, to second
    order. The floor's own velocity is the rock's, and the water feels its part across the floor.
    """
    size, floor = 2 * FLOOR_ROW + 2, FLOOR_ROW
    unit = np.eye(size)
    ahead = np.eye(size, k=1) - unit
    behind = -ahead.T
    bend = behind @ ahead

    def only(*rows: int) -> Floats:
        return np.diag(np.isin(np.arange(size), rows).astype(float))

    # The centred difference's flux, beneath each node, is the mean of its neighbours less this.
    curving = (unit + ahead / 2) @ bend / 6
    # On the floor it is carried up from the first two rows of rock instead.
    rocks = -only(floor) @ ahead @ ahead / 2
    return [
        ahead @ only(floor, floor + 1) @ bend / 24,
        behind @ only(floor - 1, floor) @ bend / 24,
        behind @ (only(floor - 1, floor, floor + 1) @ curving + rocks),
        behind @ only(floor) @ curving,
    ]


def first_tap(rows: Integers) -> Integers:
    """The first of the rows that each row reads."""
    return np.where(rows < EDGE_ROWS, 0, rows - 2)


def by_row(matrix: Floats, rows: int) -> Floats:
    """A derivative as ``(rows, TAPS)`` weights, from each row's first tap on."""
    interior = matrix[EDGE_ROWS, EDGE_ROWS - 2 :][:TAPS]
    return np.vstack([matrix[:EDGE_ROWS, :TAPS], np.tile(interior, (rows - EDGE_ROWS, 1))])


def along(values: Floats) -> Floats:
    """The derivative half way between nodes. It has seven values fewer."""
    return np.correlate(values, np.concatenate([np.negative(ALONG[::-1]), ALONG]))


def lagrange(position: ArrayLike, count: int) -> Floats:
    """Weights ``(..., count)`` that interpolate from nodes at 0, 1, ... to each position."""
    nodes = np.arange(count)
    distance = np.asarray(position, float)[..., np.newaxis] - nodes
    weights = [
        np.prod(distance[..., nodes != node] / (node - nodes[nodes != node]), axis=-1)
        for node in nodes
    ]
    return np.stack(weights, axis=-1)
