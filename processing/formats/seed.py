"""Gathers for seismological archives: samples as miniSEED, and stations as StationXML."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.formats.output import result_file
from processing.formats.projection import unproject
from processing.formats.text import AnyPath
from processing.gather import Gather

if TYPE_CHECKING:
    from obspy import Stream
    from obspy.core.inventory import Channel, Response
    from pyproj import CRS

_STATION_CODE = re.compile("[A-Z0-9]{1,5}")
_BANDS = ((1000, "G"), (250, "D"), (80, "E"), (10, "S"), (1.001, "M"), (0, "L"))
"""SEED's letters for short-period sensors, by the least sample rate of each."""
_GEOPHONE = "P"
_AZIMUTH_AND_DIP = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}


def seed_codes(stations: Iterable[str], given: Mapping[str, str] | None = None) -> dict[str, str]:
    """A code of its own for each station, beside any ``given`` already. Valid names are kept."""
    names = list(dict.fromkeys(map(str, stations)))
    given = given or {}
    free = set(filter(_STATION_CODE.fullmatch, names)) - set(given.values())
    codes = {name: name for name in names if name in free} | dict(given)
    taken = set(codes.values())
    spare = (f"S{number:04X}" for number in count(1))
    for name in names:
        if name not in codes:
            choices = chain([re.sub("[^A-Z0-9]", "", name.upper())[-5:]], spare)
            codes[name] = next(code for code in choices if code and code not in taken)
            taken.add(codes[name])
    return codes


def write_mseed(
    path: AnyPath,
    gathers: Gather | Iterable[Gather],
    *,
    network: str = "XX",
    codes: Mapping[str, str] | None = None,
) -> None:
    """Write the live traces as 32-bit floats. The format holds no positions and no shot time.

    A station whose name is not one to five capitals or digits needs an entry in ``codes``, such as
    ``seed_codes`` makes. A shot of unknown time is put at the start of 1970.
    """
    with result_file(path, force=True) as draft, draft.open("wb") as file:
        for gather in _each(path, gathers, network):
            live = gather.select(gather.live)
            stream = live.to_obspy()
            for trace, (station, channel) in zip(stream, _ids(path, live, codes), strict=True):
                trace.stats.update({"network": network, "station": station, "channel": channel})
            if live.data.size:
                file.write(_packed(stream))
        if not file.tell():
            raise InputError.at(Path(path).name, "there are no live traces to write")


def write_stationxml(
    path: AnyPath,
    gathers: Gather | Iterable[Gather],
    *,
    crs: "str | CRS",
    network: str = "XX",
    codes: Mapping[str, str] | None = None,
    response: "Response | None" = None,
) -> None:
    """Describe the channels that ``write_mseed`` writes for the same gathers and ``codes``.

    Parameters
    ----------
    crs : the coordinate system of the receivers' x and y, such as ``"EPSG:32617"``.
    response : the instrument response that all the traces share.
    """
    from obspy import UTCDateTime
    from obspy.core.inventory import Inventory, Network, Site, Station

    sites = _sites(path, _each(path, gathers, network), codes)
    if not sites:
        raise InputError.at(Path(path).name, "there are no stations to write")
    places = unproject(np.array([site.position for site in sites]), crs)
    stations = []
    for site, (longitude, latitude, z) in zip(sites, places.tolist(), strict=True):
        place = {"latitude": latitude, "longitude": longitude, "elevation": 0.0 - z}
        epoch = {"start_date": UTCDateTime(ns=site.first), "end_date": UTCDateTime(ns=site.last)}
        channels = [
            _channel(code, rate, response, place | epoch) for code, rate in site.channels.items()
        ]
        stations.append(
            Station(site.code, **place, **epoch, channels=channels, site=Site(site.name))
        )
    # Dating the document by its last sample lets the same gathers give the same bytes.
    created = UTCDateTime(ns=max(site.last for site in sites))
    inventory = Inventory(
        [Network(network, stations)], "Shotpoint", created=created, module=None, module_uri=None
    )
    with result_file(path, force=True) as draft, draft.open("wb") as file:
        inventory.write(file, "STATIONXML")


def _packed(stream: "Stream") -> bytes:
    """A stream's miniSEED records.

    ObsPy gets them through a callback from C, which would swallow a full disk or Ctrl-C and drop a
    record. So they go to memory, in a thread that hears no signals.
    """
    packed = io.BytesIO()
    with ThreadPoolExecutor(1) as pool:
        options = {"encoding": "FLOAT32", "reclen": 4096, "byteorder": ">"}
        pool.submit(stream.write, packed, "MSEED", **options).result()
    return packed.getvalue()


@dataclass
class _Site:
    """A station in one place, the whole seconds (in ns) that span its records, and their rates."""

    code: str
    name: str
    position: Floats
    first: int
    last: int
    channels: dict[str, float] = field(default_factory=dict)


def _sites(
    path: AnyPath, gathers: Iterable[Gather], codes: Mapping[str, str] | None
) -> list[_Site]:
    sites: dict[tuple[object, ...], _Site] = {}
    for gather in gathers:
        start = (gather.shot_time or 0) + round(1e9 * gather.start)
        end = start + round(1e9 * gather.dt * gather.data.shape[1])
        first, last = start - start % 10**9, end + -end % 10**9
        rows = zip(_ids(path, gather, codes), gather.stations, gather.receivers, strict=True)
        for (code, channel), name, position in rows:
            site = sites.setdefault(
                (code, *position), _Site(code, str(name), position, first, last)
            )
            site.first, site.last = min(site.first, first), max(site.last, last)
            site.channels[channel] = float(gather.sample_rate)
    return list(sites.values())


def _channel(
    code: str, rate: float, response: "Response | None", site: Mapping[str, object]
) -> "Channel":
    from obspy.core.inventory import Channel

    azimuth, dip = _AZIMUTH_AND_DIP.get(code[-1], (None, None))
    return Channel(
        code, "", **site, depth=0, azimuth=azimuth, dip=dip, sample_rate=rate, response=response
    )


def _each(path: AnyPath, gathers: Gather | Iterable[Gather], network: str) -> Iterator[Gather]:
    if not re.fullmatch("[A-Z0-9]{1,2}", network):
        problem = f"{network!r} is no network code; give one or two capitals or digits"
        raise InputError.at(Path(path).name, problem)
    return iter([gathers] if isinstance(gathers, Gather) else gathers)


def _ids(path: AnyPath, gather: Gather, codes: Mapping[str, str] | None) -> list[tuple[str, str]]:
    """Each trace's station code and channel code."""
    band = next(letter for least, letter in _BANDS if gather.sample_rate >= least)
    ids = []
    for name, component in zip(gather.stations.tolist(), gather.components.tolist(), strict=True):
        code = (codes or {}).get(name, name)
        if not _STATION_CODE.fullmatch(code):
            problem = f"station {code!r} needs a code of one to five capitals or digits"
            raise InputError.at(Path(path).name, f"{problem}; rename it, or give it one in codes")
        if not re.fullmatch("[A-Z0-9]", component):
            problem = f"component {component!r} needs a code of one capital or digit; rename it"
            raise InputError.at(Path(path).name, problem)
        ids.append((code, band + _GEOPHONE + component))
    return ids
