"""Gathers for seismological archives: samples as miniSEED, and stations as StationXML."""

import copy
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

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
_BANDS = (
    *((5000, "JJ"), (1000, "GF"), (250, "DC"), (80, "EH"), (10, "SB")),
    *((1.001, "MM"), (0.5, "LL"), (0, "VV")),
)
"""FDSN band codes for short-period and for broadband sensors, by the least sample rate of each."""
_BROADBAND_HZ, _GEOPHONE_HZ = 0.1, 5.0
"""Natural frequencies that bound the kinds of sensor (SEED manual 2.4, appendix A)."""
AZIMUTH_AND_DIP = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}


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
                file.write(packed(stream))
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
    response : the instrument response that all the traces share. If none of its stages states a
        sample rate, which archives require, one of unit gain is added that does.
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
            _channel(code, sampling, response, place | epoch)
            for code, sampling in site.channels.items()
        ]
        stations.append(
            Station(site.code, **place, **epoch, channels=channels, site=Site(site.name))
        )
    # Dating the document by its last sample lets the same gathers give the same bytes.
    created = UTCDateTime(ns=max(site.last for site in sites))
    opened = UTCDateTime(ns=min(site.first for site in sites))
    networks = [Network(network, stations, start_date=opened, end_date=created)]
    inventory = Inventory(networks, "Shotpoint", created=created, module=None, module_uri=None)
    with result_file(path, force=True) as draft, draft.open("wb") as file:
        inventory.write(file, "STATIONXML")


def packed(stream: "Stream", encoding: str = "FLOAT32") -> bytes:
    """A stream's miniSEED records.

    ObsPy gets them through a callback from C, which would swallow a full disk or Ctrl-C and drop a
    record. So they go to memory, in a thread that hears no signals.
    """
    packed = io.BytesIO()
    with ThreadPoolExecutor(1) as pool:
        options = {"encoding": encoding, "reclen": 4096, "byteorder": ">"}
        pool.submit(stream.write, packed, "MSEED", **options).result()
    return packed.getvalue()


class _Sampling(NamedTuple):
    rate: float
    sensor_frequency: float | None


@dataclass
class _Site:
    """A station in one place, the whole seconds (in ns) that span its records, and its channels."""

    code: str
    name: str
    position: Floats
    first: int
    last: int
    channels: dict[str, _Sampling] = field(default_factory=dict)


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
            site.channels[channel] = _Sampling(float(gather.sample_rate), gather.sensor_frequency)
    return list(sites.values())


def _channel(
    code: str, sampling: _Sampling, response: "Response | None", site: Mapping[str, object]
) -> "Channel":
    from obspy.core.inventory import Channel, Equipment

    azimuth, dip = AZIMUTH_AND_DIP.get(code[-1], (None, None))
    rate, frequency = sampling
    kind = "Geophone" if code[1] == "P" else "Seismometer"
    tuning = f"{frequency:g} Hz" if frequency else "natural frequency not recorded"
    return Channel(
        code,
        "",
        **site,
        depth=0,
        azimuth=azimuth,
        dip=dip,
        sample_rate=rate,
        sensor=Equipment(type=kind, description=f"{kind}, {tuning}"),
        response=response and _sampled(response, rate),
    )


def _sampled(response: "Response", rate: float) -> "Response":
    """The response, ending in a digital stage at ``rate`` unless it has a decimation already."""
    from obspy.core.inventory import CoefficientsTypeResponseStage

    stages = response.response_stages
    if not stages or any(stage.decimation_input_sample_rate for stage in stages):
        return response
    sampler = CoefficientsTypeResponseStage(
        len(stages) + 1,
        stage_gain=1.0,
        stage_gain_frequency=stages[-1].stage_gain_frequency,
        input_units=stages[-1].output_units,
        output_units=stages[-1].output_units,
        cf_transfer_function_type="DIGITAL",
        numerator=[1.0],
        denominator=[],
        decimation_input_sample_rate=rate,
        decimation_factor=1,
        decimation_offset=0,
        decimation_delay=0.0,
        decimation_correction=0.0,
    )
    sampled = copy.copy(response)
    sampled.response_stages = [*stages, sampler]
    return sampled


def band_and_instrument(rate: float, sensor_frequency: float | None) -> str:
    """A channel code's first two letters. A sensor that is not known is taken for a geophone."""
    frequency = sensor_frequency or _GEOPHONE_HZ
    bands = next(codes for least, codes in _BANDS if rate >= least)
    band = bands[1] if frequency <= _BROADBAND_HZ else bands[0]
    return band + ("P" if frequency >= _GEOPHONE_HZ else "H")


def _each(path: AnyPath, gathers: Gather | Iterable[Gather], network: str) -> Iterator[Gather]:
    if not re.fullmatch("[A-Z0-9]{1,2}", network):
        problem = f"{network!r} is no network code; give one or two capitals or digits"
        raise InputError.at(Path(path).name, problem)
    return iter([gathers] if isinstance(gathers, Gather) else gathers)


def _ids(path: AnyPath, gather: Gather, codes: Mapping[str, str] | None) -> list[tuple[str, str]]:
    """Each trace's station code and channel code."""
    kind = band_and_instrument(float(gather.sample_rate), gather.sensor_frequency)
    ids = []
    for name, component in zip(gather.stations.tolist(), gather.components.tolist(), strict=True):
        code = (codes or {}).get(name, name)
        if not _STATION_CODE.fullmatch(code):
            problem = f"station {code!r} needs a code of one to five capitals or digits"
            raise InputError.at(Path(path).name, f"{problem}; rename it, or give it one in codes")
        if not re.fullmatch("[A-Z0-9]", component):
            problem = f"component {component!r} needs a code of one capital or digit; rename it"
            raise InputError.at(Path(path).name, problem)
        ids.append((code, kind + component))
    return ids
