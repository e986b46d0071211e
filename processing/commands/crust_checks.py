"""A velocity model against other evidence: gravity, heat flow, strength and crater scaling."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from processing.commands import crust_words as words
from processing.commands.models import read_track
from processing.commands.shell import ForceOption, JsonOption, finish
from processing.errors import InputError

if TYPE_CHECKING:
    from processing.lithosphere import Envelope, Geotherm
    from processing.potential_fields import GravityFit

app = typer.Typer()

_SECTION = "v.in, model.nc, a folder that holds one, or a table of depth and velocity."
Number = float | None
ModelArgument = Annotated[Path, typer.Argument(help=_SECTION)]
ColumnArgument = Annotated[Path, typer.Argument(help=f"A table of layers; or {_SECTION}")]
OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write tables and pictures too.")
]
ObservedOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Distance along the model, and mGal.")
]
ScatterOption = Annotated[
    float, typer.Option(help="How far a block may stray from the law; 0 fits nothing. Assumed.")
]
SigmaOption = Annotated[
    Number, typer.Option(help="By default the file's, or else 2% of the profile's range.")
]
TrackOption = Annotated[
    str | None, typer.Option(metavar="X,Y,X,Y...", help="Where to cut a 3-D model, in metres.")
]
FitDepthOption = Annotated[float, typer.Option(help="Fit the blocks centred above this. Assumed.")]
AtOption = Annotated[Number, typer.Option(help="Where along a section; by default its middle.")]
MantleOption = Annotated[
    Number, typer.Option(help="Heat flow into the crust; by default 20, from Boland (1989).")
]
SurfaceOption = Annotated[
    Number, typer.Option(help="A measured heat flow, from which the mantle's follows.")
]
GroundOption = Annotated[float, typer.Option(help="The surface's temperature. Assumed.")]
AgeOption = Annotated[Number, typer.Option(help="Undo so much radioactive decay.")]
FactorOption = Annotated[Number, typer.Option(help="Or else, multiply heat production by this.")]
ErodedOption = Annotated[float, typer.Option(help="Put back rock like the top layer.")]


@app.command()
def check(
    model: ModelArgument,
    track: TrackOption = None,
    observed: ObservedOption = None,
    scatter_kg_m3: ScatterOption = 100.0,
    sigma_mgal: SigmaOption = None,
    fit_depth_km: FitDepthOption = 20.0,
    at_km: AtOption = None,
    mantle_mw_m2: MantleOption = None,
    surface_mw_m2: SurfaceOption = None,
    out: OutOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """A section's gravity, geotherm and strength at once. Exits 1 if the gravity disagrees."""
    from processing.lithosphere import strength_envelope

    envelope = strength_envelope(_geotherm(model, track, at_km, mantle_mw_m2, surface_mw_m2))
    fit = _gravity(
        model,
        track,
        observed,
        None,
        sigma_mgal,
        scatter=scatter_kg_m3,
        fit_depth=1e3 * fit_depth_km,
    )
    if _report(out, force, as_json, gravity=fit, column=envelope).get("agrees") is False:
        raise typer.Exit(1)


@app.command()
def gravity(
    model: ModelArgument,
    track: TrackOption = None,
    observed: ObservedOption = None,
    column: Annotated[str | None, typer.Option(help="The observed file's mGal column.")] = None,
    law: Annotated[
        Literal["nafe-drake", "gardner"], typer.Option(help="Density from velocity.")
    ] = "nafe-drake",
    reduction_kg_m3: Annotated[
        float, typer.Option(help="The Bouguer density; 0 for a free-air anomaly.")
    ] = 2670.0,
    scatter_kg_m3: ScatterOption = 100.0,
    sigma_mgal: SigmaOption = None,
    block_count: Annotated[int, typer.Option(help="Blocks along each layer.")] = 20,
    fit_depth_km: FitDepthOption = 20.0,
    out: OutOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """A section's gravity anomaly, and the block densities that fit an observed one."""
    from processing.potential_fields.densities import LAWS

    fit = _gravity(
        model,
        track,
        observed,
        column,
        sigma_mgal,
        law=LAWS[law],
        reduction_density=reduction_kg_m3,
        scatter=scatter_kg_m3,
        blocks=block_count,
        fit_depth=1e3 * fit_depth_km,
    )
    _report(out, force, as_json, gravity=fit)


@app.command()
def geotherm(
    column: ColumnArgument,
    track: TrackOption = None,
    at_km: AtOption = None,
    mantle_mw_m2: MantleOption = None,
    surface_mw_m2: SurfaceOption = None,
    surface_c: GroundOption = 5.0,
    age_ma: AgeOption = None,
    heat_factor: FactorOption = None,
    eroded_km: ErodedOption = 0.0,
    out: OutOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Steady temperature against depth, today or in the past."""
    past = (age_ma, heat_factor, eroded_km)
    result = _geotherm(column, track, at_km, mantle_mw_m2, surface_mw_m2, surface_c, past)
    _report(out, force, as_json, column=result)


@app.command()
def strength(
    column: ColumnArgument,
    track: TrackOption = None,
    at_km: AtOption = None,
    mantle_mw_m2: MantleOption = None,
    surface_mw_m2: SurfaceOption = None,
    surface_c: GroundOption = 5.0,
    age_ma: AgeOption = None,
    heat_factor: FactorOption = None,
    eroded_km: ErodedOption = 0.0,
    strain_rate_per_s: Annotated[float, typer.Option(help="As in Boland (1989).")] = 1e-14,
    friction: Annotated[float, typer.Option(help="From Byerlee (1978).")] = 0.85,
    fault: Annotated[
        Literal["level", "thrust", "strike-slip", "normal"],
        typer.Option(help="A level fault bears the overburden. Assumed."),
    ] = "level",
    pore_pressure_share: Annotated[float, typer.Option(help="Of the overburden. Assumed.")] = 0.0,
    cap_mpa: Annotated[float, typer.Option(help="The most shear, as in Boland (1989).")] = 300.0,
    out: OutOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """The strength envelope from friction and creep, and the depths of its weak zones."""
    from processing.lithosphere import strength_envelope

    past = (age_ma, heat_factor, eroded_km)
    envelope = strength_envelope(
        _geotherm(column, track, at_km, mantle_mw_m2, surface_mw_m2, surface_c, past),
        strain_rate=strain_rate_per_s,
        friction=friction,
        fault=fault,
        pore_pressure=pore_pressure_share,
        cap=1e6 * cap_mpa,
    )
    _report(out, force, as_json, column=envelope)


@app.command()
def crater(
    diameters_km: Annotated[list[float], typer.Argument(help="The original diameters to try.")],
    base_km: Annotated[Number, typer.Option(help="How deep the floor lies today.")] = None,
    depth_ratio: Annotated[float, typer.Option(help="Depth over diameter (Jiao 2001).")] = 0.075,
    as_json: JsonOption = False,
) -> None:
    """An impact structure's original depth, and how much of it has been eroded."""
    from processing.lithosphere import Crater

    rows, lines = [], []
    for diameter in diameters_km:
        own = Crater(1e3 * diameter, depth_ratio=depth_ratio)
        erosion = None if base_km is None else own.erosion(1e3 * base_km) / 1e3
        rows.append({"diameter_km": diameter, "depth_km": own.depth / 1e3, "erosion_km": erosion})
        lines.append(f"{diameter:g} km across: {own.depth / 1e3:.4g} km deep")
        if erosion is not None:
            lines[-1] += f", {erosion:.4g} km eroded" if erosion >= 0 else ", above today's floor"
    finish({"craters": rows}, "\n".join(lines), as_json)


def _gravity(
    model: Path,
    track: str | None,
    observed: Path | None,
    column: str | None,
    sigma_mgal: Number,
    **settings: Any,
) -> "GravityFit":
    from processing.formats.model_files import read_section
    from processing.formats.xyz import MGAL, read_gravity_profile
    from processing.potential_fields import model_gravity

    profile = read_gravity_profile(observed, column=column) if observed else None
    sigma = None if sigma_mgal is None else MGAL * sigma_mgal
    section = read_section(model, read_track(track) if track else None)
    return model_gravity(section, profile, sigma=sigma, **settings)


def _geotherm(
    path: Path,
    track: str | None,
    at_km: Number,
    mantle: Number,
    surface: Number,
    surface_c: float = 5.0,
    past: tuple[Number, Number, float] = (None, None, 0.0),
) -> "Geotherm":
    from scipy.constants import Julian_year, zero_Celsius

    from processing.lithosphere import Geotherm, in_the_past, load_strata, past_heat_factor
    from processing.lithosphere.heat import MANTLE_FLOW

    age_ma, factor, eroded_km = past
    if mantle is not None and surface is not None:
        raise InputError("give --mantle-mw-m2 or --surface-mw-m2; each fixes the other")
    if age_ma is not None and factor is not None:
        raise InputError("give --age-ma or --heat-factor; each fixes the other")
    if factor is None:
        factor = past_heat_factor(1e6 * Julian_year * (age_ma or 0))
    x = None if at_km is None else 1e3 * at_km
    today = load_strata(path, x=x, track=read_track(track) if track else None)
    strata, ground = in_the_past(today, factor, eroded=1e3 * eroded_km), surface_c + zero_Celsius
    if surface is not None:
        return Geotherm.matching(strata, surface / 1e3, surface_temperature=ground)
    flow = MANTLE_FLOW if mantle is None else mantle / 1e3
    return Geotherm(strata, mantle_flow=flow, surface_temperature=ground)


def _report(
    out: Path | None,
    force: bool,
    as_json: bool,
    gravity: "GravityFit | None" = None,
    column: "Geotherm | Envelope | None" = None,
) -> dict[str, Any]:
    from processing.lithosphere import Envelope

    heat = column.geotherm if isinstance(column, Envelope) else column
    envelope = column if isinstance(column, Envelope) else None
    summary: dict[str, Any] = {}
    lines = []
    for part, tell in (
        (gravity, words.tell_gravity),
        (heat, words.tell_heat),
        (envelope, words.tell_strength),
    ):
        if part:
            summary |= part.summary()
            lines += tell(summary)
    if out:
        from processing.plotting.crust_checks import write_checks

        write_checks(out, summary, gravity=gravity, column=column, force=force)
        lines.append(f"The tables and pictures are in {out}")
    finish(summary | {"out": out}, "\n".join(lines), as_json)
    return summary
