"""A volume from the picks that a cabled line brings home."""

from pathlib import Path
from typing import Any

import numpy as np

from acquisition.field.notes import FieldPicks
from acquisition.run import CHECKERS
from processing.formats.model_nc import write_model
from processing.parallel import Progress
from processing.plotting.tomograms import write_tomogram
from processing.tomography import Settings, checkerboard, invert


def invert_cable(
    found: FieldPicks, folder: Path, checkpoint: Path, progress: Progress
) -> dict[str, Any]:
    """Write the model in ``folder``. An inversion that was stopped goes on from its checkpoint."""
    recipe = found.recipe
    settings = Settings(
        ground="stations",
        extent=recipe.volume_m,
        spacing=recipe.spacing_m,
        statics=True,
        iterations=recipe.iterations,
        persistence=recipe.persistence_m,
    )
    tomogram = invert(
        found.picks, settings, start=found.start, checkpoint=checkpoint, progress=progress
    )
    boards = [
        checkerboard(
            tomogram,
            size,
            height=np.inf,
            amplitude=recipe.checkerboard_share,
            seed=recipe.checkerboard_seed,
            progress=progress,
        )
        for size in filter(None, [recipe.checkerboard_m])
    ]
    write_tomogram(folder, tomogram, boards=boards)
    for board in boards:
        grids = {key: (getattr(board, key), "1") for key in ("pattern", "recovered", "semblance")}
        write_model(folder / CHECKERS, tomogram.model, extra=grids)
    return {"picks": len(found.picks), "volume": tomogram.summary()}
