"""Invert picks for velocity."""

from contextlib import suppress
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from processing.cluster import scheduler
from processing.commands.shell import (
    ForceOption,
    JsonOption,
    SchedulerOption,
    finish,
    numbers_in,
    progress_bars,
)
from processing.commands.tomo_account import account
from processing.errors import InputError, caution, warn

if TYPE_CHECKING:
    from processing.tomography import Boundary

app = typer.Typer()


def _option(panel: str, text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, show_default=False)


Number = float | None


@app.command()
def tomo(
    picks: Annotated[list[Path], typer.Argument(help="Picks: CSV, .sgt, tx.in or FAST files.")],
    out: Annotated[Path, typer.Option(help="Folder for model.nc, predicted.csv and plots.")],
    sigma_ms: Annotated[Number, _option("Picks", "One uncertainty for all picks.")] = None,
    phases: Annotated[str, _option("Picks", "The phases that arrive first, as 1,5.")] = "",
    reflected: Annotated[
        list[str] | None,
        _option(
            "Interfaces", "Phases off an interface, as PmP. Repeat for each, from the top down."
        ),
    ] = None,
    beneath: Annotated[
        list[str] | None,
        _option("Interfaces", "Phases under it, as Pn. With several, '-' stands for none."),
    ] = None,
    floating: Annotated[
        list[str] | None, _option("Interfaces", "Phases off a reflector with no jump in velocity.")
    ] = None,
    horizon: Annotated[
        str, _option("Interfaces", "Find a sharp refractor, such as bedrock, in first arrivals.")
    ] = "",
    water_m_s: Annotated[
        Number, _option("Interfaces", "Velocity of the sea, over any ground beneath sea level.")
    ] = None,
    rayinvr: Annotated[
        bool, _option("Interfaces", "Also write a section as RAYINVR's files.", "--rayinvr")
    ] = False,
    min_offset_m: Annotated[Number, _option("Picks", "Leave out nearer picks.")] = None,
    max_offset_m: Annotated[Number, _option("Picks", "Leave out farther picks.")] = None,
    robust: Annotated[bool, _option("Picks", "Give outliers little weight (default).")] = True,
    earliest: Annotated[
        bool, _option("Picks", "Distrust runs of late picks, as later waves.", "--earliest")
    ] = False,
    statics: Annotated[
        bool, _option("Picks", "Solve for shot and station delays.", "--statics")
    ] = False,
    start_model: Annotated[
        Path | None, _option("Model", "Starting model: model.nc, v.in or a depth-velocity table.")
    ] = None,
    scan: Annotated[
        bool, _option("Model", "Start from the best of a scan of linear gradients.", "--scan")
    ] = False,
    ground: Annotated[
        str | None,
        _option(
            "Model",
            "The ground: an elevation in metres, a table of x_m, (y_m,) elevation_m, 'none' for "
            "no air, or 'stations' if all stand on it. By default the layout shows it.",
        ),
    ] = None,
    dimensions: Annotated[int | None, _option("Model", "2 for a section, 3 for a volume.")] = None,
    spacing_m: Annotated[Number, _option("Model", "Distance between the grid's nodes.")] = None,
    cell_m: Annotated[Number, _option("Model", "Horizontal distance between unknowns.")] = None,
    max_depth_m: Annotated[Number, _option("Model", "Depth of the grid below the ground.")] = None,
    min_vp_m_s: Annotated[Number, _option("Model", "Least velocity.")] = None,
    max_vp_m_s: Annotated[Number, _option("Model", "Greatest velocity.")] = None,
    method: Annotated[
        str, _option("Inversion", "regularised (default), backprojection, art, sirt or damped.")
    ] = "regularised",
    solver: Annotated[str, _option("Inversion", "sweeping (default) or vidale.")] = "sweeping",
    iterations: Annotated[int, _option("Inversion", "The most to make (default 20).")] = 20,
    target_chi2: Annotated[float, _option("Inversion", "The misfit to stop at (default 1).")] = 1,
    trade_off: Annotated[
        Number, _option("Inversion", "Hold lambda fixed, instead of searching.", "--lambda")
    ] = None,
    curvature: Annotated[
        bool | None,
        _option(
            "Inversion",
            "What is kept small (default: slope in 2-D, curvature in 3-D).",
            "--curvature/--slope",
        ),
    ] = None,
    vertical_weight: Annotated[
        Number, _option("Inversion", "Vertical against horizontal smoothness.")
    ] = None,
    persistence_m: Annotated[
        Number, _option("Inversion", "For steep geology: how far lateral changes carry down.")
    ] = None,
    smallness: Annotated[
        Number, _option("Inversion", "From 0 (smoothest) to 1 (nearest the start).")
    ] = None,
    creeping: Annotated[
        bool, _option("Inversion", "Constrain each step, not the whole change.", "--creeping")
    ] = False,
    checkerboard_m: Annotated[
        str, _option("Appraisal", "Checker sizes for a map of resolvable size, as 5,10,20.")
    ] = "",
    members: Annotated[
        int, _option("Appraisal", "Invert from this many more starts.", "--ensemble")
    ] = 0,
    resolution: Annotated[
        bool, _option("Appraisal", "Write the resolution and covariance matrices.", "--resolution")
    ] = False,
    address: SchedulerOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Invert picks for a velocity section or volume, and any interfaces.

    What is not given is chosen from the picks. A killed run without interfaces resumes if repeated.
    """
    from processing.formats.model_files import read_velocity_model
    from processing.formats.output import claim_folder
    from processing.formats.pick_files import merge_picks
    from processing.plotting.tomograms import ENTRIES, write_tomogram
    from processing.tomography import (
        Settings,
        checkerboard,
        ensemble,
        interface_checkerboard,
        invert,
        invert_refractor,
        linear_resolution,
        scan_starts,
    )
    from processing.tomography.appraisal import require_members
    from processing.tomography.checkers import require_room
    from processing.tomography.checkpoint import CHECKPOINT, Checkpoint
    from processing.tomography.inversion import solve
    from processing.tomography.problem import Problem
    from processing.tomography.resolution import require_few_unknowns

    settings = Settings(
        dimensions=dimensions,
        ground=ground_option(ground),
        phases=phase_names(phases) or None,
        interfaces=_boundaries(reflected or [], beneath or [], floating or [], horizon),
        water=water_m_s,
        offsets=_limits(min_offset_m, max_offset_m),
        sigma=None if sigma_ms is None else sigma_ms / 1000,
        spacing=spacing_m,
        depth=max_depth_m,
        cell=cell_m,
        method=method.lower(),
        solver=solver.lower(),
        iterations=iterations,
        target_chi2=target_chi2,
        trade_off=trade_off,
        vertical_weight=vertical_weight,
        curvature=curvature,
        persistence=persistence_m,
        smallness=smallness,
        creeping=creeping,
        robust=robust,
        earliest=earliest,
        statics=statics,
        bounds=_limits(min_vp_m_s, max_vp_m_s),
    )
    sizes = numbers_in(checkerboard_m, "--checkerboard-m")
    if scan and start_model:
        raise InputError("--scan and --start-model each give a starting model; choose one")
    if resolution and settings.method not in ("regularised", "damped"):
        raise InputError(f"{method} has no resolution matrix; use --method regularised or damped")
    if settings.layered and (scan or members or resolution):
        raise InputError(
            "--scan, --ensemble and --resolution are for smooth models; interfaces come with their "
            "own errors, and --checkerboard-m tests them"
        )
    if horizon and start_model:
        raise InputError("--horizon finds its own starting model; leave out --start-model")
    if members:
        require_members(members)
    claim_folder(out, ENTRIES, force)
    arrivals = merge_picks(picks)
    _require_phases(picks[0], sorted(set(arrivals.phase.tolist())), settings.interfaces)
    first = None if start_model is None else read_velocity_model(start_model)
    with scheduler(address), progress_bars() as progress:
        try:
            if scan:
                first = scan_starts(arrivals, settings=settings, progress=progress).best
            if horizon:
                tomogram = invert_refractor(arrivals, horizon, settings, progress=progress)
            elif settings.layered:
                tomogram = invert(arrivals, settings, start=first, progress=progress)
            else:
                problem = Problem.pose(arrivals, settings, first)
                # An appraisal that cannot be made is refused before the work, too.
                if resolution:
                    require_few_unknowns(problem)
                for size in sizes:
                    require_room(problem.grid, size, size / 2)
                tomogram = solve(problem, Checkpoint.of(problem, out / CHECKPOINT), progress)
        except InputError as error:
            raise InputError.at(picks[0], str(error)) from None
        linear = linear_resolution(tomogram) if resolution else None
        boards = [checkerboard(tomogram, size, progress=progress) for size in sizes]
        starts = ensemble(tomogram, members, progress=progress) if members else None
        reliefs = [
            board
            for size in (sizes if tomogram.interfaces else ())
            for board in interface_checkerboard(tomogram, size, progress=progress)
        ]
    appraisal: dict[str, Any] = {"boards": boards, "starts": starts, "linear": linear}
    write_tomogram(out, tomogram, force=force, reliefs=reliefs, rayinvr=rayinvr, **appraisal)
    (out / CHECKPOINT).unlink(missing_ok=True)
    for doubt in (doubts := tomogram.doubts()):
        caution(doubt)
    finish({**tomogram.summary(), "doubts": doubts, "out": out}, account(tomogram, out), as_json)


def _require_phases(file: Path, present: list[str], boundaries: "tuple[Boundary, ...]") -> None:
    """A wave beneath a reflector may lie unnamed among the first arrivals, as Pn often does."""
    from processing.picks import FIRST

    for each in boundaries:
        for phase in (p for p in (*each.reflected, *each.beneath) if p not in present):
            if phase in each.reflected or not each.reflected or FIRST not in present:
                problem = f"no pick has phase {phase}; there are {', '.join(present)}"
                raise InputError.at(file, problem)
            warn(file, f"no pick has phase {phase}, so the first arrivals stand for it")


def phase_names(text: str) -> tuple[str, ...]:
    return tuple(name for name in text.replace(",", " ").split() if name != "-")


def _boundaries(
    reflected: list[str], beneath: list[str], floating: list[str], horizon: str
) -> "tuple[Boundary, ...]":
    """One for each pair of ``--reflected`` and ``--beneath``, and for each ``--floating``."""
    from processing.tomography import Boundary

    if horizon:
        if reflected or beneath or floating:
            raise InputError("--horizon takes first arrivals alone; leave out the other phases")
        return (Boundary(horizon),)
    if reflected and beneath and len(reflected) != len(beneath):
        raise InputError(
            "give --reflected and --beneath once each for every interface, with '-' for no phase"
        )
    pairs = [
        (phase_names(a), phase_names(b)) for a, b in zip_longest(reflected, beneath, fillvalue="")
    ]
    numbers = range(1, len(pairs) + 1) if len(pairs) > 1 else [""] * len(pairs)
    return (
        *(
            Boundary(f"interface {n}".strip(), *pair)
            for n, pair in zip(numbers, pairs, strict=True)
        ),
        *(
            Boundary(f"reflector {n}", phase_names(text), floating=True)
            for n, text in enumerate(floating, 1)
        ),
    )


def ground_option(text: str | None) -> Any:
    """``--ground`` as ``Settings`` takes it."""
    from processing.formats.ground_csv import read_ground
    from processing.formats.text import parse_number
    from processing.tomography.settings import NO_AIR, STATIONS

    if text is None or text.lower() in (NO_AIR, STATIONS):
        return text and text.lower()
    with suppress(ValueError):
        return parse_number(text)
    if not Path(text).is_file():
        raise InputError(
            f"--ground is {text!r}; give an elevation in metres, the file of a table, "
            f"'{NO_AIR}' or '{STATIONS}'"
        )
    return read_ground(text)


def _limits(low: Number, high: Number) -> tuple[float, float] | None:
    if low is None and high is None:
        return None
    return low or 0.0, float("inf") if high is None else high
