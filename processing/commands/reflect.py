"""Process reflection lines, and model the reflections of ore bodies."""

from pathlib import Path
from typing import Annotated

import typer

from processing.commands.reading import ReducedOption, gathers_in
from processing.commands.shell import ForceOption, JsonOption, finish, progress_bars

reflect = typer.Typer(help="Hard-rock reflection processing and modelling.", no_args_is_help=True)

app = typer.Typer()
app.add_typer(reflect, name="reflect")

OutOption = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")]


@reflect.command()
def run(
    flow: Annotated[Path, typer.Argument(help="A TOML file; `reflect example` writes one.")],
    out: OutOption,
    plots: Annotated[bool, typer.Option(help="Draw each step in qc/.")] = True,
    reduced_km_s: ReducedOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Run a flow, from shot records to a SEG-Y section."""
    from processing.formats.inputs import watching_inputs
    from processing.formats.json_files import write_json
    from processing.formats.output import result_folder
    from processing.plotting.reflection import album
    from processing.reflection import load_flow, run_flow
    from processing.reflection.exhibits import unwatched
    from processing.reflection.result import FILES

    keys = load_flow(flow)
    entries = [*FILES, "qc", "summary.json"]
    inputs = [*keys.shots, *keys.geometry, keys.statics.picks, keys.velocity.picks]
    with (
        watching_inputs(filter(None, inputs)),
        result_folder(out, entries, force) as draft,
        progress_bars() as progress,
    ):
        watch = album(draft / "qc") if plots else unwatched
        records = gathers_in(keys.shots, keys.geometry, keys.start_ms, keys.dialect, reduced_km_s)
        result = run_flow(keys, records=records, scratch=draft, watch=watch, progress=progress)
        result.write(draft)
        summary = result.summary()
        write_json(draft / "summary.json", summary)
    lines = [
        f"Stacked {summary['traces']} traces of {summary['shots']} shots in {summary['bins']} "
        f"bins, with a median fold of {summary['median_fold']:g}."
    ]
    if velocity := summary["median_velocity_m_s"]:
        lines.append(f"The median of {summary['velocity_picks']} velocities is {velocity:.0f} m/s.")
    lines.append(f"Wrote {out / 'section.sgy'}" + f"; look through {out / 'qc'}" * plots + ".")
    finish({**summary, "out": out}, "\n".join(lines), as_json)


@reflect.command()
def example(
    out: OutOption,
    length_km: Annotated[float, typer.Option(help="Of the line: 0.5 to 100.")] = 5.0,
    seed: Annotated[int, typer.Option(help="Of the noise and the statics.")] = 0,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Write a synthetic crooked vibroseis line, a flow for it, and its true statics."""
    from processing.formats.output import result_folder
    from processing.reflection.example import FILES, CrookedLine

    with result_folder(out, FILES, force) as draft:
        CrookedLine(seed, 1000 * length_km).write(draft)
    text = f"Wrote {out}. Next: shotpoint reflect run {out / 'flow.toml'} --out {out / 'result'}"
    finish({"out": out, "files": FILES}, text, as_json)


@reflect.command()
def model(
    name: Annotated[str, typer.Argument(help="north-range, embayment or embayment-barren.")],
    out: OutOption,
    frequency_hz: Annotated[
        list[float] | None,
        typer.Option(min=1, max=500, help="15 and 50 unless given. May be repeated."),
    ] = None,
    multiples: Annotated[bool, typer.Option(help="Add multiples off the surface.")] = True,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Shot records and stacks of a Sudbury section, reconstructed after Messfin (1983)."""
    from processing.formats import write_segy
    from processing.formats.output import result_folder
    from processing.plotting.ore_models import plot_ore_model
    from processing.reflection.sudbury import CREDIT, sudbury_model

    ore, frequencies = sudbury_model(name), dict.fromkeys(frequency_hz or (15.0, 50.0))
    files = [f"{kind}-{f:g}hz.sgy" for f in frequencies for kind in ("shot", "stack")]
    with result_folder(out, [*files, "model.png"], force) as draft, progress_bars() as progress:
        records = ore.records(frequencies, multiples=multiples, progress=progress)
        for frequency, (shot, stack) in records.items():
            write_segy(draft / f"shot-{frequency:g}hz.sgy", shot)
            stack.write(draft / f"stack-{frequency:g}hz.sgy")
        plot_ore_model(ore, records).savefig(draft / "model.png")
    result = {"model": ore.name, "credit": CREDIT, "out": out, "files": [*files, "model.png"]}
    finish(result, f"{CREDIT}\nWrote {', '.join(files)} and model.png in {out}.", as_json)
