"""From ``field/`` alone to whatever images its data allow."""

from pathlib import Path
from typing import Any

from acquisition.field.notes import FieldNotes
from acquisition.field.reading import read_field
from acquisition.run import FIELD, LAYERS, PROCESSED, SCORED, SURVEY, TOMOGRAPHY, VOLUME
from acquisition.workflows.cable import invert_cable
from acquisition.workflows.layering import crustal_velocities
from acquisition.workflows.shots import Revision, process_shots
from acquisition.workflows.teleseismic import image_crust
from acquisition.workflows.trust import write_trust
from processing.errors import InputError, noting_warnings
from processing.formats.inputs import watching_inputs
from processing.formats.output import result_folder
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent
from processing.tomography.checkpoint import CHECKPOINT


@watching_inputs()
def process(
    run: AnyPath,
    *,
    mseed: bool = False,
    force: bool = False,
    progress: Progress = silent,
    volume: bool = True,
    revise: Revision = lambda picks: picks,
) -> dict[str, Any]:
    """Make images of the Earth from a run's ``field/`` alone.

    Shots give ``gathers/``, ``problems.csv``, ``picks.csv``, ``tomography/`` and ``layers/``.
    Earthquakes give ``receiver_functions/`` and ``images/``. A folder that holds only picks gives
    ``tomography/``. ``trust.json`` says how far each result can be trusted.

    Parameters
    ----------
    run : path
        The folder that holds ``field/``.
    mseed : bool
        Also write the gathers as miniSEED and StationXML.
    force : bool
        Replace earlier results. A report on those goes too.
    progress : callable
        Called with a task's name, the steps done and the steps in all.
    volume : bool
        Invert any fans for a 3-D model.
    revise : callable
        Takes first breaks, or a line's later picks, and returns them corrected for use.

    Returns
    -------
    dict
        Counts of what was made, how well each model fits, and the ``trust``.
    """
    folder, checkpoint = Path(run, FIELD), Path(run, CHECKPOINT)
    with noting_warnings() as of_the_notes:
        notes = read_field(folder)
    if mseed:
        _require_archive(folder, notes)
    result: dict[str, Any] = {}
    with result_folder(run, PROCESSED + SCORED, force) as draft, noting_warnings() as said:
        if notes.picked:
            result |= invert_cable(notes.picked, draft / TOMOGRAPHY / VOLUME, checkpoint, progress)
        elif notes.shots:
            result |= process_shots(
                folder, notes, draft, mseed=mseed, volume=volume, revise=revise, progress=progress
            )
        if notes.earthquakes:
            found = crustal_velocities(notes, draft / LAYERS)
            result |= image_crust(folder, notes, found, draft, progress)
        result["trust"] = write_trust(notes, draft, Path(run), [*of_the_notes, *said])
    if notes.picked:
        checkpoint.unlink(missing_ok=True)
    return result


def _require_archive(folder: Path, notes: FieldNotes) -> None:
    if notes.picked or not notes.shots:
        problem = "only shots give gathers to write as miniSEED; leave out --mseed"
        raise InputError.at(folder.parent, problem)
    if notes.crs is None:
        problem = 'StationXML needs latitudes; set crs here or in the plan, as in "EPSG:32617"'
        raise InputError.at(folder / SURVEY, problem)
