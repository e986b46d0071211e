"""One shot through any model, by the wave equation."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from processing.commands.models import read_track
from processing.commands.reading import (
    DialectOption,
    GeometryOption,
    ReducedOption,
    StartOption,
    gathers_in,
)
from processing.commands.shell import ForceOption, JsonOption, finish, progress_bars
from processing.errors import InputError, require

if TYPE_CHECKING:
    from processing.gather import Gather
    from processing.modelling import Layout, Profile, Synthetic, SyntheticShot

app = typer.Typer()

ENTRIES = ("synthetic.sgy", "section.png", "snapshots.png", "wavefield.gif", "summary.json")
_FRAMES, _MOST_PANELS, _USUAL_TRACES = 48, 24, 120
_SIZES = {"explosion": "--peak-hz", "force": "--peak-hz"}
_SIZES |= {"charge": "--charge-kg", "hammer": "--energy-j"}


def _in(panel: str, help: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=help, rich_help_panel=panel, **more)


_WHERE, _SOURCE, _ROCK, _LOOK = "Layout", "Source and band", "Assumed rock", "Pictures"
Number = float | None


@app.command()
def synth(
    model: Annotated[Path, typer.Argument(help="A model.nc, a v.in or a velocity table.")],
    out: Annotated[Path, typer.Option(help="Folder for the results.")],
    observed: Annotated[
        Path | None, _in(_WHERE, "A recorded gather, to take the layout from and to draw above.")
    ] = None,
    shot: Annotated[str | None, _in(_WHERE, "Which of its shots, as `info` lists them.")] = None,
    stations: Annotated[str | None, _in(_WHERE, "Which of its traces, like 'AB*'.")] = None,
    shot_m: Annotated[Number, _in(_WHERE, "The shot's x in the model.")] = None,
    shot_km: Annotated[Number, _in(_WHERE, "The same.")] = None,
    offsets_m: Annotated[
        tuple[float, float, float] | None,
        _in(_WHERE, "By default traces span the model.", metavar="FIRST LAST STEP"),
    ] = None,
    reverse: Annotated[
        bool, _in(_WHERE, "The model's x runs west (or south), not east.", "--reverse")
    ] = False,
    receiver_gather: Annotated[
        bool, _in(_WHERE, "One instrument hears a shot at each offset.", "--receiver-gather")
    ] = False,
    track: Annotated[str, _in(_WHERE, "Cut a volume along x1,y1,x2,y2 (m).")] = "",
    component: Annotated[str, _in(_WHERE, "vertical, radial or pressure.")] = "vertical",
    source: Annotated[
        str | None, _in(_SOURCE, "explosion, force, charge or hammer.", show_default="explosion")
    ] = None,
    peak_hz: Annotated[Number, _in(_SOURCE, "Of an explosion's or force's Ricker wavelet.")] = None,
    charge_kg: Annotated[Number, _in(_SOURCE, "Of a charge.", show_default="100")] = None,
    energy_j: Annotated[Number, _in(_SOURCE, "Of a hammer.", show_default="200")] = None,
    depth_m: Annotated[Number, _in(_SOURCE, "Of the source, under the surface.")] = None,
    max_frequency_hz: Annotated[
        Number, _in(_SOURCE, "The top of the band.", show_default="what takes half a minute")
    ] = None,
    refinement: Annotated[float, _in(_SOURCE, "A mesh so many times finer, as a check.")] = 1.0,
    vp_vs: Annotated[Number, _in(_ROCK, "Vp/Vs, in place of the model's or the usual.")] = None,
    qp: Annotated[Number, _in(_ROCK, "Likewise; by default twice --qs.")] = None,
    qs: Annotated[Number, _in(_ROCK, "Likewise; by default half of --qp.")] = None,
    level_floor_m: Annotated[
        float, _in(_ROCK, "Level the sea floor so far from a receiver gather's instrument.")
    ] = 0.0,
    to_s: Annotated[Number, _in(_LOOK, "The latest (reduced) time that is solved.")] = None,
    reduce_km_s: Annotated[
        Number, _in(_LOOK, "Reduce times at this speed.", show_default="--reduced-km-s")
    ] = None,
    true_amplitude: Annotated[
        Number, _in(_LOOK, "Keep true amplitudes, times offset to this power.", metavar="POWER")
    ] = None,
    gain: Annotated[float, _in(_LOOK, "At 1, a trace's peak reaches its neighbour.")] = 1.5,
    snapshots: Annotated[int, _in(_LOOK, "Draw the waves at so many times.")] = 0,
    animate: Annotated[bool, _in(_LOOK, "Write the waves as a GIF.", "--animate")] = False,
    estimate: Annotated[
        bool, typer.Option("--estimate", help="State the time and memory, and stop.")
    ] = False,
    geometry: GeometryOption = None,
    start_ms: StartOption = None,
    dialect: DialectOption = None,
    reduced_km_s: ReducedOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Make one shot's section from the wave equation, beside an observed one."""
    from processing.formats import write_segy
    from processing.formats.json_files import write_json
    from processing.formats.output import result_folder
    from processing.modelling import Layout, SyntheticShot, read_profile
    from processing.modelling.shot import COMPONENTS
    from processing.plotting import wavefields

    require(shot_m is None or shot_km is None, "give --shot-m or --shot-km, and not both")
    require(not (observed and offsets_m), "--observed has its own offsets; leave out --offsets-m")
    require(0 <= snapshots <= _MOST_PANELS, f"give from 0 to {_MOST_PANELS} --snapshots")
    require(gain > 0, "give a --gain above 0")
    require(0 <= (true_amplitude or 0) <= 4, "give --true-amplitude a power from 0 to 4")
    x, component = shot_m if shot_km is None else 1000 * shot_km, component.lower()
    sizes = {"--peak-hz": peak_hz, "--charge-kg": charge_kg, "--energy-j": energy_j}
    kind, size = _source(source, {name: size for name, size in sizes.items() if size is not None})
    reduction = 1000 * ((reduced_km_s if reduce_km_s is None else reduce_km_s) or 0) or None
    ends = read_track(track) if track else None
    profile = read_profile(model, track=ends, vp_vs=vp_vs, qp=qp, qs=qs)
    if observed:
        gathers = gathers_in([observed], geometry, start_ms, dialect, reduced_km_s)
        recorded = _one_gather(observed, gathers, shot, stations, COMPONENTS.get(component))
        x = 0.0 if x is None and _is_table(profile) else x
        layout = Layout.like(
            recorded, x, reverse=reverse, depth=depth_m, reciprocal=receiver_gather
        )
    else:
        layout = Layout(*_line(profile, x, offsets_m), depth_m, receiver_gather)
    kept = _FRAMES if animate else snapshots
    job = SyntheticShot(
        profile,
        layout,
        kind,
        size,
        max_frequency_hz,
        component,
        to_s,
        reduction,
        kept,
        refinement,
        level_floor_m,
    )
    cost = {"cpu_s": job.cost.seconds, "memory_mb": job.cost.memory / 1e6}
    if estimate:
        text = f"Waves to {job.frequency:g} Hz would take {job.cost}."
        return finish({"max_frequency_hz": job.frequency, **cost, "out": None}, text, as_json)

    with result_folder(out, ENTRIES, force) as draft:
        with progress_bars() as progress:
            made = job.run(progress)
        write_segy(draft / "synthetic.sgy", made.gather)
        look: dict[str, Any] = {"reduction": reduction, "gain": gain}
        look["window"] = _window(job, made.gather)
        if true_amplitude is not None:
            look |= {"amplitude": "true", "spreading": true_amplitude}
        wavefields.plot_sections(_panels(layout, made), **look).savefig(draft / "section.png")
        if snapshots:
            wavefields.plot_snapshots(made, snapshots).savefig(draft / "snapshots.png")
        if animate:
            wavefields.write_animation(draft / "wavefield.gif", made)
        write_json(draft / "summary.json", {"version": 1, **made.summary})
    return finish({**made.summary, **cost, "out": out}, _account(made.summary, out), as_json)


def _source(name: str | None, sizes: dict[str, float]) -> tuple[str, float | None]:
    """The source, which its size may imply, and that size."""
    implied = (kind for kind, option in _SIZES.items() if option in sizes)
    kind = (name or next(implied, "explosion")).lower()
    require(kind in _SIZES, f"no source {name!r}; choose {', '.join(_SIZES)}")
    for option, size in sizes.items():
        require(option == _SIZES[kind], f"--source {kind} takes {_SIZES[kind]}, and not {option}")
        require(size > 0, f"give {option} a value above 0")
    return kind, sizes.get(_SIZES[kind])


def _one_gather(
    path: Path, gathers: Any, shot: str | None, stations: str | None, component: str | None
) -> "Gather":
    """One shot's traces: of this component if the file names it, or else the usual ones."""
    from processing.plotting.section_files import choose_traces

    own = (g.select(g.components == component) if component in g.components else g for g in gathers)
    chosen = choose_traces(own, shot, stations)
    gather = next(chosen)
    if (other := next(chosen, None)) is not None:
        names = f"{gather.shot}, {other.shot}..."
        raise InputError.at(path, f"this holds several shots ({names}); choose one with --shot")
    return gather


def _is_table(profile: "Profile") -> bool:
    """Whether the model is the same everywhere, and so has no ends of its own."""
    from processing.formats.velocity_table import HALF_WIDTH

    return profile.span[1] >= HALF_WIDTH


def _line(
    profile: "Profile", x: Number, offsets: tuple[float, float, float] | None
) -> tuple[float, Any]:
    """The shot's x, and evenly spaced offsets."""
    import numpy as np

    from processing.modelling.layout import MOST_TRACES

    if x is None:
        x = 0.0 if _is_table(profile) else profile.span[0]
    if offsets is None:
        require(not _is_table(profile), "a table has no ends; give --offsets-m or --observed")
        return x, np.linspace(*profile.span, _USUAL_TRACES + 1) - x
    first, last, step = offsets
    require(step > 0 and last >= first, "give --offsets-m as the least, the greatest and a step")
    count = math.floor(min((last - first) / step + 1e-9, MOST_TRACES)) + 1
    require(count <= MOST_TRACES, f"--offsets-m gives over {MOST_TRACES:,} traces; widen the step")
    return x, first + step * np.arange(count)


def _window(job: "SyntheticShot", gather: "Gather") -> tuple[float, float]:
    """From the start of the recorded traces, or of the synthetic ones, to their usual end."""
    delays = gather.offsets / (job.reduction or math.inf)
    first = ((job.layout.recorded or gather).recorded[:, 0] - delays).max()
    last = (gather.recorded[:, 1] - delays).min()
    return (first, last) if first < last else (-math.inf, math.inf)


def _panels(layout: "Layout", made: "Synthetic") -> dict[str, "Gather"]:
    from processing.synthetics.band_limit import WHOLE_BAND
    from processing.traces import bandpass

    facts, panels = made.summary, {}
    if (recorded := layout.recorded) is not None:
        corner = float(f"{WHOLE_BAND * facts['max_frequency_hz']:.2g}")
        title = f"Observed: {recorded.shot}, below {corner:g} Hz"
        panels[title] = bandpass(recorded, None, corner)
    title = f"Synthetic: {facts['component']}, {facts['source']}"
    return panels | {f"{title}, to {facts['max_frequency_hz']:g} Hz": made.gather}


def _account(facts: dict[str, Any], out: Path) -> str:
    def span(key: str) -> str:
        return " to ".join(dict.fromkeys(f"{value:.0f}" for value in facts[key]))

    what = "instrument" if facts["receiver_gather"] else "shot"
    return (
        f"{facts['traces']} traces to {facts['max_frequency_hz']:g} Hz, with the {what} at x = "
        f"{facts['shot_x_m']:g} m. Source: {facts['source']}, {facts['source_depth_m']:g} m deep.\n"
        f"The rock{', under water,' * facts['water']} has Vs {span('vs_m_s')} m/s, Qp {span('qp')} "
        f"and Qs {span('qs')}.\nSee {out / 'section.png'} and {out / 'synthetic.sgy'}"
    )
