"""Scattered measurements: XYZ files of a map's points, and gravity along a profile."""

import re
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Integers, freeze
from processing.earth.maps import MOST_NODES, Map
from processing.errors import InputError, warn
from processing.formats.projection import is_geographic, look_like_degrees
from processing.formats.table_rows import COMMENT, is_number
from processing.formats.tables import Table, read_table
from processing.formats.text import AnyPath
from processing.formats.units import Unit, column_name, split_unit

MGAL = 1e-5
"""Metres a second squared."""

_REMARK = re.compile(
    rf"{COMMENT.pattern}|\s*[/%]|\s*(line|tie|trend|base|test|random)\s+[\w.:-]+\s*$", re.IGNORECASE
)
"""With the "Line 10" rows of a Geosoft XYZ file."""

_LABEL = re.compile(r"(id|fid|name|station|stn|sta|site|point|line|no)(_(id|no|number|name))?")
_PROFILE_ALIASES = {
    **dict.fromkeys(("x", "offset", "position", "chainage"), "distance_m"),
    **dict.fromkeys(("anomaly_mgal", "bouguer_mgal", "bouguer_anomaly_mgal"), "gravity_mgal"),
    "height": "elevation_m",
}
_MODELLED = ("predicted_mgal", "fitted_mgal")
_FEW_DEGREES = 10
_MAP_UNITS = {"magnetic field": "nT", "gravity": "mGal", "length": "m"}


@dataclass(frozen=True, eq=False)
class Points:
    """Values at eastings and northings, in metres. NaN marks a point without a value."""

    easting: Floats
    northing: Floats
    values: Floats
    units: str = ""
    crs: str = ""

    def __post_init__(self) -> None:
        freeze(self, "easting", float)
        for name in ("northing", "values"):
            freeze(self, name, float, self.easting.shape)
        if self.easting.ndim != 1 or not np.isfinite([self.easting, self.northing]).all():
            raise InputError("every point needs a finite easting and northing")

    @classmethod
    def from_degrees(
        cls, longitude: Floats, latitude: Floats, values: Floats, units: str = ""
    ) -> "Points":
        """WGS 84 positions, projected to the UTM zone of their middle."""
        from pyproj import Transformer

        if not (np.abs(latitude) <= 90).all() or not (np.abs(longitude) <= 360).all():
            raise InputError("longitude and latitude must be in degrees; else call them x and y")
        middle = np.angle(np.exp(1j * np.radians(longitude)).mean(), deg=True)
        crs = f"EPSG:{(32601 if latitude.mean() >= 0 else 32701) + int((middle + 180) // 6) % 60}"
        x, y = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(longitude, latitude)
        return cls(x, y, values, units, crs)

    def as_map(self) -> Map | None:
        """The map whose nodes these are, with those left out blank; None if they are scattered."""
        along, across = _lattice(self.easting), _lattice(self.northing)
        if along is None or across is None:
            return None
        (column, width), (row, height) = along, across
        shape = (int(row.max()) + 1, int(column.max()) + 1)
        if shape[0] * shape[1] > min(MOST_NODES, 10 * len(row)):
            return None
        if len(np.unique(row * shape[1] + column)) < len(row):
            return None
        values = np.full(shape, np.nan)
        values[row, column] = self.values
        origin = (float(self.easting.min()), float(self.northing.min()))
        return Map(values, origin, (width, height), units=self.units, crs=self.crs)


def _lattice(places: Floats) -> tuple[Integers, float] | None:
    """Each place's index on an even axis, and the step, allowing for rounded coordinates."""
    distinct = np.unique(places)
    if len(distinct) < 2:
        return None
    gaps = np.diff(distinct)
    step = float(np.ptp(distinct) / np.round(gaps / gaps.min()).sum())
    index = (places - distinct[0]) / step
    even = index.max() < MOST_NODES and np.abs(index - index.round()).max() < 0.05
    return (index.round().astype(int), step) if even else None


def read_xyz(path: AnyPath, column: str | None = None) -> Points:
    """Read x, y and a value. Without a header, those are the first columns in that order."""
    table = _read(path, ["x_m", "y_m", "longitude", "latitude"], {})
    if len(table.columns) < 3:
        raise InputError.at(path, "a map needs three columns: x, y and the value")
    if not table.headed:
        if len(table.columns) > 3:
            warn(path, "there is no header, so the first two columns are taken for x and y")
        table = table.use({"1": "x_m", "2": "y_m"})
    for east, north in (("x_m", "y_m"), ("longitude", "latitude")):
        if east in table and north in table:
            break
    else:
        problem = "no columns give the positions; head them x_m and y_m, or longitude and latitude"
        raise InputError.at(path, problem)
    chosen = _choose(table, column)
    unit = _unit_of(chosen)
    units = _MAP_UNITS.get(unit.quantity, "") if unit else ""
    name = f"reading_{units.lower()}" if units else "reading"
    table = table.use({chosen: name})
    table.name_unused()
    first, second, values = map(table.readings, (east, north, name))
    placed = np.isfinite(first + second)
    if not placed.any():
        raise InputError.at(path, f"no row has both {east} and {north}; fill them in")
    if (lost := np.flatnonzero(~placed & np.isfinite(values))).size:
        doubt = f"this value has no position; it is left out, as are all {lost.size} like it"
        warn(path, doubt, table.lines[lost[0]])
    corners = np.column_stack([first, second])[placed]
    unstated = east == "x_m" and east not in table.units
    small = is_geographic(corners) and np.ptp(corners, axis=0).max() < _FEW_DEGREES
    if unstated and small and (not table.headed or look_like_degrees(corners, _FEW_DEGREES)):
        warn(path, "positions are taken for metres; if they are degrees, head them lon and lat")
    make = Points.from_degrees if east == "longitude" else Points
    try:
        return make(first[placed], second[placed], values[placed], units)
    except InputError as error:
        raise InputError.at(path, str(error)) from None


@dataclass(frozen=True, eq=False)
class GravityProfile:
    """Gravity (m/s^2) at distances ``x`` (m) along a model.

    An ``elevation`` (m) of NaN puts the station on the model's surface, and a ``sigma`` (m/s^2) of
    NaN is unknown.
    """

    x: Floats
    gravity: Floats
    elevation: Floats | float = np.nan
    sigma: Floats | float = np.nan

    def __post_init__(self) -> None:
        freeze(self, "x", float)
        for name in ("gravity", "elevation", "sigma"):
            freeze(self, name, float, self.x.shape)
        if not np.isfinite([self.x, self.gravity]).all() or len(np.unique(self.x)) < 3:
            raise InputError("a profile needs a distance and gravity at three or more places")
        if np.any(np.less_equal(self.sigma, 0)):
            raise InputError("the gravity's uncertainty must be positive")


def read_gravity_profile(path: AnyPath, *, column: str | None = None) -> GravityProfile:
    """Read distance and gravity, in m and mGal unless their headings say otherwise.

    ``elevation_m`` and ``sigma_mgal`` are optional. Rows without gravity are left out.
    """
    known = ["distance_m", "elevation_m", "sigma_mgal", *([] if column else ["gravity_mgal"])]
    table = _read(path, known, _PROFILE_ALIASES)
    if not table.headed:
        table = table.use({"1": "distance_m"})
    if "distance_m" not in table:
        raise InputError.at(path, "no column gives the distance; head it distance_m or distance_km")
    if column or "gravity_mgal" not in table:
        chosen = _choose(table, column)
        unit = _unit_of(chosen)
        if unit and unit.quantity != "gravity":
            problem = f"{chosen} is a {unit.quantity}, not gravity"
            raise InputError.at(path, f"{problem}; head the values gravity_mgal")
        if table.headed and not (unit or column):
            warn(path, f"{chosen} is taken for gravity in mGal; if it is, head it gravity_mgal")
        table = table.use({chosen: "gravity_mgal"})
    table.name_unused()
    x, elevation = table.readings("distance_m"), table.readings("elevation_m")
    gravity, sigma = MGAL * table.readings("gravity_mgal"), MGAL * table.readings("sigma_mgal")
    problem = f"{table.heading('distance_m')} is blank; fill it in"
    table.require(np.isfinite(x) | np.isnan(gravity), problem)
    rows = [row for row in np.argsort(x, kind="stable") if np.isfinite(gravity[row])]
    try:
        return GravityProfile(x[rows], gravity[rows], elevation[rows], sigma[rows])
    except InputError as error:
        raise InputError.at(path, str(error)) from None


def _read(path: AnyPath, known: list[str], aliases: dict[str, str]) -> Table:
    return read_table(
        path,
        [],
        aliases,
        known=known,
        ignored=_MODELLED,
        quiet=True,
        headless=True,
        comment=_REMARK,
    )


def _choose(table: Table, given: str | None) -> str:
    """The column of values: the one asked for, or else the only one of numbers left."""
    if given is not None:
        names = {table.headings.get(name, name): name for name in table.columns}
        numbered = {str(place): name for place, name in enumerate(table.columns, start=1)}
        if name := numbered.get(given) or names.get(column_name(given)):
            return name
        choices = ", ".join(table.unused)
        raise InputError.at(table.path, f"no column {given}; choose from {choices}")
    left = [
        name
        for name in table.unused
        if not _LABEL.fullmatch(name) and any(map(is_number, table.columns[name]))
    ]
    if len(left) == 1:
        return left[0]
    problem = f"the values could be in {', '.join(left)}; name one with --column"
    raise InputError.at(table.path, problem if left else "no column of values; add one")


def _unit_of(name: str) -> Unit | None:
    """The unit of a column of values, unless it only ends another, as in nT/km."""
    stem, unit = split_unit(f"_{name}")
    return None if stem.endswith("_per") or split_unit(stem)[1] else unit
