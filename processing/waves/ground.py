"""The free surface of a grid, and its sea floor."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Integers
from processing.earth import ElasticGrid
from processing.errors import InputError, require


@dataclass(frozen=True, eq=False)
class Ground:
    """Where a grid's air ends."""

    grid: ElasticGrid

    @cached_property
    def first_rows(self) -> Integers:
        """The first node of each column that is not air."""
        air = np.isnan(self.grid.vp)
        first = np.argmin(air, axis=1)
        if len(flawed := np.flatnonzero(air.sum(axis=1) != first)):
            raise InputError(
                f"at x = {flawed[0] * self.grid.spacing:g} m the grid has air beneath the ground, "
                "or no ground; give vp at every node from the surface down"
            )
        return first

    @cached_property
    def x(self) -> Floats:
        return self.grid.spacing * np.arange(len(self.grid.vp))

    @cached_property
    def surface(self) -> Floats:
        """z of the surface at each column: the grid's own, or else a line through its steps."""
        first = self.first_rows
        if self.grid.surface is not None:
            return self.grid.surface
        # At a step of one row the surface passes the upper tread's row, and beside a higher step
        # it is half a row up. It meets the nodes only at the ends and in the middle of a valley.
        steps = np.flatnonzero(np.diff(first))
        falls = first[steps + 1] - first[steps]
        single, high = steps[np.abs(falls) == 1], steps[np.abs(falls) > 1]
        beside = np.union1d(high, high + 1)
        floors = np.flatnonzero((falls[:-1] > 0) & (falls[1:] < 0))
        middles = (steps[floors] + steps[floors + 1] + 1) // 2
        met = np.setdiff1d([0, len(first) - 1, *middles], beside)
        columns = np.concatenate([met, beside, single + 0.5])
        treads = np.minimum(first[single], first[single + 1])
        rows = np.concatenate([first[met], np.maximum(first[beside] - 0.5, 0), treads])
        order = np.argsort(columns)
        return self.grid.spacing * np.interp(np.arange(len(first)), columns[order], rows[order])

    def surface_at(self, x: ArrayLike) -> Floats:
        return np.interp(np.asarray(x, float), self.x, self.surface)

    def column_at(self, x: ArrayLike) -> Integers:
        """The nearest column."""
        return np.clip(np.rint(np.divide(x, self.grid.spacing)), 0, len(self.x) - 1).astype(int)

    def place(self, points: ArrayLike, what: str) -> Floats:
        """``(n, 2)`` positions in the grid, with those that are meant for the surface put on it."""
        at, spacing = np.array(points, float, ndmin=2), self.grid.spacing
        require(at.ndim == 2 and at.shape[1] == 2 and len(at), f"give each {what} as (x, z)")
        size = spacing * (np.array(self.grid.vp.shape) - 1)
        inside = (at >= [-1e-6 * spacing, -spacing]) & (at <= size + 1e-6 * spacing)
        if not inside.all():
            x, z = at[~inside.all(axis=1)][0]
            raise InputError(
                f"the {what} at ({x:g}, {z:g}) m is outside the grid, which reaches from (0, 0) "
                f"to ({size[0]:g}, {size[1]:g}) m; move it, or give a larger grid"
            )
        surface = self.surface_at(at[:, 0])
        if np.any((height := surface - at[:, 1]) > 1.5 * spacing):
            x, z = at[np.argmax(height)]
            raise InputError(
                f"the {what} at ({x:g}, {z:g}) m is {height.max():g} m up in the air; put it on "
                "the ground, and remember that z is down"
            )
        lowest = surface
        if self.grid.surface is None:  # Then the ground may be as low as its first node.
            lowest = np.maximum(surface, spacing * self.first_rows[self.column_at(at[:, 0])])
        at[:, 1] = np.where(at[:, 1] <= lowest + 1e-6 * spacing, surface, at[:, 1])
        return at

    def wavelengths(self, frequency: float) -> float:
        """How many of the slowest wave fit along the grid's longer side."""
        grid = self.grid
        slowest = min(np.nanmin(grid.vp), np.min(grid.vs, where=grid.vs > 0, initial=np.inf))
        return float(max(grid.vp.shape) * grid.spacing * frequency / slowest)

    @cached_property
    def floor_rows(self) -> Integers:
        """The first node of each column that is neither air nor water; the last if none is."""
        solid = (self.grid.vs > 0) & ~np.isnan(self.grid.vp)
        return np.where(solid.any(axis=1), solid.argmax(axis=1), solid.shape[1] - 1)

    @cached_property
    def floor(self) -> Floats:
        """z of the sea floor, on a line through the middle of each of its steps; NaN on land."""
        rows = self.floor_rows
        starts = np.flatnonzero(np.diff(rows, prepend=-1))
        middles = (starts + np.append(starts[1:], len(rows)) - 1) / 2
        line = np.interp(np.arange(len(rows)), middles, rows[starts] - 0.5)
        line = np.clip(line, rows - 1, rows)  # A cliff stays where it is.
        return np.where(rows > self.first_rows, self.grid.spacing * line, np.nan)

    def in_water(self, points: Floats) -> np.ndarray:
        """Whether each point is afloat. One between the last wet node and the floor is not."""
        column = self.column_at(points[:, 0])
        row = np.ceil(points[:, 1] / self.grid.spacing - 1e-6).astype(int)
        row = np.clip(row, self.first_rows[column], self.grid.vp.shape[1] - 1)
        return self.grid.vs[column, row] == 0
