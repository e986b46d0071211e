"""Raw uploads as miniSEED counts, with StationXML for each unit's own response."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from obspy.core.inventory import Channel, Comment, Equipment, Inventory, Network, Station
from obspy.core.inventory import Site as SiteName

from acquisition.raw.opening import RawUpload, Site
from acquisition.raw.response import staged_response
from acquisition.times import SECOND, format_time
from firmware_sim import Kind, Record
from processing.errors import InputError, warn
from processing.formats.output import result_folder
from processing.formats.seed import AZIMUTH_AND_DIP, band_and_instrument, packed, seed_codes

NETWORK = "XX"
CALIBRATION = "CA"
"""The location code of calibration pulses, which are not ground motion."""

_STEIM_COUNTS = 2**28
"""Steim-2 holds differences of 30 bits."""


def write_seed(
    uploads: Iterable[RawUpload], path: Path, *, site: Site | None = None, force: bool = False
) -> list[Path]:
    """Write every sample as it was recorded, and beside it ``.xml``; list the two files.

    Times are by each unit's own clock. ``site`` overrules any field folder's positions.
    """
    files, codes, stations = [path, path.with_suffix(".xml")], dict[str, str](), []
    with result_folder(path.parent, [file.name for file in files], force, named=path.name) as draft:
        with (draft / path.name).open("wb") as file:
            for raw in uploads:
                codes = seed_codes([serial := str(raw.upload.serial)], codes)
                if records := list(raw.unbroken()):
                    file.writelines(_packed(raw, codes[serial], record) for record in records)
                    stations.append(_station(raw, codes[serial], records, site or raw.site))
                if codes[serial] != serial:
                    warn(raw.path, f"a station code has five characters, so it is {codes[serial]}")
        if not stations:
            raise InputError.at(path, "the uploads hold no samples, so there is nothing to write")
        first = min(station.start_date for station in stations)
        last = max(station.end_date for station in stations)
        network = Network(NETWORK, stations, start_date=first, end_date=last)
        inventory = Inventory([network], "Shotpoint", created=last, module=None, module_uri=None)
        with (draft / files[1].name).open("wb") as file:
            inventory.write(file, "STATIONXML")
    return files


def _codes(raw: RawUpload, record: Record) -> Iterator[tuple[str, str]]:
    """Each channel's location and channel code."""
    sensors = (
        {str(c.component): c.frequency_hz for c in raw.profile.channels} if raw.profile else {}
    )
    for name in raw.components:
        if len(name) > 1:
            raise InputError.at(raw.path, "it has more channels than SEED has codes; write .sgy")
        code = band_and_instrument(float(record.rate), sensors.get(name)) + name
        yield CALIBRATION if record.kind is Kind.CALIBRATION else "", code


def _packed(raw: RawUpload, station: str, record: Record) -> bytes:
    common = {"network": NETWORK, "station": station, "sampling_rate": float(record.rate)}
    common["starttime"] = UTCDateTime(ns=record.start_ns)
    traces = [
        Trace(np.ascontiguousarray(counts, np.int32), common | {"location": at, "channel": code})
        for counts, (at, code) in zip(record.counts, _codes(raw, record), strict=True)
    ]
    small = record.counts.min() > -_STEIM_COUNTS and record.counts.max() < _STEIM_COUNTS
    return packed(Stream(traces), "STEIM2" if small else "INT32")


def _station(raw: RawUpload, code: str, records: list[Record], site: Site | None) -> Station:
    if site is None:
        remedy = "give --position LAT LON ELEV, or convert it within its field folder"
        warn(raw.path.parent, f"StationXML puts a unit of unknown position at 0, 0; {remedy}")
    if raw.profile is None:
        remedy = "name its profile with --model"
        warn(raw.path, f"StationXML has no response for a {raw.upload.model}; {remedy}")
    place, channels = vars(site or Site(0.0, 0.0, 0.0)), list[Channel]()
    in_order = sorted(records, key=lambda r: (r.kind is Kind.CALIBRATION, r.start_ns))
    for _, run in groupby(in_order, lambda r: (r.kind is Kind.CALIBRATION, r.rate)):
        channels += _channels(raw, list(run), place)
    return Station(
        code,
        **place,
        channels=channels,
        site=SiteName(raw.name),
        start_date=min(channel.start_date for channel in channels),
        end_date=max(channel.end_date for channel in channels),
        comments=[Comment(clock_remark(raw))],
    )


def _channels(raw: RawUpload, run: list[Record], place: dict[str, float]) -> Iterator[Channel]:
    """One epoch of each channel, for records that follow one another at one rate."""
    profile, rate = raw.profile, int(run[0].rate)
    end_ns = max(r.start_ns + r.counts.shape[1] * SECOND // rate for r in run)
    for location, code in _codes(raw, run[0]):
        component = code[-1]
        azimuth, dip = AZIMUTH_AND_DIP.get(component, (None, None))
        channel = Channel(
            *(code, location),
            **place,
            depth=0,
            azimuth=azimuth,
            dip=dip,
            sample_rate=rate,
            start_date=UTCDateTime(ns=run[0].start_ns // 1000 * 1000),
            end_date=UTCDateTime(ns=end_ns),
            data_logger=Equipment(model=raw.upload.model, serial_number=str(raw.upload.serial)),
        )
        if profile and component in profile.components:
            channel.sensor = Equipment(description=profile.channel(component).sensor)
            channel.response = staged_response(profile, component, rate)
        yield channel


def clock_remark(raw: RawUpload) -> str:
    """That no time has been corrected, and how far out the clock was."""
    said = "Times are by the unit's own clock, uncorrected."
    if (closing := raw.upload.closing) is None:
        return f"{said} It was not compared with UTC."
    when = format_time(closing.reference_ns, decimals=0)
    return f"{said} At {when} it was {closing.error_ns / 1e6:+,.3f} ms from UTC."
