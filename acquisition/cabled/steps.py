"""Simulate a cabled line's picks, invert them, and score the volume."""

from pathlib import Path
from typing import Any

import numpy as np

from acquisition.cabled.report import write_report
from acquisition.cabled.site import Site
from acquisition.field import FIELD
from acquisition.plan.loading import PLAN_FILE, check_seed, seeded_text
from acquisition.plan.source import Source
from acquisition.run import PICKS, PROCESSED, REPORT, SCORED, SIMULATED, TOMOGRAPHY, VOLUME
from processing.formats import read_picks, write_picks
from processing.formats.output import result_folder
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent
from processing.plotting.tomograms import write_tomogram
from processing.tomography import Settings, checkerboard, invert
from processing.tomography.checkpoint import CHECKPOINT


def simulate(
    plan: AnyPath,
    out: AnyPath,
    *,
    seed: int | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Write ``plan.toml`` and ``field/picks.csv``, which is all that such a line brings home."""
    check_seed(seed)
    source = Source.open(plan)
    site = Site.of(source)
    seed = site.plan.seed if seed is None else seed
    text = seeded_text(source.text, seed)
    with result_folder(out, SIMULATED + PROCESSED + SCORED, force) as draft:
        picks = site.picks(seed, progress)
        (draft / PLAN_FILE).write_text(text, "utf-8")
        (draft / FIELD).mkdir()
        write_picks(draft / FIELD / PICKS, picks)
    return {"shots": len(np.unique(picks.shot)), "stations": len(site.numbers), "picks": len(picks)}


def rehearse(
    plan: AnyPath,
    out: AnyPath,
    *,
    seed: int | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Simulate, invert and report, and return what ``summary.json`` holds.

    A run of the same plan and seed that was stopped goes on from its last iteration.
    """
    run, source = Path(out), Source.open(plan)
    site = Site.of(source)
    keys, seed = site.plan, site.plan.seed if seed is None else seed
    stopped = (run / FIELD / PICKS).exists() and not (force or (run / REPORT).exists())
    if not (stopped and Source.open(run / PLAN_FILE).text == seeded_text(source.text, seed)):
        simulate(plan, run, seed=seed, force=force, progress=progress)
    spacing, wanted = keys.grid.spacing_m, keys.inversion
    tomogram = invert(
        read_picks(run / FIELD / PICKS),
        Settings(
            extent=keys.grid.extent,
            spacing=spacing,
            statics=True,
            iterations=wanted.iterations,
            persistence=wanted.persistence_m,
        ),
        start=site.earth(site.axes(spacing), units=False),
        checkpoint=run / CHECKPOINT,
        progress=progress,
    )
    amplitude = wanted.checkers_km_s / keys.earth.vp_km_s
    boards = [
        checkerboard(
            tomogram, size, height=np.inf, amplitude=amplitude, seed=seed, progress=progress
        )
        for size in filter(None, [wanted.checkers_m])
    ]
    with result_folder(run, (TOMOGRAPHY, *SCORED), force=True) as draft:
        write_tomogram(draft / TOMOGRAPHY / VOLUME, tomogram, boards=boards)
        summary = write_report(draft, site, seed, tomogram, *boards)
    (run / CHECKPOINT).unlink(missing_ok=True)
    return summary
