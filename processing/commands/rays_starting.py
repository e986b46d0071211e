"""Simple models straight from picks: flat layers, delay times, and planes under fans."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from processing.commands.reading import ReducedOption, gathers_in
from processing.commands.shell import ForceOption, JsonOption, finish, numbers_in
from processing.errors import InputError

if TYPE_CHECKING:
    from processing.gather import Gather
    from processing.picks import Picks

app = typer.Typer()

PickFile = Annotated[Path, typer.Argument(help="Picks: CSV, .sgt or tx.in.")]
Phases = Annotated[str, typer.Option(help="The phases to use, as 1,5 or Pg,Pn.")]
Plots = Annotated[bool, typer.Option(help="Draw the pictures.")]
Stations = Annotated[str | None, typer.Option(help="Only those traces, by a pattern like XY*.")]


@app.command()
def start(
    picks: PickFile,
    out: Annotated[Path, typer.Option(help="Folder for a RAYINVR problem and a picture.")],
    phases: Phases = "first",
    layer_count: Annotated[
        int | None, typer.Option(help="By default, as many as the times show.")
    ] = None,
    plots: Plots = True,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Find apparent velocities, intercept depths and tau-p bounds, and write a folder to invert."""
    from processing import refraction
    from processing.formats.output import result_folder
    from processing.formats.tables import write_table
    from processing.plotting.rays import plot_start
    from processing.refraction.folder import FILES
    from processing.refraction.starting import starting_problem

    chosen = _read(picks, phases)
    curve = chosen.offsets, chosen.time, chosen.sigma
    segments = refraction.fit_segments(*curve, count=layer_count)
    depths, bounds = refraction.intercept_depths(segments), refraction.tau_p_bounds(*curve)
    with result_folder(out, ("start.png", "bounds.csv", *FILES), force) as draft:
        refraction.write_problem(draft, starting_problem(chosen, segments))
        names = {"vp_m_s": "velocity"} | {f"{n}_m": n for n in ("shallowest", "depth", "deepest")}
        write_table(
            draft / "bounds.csv", {k: getattr(bounds, v).round(2) for k, v in names.items()}
        )
        if plots:
            plot_start(*curve[:2], segments, depths, bounds).savefig(draft / "start.png")
    layers = list(zip(segments, depths, strict=True))
    text = [
        f"{s.velocity / 1e3:.3f} +/- {s.velocity_error / 1e3:.3f} km/s, intercept "
        f"{s.intercept:.4g} s, offsets {s.near / 1e3:.4g} to {s.far / 1e3:.4g} km, "
        f"depth {z / 1e3:.3g} km"
        for s, z in layers
    ]
    text.append(f"Wrote {out}; `shotpoint rays invert` refines its model.")
    rows = [segment.summary() | {"depth_m": z} for segment, z in layers]
    facts = {"segments": rows, "sigma_factor": bounds.widened, "out": out}
    finish(facts, "\n".join(text), as_json)


@app.command()
def delays(
    picks: PickFile,
    out: Annotated[Path, typer.Option(help="CSV of delay and depth along the line.")],
    above_km_s: Annotated[float, typer.Option(help="Mean velocity above the refractor.")],
    phases: Phases = "first",
    min_offset_km: Annotated[float, typer.Option(help="Where its head wave begins.")] = 0.0,
    max_offset_km: Annotated[float, typer.Option(help="Where it ends.")] = float("inf"),
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Solve one refractor's head waves for its velocity, and its delay time and depth."""
    from processing.formats.output import result_file
    from processing.formats.tables import write_table
    from processing.formats.tx_in import along_line
    from processing.refraction import delay_times

    chosen = _read(picks, phases)
    rows = (chosen.offsets >= 1e3 * min_offset_km) & (chosen.offsets <= 1e3 * max_offset_km)
    shot_x, x = along_line(chosen)
    result = delay_times(shot_x[rows], x[rows], chosen.time[rows])
    depth = result.depth(1e3 * above_km_s)
    with result_file(out, force) as draft:
        columns = {"x_m": result.x, "delay_s": result.delay.round(6), "depth_m": depth.round(2)}
        write_table(draft, columns)
    facts = {"picks": rows.sum(), "velocity_m_s": result.velocity, "rms_s": result.rms, "out": out}
    text = f"{result.velocity / 1e3:.3f} km/s fits {rows.sum()} picks to {result.rms:.3g} s RMS."
    finish(facts, f"{text}\nWrote {out}", as_json)


@app.command()
def fan(
    picks: Annotated[Path, typer.Argument(help="Picks CSV, with map positions and phase names.")],
    model: Annotated[Path, typer.Option(help="CSV: vp_km_s, base_km, reflection, head_wave.")],
    out: Annotated[Path, typer.Option(help="Folder for the planes and a map.")],
    cross_m: Annotated[
        str, typer.Option(help="x,y where two lines cross: fit each quadrant.")
    ] = "",
    azimuths_deg: Annotated[str, typer.Option(help="The bearings of those lines.")] = "0,90",
    strip: Annotated[bool, typer.Option("--strip", help="Fit one plane after another.")] = False,
    damping: Annotated[
        float, typer.Option(help="The weight of the starting model.", min=1e-6)
    ] = 10,
    method: Annotated[
        Literal["polak-ribiere", "fletcher-reeves"],
        typer.Option(help="The conjugate gradients that find each ray.", case_sensitive=False),
    ] = "polak-ribiere",
    plots: Plots = True,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Fit dipping planes to fan shots, with rays in three dimensions."""
    import numpy as np

    from processing.formats.output import result_folder
    from processing.plotting.ray_results import write_planes, write_summary
    from processing.refraction import PlanePriors, invert_planes, quadrants
    from processing.refraction.fans import read_planes

    every = _some_picks(picks)
    cross, bearings = numbers_in(cross_m, "--cross-m"), numbers_in(azimuths_deg, "--azimuths-deg")
    if len(cross) not in (0, 2) or len(bearings) != 2:
        raise InputError("--cross-m and --azimuths-deg each take two numbers, with a comma between")
    origin = cross or (every.source + every.receiver)[:, :2].mean(axis=0) / 2
    planes, phases = read_planes(model, origin)
    every = _of_phases(picks, every, list(phases))
    if (unsure := ~(every.sigma > 0)).any():
        which = f"shot {every.shot[unsure][0]} at station {every.station[unsure][0]}"
        raise InputError.at(picks, f"{which} has no uncertainty; give every pick a sigma_s above 0")
    directions = np.column_stack([np.sin(np.radians(bearings)), np.cos(np.radians(bearings))])
    names = quadrants(every, origin, directions) if cross else np.full(len(every), "all")
    fitted = partial(invert_planes, priors=PlanePriors(damping=damping), strip=strip, method=method)
    with result_folder(out, ("planes.csv", "planes.png", "summary.json"), force) as draft:
        fits = {
            name: fitted(every.select(names == name), planes, phases)
            for name in np.unique(names).tolist()
        }
        summary = {"quadrants": {name: fit.summary() for name, fit in fits.items()}}
        write_planes(draft, fits, plots=plots)
        write_summary(draft, summary)
    text = [
        f"{name}: {fit['picks_traced']} of {fit['picks']} picks, RMS {fit['rms_s']:.3f} s"
        for name, fit in summary["quadrants"].items()
    ]
    finish({**summary, "out": out}, "\n".join([*text, f"Wrote {out / 'planes.csv'}"]), as_json)


@app.command()
def nmo(
    gather: Annotated[Path, typer.Argument(help="A fan shot's records.")],
    out: Annotated[Path, typer.Option(help="Folder for flattened.sgy and a picture.")],
    vrms_km_s: Annotated[float, typer.Option(help="RMS velocity down to the reflector.")],
    depth_km: Annotated[float, typer.Option(help="The reflector's depth, roughly.")],
    min_offset_km: Annotated[float, typer.Option(help="Leave out nearer traces.")] = 0.0,
    stations: Stations = None,
    reduced_km_s: ReducedOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Take a reflector's moveout from a fan, so that its relief shows against azimuth."""
    from processing.formats import write_segy
    from processing.formats.output import result_folder
    from processing.plotting.rays import plot_flattened
    from processing.refraction import flatten_fan

    fan = one_gather(gather, stations, reduced_km_s)
    fan = fan.select(fan.offsets >= 1e3 * min_offset_km)
    if not len(fan):
        raise InputError.at(gather, f"no trace is {min_offset_km:g} km or more from the shot")
    flat = flatten_fan(fan, 1e3 * vrms_km_s, 1e3 * depth_km)
    with result_folder(out, ("fan.png", "flattened.sgy"), force) as draft:
        plot_flattened(flat, 1e3 * vrms_km_s, 1e3 * depth_km).savefig(draft / "fan.png")
        write_segy(draft / "flattened.sgy", flat)
    finish({"traces": len(flat), "out": out}, f"See {out / 'fan.png'}", as_json)


def one_gather(path: Path, stations: str | None, reduced_km_s: float | None) -> "Gather":
    """The vertical traces of a file that holds one shot."""
    from processing.plotting.section_files import choose_traces

    gathers = choose_traces(gathers_in([path], reduced_km_s=reduced_km_s), stations=stations)
    gather = next(gathers)
    if next(gathers, None) is not None:
        raise InputError.at(path, "this holds several shots; give a file with just one")
    return gather


def _read(path: Path, phases: str) -> "Picks":
    return _of_phases(path, _some_picks(path), phases.replace(",", " ").split())


def _some_picks(path: Path) -> "Picks":
    from processing.formats.pick_files import read_picks

    picks = read_picks(path)
    if not len(picks):
        raise InputError.at(path, "there are no picks here; add some, or name another file")
    return picks


def _of_phases(path: Path, picks: "Picks", names: list[str]) -> "Picks":
    import numpy as np

    chosen = picks.select(np.isin(picks.phase, names))
    if not len(chosen):
        present = ", ".join(np.unique(picks.phase)[:30])
        raise InputError.at(path, f"no pick is of phase {', '.join(names)}; choose from {present}")
    return chosen
