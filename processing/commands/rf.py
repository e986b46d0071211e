"""The ``rf`` group: ``compute``, ``stack``, ``plot`` and ``hk``, and the imaging commands."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from processing.commands import rf_images
from processing.commands import rf_options as shared
from processing.commands.rf_options import (
    BinDegrees,
    BinSlowness,
    DepthUnit,
    Folder,
    Functions,
    Model,
    Onset,
    Pair,
    SlownessHeader,
    StatedComponent,
    option,
)
from processing.commands.shell import ForceOption, JsonOption, finish, progress_bars
from processing.errors import InputError

rf = typer.Typer(help="Receiver functions, and images of the crust.", no_args_is_help=True)
app = typer.Typer()
app.add_typer(rf, name="rf")

_SELECTION, _METHOD = "Selection", "Deconvolution"

Method = Literal["iterative", "water-level", "simultaneous"]
Frame = Literal["zrt", "lqt", "psv"]
Cmpinc = Literal["inclination", "dip"]
Moveout = Literal["Ps", "PpPs", "PpSs", "PsSs", "none"]


@rf.command()
def compute(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="SAC, miniSEED, StationXML, QuakeML, or folders."),
    ],
    out: Folder,
    method: Annotated[
        Method, option("How to divide the source out.", panel=_METHOD, case_sensitive=False)
    ] = "iterative",
    gauss: Annotated[float, option("a of the low-pass exp(-w^2 / 4a^2).", panel=_METHOD)] = 2.5,
    frame: Annotated[
        Frame, option("The axes to rotate to.", panel=_METHOD, case_sensitive=False)
    ] = "zrt",
    window_s: Annotated[Pair, option("What is used, about P.", panel=_METHOD)] = (-30, 80),
    band_hz: Annotated[Pair, option("A filter; 0 opens a side.", panel=_METHOD)] = (0.02, 0),
    max_spikes: Annotated[int, option("Of the iterative method.", panel=_METHOD)] = 200,
    water_level: Annotated[float, option("A share of the peak power.", panel=_METHOD)] = 0.01,
    surface_vs_km_s: Annotated[
        float | None, option("For lqt and psv.", panel=_METHOD, show_default="estimated")
    ] = None,
    reorient: Annotated[bool, option("Undo sensors' misorientation.", "--reorient")] = False,
    equalise: Annotated[bool, option("Give components one response, from StationXML.")] = True,
    bin_deg: BinDegrees = 20,
    bin_s_km: BinSlowness = 0.002,
    distance_deg: Annotated[Pair, option("Nearest and farthest.", panel=_SELECTION)] = (30, 100),
    min_magnitude: Annotated[float, option("The smallest.", panel=_SELECTION)] = 5.5,
    min_snr: Annotated[float, option("P over the noise before it.", panel=_SELECTION)] = 1.5,
    min_fit_percent: Annotated[float, option("Of the radial.", panel=_SELECTION)] = 50,
    onset: Onset = None,
    slowness_header: SlownessHeader = None,
    depth_unit: Annotated[DepthUnit | None, option("That of evdp.", panel="SAC headers")] = None,
    cmpinc: Annotated[
        Cmpinc | None,
        option("What it holds: the angle from up, or SEED's dip.", panel="SAC headers"),
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Turn raw earthquakes into receiver functions, with P at time 0."""
    from processing import receiver_functions as library
    from processing.receiver_functions.results import REJECTED, summarise

    settings = library.Settings(
        method=method,
        frame=frame,
        gauss=gauss,
        window=window_s,
        band=(band_hz[0] or None, band_hz[1] or None),
        distance=distance_deg,
        min_magnitude=min_magnitude,
        min_snr=min_snr,
        min_fit=min_fit_percent / 100,
        max_spikes=max_spikes,
        water_level=water_level,
        surface_vs=None if surface_vs_km_s is None else 1000 * surface_vs_km_s,
        reorient=reorient,
        bins=library.Bins(bin_deg, bin_s_km / 1000),
    )
    rules = shared.conventions(onset, slowness_header, depth_unit=depth_unit, cmpinc=cmpinc)
    with progress_bars() as progress:
        archive = library.read_recordings(
            files, conventions=rules, equalise=equalise, progress=progress
        )
        computed = library.compute(archive, settings, progress=progress)
    shared.tell(archive.conventions)
    if not len(computed.radial):
        reasons = [f"\n  {r.station}, {r.record}: {r.reason}" for r in computed.rejections]
        more = f"\n  and {len(reasons) - 10} more" * (len(reasons) > 10)
        raise InputError(f"no record is usable:{''.join(reasons[:10])}{more}")
    names, result = library.write_computed(out, computed, force=force), summarise(computed)
    text = f"Receiver functions in {out}: {len(computed.radial)}."
    if computed.rejections:
        why = ", ".join(f"{reason} ({count})" for reason, count in result["reasons"].items())
        text += f"\nLeft out: {why}. {out / REJECTED} has the details."
    result |= {"conventions": dict(archive.conventions), "out": out, "files": names}
    finish(result, text, as_json)


@rf.command()
def stack(
    files: Functions,
    out: Folder,
    bin_deg: BinDegrees = 360,
    bin_s_km: BinSlowness = 1,
    moveout: Annotated[Moveout, option("The phase to align.", case_sensitive=False)] = "Ps",
    slowness_s_km: Annotated[float, option("The slowness to align it at.")] = 0.0576,
    model: Model = None,
    onset: Onset = None,
    slowness_header: SlownessHeader = None,
    component: StatedComponent = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Correct the moveout, and stack each station or each of its bins."""
    from processing.receiver_functions import Bins, write_functions
    from processing.receiver_functions.stacking import align_and_stack

    bins, earth = Bins(bin_deg, bin_s_km / 1000), shared.column(model)
    recipe = bins, earth, slowness_s_km / 1000, None if moveout == "none" else moveout
    rules = shared.conventions(onset, slowness_header, component=component)
    radial = align_and_stack(shared.read(files, rules), *recipe)
    transverse = shared.read_transverse(files, rules)
    transverse = None if transverse is None else align_and_stack(transverse, *recipe)
    names = write_functions(out, radial, transverse, force=force)
    result = {"stacks": len(radial), "out": out, "files": names}
    finish(result, f"Stacks in {out}: {len(radial)}.", as_json)


@rf.command()
def plot(
    files: Functions,
    out: Folder,
    depth_km: Annotated[float, option("The depth of the conversion points.", min=0, max=800)] = 40,
    model: Model = None,
    onset: Onset = None,
    slowness_header: SlownessHeader = None,
    component: StatedComponent = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Draw each station by back-azimuth and slowness, the earthquakes, and conversion points."""
    from processing.plotting.rf_files import write_overview

    rules = shared.conventions(onset, slowness_header, component=component)
    radial = shared.read(files, rules)
    transverse = shared.read_transverse(files, rules)
    names = write_overview(out, radial, transverse, 1000 * depth_km, shared.column(model), force)
    finish({"out": out, "files": names}, f"Drew {len(names)} pictures in {out}", as_json)


@rf.command()
def hk(
    files: Functions,
    vp_km_s: Annotated[float, option("The crust's mean P velocity.")] = 6.3,
    h_km: Annotated[Pair, option("The thicknesses to search.")] = (20, 70),
    kappa: Annotated[Pair, option("The values of Vp/Vs to search.")] = (1.6, 2.0),
    weights: Annotated[tuple[float, float, float], option("Of Ps, PpPs, PpSs.")] = (0.7, 0.2, 0.1),
    bootstrap: Annotated[int, option("How many draws give the errors; 0 gives none.")] = 200,
    seed: Annotated[int, option("Of the bootstrap.")] = 0,
    out: Annotated[Path | None, option("A folder for pictures and a table.", metavar="DIR")] = None,
    onset: Onset = None,
    slowness_header: SlownessHeader = None,
    component: StatedComponent = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Find each station's crustal thickness and Vp/Vs, or say that they are unresolved."""
    from processing.receiver_functions import h_kappa

    rules = shared.conventions(onset, slowness_header, component=component)
    stations = shared.read(files, rules).by_station()
    search: dict[str, Any] = {"thickness": shared.metres(h_km), "kappa": kappa, "weights": weights}
    results = {
        name: h_kappa(own, vp=1000 * vp_km_s, bootstrap=bootstrap, seed=seed, **search)
        for name, own in stations.items()
    }
    if out is not None:
        from processing.plotting.rf_files import write_h_kappa

        write_h_kappa(out, results, stations, force)
    rows = [{"station": name, **result.summary()} for name, result in results.items()]
    text = "\n".join(f"{name}: {result.describe()}" for name, result in results.items())
    finish({**(rows[0] if len(rows) == 1 else {}), "stations": rows, "out": out}, text, as_json)


for command in (rf_images.ccp, rf_images.scatter, rf_images.moho, rf_images.view):
    rf.command()(command)
