"""A RAYINVR folder, as people keep it, in and out."""

import os
import re
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from processing.earth.nodes import NodeModel
from processing.errors import InputError, caution
from processing.formats.no_picks import picked
from processing.formats.plausibility import doubt_picks
from processing.formats.rayinvr import v_in
from processing.formats.rayinvr.namelists import (
    Namelists,
    has_namelists,
    read_namelists,
    write_namelists,
)
from processing.formats.tables import Table, read_table
from processing.formats.text import AnyPath, read_text
from processing.formats.tx_in import TxTable, read_tx, write_tx
from processing.rays import RayGroup
from processing.refraction import r_in as settings
from processing.refraction.problem import SAME_PLACE, Phase, Problem, Shot, vp_vs_from_poisson

FILES = ("r.in", "d.in", "tx.in", "v.in", "f.in")
MAX_RECEIVERS = 100_000
_RECEIVERS = 150
_WATER_VP = (1400.0, 1600.0)
_ALIASES = {"phase": "code", "ivray": "code", "rbnd": "bounces", "cbnd": "conversions"}


def read_problem(
    folder: AnyPath,
    *,
    model: AnyPath | None = None,
    picks: Sequence[AnyPath] = (),
    phases: AnyPath | None = None,
    poisson: Sequence[float] = (),
    spacing: float | None = None,
) -> Problem:
    """Read ``r.in``, ``v.in``, ``tx.in``, and ``f.in`` and ``d.in`` if they are there.

    Parameters
    ----------
    model, picks : other files to take in place of ``v.in`` and ``tx.in``.
    phases : a table of phases, or another ``r.in``, whose rays are traced from *every* shot in the
        picks. The folder then needs no ``r.in``. Under water, shots lie on the sea floor.
    poisson : Poisson's ratios from the top layer down, in place of those in ``r.in``.
    spacing : metres between receivers along the whole model, to use in place of picks. With 0,
        there are 150 receivers.
    """
    place = Path(folder)
    if not place.is_dir():
        raise InputError.at(folder, "no such folder; name the one that holds r.in, v.in and tx.in")
    table = phases if phases and not has_namelists(read_text(phases)) else None
    r_path = _find(place, "r.in") if table or not phases else Path(phases)
    if r_path is None and table is None:
        raise InputError.at(place, "no r.in here; add one, or give a table of rays with --phases")
    r_in = read_namelists(r_path) if r_path else Namelists(place, {})
    d_path = _find(place, "d.in")
    d_in = read_namelists(d_path) if d_path else Namelists(place, {})
    nodes, decimals = _read_model(place, r_in, model)
    nodes = _with_poisson(settings.with_rocks(r_in, nodes), poisson, "pois" in r_in)
    listed = _read_phase_table(table, nodes) if table else settings.read_phases(r_in, nodes)
    observed = _read_picks(place, r_in, picks) if spacing is None or phases else _no_picks()
    problem = Problem(
        nodes,
        observed,
        _every_shot(observed, nodes, r_in) if phases else settings.read_shots(r_in, listed),
        tuple(filter(None, listed)),
        settings.read_smoothing(r_in),
        settings.read_blocks(r_in, nodes),
        settings.read_damping(r_in, d_in),
        settings.KM * r_in.number("ximax") or None,
        decimals,
        settings.unused_settings(r_in, d_in),
    )
    _check_shots(problem, r_in)
    _name_unused(problem.unused, r_in.path)
    if spacing is None:
        return problem
    spacing = spacing or float(np.ptp(nodes.x)) / (_RECEIVERS - 1)
    if not np.ptp(nodes.x) / MAX_RECEIVERS <= spacing < np.inf:
        raise InputError(
            f"the spacing must be above 0, and give at most {MAX_RECEIVERS:,} receivers"
        )
    return problem.at_receivers(np.arange(nodes.x[0], nodes.x[-1] + spacing / 1e6, spacing))


def write_problem(folder: AnyPath, problem: Problem) -> None:
    """Write ``r.in``, ``d.in``, ``v.in``, ``tx.in`` and any ``f.in`` into an existing folder."""
    for name, lists in zip(("r.in", "d.in"), settings.settings_of(problem), strict=True):
        write_namelists(Path(folder, name), lists)
    write_tx(Path(folder, "tx.in"), problem.picks)
    decimals = problem.decimals or 3
    v_in.write_v_in(Path(folder, "v.in"), problem.model, decimals)
    if problem.model.reflectors:
        v_in.write_f_in(Path(folder, "f.in"), problem.model.reflectors, decimals)


def _find(folder: Path, name: str) -> Path | None:
    """A file whose name may have changed case on its way through another system."""
    if os.path.isfile(folder / name):  # noqa: PTH113 (Path.is_file raises on too long a name)
        return folder / name
    others = sorted(folder.iterdir()) if folder.is_dir() else []
    return next((file for file in others if file.name.lower() == name.lower()), None)


def _read_model(folder: Path, r_in: Namelists, given: AnyPath | None) -> tuple[NodeModel, int]:
    name = r_in.text("vfile", "v.in")
    path = Path(given) if given else _find(folder, name)
    inline = len(re.findall(r"^[ \d]\d +-?\d*\.\d", r_in.tail, re.MULTILINE)) >= 4
    if inline and not given and not (path and r_in.integer("imodf")):
        text, model = r_in.tail, v_in.parse_model(r_in.path, r_in.tail, r_in.tail_line)
    else:
        if path is None and (path := _find(folder.resolve().parent, name)):
            caution(f"{folder} has no {name}; using {path}")
        if path is None:
            raise InputError.at(folder, f"no {name} here; add it, or name the model with --model")
        text = read_text(path, v_in.MAX_BYTES)
        model = v_in.parse_model(path, text)
    f_path = (path and _find(path.parent, "f.in")) or _find(folder, "f.in")
    if f_path and f_path.stat().st_size:
        model = replace(model, reflectors=v_in.read_f_in(f_path))
    return model, v_in.decimals_in(text)


def _with_poisson(model: NodeModel, poisson: Sequence[float], stated: bool) -> NodeModel:
    """Unless ratios are stated, a top layer with the velocity of water is water."""
    top = np.concatenate([model.model.vp_top[0], model.model.vp_bottom[0]])
    if not (poisson or stated) and _WATER_VP[0] <= top.min() <= top.max() <= _WATER_VP[1]:
        poisson = [0.5]
    if len(poisson) > model.layers:
        raise InputError(f"{len(poisson)} Poisson's ratios are given for {model.layers} layers")
    rocks = list(model.rocks)
    for layer, ratio in enumerate(poisson):
        rocks[layer] = replace(rocks[layer], vp_vs=vp_vs_from_poisson(ratio))
    return replace(model, rocks=tuple(rocks))


def _read_picks(folder: Path, r_in: Namelists, given: Sequence[AnyPath]) -> TxTable:
    name = r_in.text("tfile", "tx.in")
    own = _find(folder, name)
    paths = given or ([own] if own else sorted(folder.glob("picks/*.in")))
    if not paths:
        problem = f"no {name} here; add it, name picks with --picks, or set --spacing-km"
        raise InputError.at(folder, problem)
    tables, blocks = [], 0
    for path in paths:
        table = read_tx(path)
        table = table.select(picked(table.to_picks(), path))
        doubt_picks(table.to_picks(), path)
        tables.append(replace(table, block=table.block + blocks))
        blocks += int(table.block.max(initial=-1)) + 1
    if not blocks:
        raise InputError.at(paths[0], "there are no picks here; add some, or set --spacing-km")
    return TxTable(*(np.concatenate([getattr(t, f.name) for t in tables]) for f in fields(TxTable)))


def _no_picks() -> TxTable:
    return TxTable(*[np.empty(0, int)] * len(fields(TxTable)))


def _read_phase_table(path: AnyPath, model: NodeModel) -> list[Phase | None]:
    table = read_table(path, ("code", "ray"), _ALIASES, known=("bounces", "conversions"))
    if not len(table):
        raise InputError.at(path, "the table has no rows; give a code and a ray on each")
    phases: list[Phase | None] = []
    for row, (code, ray) in enumerate(zip(table.numbers("code"), table.text("ray"), strict=True)):
        bounces, conversions = (_whole(table, row, name) for name in ("bounces", "conversions"))
        try:
            if code != int(code) or not 0 < abs(code) < 2**31:
                raise InputError(f"the code is {code:g}; use that of the picks, a whole number")
            group = RayGroup.from_code(str(ray), bounces=bounces, conversions=conversions)
            group.check(model.layers, len(model.reflectors))
        except InputError as error:
            raise table.error(row, str(error)) from None
        phases.append(Phase(int(code), group))
    return phases


def _whole(table: Table, row: int, column: str) -> tuple[int, ...]:
    cell = table.columns[column][row].lstrip("'").replace("\u2212", "-") if column in table else ""
    if not re.fullmatch(r"([\s,;]*[-+]?\d{1,9}(?!\d))*[\s,;]*", cell):
        raise table.error(row, f"{column} is {cell[:30]!r}; list whole numbers, as in -1 1")
    return tuple(map(int, re.findall(r"[-+]?\d+", cell)))


def _every_shot(picks: TxTable, nodes: NodeModel, r_in: Namelists) -> tuple[Shot, ...]:
    """A shot at each place in the picks: at its depth in ``r.in``, or else on solid ground."""
    model = nodes.model
    floor = next((k for k, rock in enumerate(model.rocks) if rock.vp_vs < np.inf), 0)
    depths = r_in.numbers("zshot", np.nan)
    known = settings.KM * np.array([r_in.numbers("xshot", 0, len(depths)), depths]).T
    places = np.unique(picks.shot_x)
    shots = []
    for x in places[np.diff(places, prepend=-np.inf) > SAME_PLACE].tolist():
        stated = [float(z) for at, z in known if abs(at - x) <= SAME_PLACE and np.isfinite(z)]
        ground = float(model.boundaries_at(x)[floor]) - 0.01 if floor else None
        shots.append(Shot(x, stated[0] if stated else ground))
    return tuple(shots)


def _check_shots(problem: Problem, r_in: Namelists) -> None:
    model = problem.model.model
    for shot in problem.shots:
        if shot.z is not None and shot.z > model.boundaries_at(shot.x)[-1]:
            raise r_in.error("zshot", f"{shot.z / 1e3:g} km is under the model; check the unit")
    x = np.append(problem.picks.x, [shot.x for shot in problem.shots])
    beyond = np.maximum(model.x[0] - x, x - model.x[-1])
    if beyond.max() > SAME_PLACE and len(problem.model.x) > 2:
        message = (
            f"a shot or pick at {x[np.argmax(beyond)] / 1e3:g} km lies beyond the model "
            f"({model.x[0] / 1e3:g} to {model.x[-1] / 1e3:g} km), which is taken as level there"
        )
        caution(message)


def _name_unused(names: Sequence[str], path: AnyPath) -> None:
    tuning = ", ".join(name for name in names if name in settings.FAN_SETTINGS)
    others = ", ".join(name for name in names if name not in settings.FAN_SETTINGS)
    notes = [f"not needed, since rays find their own way: {tuning}"] if tuning else []
    notes += [f"not honoured: {others}"] if others else []
    if notes:
        caution(f"{path}: {'; '.join(notes)}")
