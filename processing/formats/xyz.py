"""Scattered measurements: XYZ files of a map's points, and gravity along a profile."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Integers, freeze
from processing.earth.maps import MOST_NODES, Map
from processing.errors import InputError, warn
from processing.formats.number_columns import read_number_columns
from processing.formats.projection import is_geographic
from processing.formats.text import AnyPath

MGAL = 1e-5
"""Metres a second squared."""

_EAST = ("x", "easting", "east", "utm_e", "utm_x")
_NORTH = ("y", "northing", "north", "utm_n", "utm_y")
_LONGITUDE = ("longitude", "lon", "long", "longitude_deg", "lon_deg")
_LATITUDE = ("latitude", "lat", "latitude_deg", "lat_deg")
_DISTANCE = ("distance", "x", "offset", "position", "chainage")
_HEIGHT = ("elevation", "elev", "height")
_GRAVITY = ("gravity_mgal", "anomaly_mgal", "bouguer_mgal")
_FEW_DEGREES = 10
_UNITS = {"nt": "nT", "mgal": "mGal", "m": "m"}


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
    file = read_number_columns(path)
    if len(file.names) < 3:
        raise InputError.at(path, "a map needs three columns: x, y and the value")
    x, y = file.find(_EAST), file.find(_NORTH)
    longitude, latitude = file.find(_LONGITUDE), file.find(_LATITUDE)
    if x and y:
        east, north = x, y
    elif longitude and latitude:
        east, north = longitude, latitude
    else:
        east, north = file.names[:2]
    name = file.choose(column, (east, north, longitude, latitude))
    first, second, values = file.metres(east), file.metres(north), file.values(name)
    placed = np.isfinite(first + second)
    if not placed.any():
        raise InputError.at(path, f"no row has both {east} and {north}; fill them in")
    if (lost := np.flatnonzero(~placed & np.isfinite(values))).size:
        doubt = f"this value has no position; it is left out, as are all {lost.size} like it"
        warn(path, doubt, file.table.lines[lost[0]])
    corners = np.column_stack([first, second])[placed]
    if east.isdigit() and is_geographic(corners) and np.ptp(corners, axis=0).max() < _FEW_DEGREES:
        warn(path, "positions are taken for metres; if they are degrees, head them lon and lat")
    make = Points.from_degrees if east == longitude else Points
    units = _UNITS.get(name.rpartition("_")[2], "")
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
    """Read distance (m, unless its name ends ``_km``) and gravity (mGal), in any order of rows.

    ``elevation_m`` and ``sigma_mgal`` are optional. Rows without gravity are left out.
    """
    file = read_number_columns(path)
    distance = file.find(_DISTANCE) or file.names[0]
    height, error = file.find(_HEIGHT), file.find(["sigma_mgal"])
    name = file.choose(column or file.find(_GRAVITY), (distance, height, error))
    x, gravity = file.metres(distance), MGAL * file.values(name)
    if (unplaced := np.isnan(x) & np.isfinite(gravity)).any():
        raise file.table.error(int(np.argmax(unplaced)), f"{distance} is blank; fill it in")
    unknown = np.full(len(x), np.nan)
    elevation = file.metres(height) if height else unknown
    sigma = MGAL * file.values(error) if error else unknown
    rows = [row for row in np.argsort(x, kind="stable") if np.isfinite(gravity[row])]
    try:
        return GravityProfile(x[rows], gravity[rows], elevation[rows], sigma[rows])
    except InputError as problem:
        raise InputError.at(path, str(problem)) from None
