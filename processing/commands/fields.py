"""The ``fields`` group: gravity and magnetic maps, and the images behind them."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from processing.commands import fields_filter
from processing.commands.fields_options import (
    ColumnOption,
    MapArgument,
    MapOutOption,
    Number,
    Pair,
    deliver,
    describe,
    save_map,
)
from processing.commands.shell import ForceOption, JsonOption, finish, numbers_in
from processing.errors import InputError

fields = typer.Typer(help="Grid, filter and draw gravity and magnetic maps.", no_args_is_help=True)
fields.add_typer(fields_filter.app)

app = typer.Typer()
app.add_typer(fields, name="fields")

OtherColumnOption = Annotated[str | None, typer.Option(help="The same, for the other map.")]


@fields.command()
def info(file: MapArgument, column: ColumnOption = None, as_json: JsonOption = False) -> None:
    """A map's size, place, blanks and range."""
    from processing.formats.map_files import read_map

    finish(*describe(read_map(file, column=column)), as_json)


@fields.command()
def grid(
    file: Annotated[Path, typer.Argument(help="XYZ points, or a map to grid anew.")],
    out: MapOutOption,
    column: ColumnOption = None,
    spacing_m: Annotated[Number, typer.Option(help="By default, four nodes to a point.")] = None,
    reach_m: Annotated[Number, typer.Option(help="Nodes farther from a point are blank.")] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Grid scattered points. Longitude and latitude are projected to UTM."""
    from processing.potential_fields import grid_points, read_points

    deliver(
        grid_points(read_points(file, column=column), spacing=spacing_m, reach=reach_m),
        out,
        force,
        as_json,
    )


@fields.command()
def spectrum(
    file: MapArgument,
    column: ColumnOption = None,
    depth_count: Annotated[int, typer.Option(help="How many straight stretches to find.")] = 2,
    edges_m: Annotated[
        str | None,
        typer.Option(metavar="M,M...", help="Or else, the wavelengths at which stretches end."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="For tables and a plot.")] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """The 2-D, radial and angular power spectra, with source depths and the ruling strike."""
    from itertools import pairwise
    from math import tau

    from processing.potential_fields import Spectrum, read_map

    edges = sorted(numbers_in(edges_m or "", "--edges-m"), reverse=True)
    if edges_m is not None and (len(edges) < 2 or edges[-1] <= 0):
        raise InputError("--edges-m takes two or more positive wavelengths, as in 200,600,9000")
    own = Spectrum.of(read_map(file, column=column))
    sources = [own.depth(tau / long, tau / short) for long, short in pairwise(edges)]
    sources = sources or own.depths(count=depth_count)
    result = own.summary(sources)
    lines = [s.describe() for s in sources] or ["Too little clears the noise to give a depth."]
    lines.append(
        "A strike of {strike_deg:.0f} degrees has {strike_relative_power:.1f} times the mean "
        "power; white noise is {noise_rms:.2g} RMS.".format(**result)
    )
    if out:
        from processing.plotting.field_maps import write_spectrum

        write_spectrum(out, own, sources, file.name, force)
    finish(result | {"out": out}, "\n".join(lines), as_json)


@fields.command("cross-filter")
def cross(
    file: MapArgument,
    other: MapArgument,
    out: MapOutOption,
    column: ColumnOption = None,
    other_column: OtherColumnOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Keep the wavelengths and strikes of a map that are strong in another."""
    from processing.potential_fields import cross_filter, read_map

    filtered = cross_filter(read_map(file, column=column), read_map(other, column=other_column))
    deliver(filtered, out, force, as_json)


@fields.command()
def correlate(
    file: MapArgument,
    other: MapArgument,
    column: ColumnOption = None,
    other_column: OtherColumnOption = None,
    out: Annotated[Path | None, typer.Option(help="A map of the correlation by shift.")] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """How alike two maps are, and the shift that makes them most so."""
    import numpy as np

    from processing.potential_fields import correlate, read_map

    shifts = correlate(read_map(file, column=column), read_map(other, column=other_column))
    peak = np.unravel_index(np.argmax(np.abs(shifts.values)), shifts.values.shape)
    east, north = (round(float(shift), 6) + 0.0 for shift in shifts.position(*peak))
    result = {
        "correlation": float(shifts.at(0, 0)),
        "peak": shifts.values[peak],
        "east_m": east,
        "north_m": north,
        "out": out,
    }
    text = (
        "The correlation is {correlation:.3f}. It is strongest, {peak:.3f}, for features of the "
        "second map {east_m:g} m east and {north_m:g} m north of the first's."
    )
    if out:
        save_map(shifts, out, force)
    finish(result, text.format(**result), as_json)


@fields.command()
def plot(
    file: MapArgument,
    out: Annotated[Path, typer.Option(help="A .png, .pdf or .svg file.")],
    column: ColumnOption = None,
    sun_deg: Annotated[
        Pair, typer.Option(metavar="AZIMUTH ELEVATION", help="Shade the map, as in 315 45.")
    ] = None,
    backdrop: Annotated[Path | None, typer.Option(help="A map from `fields backdrop`.")] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Draw a map, shaded by a sun or over an image."""
    from processing.plotting.field_maps import plot_map
    from processing.plotting.pictures import write_picture
    from processing.potential_fields import read_map, sun_shade

    own = read_map(file, column=column)
    shade = sun_shade(own, azimuth=sun_deg[0], elevation=sun_deg[1]) if sun_deg else None
    behind = read_map(backdrop) if backdrop else None
    write_picture(out, plot_map(own, title=file.name, shade=shade, backdrop=behind), force)
    finish({"out": out}, f"The picture is {out}", as_json)


@fields.command()
def backdrop(
    points: Annotated[Path, typer.Argument(help="easting_m, northing_m, pixel, image_line.")],
    image: Annotated[Path | None, typer.Argument(help="Without one, only fit the points.")] = None,
    out: Annotated[Path | None, typer.Option(help="The image as a map, such as radar.nc.")] = None,
    speckle: Annotated[
        Literal["mean", "lee", "kuan", "frost", "enhanced-frost"] | None,
        typer.Option(help="The filter of speckle, if any."),
    ] = None,
    window_pixels: Annotated[int, typer.Option(help="The speckle filter's side.")] = 7,
    looks: Annotated[Number, typer.Option(help="The radar's looks; by default, measured.")] = None,
    frost_damping: Annotated[Number, typer.Option(help="Higher makes Frost's sharper.")] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Tie an image to the ground by control points, and filter its speckle."""
    import numpy as np

    from processing.potential_fields import Georeference, despeckle
    from processing.potential_fields.georeferencing import read_image

    if (image is None) != (out is None):
        raise InputError("give both an image and --out, or neither")
    tie = Georeference.read(points)
    if image and out:
        pixels, reduction = read_image(image)
        if speckle:
            pixels = despeckle(
                pixels, method=speckle, window=window_pixels, looks=looks, damping=frost_damping
            )
        save_map(tie.rectify(pixels, reduction=reduction), out, force)
    misses = np.hypot(*tie.residuals.T)
    result = {
        "points": len(misses),
        "pixel_m": tie.pixel_size,
        "rms_across_pixels": tie.rms[0],
        "rms_down_pixels": tie.rms[1],
        "worst_point": misses.argmax() + 1,
        "worst_pixels": misses.max(),
        "out": out,
    }
    fit = (
        "{points} points fit to {rms_across_pixels:.2f} pixels across and "
        "{rms_down_pixels:.2f} down; "
        "point {worst_point} is worst, at {worst_pixels:.1f}."
        if len(misses) > 3
        else "Three points always fit; a fourth would test them."
    )
    finish(result, (fit + " A pixel is {pixel_m:.4g} m.").format(**result), as_json)
