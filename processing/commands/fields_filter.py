"""``fields filter``: any chain of wavenumber filters, in one transform."""

from typing import Annotated, Any

import typer

from processing.commands.fields_options import (
    ColumnOption,
    MapArgument,
    MapOutOption,
    Number,
    Pair,
    deliver,
)
from processing.commands.shell import ForceOption, JsonOption
from processing.errors import InputError

app = typer.Typer()

_BANDS, _LEVELS, _MAGNETIC, _EDGES = "Wavelengths and strikes", "Height", "Magnetics", "Edges"
_DIRECTION = "INCLINATION DECLINATION"


def _option(panel: str, text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, metavar=metavar)


@app.command("filter")
def filter_map(
    file: MapArgument,
    out: MapOutOption,
    column: ColumnOption = None,
    shortest_m: Annotated[Number, _option(_BANDS, "Cut shorter wavelengths.")] = None,
    longest_m: Annotated[Number, _option(_BANDS, "Cut longer wavelengths.")] = None,
    roll_off: Annotated[float, _option(_BANDS, "An edge's width, over its wavenumber.")] = 0.4,
    gaussian: Annotated[bool, _option(_BANDS, "Gaussian edges instead.", "--gaussian")] = False,
    strike_deg: Annotated[Number, _option(_BANDS, "Keep features with this azimuth.")] = None,
    fan_deg: Annotated[float, _option(_BANDS, "The width of the fan of strikes.")] = 30.0,
    reject: Annotated[bool, _option(_BANDS, "Remove that strike instead.", "--reject")] = False,
    up_m: Annotated[Number, _option(_LEVELS, "Continue upward.")] = None,
    down_m: Annotated[Number, _option(_LEVELS, "Continue downward.")] = None,
    derivative: Annotated[Number, _option(_LEVELS, "The order of a vertical derivative.")] = None,
    slope_deg: Annotated[Number, _option(_LEVELS, "The derivative along this azimuth.")] = None,
    wiener: Annotated[
        Number, _option(_LEVELS, "Suppress this many times the noise; 1 going down, else 0.")
    ] = None,
    pole_deg: Annotated[
        Pair, _option(_MAGNETIC, "Reduce to the pole from this field.", metavar=_DIRECTION)
    ] = None,
    magnetisation_deg: Annotated[
        Pair, _option(_MAGNETIC, "If it is not along the field.", metavar=_DIRECTION)
    ] = None,
    max_gain: Annotated[Number, _option(_MAGNETIC, "Of the reduction; by default 8.5.")] = None,
    pseudogravity_kg_m3: Annotated[
        Number, _option(_MAGNETIC, "From nT at the pole to mGal, at this density for each A/m.")
    ] = None,
    detrend: Annotated[int | None, _option(_EDGES, "Remove a surface of this degree.")] = None,
    taper_share: Annotated[float, _option(_EDGES, "Fade this much of each side to zero.")] = 0.0,
    pad_share: Annotated[float, _option(_EDGES, "The margin, over the size; 0 wraps round.")] = 0.5,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Filter a map, keeping its blanks. With no filter, convert it to another format."""
    from processing import potential_fields as fields
    from processing.potential_fields import preparing
    from processing.potential_fields.filters import POLE_GAIN

    if pole_deg is None and (magnetisation_deg or max_gain):
        raise InputError("--magnetisation-deg and --max-gain need the field's --pole-deg")
    if (reject and strike_deg is None) or (gaussian and not (shortest_m or longest_m)):
        raise InputError("--reject needs --strike-deg, and --gaussian needs a wavelength")
    chain = []
    if pole_deg is not None:
        gain = POLE_GAIN if max_gain is None else max_gain
        chain.append(
            fields.reduction_to_pole(*pole_deg, magnetisation=magnetisation_deg, max_gain=gain)
        )
    if pseudogravity_kg_m3 is not None:
        chain.append(fields.pseudogravity(density_per_magnetisation=pseudogravity_kg_m3))
    if shortest_m is not None or longest_m is not None:
        edges = None if gaussian else roll_off
        chain.append(fields.band_pass(shortest=shortest_m, longest=longest_m, roll_off=edges))
    if strike_deg is not None:
        chain.append(fields.directional(strike_deg, width=fan_deg, reject=reject))
    if height := (up_m or 0) - (down_m or 0):
        chain.append(fields.continuation(height))
    if derivative is not None:
        chain.append(fields.vertical_derivative(order=derivative))
    if slope_deg is not None:
        chain.append(fields.horizontal_derivative(slope_deg))
    wiener = float(height < 0) if wiener is None else wiener

    grid = fields.read_map(file, column=column)
    grid = grid if detrend is None else preparing.detrend(grid, degree=detrend)
    grid = preparing.taper(grid, share=taper_share)
    if chain or wiener:
        grid = fields.apply_filters(grid, *chain, pad=pad_share, wiener=wiener)
    deliver(grid, out, force, as_json)
