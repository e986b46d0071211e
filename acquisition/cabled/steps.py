"""Simulate a cabled line's picks, and invert them."""

from pathlib import Path
from typing import Any

import numpy as np

from acquisition.cabled.plan import CabledPlan
from acquisition.field.notes import FIELD_VERSION
from acquisition.plan.loading import new_run
from acquisition.run import FIELD, PICKS, PROCESSED, SCORED, TOMOGRAPHY, VOLUME
from processing.errors import InputError
from processing.formats import read_picks, write_picks
from processing.formats.json_files import read_json, write_json
from processing.formats.model_nc import read_model, write_model
from processing.formats.output import result_folder
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent
from processing.plotting.tomograms import write_tomogram
from processing.tomography import Settings, checkerboard, invert
from processing.tomography.checkpoint import CHECKPOINT

LINE, START = "line.json", "start.nc"  # In field/, beside the picks.
CHECKERS = "checkers.nc"  # Beside the model.


def simulate(
    plan: CabledPlan, out: AnyPath, *, force: bool = False, progress: Progress = silent
) -> dict[str, Any]:
    """Write ``plan.toml`` and ``field/``: picks, a starting model, and how to invert them."""
    grid, wanted = plan.keys.grid, plan.keys.inversion
    line = {
        "version": 1,
        "volume_m": grid.extent,
        "spacing_m": grid.spacing_m,
        "iterations": wanted.iterations,
        "persistence_m": wanted.persistence_m,
        "checkerboard_m": wanted.checkerboard_m,
        "checkerboard_share": wanted.checkerboard_km_s / plan.keys.earth.vp_km_s,
        "checkerboard_seed": plan.seed,
    }
    with new_run(plan, out, force) as draft:
        picks = plan.picks(progress)
        (draft / FIELD).mkdir()
        write_json(draft / FIELD / LINE, line)
        write_model(draft / FIELD / START, plan.earth(plan.axes(grid.spacing_m), units=False))
        write_picks(draft / FIELD / PICKS, picks)
    shots = len(np.unique(picks.shot))
    return {"seed": plan.seed, "stations": len(plan.numbers), "shots": shots, "picks": len(picks)}


def process(run: AnyPath, *, force: bool = False, progress: Progress = silent) -> dict[str, Any]:
    """Write ``tomography/3d``. An inversion that was stopped goes on from its last iteration."""
    field, checkpoint = Path(run, FIELD), Path(run, CHECKPOINT)
    settings, sizes, checkers = _read_line(field / LINE)
    with result_folder(run, PROCESSED + SCORED, force) as draft:
        picks, start = read_picks(field / PICKS), read_model(field / START)
        tomogram = invert(picks, settings, start=start, checkpoint=checkpoint, progress=progress)
        boards = [
            checkerboard(tomogram, size, height=np.inf, **checkers, progress=progress)
            for size in sizes
        ]
        folder = draft / TOMOGRAPHY / VOLUME
        write_tomogram(folder, tomogram, boards=boards)
        for board in boards:
            grids = {
                key: (getattr(board, key), "1") for key in ("pattern", "recovered", "semblance")
            }
            write_model(folder / CHECKERS, tomogram.model, extra=grids)
    checkpoint.unlink(missing_ok=True)
    return {"picks": len(picks), "volume": tomogram.summary()}


def _read_line(path: Path) -> tuple[Settings, list[float], dict[str, Any]]:
    """The inversion's settings, the size of any checkers, and their other options."""
    line = read_json(path, version=FIELD_VERSION)
    try:
        settings = Settings(
            extent=tuple((float(low), float(high)) for low, high in line["volume_m"]),
            spacing=float(line["spacing_m"]),
            statics=True,
            iterations=int(line["iterations"]),
            persistence=line["persistence_m"] and float(line["persistence_m"]),
        )
        checkers = {
            "amplitude": float(line["checkerboard_share"]),
            "seed": int(line["checkerboard_seed"]),
        }
        return settings, [float(line["checkerboard_m"])] if line["checkerboard_m"] else [], checkers
    except (KeyError, TypeError, ValueError) as error:
        raise InputError.at(path, f"this is damaged ({error}); restore it from a copy") from None
