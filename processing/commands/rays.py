"""Trace rays through the model of a RAYINVR folder, and invert its picks."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from processing.commands import rays_starting
from processing.commands.rays_starting import Plots, Stations, one_gather
from processing.commands.reading import ReducedOption
from processing.commands.shell import (
    ForceOption,
    JsonOption,
    finish,
    numbers_in,
    progress_bars,
)
from processing.errors import InputError

if TYPE_CHECKING:
    from processing.refraction import Problem

rays = typer.Typer(no_args_is_help=True)
app = typer.Typer()
app.add_typer(rays, name="rays", help="Model wide-angle data with rays, in RAYINVR's files.")


def _input(text: str, name: str, **more: Any) -> Any:
    return typer.Option(name, help=text, rich_help_panel="Inputs", show_default=False, **more)


Folder = Annotated[Path, typer.Argument(help="A folder with r.in, v.in and tx.in.")]
Out = Annotated[Path, typer.Option(help="Folder for the results.")]
Model = Annotated[Path | None, _input("A model to use in place of v.in.", "--model")]
PickFiles = Annotated[list[Path] | None, _input("In place of tx.in. May be repeated.", "--picks")]
Phases = Annotated[
    Path | None,
    _input("A table of code and ray, or an r.in, to trace from every shot.", "--phases"),
]
Poisson = Annotated[str, _input("Poisson's ratios from the top, as 0.5,0.43.", "--poisson")]
Spline = Annotated[
    bool, _input("Draw boundaries as cubic splines through their nodes.", "--spline")
]
Iterations = Annotated[int, typer.Option(help="The most updates to make.", min=0, max=1000)]

_MOST_ROWS = 30


@rays.command()
def trace(
    folder: Folder,
    out: Out,
    model: Model = None,
    picks: PickFiles = None,
    phases: Phases = None,
    poisson: Poisson = "",
    spline: Spline = False,
    spacing_km: Annotated[
        float | None, _input("Trace to evenly spaced receivers, not to picks.", "--spacing-km")
    ] = None,
    plots: Plots = True,
    each_shot: Annotated[bool, typer.Option("--each-shot", help="Also draw shots.pdf.")] = False,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Predict the time of every pick, and write tx.out and a ray diagram."""
    from processing.formats.output import result_folder
    from processing.plotting.ray_results import TRACED, write_fit, write_summary
    from processing.refraction import predict

    problem = _read(folder, model, picks, phases, poisson, spline, spacing_km)
    with result_folder(out, TRACED, force) as draft, progress_bars() as progress:
        fit = predict(problem, progress=progress)
        summary = fit.summary()
        write_fit(draft, fit, plots=plots, each_shot=each_shot)
        write_summary(draft, summary)
    finish(summary | {"out": out}, f"{_account(summary)}\nWrote {out / 'tx.out'}", as_json)


@rays.command()
def invert(
    folder: Folder,
    out: Out,
    iterations: Iterations = 5,
    model: Model = None,
    picks: PickFiles = None,
    phases: Phases = None,
    poisson: Poisson = "",
    spline: Spline = False,
    damping: Annotated[float | None, typer.Option(help="In place of dmpfct in d.in.")] = None,
    strip: Annotated[bool, typer.Option("--strip", help="Invert layer by layer.")] = False,
    draws: Annotated[int, typer.Option("--bootstrap", help="Resample the picks so often.")] = 0,
    decimals: Annotated[
        int | None, typer.Option(help="2 writes F7.2, 3 F8.3; by default, as read.", min=2, max=3)
    ] = None,
    plots: Plots = True,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Update the nodes flagged 1 by damped least squares, and write a new folder."""
    from processing import refraction
    from processing.formats.output import result_folder
    from processing.plotting import ray_results

    problem = _read(folder, model, picks, phases, poisson, spline)
    problem = replace(problem, decimals=decimals or problem.decimals)
    if damping is not None:
        problem = replace(problem, damping=replace(problem.damping, factor=damping))
    with result_folder(out, ray_results.INVERTED, force) as draft, progress_bars() as progress:
        solve = refraction.strip_layers if strip else refraction.invert
        result = solve(problem, iterations, progress=progress)
        values = refraction.bootstrap(result.problem, draws, progress=progress) if draws else None
        summary = result.summary()
        ray_results.write_inversion(draft, result, draws=values, plots=plots)
        ray_results.write_fit(draft, result.fit, plots=plots)
        ray_results.write_summary(draft, summary)
    text = [
        _table("Update", enumerate(result.history)),
        f"Stopped: {result.stopped}.",
        f"{summary['resolved']} of {summary['parameters']} parameters have a resolution over 0.5.",
        f"The model is {out / 'v.in'}, in a folder that every `rays` command takes.",
    ]
    finish(summary | {"out": out}, "\n".join(text), as_json)


@rays.command()
def perturb(
    folder: Folder,
    layer: Annotated[int, typer.Option(help="The layer, from 1.")],
    depth_shifts_km: Annotated[str, typer.Option(help="Of its top, as -1,-0.5,0.5,1.")] = "",
    vp_shifts_km_s: Annotated[str, typer.Option(help="Of its velocity, as -0.1,0.1.")] = "",
    model: Model = None,
    picks: PickFiles = None,
    phases: Phases = None,
    as_json: JsonOption = False,
) -> None:
    """Shift a whole boundary or velocity, and see how much worse the fit becomes."""
    from processing import refraction

    depths = numbers_in(depth_shifts_km, "--depth-shifts-km")
    velocities = numbers_in(vp_shifts_km_s, "--vp-shifts-km-s")
    if bool(depths) == bool(velocities):
        raise InputError("give either --depth-shifts-km or --vp-shifts-km-s")
    kind, key = ("depth", "shift_km") if depths else ("vp", "shift_km_s")
    shifts = sorted({0.0, *depths, *velocities})
    problem = _read(folder, model, picks, phases)
    fits = refraction.perturb(problem, kind, layer, [1e3 * shift for shift in shifts])
    rows = [{key: shift} | fit.statistics() for shift, fit in zip(shifts, fits, strict=True)]
    text = _table("Shift", ((f"{row[key]:+g}", row) for row in rows))
    finish({"kind": kind, "layer": layer, "shifts": rows}, text, as_json)


@rays.command("poisson")
def poisson_ratios(
    folder: Folder,
    iterations: Iterations = 10,
    model: Model = None,
    picks: PickFiles = None,
    phases: Phases = None,
    poisson: Poisson = "",
    as_json: JsonOption = False,
) -> None:
    """Fit Poisson's ratio, by layer and by the blocks of r.in, to S and converted times."""
    from processing.refraction import fit_poisson, poisson_table

    with progress_bars() as progress:
        problem = _read(folder, model, picks, phases, poisson)
        result = fit_poisson(problem, iterations, progress=progress)
    blocks = poisson_table(result)
    rows = [
        f"{b['layer']:>6} {b['left_km']:9g} {b['right_km']:9g} {b['poisson']:8.3f} "
        f"{b['standard_error']:7.3f} {b['resolution']:11.2f}"
        for b in blocks
    ]
    heading = " Layer   From km     To km  Poisson   Error  Resolution"
    text = "\n".join([_table("Update", enumerate(result.history)), heading, *rows])
    finish(result.summary() | {"blocks": blocks}, text, as_json)


@rays.command()
def synth(
    folder: Folder,
    out: Out,
    shot_km: Annotated[float, typer.Option(help="Where the shot is.")],
    observed: Annotated[
        Path | None, typer.Option(help="A recorded gather, whose offsets are used, to draw above.")
    ] = None,
    spacing_km: Annotated[
        float | None, typer.Option(help="Between traces; by default, 150 span the model.")
    ] = None,
    stations: Stations = None,
    reduced_km_s: ReducedOption = None,
    reverse: Annotated[
        bool, typer.Option("--reverse", help="The model's x runs west (or south), not east.")
    ] = False,
    wavelet: Annotated[str, typer.Option(help="gabor, ricker or berlage.")] = "gabor",
    frequency_hz: Annotated[float, typer.Option(help="The wavelet's dominant frequency.")] = 6.0,
    component: Annotated[str, typer.Option(help="vertical, radial or transverse.")] = "vertical",
    attenuate: Annotated[bool, typer.Option(help="Apply qp and qs from r.in.")] = True,
    reduce_km_s: Annotated[float, typer.Option(help="The picture's reduction velocity.")] = 8.0,
    model: Model = None,
    phases: Phases = None,
    spline: Spline = False,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Make one shot's synthetic section, with true amplitudes, as SEG-Y and a picture."""
    from processing.formats import write_segy
    from processing.formats.output import result_folder
    from processing.plotting.rays import plot_comparison
    from processing.refraction.synthetic import nearest_shot, synthetic_section
    from processing.synthetics.wavelets import WAVELETS

    if wavelet.lower() not in WAVELETS:
        raise InputError(f"there is no wavelet {wavelet!r}; choose {', '.join(WAVELETS)}")
    pulse = WAVELETS[wavelet.lower()](frequency_hz)
    problem = _read(folder, model, None, phases, "", spline, spacing_km or 0.0)
    shot = nearest_shot(problem, 1e3 * shot_km)
    recorded = one_gather(observed, stations, reduced_km_s) if observed else None
    sense = -1 if reverse else 1
    receivers = (
        shot.x + sense * recorded.signed_offsets if recorded else sorted(set(problem.picks.x))
    )
    with result_folder(out, ("section.png", "synthetic.sgy"), force) as draft:
        gather = synthetic_section(
            problem, shot, receivers, pulse, component=component.lower(), attenuate=attenuate
        )
        if recorded:
            recorded = replace(recorded, source=gather.source, receivers=gather.receivers)
        plot_comparison(gather, recorded, 1e3 * reduce_km_s).savefig(draft / "section.png")
        write_segy(draft / "synthetic.sgy", gather)
    text = f"Wrote {len(gather)} traces to {out / 'synthetic.sgy'}; see {out / 'section.png'}"
    finish({"traces": len(gather), "samples": gather.data.shape[1], "out": out}, text, as_json)


rays.add_typer(rays_starting.app)


def _read(
    folder: Path,
    model: Path | None,
    picks: list[Path] | None,
    phases: Path | None,
    poisson: str = "",
    spline: bool = False,
    spacing_km: float | None = None,
) -> "Problem":
    from processing.refraction import read_problem

    problem = read_problem(
        folder,
        model=model,
        picks=picks or (),
        phases=phases,
        poisson=numbers_in(poisson, "--poisson"),
        spacing=None if spacing_km is None else 1e3 * spacing_km,
    )
    return replace(problem, model=replace(problem.model, spline=True)) if spline else problem


def _account(summary: Mapping[str, Any]) -> str:
    rows = [(phase["code"], phase) for phase in summary["phases"][:_MOST_ROWS]]
    text = _table("Phase", [*rows, ("all", summary)])
    if others := summary["picks_not_asked_for"]:
        text += f"\n{others:,} more picks have no shot or no ray group that is turned on."
    return text


def _table(heading: str, rows: Iterable[tuple[object, Mapping[str, Any]]]) -> str:
    lines = [f"{heading:>6}    Picks   Traced    RMS (s)  Chi-squared"]
    for name, row in rows:
        counts = f"{name:>6} {row['picks']:8d} {row['picks_traced']:8d}"
        lines.append(f"{counts} {row['rms_s']:10.4f} {row['chi2']:12.3f}".replace("nan", "  -"))
    return "\n".join(lines)
