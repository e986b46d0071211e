"""What the settings of ``r.in`` and ``d.in`` mean, read and written."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from math import degrees, inf, isnan, nan, radians

import numpy as np

from processing.earth.nodes import NodeModel
from processing.errors import InputError
from processing.formats.rayinvr.namelists import Namelists
from processing.rays import RayGroup, Smoothing
from processing.refraction.problem import (
    Block,
    Damping,
    Phase,
    Problem,
    Shot,
    poisson_from_vp_vs,
    vp_vs_from_poisson,
)

KM = 1000.0

_PLOT_LISTS = ("pltpar", "axepar")
_HONOURED = frozenset(
    {"ishot", "xshot", "zshot", "iraysl", "irayt", "ray", "nray", "ivray", "amin", "amax", "idiff"}
    | {"nrbnd", "rbnd", "ncbnd", "cbnd", "frbnd", "pois", "poisl", "poisb", "poisbl", "qp", "qs"}
    | {"ibsmth", "npbnd", "nbsmth", "insmth", "xminns", "xmaxns", "imodf", "vfile", "tfile"}
    | {"invr", "ximax", "dmpfct", "velunc", "bndunc", "xmax", "iscrn"}
)
FAN_SETTINGS = frozenset(
    {"aamin", "aamax", "nsmax", "space", "stol", "crit", "hws", "nhray", "isrch", "iturn", "xsmax"}
    | {"i2pt", "n2pt", "x2pt", "ifast", "step", "smin", "smax"}
)
"""These tune RAYINVR's fans and steps, which here look after themselves."""

Lists = dict[str, dict[str, Sequence[float]]]


def unused_settings(*files: Namelists) -> tuple[str, ...]:
    """The names of the settings that have no effect here, apart from those of plots."""
    return tuple(
        name
        for file in files
        for name, setting in file.settings.items()
        if setting.group not in _PLOT_LISTS
        and name not in _HONOURED
        and not (name == "istop" and file.integer(name))
    )


def read_phases(r_in: Namelists, model: NodeModel) -> list[Phase | None]:
    """One phase for each ray code; None where ``nray`` is 0, which turns it off."""
    codes = r_in.numbers("ray")
    codes = codes[: codes.index(0)] if 0 in codes else codes
    count = len(codes)
    if not count:
        raise r_in.error("ray", "no ray codes are given; list them, as in ray=1.1,1.2")
    picked = r_in.integers("ivray", count=count) if "ivray" in r_in else range(1, count + 1)
    bounces, conversions = _shared_out(r_in, "rbnd", count), _shared_out(r_in, "cbnd", count)
    mirrors, active = r_in.integers("frbnd", count=count), r_in.each("nray", 10, count)
    limits = np.transpose([r_in.numbers(name, nan, count) for name in ("amin", "amax")]).tolist()
    creeps = r_in.integer("idiff") > 0
    phases: list[Phase | None] = []
    for index, code in enumerate(codes):
        # Only groups with codes L.0 take their turn in amin and amax.
        angles = limits.pop(0) if code == int(code) else []
        if active[index] <= 0:
            phases.append(None)
            continue
        with _blaming(r_in, "ray", f"group {index + 1}: "):
            group = _group(code, mirrors[index], angles)
            group = replace(group, bounces=bounces[index], conversions=conversions[index])
            group = replace(group, creeps=creeps and group.kind == "head")
            group.check(model.layers, len(model.reflectors))
        phases.append(Phase(picked[index], group))
    return phases


def read_shots(r_in: Namelists, phases: Sequence[Phase | None]) -> tuple[Shot, ...]:
    """The shots that ``ishot`` turns on, each with the phases, of those not None, to each side."""
    sides = r_in.integers("ishot")
    if not any(sides) or not set(sides) <= {-1, 0, 1, 2}:
        raise r_in.error("ishot", "give each shot 1 (right), -1 (left), 2 (both) or 0 (off)")
    x, z = r_in.numbers("xshot", 0, len(sides)), r_in.numbers("zshot", nan, len(sides))
    active = [index for index, phase in enumerate(phases) if phase]
    table = r_in.settings["irayt"].values if r_in.integer("iraysl") and "irayt" in r_in else {}

    def chosen(row: int) -> tuple[int, ...]:
        return tuple(new for new, old in enumerate(active) if table.get(row * len(phases) + old, 1))

    return tuple(
        Shot(
            round(KM * x[index], 6),
            None if isnan(z[index]) else KM * z[index],
            chosen(2 * index) if side != 1 else (),
            chosen(2 * index + 1) if side != -1 else (),
        )
        for index, side in enumerate(sides)
        if side
    )


def with_rocks(r_in: Namelists, model: NodeModel) -> NodeModel:
    """The model with the file's Poisson's ratios and quality factors."""
    rocks = []
    for layer, poisson in enumerate(r_in.each("pois", 0.25, model.layers)):
        with _blaming(r_in, "pois"):
            rock = replace(model.model.rocks[layer], vp_vs=vp_vs_from_poisson(poisson))
        qp, qs = (r_in.each(name, 0, model.layers)[layer] for name in ("qp", "qs"))
        rocks.append(replace(rock, qp=qp if qp > 0 else rock.qp, qs=qs if qs > 0 else rock.qs))
    return replace(model, rocks=tuple(rocks))


def read_blocks(r_in: Namelists, model: NodeModel) -> tuple[Block, ...]:
    """The trapezoids whose Poisson's ratio is set apart."""
    ratios = r_in.numbers("poisbl")
    layers, places = (r_in.integers(name, count=len(ratios)) for name in ("poisl", "poisb"))
    blocks = []
    for layer, place, ratio in zip(layers, places, ratios, strict=True):
        if not 1 <= layer <= model.layers:
            raise r_in.error("poisl", f"give each value of poisbl a layer, 1 to {model.layers}")
        walls = model.walls(layer - 1).tolist()
        if not 1 <= place < len(walls):
            raise r_in.error(
                "poisb", f"layer {layer} has blocks 1 to {len(walls) - 1}, not {place}"
            )
        with _blaming(r_in, "poisbl"):
            blocks.append(Block(layer, walls[place - 1], walls[place], vp_vs_from_poisson(ratio)))
    return tuple(blocks)


def read_smoothing(r_in: Namelists) -> Smoothing | None:
    if not r_in.integer("ibsmth"):
        return None
    points, passes = r_in.integer("npbnd", 100), r_in.integer("nbsmth", 10)
    span = KM * r_in.number("xminns", -inf), KM * r_in.number("xmaxns", inf)
    rough = tuple(filter(None, r_in.integers("insmth")))
    with _blaming(r_in, "npbnd" if "npbnd" in r_in else "nbsmth"):
        return Smoothing(points, passes, rough, span)


def read_damping(r_in: Namelists, d_in: Namelists) -> Damping:
    """As in DMPLSTSQR, an uncertainty of 0 in ``d.in`` defers to that in ``r.in``."""
    velocity, depth = (
        KM * (d_in.number(name, 0.1 if d_in.settings else 0) or r_in.number(name, 0.1))
        for name in ("velunc", "bndunc")
    )
    with _blaming(d_in if d_in.settings else r_in, "dmpfct, velunc, bndunc"):
        return Damping(d_in.number("dmpfct", 1.0), velocity, depth)


def settings_of(problem: Problem) -> tuple[Lists, Lists]:
    """The ``r.in`` and ``d.in`` that define a problem."""
    model, damping = problem.model, problem.damping
    rocks, (left, right) = model.model.rocks, model.x[[0, -1]] / KM
    axes = {"xmin": [left], "xmax": [right], "zmax": [model.model.depth.max() / KM]}
    tracing = _shot_settings(problem) | _ray_settings([phase.group for phase in problem.phases])
    tracing |= {"imodf": [1], "pois": [poisson_from_vp_vs(rock.vp_vs) for rock in rocks]}
    tracing |= _block_settings(problem)
    if smoothing := problem.smoothing:
        tracing |= {"ibsmth": [1], "npbnd": [smoothing.points], "nbsmth": [smoothing.passes]}
        tracing["insmth"] = smoothing.rough
        for name, end in zip(("xminns", "xmaxns"), smoothing.rough_span, strict=True):
            tracing[name] = [end / KM] if abs(end) < inf else []
    inverse: dict[str, Sequence[float]] = {
        "invr": [1],
        "ivray": [phase.code for phase in problem.phases],
        "ximax": [] if problem.widest_gap is None else [problem.widest_gap / KM],
    }
    losses = {"qp": [rock.qp for rock in rocks], "qs": [rock.qs for rock in rocks]}
    priors = {"velunc": [damping.velocity / KM], "bndunc": [damping.depth / KM]}
    return (
        {
            "pltpar": {},
            "axepar": {**axes},
            "trapar": tracing,
            "invpar": inverse,
            "amppar": {**losses},
        },
        {"dmppar": {"xmax": [right], "dmpfct": [damping.factor], **priors}},
    )


def _group(code: float, mirror: int, angles: Sequence[float]) -> RayGroup:
    if mirror:
        return RayGroup("floating", mirror)
    if not angles:
        return RayGroup.from_code(code)
    if any(isnan(angle) for angle in angles):
        raise InputError(f"the code {code:.1f} needs take-off angles in amin and amax")
    return RayGroup("turning", 0, angles=(radians(min(angles)), radians(max(angles))))


def _shared_out(r_in: Namelists, name: str, groups: int) -> list[tuple[int, ...]]:
    """The values of ``name``, dealt to the groups in the numbers that ``n<name>`` gives."""
    counts, values = r_in.integers(f"n{name}", count=groups), r_in.integers(name)
    if min(counts) < 0 or sum(counts) > len(values) + (name == "cbnd") * groups:
        raise r_in.error(
            f"n{name}", f"this asks for {sum(counts)} values; {name} has {len(values)}"
        )
    supply = iter(values + [0] * groups)
    return [tuple(islice(supply, count)) for count in counts]


@contextmanager
def _blaming(file: Namelists, name: str, prefix: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise file.error(name, f"{prefix}{error}") from None


def _shot_settings(problem: Problem) -> dict[str, Sequence[float]]:
    shots, model = problem.shots, problem.model.model
    depths = [model.boundaries_at(s.x)[0].item() if s.z is None else s.z for s in shots]
    return {
        "ishot": [2] * len(shots),
        "xshot": [shot.x / KM for shot in shots],
        "zshot": [z / KM for z in depths] if any(shot.z is not None for shot in shots) else [],
        "iraysl": [1],
        "irayt": [
            int(side is None or index in side)
            for shot in shots
            for side in (shot.left, shot.right)
            for index in range(len(problem.phases))
        ],
    }


def _ray_settings(groups: Sequence[RayGroup]) -> dict[str, Sequence[float]]:
    by_angle = [group for group in groups if group.kind == "floating" or group.layer == 0]
    angles = [group.angles or (0.0, radians(90)) for group in by_angle]
    return {
        "ray": [1.0 if group in by_angle else float(group.code) for group in groups],
        "amin": [degrees(low) for low, _ in angles],
        "amax": [degrees(high) for _, high in angles],
        "frbnd": [group.layer * (group.kind == "floating") for group in groups],
        "nrbnd": [len(group.bounces) for group in groups],
        "rbnd": [layer for group in groups for layer in group.bounces],
        "ncbnd": [len(group.conversions) for group in groups],
        "cbnd": [index for group in groups for index in group.conversions],
        "idiff": [int(any(group.creeps for group in groups))],
    }


def _block_settings(problem: Problem) -> dict[str, Sequence[float]]:
    rows = [
        (block.layer, place, poisson_from_vp_vs(block.vp_vs))
        for block in problem.blocks
        for place, left in enumerate(problem.model.walls(block.layer - 1)[:-1], start=1)
        if block.left <= left < block.right
    ]
    return dict(zip(("poisl", "poisb", "poisbl"), zip(*rows, strict=True), strict=False))
