"""First arrivals in shadows, where no ray goes.

The quickest path into a shadow follows a ray from the source, creeps along a boundary on its
faster side (or just touches a corner), and follows another ray to the receiver. Fans from both
ends crowd around grazing rays, critical rays and pinch-outs, which is where such paths join a
boundary. Every pair of contacts on one boundary is a real path, so the best is never too early.
"""

from math import hypot, inf, pi

import numpy as np

from processing.arrays import Floats, Integers
from processing.rays.amplitudes import t_star
from processing.rays.fans import first_from
from processing.rays.mesh import THIN, Mesh, Record, Records, inner, kernel
from processing.rays.search import Effort, landmarks, scout
from processing.rays.shooting import LOST, STEP, launch, new_trail, shoot

CREEP = np.dtype([("time", float), ("t_star", float), ("slowness", float), ("deepest", np.int64)])
_CONTACT = np.dtype(
    [(name, float) for name in ("time", "along", "t_star", "slowness")]
    + [("boundary", np.int64), ("deepest", np.int64)]
)
"""Where a ray meets a boundary; ``along`` is the time to creep there from the left end."""


@kernel
def creep(
    mesh: Mesh,
    nodes: Floats,
    lines: Floats,
    rule: Record,
    x: float,
    z: float,
    angles: Floats,
    receivers: Floats,
    effort: Effort,
) -> Records:
    """The quickest path to each receiver that touches a boundary.

    ``lines`` holds the top, base, upper and lower velocity of each layer at the ``nodes``.
    ``rule`` is that of turning P rays, and ``angles`` are those worth trying from the source.
    """
    trail = new_trail(mesh)
    rims = _rims(nodes, lines)
    launch(mesh.cells, rule, x, z, trail[0])
    outward = _contacts(mesh, rule, angles, nodes, rims, trail)
    order, starts = _by_boundary(outward, len(rims))
    paths = np.empty(len(receivers), CREEP)
    for index, receiver in enumerate(receivers):
        launch(mesh.cells, rule, receiver, -inf, trail[0])
        low, high = (-pi, 0.0) if receiver > x else (0.0, pi)
        back = landmarks(scout(mesh, rule, low, high, effort, trail), effort.step)
        inward = _contacts(mesh, rule, back, nodes, rims, trail)
        path = paths[index]
        path.time = inf
        for b in inward:
            for place in range(starts[b.boundary], starts[b.boundary + 1]):
                a = outward[order[place]]
                time = a.time + abs(a.along - b.along) + b.time
                if time < path.time:
                    quality = mesh.cells[mesh.first[min(b.boundary, len(rims) - 2)]].qp
                    path.t_star = a.t_star + abs(a.along - b.along) / quality + b.t_star
                    path.time, path.slowness = time, -b.slowness
                    path.deepest = max(a.deepest, b.deepest)
    return paths


@inner
def _rims(nodes: Floats, lines: Floats) -> Floats:
    """For each boundary and node: the time to creep there, and the pace (s per metre of x) at the
    two ends of the piece that follows."""
    layers = lines.shape[1]
    rims = np.zeros((layers + 1, len(nodes), 3))
    speeds = np.empty((layers + 1, 2))
    for node in range(len(nodes) - 1):
        width = nodes[node + 1] - nodes[node]
        for end in range(2):
            above = below = 0.0
            speeds[0, end] = 0.0
            for layer in range(layers):
                above = lines[3, layer, node + end] if _present(lines, layer, node) else above
                speeds[layer + 1, end] = above
            for layer in range(layers - 1, -1, -1):
                below = lines[2, layer, node + end] if _present(lines, layer, node) else below
                speeds[layer, end] = max(speeds[layer, end], below)
        for boundary in range(layers + 1):
            depth = lines[0, boundary] if boundary < layers else lines[1, layers - 1]
            secant = hypot(1.0, (depth[node + 1] - depth[node]) / width)
            rim = rims[boundary, node]
            rim[1], rim[2] = secant / speeds[boundary, 0], secant / speeds[boundary, 1]
            rims[boundary, node + 1, 0] = _creep_time(rim[0], rim[1], rim[2], width, width)
    return rims


@inner
def _present(lines: Floats, layer: int, node: int) -> bool:
    left = lines[1, layer, node] - lines[0, layer, node]
    return max(left, lines[1, layer, node + 1] - lines[0, layer, node + 1]) >= THIN


@inner
def _creep_time(start: float, left: float, right: float, width: float, run: float) -> float:
    """Simpson's rule over a velocity that varies linearly, and is level beyond its piece."""
    inside = min(max(run, 0.0), width)
    change = (1 / right - 1 / left) * inside / width
    end = 1 / (1 / left + change)
    return start + inside * (left + 4 / (1 / left + change / 2) + end) / 6 + (run - inside) * end


@inner
def _contacts(
    mesh: Mesh, rule: Record, angles: Floats, nodes: Floats, rims: Floats, trail: Records
) -> Records:
    cells = mesh.cells
    contacts = np.empty(len(angles) * 2 * len(rims), _CONTACT)
    count = 0
    for angle in angles:
        last, status = shoot(mesh, rule, angle, trail)
        if status == LOST:  # its last point is not to be trusted
            last = max(last - 2, 0)
        loss = t_star(cells, trail, last) / max(trail[last].time, 1e-30)
        for index in range(1, last + 1):
            point = trail[index]
            if point.event == STEP or count == len(contacts):
                continue
            node = min(max(first_from(nodes, point.x) - 1, 0), len(nodes) - 2)
            arriving = cells[trail[index - 1].cell].layer
            # Of boundaries that coincide here, any may be the one to follow.
            upper = arriving + 1 if point.boundary > arriving else 0
            if point.boundary <= arriving and point.beyond >= 0:
                upper = cells[point.beyond].layer + 1
            for boundary in range(upper, min(point.boundary + 1, upper + len(contacts) - count)):
                contact = contacts[count]
                contact.along = _creep_time(
                    rims[boundary, node, 0],
                    rims[boundary, node, 1],
                    rims[boundary, node, 2],
                    nodes[node + 1] - nodes[node],
                    point.x - nodes[node],
                )
                contact.time, contact.t_star = point.time, loss * point.time
                contact.boundary, contact.deepest = boundary, point.deepest
                contact.slowness = trail[0].px
                count += 1
    return contacts[:count]


@inner
def _by_boundary(contacts: Records, boundaries: int) -> tuple[Integers, Integers]:
    """The contacts in the order of their boundaries, and where each boundary's begin."""
    order, starts = np.empty(len(contacts), np.int64), np.zeros(boundaries + 1, np.int64)
    for boundary in range(boundaries):
        count = starts[boundary]
        for index in range(len(contacts)):
            if contacts[index].boundary == boundary:
                order[count] = index
                count += 1
        starts[boundary + 1] = count
    return order, starts
