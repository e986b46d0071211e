"""Chosen ray groups through one model: their times, paths, amplitudes and derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Flags, Floats, Integers
from processing.earth.layered import LayeredModel
from processing.earth.nodes import Nodes
from processing.errors import InputError
from processing.rays.amplitudes import ground_motion
from processing.rays.arrivals import (
    THOROUGH,
    Arrivals,
    check_geometry,
    gather_arrivals,
    one_per_beam,
)
from processing.rays.derivatives import differentiate
from processing.rays.groups import RayGroup, compile_groups
from processing.rays.mesh import Mesh, Record, Records, build_mesh, kernel
from processing.rays.search import EXACT, HIT, SHADOW, find_hits, retrace
from processing.rays.shooting import TURNING, new_trail

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class Smoothing:
    """RAYINVR's smooth boundaries: rays meet the true ones, but bend by the slope of smoother ones.

    Each boundary is sampled at so many ``points``, and averaged in threes for so many ``passes``.
    Those listed as ``rough``, counting from 1, are left as they are over ``rough_span``.
    """

    points: int = 100
    passes: int = 10
    rough: tuple[int, ...] = ()
    rough_span: tuple[float, float] = (-np.inf, np.inf)

    def __post_init__(self) -> None:
        if not (2 <= self.points <= 100_000 and 0 <= self.passes <= 10_000):
            raise InputError("smoothing takes 2 to 100,000 points, and 0 to 10,000 passes")

    def dips(self, model: LayeredModel) -> Floats:
        """The smoothed slopes, ``(boundaries, points)``."""
        x = np.linspace(model.x[0], model.x[-1], self.points)
        depth = model.boundaries_at(x)
        for _ in range(self.passes):
            depth[:, 1:-1] = (depth[:, :-2] + depth[:, 1:-1] + depth[:, 2:]) / 3
        dips = np.gradient(depth, x[1] - x[0], axis=1)
        rough = np.isin(np.arange(1, len(dips) + 1), self.rough)
        dips[np.ix_(rough, (x >= self.rough_span[0]) & (x <= self.rough_span[1]))] = np.nan
        return dips


class Tracer:
    """A model made ready for rays. One tracer can serve several threads at once.

    Parameters
    ----------
    reflectors : floating reflectors.
    smoothing : whether and how boundaries are smoothed.
    vp_vs : (layers, nodes - 1) ratios between the nodes, in place of those of the model's rocks.
    walls : (layers, nodes) the nodes at which derivatives are wanted; by default, all.
    reach : any x beyond the model's ends at which there will be sources or receivers.
    """

    def __init__(
        self,
        model: LayeredModel,
        *,
        reflectors: Sequence[Nodes] = (),
        smoothing: Smoothing | None = None,
        vp_vs: Floats | None = None,
        walls: Flags | None = None,
        reach: ArrayLike = (),
    ) -> None:
        self.model = model
        self._mirror_starts = tuple(np.cumsum([0, *map(len, reflectors)]).tolist())
        mirrors = [np.column_stack([line.x, line.value]) for line in reflectors]
        self._mesh = build_mesh(
            model,
            np.append(reach, model.x[0]),
            walls=np.ones(model.vp_top.shape, bool) if walls is None else walls,
            vp_vs=vp_vs,
            dips=smoothing.dips(model) if smoothing else None,
            mirrors=np.vstack(mirrors) if mirrors else None,
        )

    def trace(
        self,
        source: ArrayLike,
        receivers: ArrayLike,
        groups: Sequence[RayGroup],
        wanted: Flags | None = None,
    ) -> "Rays":
        """Every ray of the groups from ``source``, (x, z), to ``receivers`` on the surface.

        ``wanted``, ``(groups, receivers)``, limits the search to some pairs.
        """
        x, z, positions = check_geometry(self.model, source, receivers)
        cells = self._mesh.cells
        if (
            min(x, positions.min()) <= cells[0]["left"]
            or max(x, positions.max()) >= cells[-1]["right"]
        ):
            raise InputError("a source or receiver is far beyond the model; give it as `reach`")
        for group in groups:
            group.check(len(self.model.rocks), len(self._mirror_starts) - 1)
        rules = compile_groups(tuple(groups), self._mirror_starts)
        if wanted is None:
            wanted = np.ones((len(groups), len(positions)), bool)
        by_scout = np.argsort(rules["scout"], kind="stable")
        by_scout = by_scout[wanted[by_scout].any(axis=1)]
        by_x = np.argsort(positions, kind="stable")
        hits = np.empty(0, HIT)
        if len(by_scout):
            pairs = np.ascontiguousarray(wanted[np.ix_(by_scout, by_x)])
            hits, _ = find_hits(self._mesh, rules[by_scout], x, z, positions[by_x], pairs, THOROUGH)
        hits["group"], hits["receiver"] = by_scout[hits["group"]], by_x[hits["receiver"]]
        hits = hits[np.lexsort((hits["time"], hits["receiver"]))]
        return Rays(tuple(groups), (x, z), self._mesh, rules, hits, len(self.model.x))


@dataclass(frozen=True, eq=False)
class Rays:
    """Two-point rays from one source, in the order of receiver and time.

    Besides true rays there are those that bridge a gap between two rays of their group: one that
    opens at the corner of a boundary, or a shadow. :meth:`lit` leaves out the shadows.
    """

    groups: tuple[RayGroup, ...]
    source: tuple[float, float]
    _mesh: Mesh
    _rules: Records
    _hits: Records
    _nodes: int

    def __len__(self) -> int:
        return len(self._hits)

    @property
    def receiver(self) -> Integers:
        return self._hits["receiver"]

    @property
    def group(self) -> Integers:
        return self._hits["group"]

    @property
    def time(self) -> Floats:
        return self._hits["time"]

    @property
    def exact(self) -> Flags:
        """Whether each ray lands on its receiver, and bridges no gap."""
        return self._hits["quality"] == EXACT

    def select(self, which: ArrayLike) -> "Rays":
        """The rays that a mask or a list of indices chooses."""
        return replace(self, _hits=self._hits[np.asarray(which)])

    def lit(self) -> "Rays":
        """Without the times that were interpolated across shadows."""
        return self.select(self._hits["quality"] != SHADOW)

    def earliest(self, widest: float = np.inf) -> "Rays":
        """One ray for each receiver. A group with none there may reach ``widest`` m into shadow."""
        shadow = self._hits["quality"] == SHADOW
        pair = self.receiver * len(self.groups) + self.group
        lit = np.bincount(pair, ~shadow)[pair] > 0
        usable = ~shadow | ((self._hits["gap"] <= widest) & ~lit)
        order = np.flatnonzero(usable)
        return self.select(order[np.diff(self.receiver[order], prepend=-1) != 0])

    def paths(self) -> list[Floats]:
        """For each ray, ``(points, 3)``: x, z, and 1 where it arrives as S."""
        return [
            _path(self._mesh, self._rules[hit["group"]], *self.source, hit["angle"], hit["leave"])
            for hit in self._hits
        ]

    def arrivals(self, frequency: float = 10.0) -> Arrivals:
        """The rays with their amplitudes; those of head waves hold at ``frequency``, in Hz."""
        hits = one_per_beam(self.lit()._hits, frequency)
        motion = ground_motion(self._mesh, self._rules, *self.source, hits, frequency)
        rules = self._rules[hits["group"]]
        names = np.array([group.code for group in self.groups])[hits["group"]]
        given = np.array([group.layer - 1 for group in self.groups])[hits["group"]]
        layer = np.where(rules["kind"] == TURNING, hits["deepest"], given)
        shear = rules["conversions"] % 2 == 1
        return gather_arrivals(
            hits["receiver"], hits["time"], motion, names, rules["kind"], layer, shear
        )

    def derivatives(self) -> "csr_array":
        """The derivatives of each time by the model's values, in SI units.

        The columns are, with one for each node: the top, upper velocity and lower velocity of each
        layer in turn, and the base; the depths of floating reflectors; and for each layer, the
        logarithm of Vp/Vs to the right of each node.
        """
        from scipy.sparse import csr_array

        layers = len(self._mesh.first) - 1
        columns = (4 * layers + 1) * self._nodes + len(self._mesh.mirrors)
        parts = differentiate(
            self._mesh, self._rules, *self.source, self._hits, self._nodes, columns
        )
        return csr_array(parts, shape=(len(self), columns))


@kernel
def _path(mesh: Mesh, group: Record, x: float, z: float, angle: float, leave: float) -> Floats:
    trail = new_trail(mesh)
    last = retrace(mesh, group, x, z, angle, leave, trail)
    points = np.empty((last + 1, 3))
    for index in range(last + 1):
        point = trail[index]
        points[index, 0], points[index, 1], points[index, 2] = point.x, point.z, point.shear
    return points
