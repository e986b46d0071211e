"""Choosing the mesh and the time step.

Columns are evenly spaced. Rows follow the ground or the sea floor, crowd towards the surface for
the Rayleigh wave, and spread out where the rock is fast.

Beyond the sides and the bottom, margins stretch by a
constant ratio until any wave is a few cells long, and a fourth difference then damps it (Appelo
and Colonius 2009; Petersson and Sjogreen 2014). Unlike a perfectly matched layer, such a margin
can only take energy out, whatever the layering.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.interpolate import CubicSpline

from processing.arrays import Floats, Integers
from processing.eikonal.lanes import WIDTH
from processing.waves.section import Section, felt_speeds
from processing.waves.stencils import ALONG, DOWN, EDGE_ROWS, FLOOR_ROW

# Nodes in the shortest Rayleigh wavelength. At these a wave's speed errs by 0.3% along the mesh and
# 0.4% down it, and at half the frequency by under a tenth as much.
NODES_ALONG, NODES_DOWN, NODES_AT_SURFACE = 4.0, 6.0, 9.0
MARGIN = 3 * WIDTH
"""Cells in a margin."""

_GRADING = 0.07
"""The most by which a row is taller than its neighbour."""
_STRETCH, _ONSET, _DAMPING = 0.15, 40, 0.15
"""A margin's growth in a cell, the cells over which that sets in, and the strength of its damping.
They gave the weakest echoes in a search with sources of long and short waves."""
_CLEARANCE = 5
"""Cells between the section and a margin, so that no source's or receiver's weights reach it."""
_COURANT = 0.9
_CENTRED_PEAK, _ONE_SIDED_PEAK = 1.372, 2.0
"""The greatest wavenumber that the centred difference reports, and the one under a sea floor."""
_SLOPING_EDGE = 0.8
"""How much stiffer a unit of slope makes the edge rows; a bound on their computed eigenvalues."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes of a section. Arrays of positions alternate between whole and half nodes."""

    section: Section
    spacing: float
    """Metres between columns."""
    distances: Floats
    """Of every column, including an idle block at each end."""
    levels: Floats
    """Of every row, and of the bottom of the last."""

    @classmethod
    def covering(
        cls, section: Section, extent: tuple[float, float, float], frequency: float, fineness: float
    ) -> "Mesh":
        """The mesh from one distance to another and down to a level, for waves to ``frequency``."""
        start, end, bottom = extent
        step, levels = section.ground.grid.spacing, section.levels
        strips = slice(int(start // section.width), int(end // section.width) + 1)
        speeds = [felt_speeds(strip, step, frequency) for strip in section.slowness[strips]]
        wavelengths = np.array(speeds) / frequency / fineness
        spacing = wavelengths[:, levels <= bottom].min() / NODES_ALONG
        shortest = np.min(wavelengths / _squeeze(section, levels)[strips], axis=0)
        margin = np.cumsum(_stretching()) / 2
        first = 0 if section.axis else start - _CLEARANCE * spacing
        count = WIDTH * int(np.ceil(((end - first) / spacing + _CLEARANCE) / WIDTH))
        before = np.arange(1, 2 * WIDTH + 1) / 2 if section.axis else margin
        columns = np.concatenate([-before[::-1], np.arange(2 * count + 1) / 2, count + margin[:-1]])
        rows, water = _rows(shortest, step, bottom), section.drape.water
        if 0 < water < bottom:  # Put the floor on a half row, which has vz and the shear stress.
            floor = rows[1::2][np.searchsorted(rows[1::2], water)]
            rows = rows - (floor - water) * np.sin(np.pi / 2 * np.minimum(rows / floor, 1))
        return cls(section, spacing, first + spacing * columns, rows)

    @property
    def rows(self) -> int:
        return len(self.levels) // 2

    @property
    def blocks(self) -> int:
        return len(self.distances) // (2 * WIDTH)

    @property
    def plain_blocks(self) -> tuple[int, int]:
        """The first block after one margin, and the first of the other."""
        return 1 + (0 if self.section.axis else MARGIN // WIDTH), self.blocks - 1 - MARGIN // WIDTH

    @cached_property
    def bent_rows(self) -> int:
        """How many rows feel the surface or its relief."""
        if not np.ptp(self.line):
            return EDGE_ROWS
        drape = self.section.drape
        return min(int(np.sum(self.levels[::2] < drape.water + drape.fade)) + 2, self.rows)

    @cached_property
    def floor_row(self) -> int | None:
        """The half row that follows a sea floor, if its weights have room above and below."""
        row = int(np.abs(self.levels[1::2] - self.section.drape.water).argmin())
        return row if EDGE_ROWS + FLOOR_ROW <= row < self.bent_rows - FLOOR_ROW - 2 else None

    @cached_property
    def heights(self) -> Floats:
        """Metres of level in a row."""
        return 2 * CubicSpline(np.arange(len(self.levels)), self.levels)(
            np.arange(len(self.levels)), 1
        )

    @cached_property
    def line(self) -> Floats:
        """z of the drape's line at each column, without detail that they could not follow."""
        first, end = 2 * WIDTH * np.array(self.plain_blocks)
        inner = self.distances[first + (0 if self.section.axis else 2 * _CLEARANCE) : end]
        distances = np.clip(
            np.abs(self.distances) if self.section.axis else self.distances, *inner[[0, -1]]
        )
        exact = self.section.line_at(self.section.x(distances))
        return exact[0] + ndimage.gaussian_filter1d(exact - exact[0], 2.0, mode="nearest")

    @cached_property
    def slopes(self) -> Floats:
        """The fall of that line in metres a column."""
        return 2 * np.gradient(self.line)

    @property
    def surface_slopes(self) -> Floats:
        """The fall of the surface in a metre."""
        return self.slopes * self.section.drape.share(0) / self.spacing

    def stepped_floor(self) -> Floats:
        """The grid's x wherever a sea floor slopes across the rows."""
        section, ground = self.section, self.section.ground
        x = section.x(self.distances[slice(*2 * WIDTH * np.array(self.plain_blocks))])
        x = np.clip(x, 0, ground.x[-1])
        columns = ground.column_at(x)
        wet = np.isfinite(floor := ground.floor[columns])
        line = section.drape.line[columns[wet]]
        if self.floor_row is not None:
            return x[wet][np.abs(floor[wet] - line) > self.spacing / 2]
        level = not wet.any() or np.ptp(floor[wet]) <= self.spacing / 2
        return x[wet & (not level)]

    def cell_heights(self, columns: Integers, rows: Integers) -> Floats:
        """Metres, at indices into ``distances`` and ``levels`` that broadcast together."""
        squeeze = self.section.drape.squeeze(self.line[columns], self.levels[rows])
        return self.heights[rows] * squeeze

    @cached_property
    def time_step(self) -> float:
        """Seconds: nine tenths of the longest stable step, in the row that is most demanding."""
        section, levels = self.section, self.levels[::2]
        ends = np.clip(self.distances[[0, -1]] // section.width, 0, len(section.fastest) - 1)
        strips = slice(int(ends[0]), int(ends[1]) + 1)
        nodes = np.minimum(levels // section.ground.grid.spacing, len(section.levels) - 1)
        fastest = np.maximum.reduceat(section.fastest[strips], nodes.astype(int), axis=1)
        fastest = np.maximum(fastest, np.roll(fastest, -1, axis=1) * (levels < levels[-1]))
        fastest = ndimage.maximum_filter(fastest, 3)
        heights = self.heights[::2] * _squeeze(section, levels)[strips]
        heights[:, :EDGE_ROWS] = heights[:, :EDGE_ROWS].mean(axis=1, keepdims=True)
        slope = np.abs(self.slopes).max() / self.spacing * section.drape.share(levels)
        if (floor := self.floor_row) is not None:
            slope[floor : floor + 3] *= _ONE_SIDED_PEAK / _CENTRED_PEAK
        along = 2 * np.abs(ALONG).sum() / self.spacing + slope * _CENTRED_PEAK / heights
        down = 2 * np.abs(DOWN).sum() / heights
        down[:, :EDGE_ROWS] *= 1 + _SLOPING_EDGE * slope[:EDGE_ROWS]
        return float(2 * _COURANT / np.max(fastest * np.hypot(along, down)))

    def index(self, located: Floats) -> tuple[Floats, Floats]:
        """The column and row, with fractions, at ``(n, 2)`` distances and levels."""
        column = np.interp(located[:, 0], self.distances, np.arange(len(self.distances)) / 2)
        return column, CubicSpline(self.levels, np.arange(len(self.levels)) / 2)(located[:, 1])


def damping(cells: ArrayLike) -> Floats:
    """The strength of the fourth difference, so many cells into a margin."""
    return _DAMPING * _onset(np.subtract(cells, 1))


def _onset(cells: ArrayLike) -> Floats:
    return np.sin(np.pi / 2 * np.clip(np.divide(cells, _ONSET), 0, 1)) ** 2


def _stretching() -> Floats:
    """The size of each half cell of a margin and of the idle block beyond, over the first's."""
    return np.exp(np.cumsum(_STRETCH / 2 * _onset(np.arange(2 * (MARGIN + WIDTH)) / 2)))


def _squeeze(section: Section, levels: Floats) -> Floats:
    """``(strip, level)``: metres of depth in a metre of level."""
    return section.drape.squeeze(section.lines[:, np.newaxis], levels)


def _rows(wavelengths: Floats, step: float, bottom: float) -> Floats:
    """Levels of rows that suit the shortest wavelengths, which are given ``step`` apart."""
    fine = min(step, wavelengths.min() / NODES_AT_SURFACE)
    levels = fine * np.arange(np.ceil(bottom / fine) + 2)
    nearest = np.minimum(np.rint(levels / step).astype(int), len(wavelengths) - 1)
    heights = wavelengths[nearest] / NODES_DOWN
    heights[0] *= NODES_DOWN / NODES_AT_SURFACE
    ramp = _GRADING * levels
    heights = np.minimum.accumulate(heights - ramp) + ramp
    heights = np.minimum.accumulate((heights + ramp)[::-1])[::-1] - ramp
    rows = np.concatenate([[0], np.cumsum(fine / heights[:-1])])
    count = max(int(rows[-1]) + _CLEARANCE, 3 * EDGE_ROWS)
    logs = np.log(np.interp(np.arange(2 * count) / 2 + 0.25, rows, heights))
    logs = ndimage.gaussian_filter1d(np.pad(logs, 16, "reflect", reflect_type="odd"), 4.0)[16:-16]
    halves = np.exp(logs) / 2
    return np.cumsum(np.concatenate([[0], halves, halves[-1] * _stretching()[: 2 * MARGIN]]))
