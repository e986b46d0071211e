"""The recovered target horizon beside the true one."""

from functools import partial
from typing import Any

from acquisition.depths import Depths
from acquisition.run import HORIZONS, LAYERS
from acquisition.scoring.finished import Run
from acquisition.scoring.interfaces import Interface


def read_horizon(run: Run) -> Interface | None:
    """None unless the survey was sent to find one. It has no points if ``process`` found none."""
    if (name := run.plan.target.horizon) is None or run.notes.horizon is None:
        return None
    found = Depths.read(run.folder / LAYERS / HORIZONS, name)
    return Interface(found, partial(run.plan.earth.horizon, name))


def horizon_summary(run: Run, horizon: Interface) -> dict[str, Any]:
    return {
        "name": run.plan.target.horizon,
        "points": len(horizon.found),
        **horizon.scores(horizon.found, run.notes.lines.values()),
        "tolerance_m": run.plan.target.tolerance_m,
    }
