"""The ``fields`` group: gravity and magnetic maps, and the images behind them."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from processing.commands import fields_filter
from processing.commands.fields_options import (
    ColumnOption,
    MapArgument,
    MapOutOption,
    Number,
    deliver,
    describe,
    pair,
)
from processing.commands.shell import ForceOption, JsonOption, finish

fields = typer.Typer(help="Grid, filter and draw gravity and magnetic maps.", no_args_is_help=True)
fields.add_typer(fields_filter.app)

app = typer.Typer()
app.add_typer(fields, name="fields")

OtherColumnOption = Annotated[str | None, typer.Option(help="The same, for the other map.")]


@fields.command()
def info(file: MapArgument, column: ColumnOption = None, as_json: JsonOption = False) -> None:
    """A map's size, place, blanks and range."""
    from processing.formats.map_files import read_map

    finish(*describe(read_map(file, column)), as_json)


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

    deliver(grid_points(read_points(file, column), spacing_m, reach_m), out, force, as_json)


@fields.command()
def spectrum(
    file: MapArgument,
    column: ColumnOption = None,
    depths: Annotated[int, typer.Option(help="How many straight stretches to find.")] = 2,
    band_m: Annotated[
        list[str] | None,
        typer.Option(metavar="SHORT,LONG", help="Or else, wavelengths to fit; may be repeated."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="For tables and a plot.")] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """The 2-D, radial and angular power spectra, with source depths and the ruling strike."""
    from math import tau

    import numpy as np

    from processing.errors import InputError
    from processing.potential_fields import Spectrum, read_map

    bands = [sorted(pair(text, "--band-m")) for text in band_m or ()]
    if any(short <= 0 for short, _ in bands):
        raise InputError("--band-m takes positive wavelengths")
    own = Spectrum.of(read_map(file, column))
    sources = [own.depth(tau / long, tau / short) for short, long in bands] or own.depths(depths)
    strike, share = own.angular()
    rows = [
        {
            "depth_m": source.depth,
            "error_m": source.error,
            "shortest_m": tau / source.highest,
            "longest_m": tau / source.lowest,
        }
        for source in sources
    ]
    result: dict[str, Any] = {
        "sources": rows,
        "noise_rms": np.sqrt(own.noise),
        "strike_deg": strike[np.nanargmax(share)],
        "strike_power": np.nanmax(share),
    }
    told = (
        "Sources {depth_m:.5g} +/- {error_m:.2g} m deep "
        "rule wavelengths of {shortest_m:.5g} to {longest_m:.5g} m."
    )
    lines = [told.format(**row) for row in rows] or ["Too little clears the noise to give a depth."]
    lines.append(
        "A strike of {strike_deg:.0f} degrees has {strike_power:.1f} times the mean power; "
        "white noise is {noise_rms:.2g} RMS.".format(**result)
    )
    if out:
        from processing.plotting.field_maps import write_spectrum

        write_spectrum(out, own, sources, file.name, force)
    finish(result, "\n".join(lines), as_json)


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

    filtered = cross_filter(read_map(file, column), read_map(other, other_column))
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

    from processing import potential_fields
    from processing.commands.fields_options import save_map

    maps = (potential_fields.read_map(*own) for own in ((file, column), (other, other_column)))
    shifts = potential_fields.correlate(*maps)
    peak = np.unravel_index(np.argmax(np.abs(shifts.values)), shifts.values.shape)
    east, north = (round(float(shift), 6) + 0.0 for shift in shifts.position(*peak))
    result = {
        "correlation": float(shifts.at(0, 0)),
        "peak": shifts.values[peak],
        "east_m": east,
        "north_m": north,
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
        str | None, typer.Option(metavar="AZIMUTH,ELEVATION", help="Shade the map, as in 315,45.")
    ] = None,
    backdrop: Annotated[Path | None, typer.Option(help="A map from `fields backdrop`.")] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Draw a map, shaded by a sun or over an image."""
    from processing.plotting.field_maps import plot_map
    from processing.potential_fields import read_map, sun_shade

    own = read_map(file, column)
    shade = sun_shade(own, *pair(sun_deg, "--sun-deg")) if sun_deg else None
    behind = read_map(backdrop) if backdrop else None
    write_picture(out, plot_map(own, title=file.name, shade=shade, backdrop=behind), force)
    finish({"out": out}, f"The picture is {out}", as_json)


@fields.command()
def backdrop(
    points: Annotated[Path, typer.Argument(help="easting_m, northing_m, pixel, image_line.")],
    image: Annotated[Path | None, typer.Argument(help="Without one, only fit the points.")] = None,
    out: Annotated[Path | None, typer.Option(help="The image as a map, such as radar.nc.")] = None,
    speckle: Annotated[
        Literal["mean", "lee", "kuan", "frost", "enhanced-frost"] | None, typer.Option()
    ] = None,
    window: Annotated[int, typer.Option(help="The speckle filter's side, in pixels.")] = 7,
    looks: Annotated[Number, typer.Option(help="By default, measured on the image.")] = None,
    damping: Annotated[Number, typer.Option(help="Higher makes Frost's filters sharper.")] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Tie an image to the ground by control points, and filter its speckle."""
    import numpy as np

    from processing.commands.fields_options import save_map
    from processing.errors import InputError
    from processing.potential_fields import Georeference, despeckle, read_image

    if (image is None) != (out is None):
        raise InputError("give both an image and --out, or neither")
    tie = Georeference.read(points)
    if image and out:
        pixels, reduction = read_image(image)
        if speckle:
            pixels = despeckle(pixels, speckle, window, looks=looks, damping=damping)
        save_map(tie.rectify(pixels, reduction), out, force)
    misses = np.hypot(*tie.residuals.T)
    result = {
        "points": len(misses),
        "pixel_m": tie.pixel_size,
        "rms_pixel": tie.rms[0],
        "rms_line": tie.rms[1],
        "worst_point": misses.argmax() + 1,
        "worst_pixels": misses.max(),
    }
    fit = (
        "{points} points fit to {rms_pixel:.3f} pixels across and {rms_line:.3f} down; "
        "point {worst_point} is worst, at {worst_pixels:.1f}."
        if len(misses) > 3
        else "Three points always fit; a fourth would test them."
    )
    finish(result, (fit + " A pixel is {pixel_m:.4g} m.").format(**result), as_json)
