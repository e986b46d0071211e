"""Every primary wave from a source, with its crustal name and its amplitude."""

from dataclasses import dataclass, field, fields
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processing.arrays import Flags, Floats, Integers, Labels
from processing.earth.layered import LayeredModel, crustal_layers
from processing.errors import InputError
from processing.rays.amplitudes import MOTION, ground_motion
from processing.rays.creeping import creep
from processing.rays.mesh import Mesh, Records, build_mesh, layer_lines
from processing.rays.search import EXACT, HIT, SHADOW, Effort, find_hits
from processing.rays.shooting import DIFFRACTED, GROUP, HEAD, REFLECTED, TURNING

KINDS = np.array(["turning", "reflected", "head", "floating", "diffracted"])
THOROUGH = Effort(step=0.04, scouting=1e-5, sharpness=1e-4)
_QUICK = Effort(step=0.2, scouting=1e-4, sharpness=2e-2)
_FROM_RECEIVER = Effort(step=0.2, scouting=5e-4, sharpness=1.0)

_NAMES = np.array([["Pg", "Pc", "Pn", "Pr", "PcP", "PmP"], ["Sg", "Sc", "Sn", "Sr", "ScS", "SmS"]])


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Waves at receivers, one to a row, in the order of receiver and time.

    Attributes
    ----------
    receiver : index into the receivers that were asked for.
    time, t_star : seconds. Attenuation is ``exp(-pi f t_star)``, and is not in the amplitudes.
    slowness : s/m along +x at the receiver.
    phase : its name, such as ``PmP``.
    kind : ``turning``, ``reflected``, ``head``, ``floating`` or ``diffracted``.
    layer : the layer, from 1, that it turns in, or whose base it reflects off or runs along.
    shear : whether it left the source as S.
    vertical, radial, transverse : complex motion of the free surface, upward and away from the
        source, in 1/m. The source would give ``w(t - R/v) / R`` in uniform rock, as P, or as both
        SV and SH. An amplitude multiplies the wavelet's ``numpy.fft.rfft``.
    takeoff : radians from straight down at which it left the source; NaN if it has no one ray.
    """

    receiver: Integers
    time: Floats
    t_star: Floats
    slowness: Floats
    phase: Labels
    kind: Labels
    layer: Integers
    shear: Flags
    vertical: NDArray[np.complex128]
    radial: NDArray[np.complex128]
    transverse: NDArray[np.complex128]
    takeoff: Floats = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        if not len(self.takeoff):
            object.__setattr__(self, "takeoff", np.full(len(self), np.nan))

    def __len__(self) -> int:
        return len(self.time)

    def select(self, which: ArrayLike) -> "Arrivals":
        """The rows that a mask or a list of indices chooses."""
        rows = np.asarray(which)
        return Arrivals(*(getattr(self, column.name)[rows] for column in fields(self)))

    def first(self) -> "Arrivals":
        """The earliest arrival at each receiver."""
        return self.select(np.diff(self.receiver, prepend=-1) != 0)


def trace_arrivals(
    model: LayeredModel,
    source: ArrayLike,
    receivers: ArrayLike,
    *,
    frequency: float = 10.0,
    shear: bool = True,
) -> Arrivals:
    """The turning, reflected and head waves from ``source``, (x, z), to surface ``receivers``.

    Every receiver has a first arrival: in a shadow it is a weak diffracted wave. Head waves and
    diffractions have their amplitudes at ``frequency``, in Hz. ``shear`` adds the S waves.
    """
    x, z, positions = check_geometry(model, source, receivers)
    if not frequency > 0:
        raise InputError(f"the frequency is {frequency}; it must be above 0 Hz")
    order = np.argsort(positions)
    positions = positions[order]
    mesh = build_mesh(model, np.append(positions, x))
    groups = _primaries(len(model.rocks), shear)
    lines = layer_lines(model)
    hits, angles = _find_primaries(model, mesh, lines, groups, (x, z), positions, frequency)
    rule = groups[:1].copy()[0]
    paths = creep(mesh, model.x.copy(), lines, rule, x, z, angles, positions, _FROM_RECEIVER)
    hits = _causal(hits, paths["time"])
    motion = ground_motion(mesh, groups, x, z, hits, frequency)
    kind, is_shear = groups["kind"][hits["group"]], groups["conversions"][hits["group"]] == 1
    layer = np.where(kind == TURNING, hits["deepest"], groups["layer"][hits["group"]])

    earliest = np.full(len(positions), np.inf)
    np.minimum.at(earliest, hits["receiver"][~is_shear], hits["time"][~is_shear])
    shadowed = np.flatnonzero(paths["time"] < earliest * (1 - 2e-5))
    if len(shadowed):
        paths = paths[shadowed]
        extra = np.zeros(len(shadowed), HIT)
        extra["receiver"], extra["time"] = shadowed, paths["time"]
        hits = np.concatenate([hits, extra])
        motion = np.concatenate([motion, _diffracted(paths, positions[shadowed] - x, frequency)])
        kind = np.append(kind, np.full(len(paths), DIFFRACTED))
        layer = np.append(layer, paths["deepest"])
        is_shear = np.append(is_shear, np.zeros(len(paths), bool))
    names = _NAMES[is_shear.astype(int), _name_column(model, kind, layer)]
    return gather_arrivals(
        order[hits["receiver"]], hits["time"], motion, names, kind, layer, is_shear
    )


def _find_primaries(
    model: LayeredModel,
    mesh: Mesh,
    lines: Floats,
    groups: Records,
    source: tuple[float, float],
    positions: Floats,
    frequency: float,
) -> tuple[Records, Floats]:
    """The hits of the groups, and the source's telling take-off angles."""
    present = (lines[1] > lines[0]).any(axis=1)
    useful = (groups["layer"] < 0) | present[np.minimum(groups["layer"] + 1, len(present) - 1)]
    shear, ratios = groups["conversions"] == 1, {rock.vp_vs for rock in model.rocks}
    # Where Vp/Vs is the same throughout, S follows the very rays of P.
    twins = shear.any() and len(ratios) == 1 and np.inf not in ratios
    count = len(groups) // 2 if twins else len(groups)
    wanted = np.repeat(useful[:count, np.newaxis], len(positions), axis=1)
    effort = _QUICK if len(positions) == 1 else THOROUGH
    hits, angles = find_hits(mesh, groups[:count], *source, positions, wanted, effort)
    hits = one_per_beam(hits[hits["quality"] != SHADOW], frequency)
    if twins:
        hits = np.repeat(hits, 2)
        hits["group"][1::2] += count
        hits["time"][1::2] *= ratios.pop()
    return hits, angles


def _causal(hits: Records, creeping: Floats) -> Records:
    """Without the times that, bridged over rough ground, come well before every real path."""
    exact, earliest = hits["quality"] == EXACT, creeping.copy()
    np.minimum.at(earliest, hits["receiver"][exact], hits["time"][exact])
    return hits[exact | (hits["time"] > 0.998 * earliest[hits["receiver"]])]


def check_geometry(
    model: LayeredModel, source: ArrayLike, receivers: ArrayLike
) -> tuple[float, float, Floats]:
    """The source's x and z and the receivers' x, if they can be traced."""
    point, positions = np.asarray(source, float), np.atleast_1d(np.asarray(receivers, float))
    if point.shape != (2,) or not np.isfinite(point).all():
        raise InputError("a source is two finite numbers: x and depth in metres")
    if positions.ndim != 1 or not len(positions) or not np.isfinite(positions).all():
        raise InputError("receivers are one or more finite x positions in metres")
    x, z = point.tolist()
    bottom = np.interp(x, model.x, model.depth[-1])
    if z > bottom:
        raise InputError(f"the source at {z:g} m is under the model, which ends at {bottom:g} m")
    return x, z, positions


def one_per_beam(hits: Records, frequency: float) -> Records:
    """Drop rays that follow another of their group by under a twentieth of a period.

    Two facets of one boundary each send a full ray where their beams overlap; a wave sees one.
    """
    hits = hits[np.lexsort((hits["time"], hits["deepest"], hits["receiver"], hits["group"]))]
    repeats = np.diff(hits["time"]) < 0.05 / frequency
    for name in ("group", "receiver", "deepest"):
        repeats &= hits[name][1:] == hits[name][:-1]
    return np.delete(hits, np.flatnonzero(repeats) + 1)


def gather_arrivals(
    receiver: Integers,
    time: Floats,
    motion: Records,
    names: Labels,
    kind: Integers,
    layer: Integers,
    shear: Flags,
) -> Arrivals:
    """Arrivals, in order, from the kernels' columns."""
    return Arrivals(
        receiver,
        time,
        motion["t_star"],
        motion["slowness"],
        names,
        KINDS[kind],
        layer + 1,
        shear,
        motion["vertical"],
        motion["radial"],
        motion["transverse"],
        motion["takeoff"],
    ).select(np.lexsort((time, receiver)))


def _name_column(model: LayeredModel, kind: Integers, layer: Integers) -> Integers:
    lower, mantle = crustal_layers(model)
    under = layer + ((kind == HEAD) | (kind == REFLECTED))
    refracted = (under >= lower).astype(int) + (under >= mantle)
    reflected = np.where(under == mantle, 5, 3 + (under == lower))
    return np.where(kind == REFLECTED, reflected, refracted)


@lru_cache
def _primaries(layers: int, shear: bool) -> Records:
    rules = [(TURNING, -1)] + [(kind, k) for kind in (REFLECTED, HEAD) for k in range(layers - 1)]
    groups = np.zeros((1 + shear, len(rules)), GROUP)
    groups["kind"], groups["layer"] = np.transpose(rules)
    groups["bounce_count"] = groups["kind"] == REFLECTED
    groups["bounces"][..., 0] = groups["layer"] + 1
    groups["conversions"][1:] = groups["scout"][1:] = 1
    groups["distinct"] = 1
    return groups.ravel()


def _diffracted(paths: Records, offsets: Floats, frequency: float) -> Records:
    """A wave weaker than a direct one by sqrt(wavelength / distance), as from an edge."""
    motion = np.zeros(len(paths), MOTION)
    cycles = frequency * paths["time"]
    size = 1 / (np.maximum(np.abs(offsets), 1.0) * np.sqrt(1 + cycles))
    motion["vertical"] = motion["radial"] = size
    motion["t_star"], motion["slowness"] = paths["t_star"], paths["slowness"]
    motion["takeoff"] = np.nan
    return motion
