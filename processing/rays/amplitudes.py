"""Amplitudes by zero-order ray theory (Cerveny, 2001), and of head waves by first-order theory.

Energy flows along a tube of rays, so that

    U = sqrt(rho_s v_s / (rho_r v_r)) * product of coefficients * (-i)^caustics / sqrt(J_in J_out)

with coefficients normalised to energy. The tube's width in the plane, ``J_in``, comes from a
neighbouring ray; its width out of the plane is ``J_out = sigma / v_s``.
"""

from math import atan2, copysign, hypot, pi, sqrt

import numpy as np

from processing.rays.coefficients import (
    AIR,
    Medium,
    flux,
    medium_at,
    scatter,
    scatter_sh,
    surface_motion,
)
from processing.rays.mesh import Mesh, Record, Records, inner, kernel
from processing.rays.search import EXACT, retrace
from processing.rays.shooting import (
    END,
    GLANCE,
    GLIDE,
    HEAD,
    REFLECT,
    SHED,
    STEP,
    TRANSMIT,
    new_trail,
)

MOTION = np.dtype(
    [(name, complex) for name in ("vertical", "radial", "transverse")]
    + [("t_star", float), ("slowness", float), ("takeoff", float), ("caustics", np.int64)]
)

FLOATING_COEFFICIENT = 0.1
"""A floating reflector has no contrast to give it a reflection coefficient, so it has this one."""
_NUDGE = 1e-7
"""Radians between a ray and its neighbour."""
_TIGHTEST_FOCUS = 0.04
"""The least ``J_in / J_out``: at a caustic, where ray theory fails, amplitudes gain five times."""
_GRAZING = 0.985
"""The sine of 80 degrees. Flatter rays move the ground as this one does; theory has them vanish."""


@kernel
def ground_motion(
    mesh: Mesh, groups: Records, x: float, z: float, hits: Records, frequency: float
) -> Records:
    """The motion of the free surface for each hit, for time going as exp(+i omega t)."""
    cells = mesh.cells
    trail, beside = new_trail(mesh), new_trail(mesh)
    motions = np.zeros(len(hits), MOTION)
    for index in range(len(hits)):
        hit, motion = hits[index], motions[index]
        group = groups[hit.group]
        last = retrace(mesh, group, x, z, hit.angle, hit.leave, trail)
        source, end = trail[0], trail[last]
        in_plane, across = _coefficients(cells, trail, last)
        if group.kind == HEAD:
            head, head_across = _head_wave(cells, trail, last, frequency)
            in_plane, across = in_plane * head, across * head_across
        else:
            width = 0.0
            for nudge in (_NUDGE, -_NUDGE):
                other = retrace(mesh, group, x, z, hit.angle + nudge, hit.leave, beside)
                if beside[other].met == end.met and beside[other].event == END:
                    width, motion.caustics = _tube(trail, last, beside, other)
                    if nudge * (hit.other_angle - hit.angle) * (0.5 - (hit.quality != EXACT)) > 0:
                        break
            out = end.sigma * hypot(source.px, source.pz)
            width = max(width, _TIGHTEST_FOCUS * out) if width > 0 else out
            spreading = (-1j) ** (motion.caustics % 4) / sqrt(width * out)
            in_plane, across = in_plane * spreading, across * spreading
        scale = sqrt(_impedance(cells, source) / _impedance(cells, end))
        if hit.quality != EXACT:
            # Past the edge of its beam, a wave fades over the width of a Fresnel zone.
            fresnel = sqrt(end.sigma / frequency)
            scale /= 1 + (hit.gap / fresnel) * abs(end.pz) / hypot(end.px, end.pz)
        way = copysign(1.0, end.x - x)
        sense = way if source.shear else 1.0
        _move_ground(cells[end.cell], end, in_plane * scale * sense, way, motion)
        motion.transverse = (2 * across * scale).conjugate()
        motion.t_star, motion.slowness = t_star(cells, trail, last), end.px
        motion.takeoff = atan2(abs(source.px), source.pz)
    return motions


@inner
def t_star(cells: Records, trail: Records, last: int) -> float:
    total = 0.0
    for index in range(1, last + 1):
        point, cell = trail[index], cells[trail[index].cell]
        total += (point.time - trail[index - 1].time) / (cell.qs if point.shear else cell.qp)
    return total


@inner
def _impedance(cells: Records, point: Record) -> float:
    medium = medium_at(cells[point.cell], point.x, point.z)
    return medium.density * (medium.vs if point.shear else medium.vp)


@inner
def _incidence(arriving: Record, dip: float) -> tuple[float, float, float]:
    """The slowness along an interface, and the unit normal that points the way the ray goes."""
    scale = copysign(1 / sqrt(1 + dip * dip), arriving.pz - dip * arriving.px)
    return (arriving.px + dip * arriving.pz) * scale, -dip * scale, scale


@inner
def _coefficients(cells: Records, trail: Records, last: int) -> tuple[complex, complex]:
    """The product of a ray's coefficients for P-SV motion, and for SH."""
    in_plane, across = 1.0 + 0j, complex(trail[0].shear)
    for index in range(1, last + 1):
        arriving, point = trail[index - 1], trail[index]
        if not point.shear:
            across = 0j
        if point.event == GLANCE:
            in_plane, across = in_plane * FLOATING_COEFFICIENT, across * FLOATING_COEFFICIENT
        if point.event not in (TRANSMIT, REFLECT):
            continue
        one = medium_at(cells[arriving.cell], point.x, point.z)
        two = medium_at(cells[point.beyond], point.x, point.z) if point.beyond >= 0 else AIR
        was_shear, shear, back = arriving.shear != 0, point.shear != 0, point.event == REFLECT
        onward = one if back else two
        # Rounding must not carry a grazing ray past the critical angle.
        most = (1 - 1e-8) / max(one.vs if was_shear else one.vp, onward.vs if shear else onward.vp)
        p = min(max(_incidence(arriving, point.dip)[0], -most), most)
        energy = sqrt(flux(p, onward, shear) / flux(p, one, was_shear))
        in_plane *= scatter(p, one, two, was_shear)[(0 if back else 2) + shear] * energy
        if across != 0:
            across *= scatter_sh(p, one, two)[0 if back else 1] * energy
    return in_plane, across


@inner
def _tube(trail: Records, last: int, beside: Records, other: int) -> tuple[float, int]:
    """The width per radian between two rays at their ends, and how often they have crossed."""
    width, sign, caustics, match = 0.0, 0.0, 0, 0
    for index in range(1, last + 1):
        if trail[index].event == STEP:
            continue
        match += 1
        while match < other and beside[match].event == STEP:
            match += 1
        a, b = trail[index - 1], beside[min(match, other) - 1]
        width = ((b.x - a.x) * a.pz - (b.z - a.z) * a.px) / hypot(a.px, a.pz)
        if sign == 0:
            sign = trail[0].pz * beside[0].px - trail[0].px * beside[0].pz
        if width * sign < 0 and abs(width) > 1e-8:
            caustics, sign = caustics + 1, -sign
        if trail[index].event in (REFLECT, GLANCE):
            sign = -sign
    return abs(width) / _NUDGE, caustics


@inner
def _head_wave(
    cells: Records, trail: Records, last: int, frequency: float
) -> tuple[complex, complex]:
    """What a head wave has in place of spreading and a reflection coefficient.

    Near the critical ray the reflection coefficient varies as ``R0 - B q``, where ``q`` is the
    vertical slowness under the boundary. Its branch point gives, after a run ``L`` at range ``r``,
    ``i B p v_s / (omega sqrt(cos_s cos_r r L^3))`` (Cerveny and Ravindra, 1971).
    """
    start = shed = 0
    for index in range(last, 0, -1):
        if trail[index].event == GLIDE:
            start = index
        elif trail[index].event == SHED:
            shed = index
    source, leaving, end = trail[0], trail[shed], trail[last]
    one = medium_at(cells[leaving.cell], leaving.x, leaving.z)
    two = medium_at(cells[leaving.beyond], leaving.x, leaving.z)
    p = hypot(trail[shed - 1].px, trail[shed - 1].pz)
    run = max((leaving.time - trail[start].time) / p, 1e-3)
    size = hypot(source.px, source.pz)
    cosines = max(abs(source.pz) / size, 0.02) * max(abs(end.pz) / hypot(end.px, end.pz), 0.02)
    factor = 1j * p / size / (2 * pi * frequency * sqrt(cosines * end.sigma * p * run**3))
    in_plane, across = _branch_point(p, one, two, trail[start - 1].shear != 0, leaving.shear != 0)
    # The formula is singular at the critical distance, where the wave is part of the reflection.
    direct = 1 / (end.sigma * size)
    in_plane, across = in_plane * factor, across * factor
    return (
        in_plane / (1 + abs(2 * in_plane / direct) ** 4),
        across / (1 + abs(2 * across / direct) ** 4),
    )


@inner
def _branch_point(
    p: float, one: Medium, two: Medium, was_shear: bool, shear: bool
) -> tuple[complex, complex]:
    """``B`` for P-SV and SH motion, as a difference between two slownesses just short of ``p``."""
    q = 1e-5 * p
    nearer, farther = sqrt(p * p - q * q), sqrt(p * p - 4 * q * q)
    energy = sqrt(flux(p, one, shear) / flux(p, one, was_shear))
    in_plane = scatter(nearer, one, two, was_shear)[0 + shear]
    in_plane -= scatter(farther, one, two, was_shear)[0 + shear]
    across = scatter_sh(nearer, one, two)[0] - scatter_sh(farther, one, two)[0]
    return in_plane * energy / q, across / q


@inner
def _move_ground(cell: Record, end: Record, amplitude: complex, way: float, motion: Record) -> None:
    p, normal_x, normal_z = _incidence(end, end.dip)
    most = _GRAZING * hypot(end.px, end.pz)
    ground = medium_at(cell, end.x, end.z)
    along, out = surface_motion(min(max(p, -most), most), ground, end.shear != 0)
    motion.vertical = (amplitude * (along * normal_x - out * normal_z)).conjugate()
    motion.radial = (amplitude * way * (along * normal_z + out * normal_x)).conjugate()
