"""What the crews take along: window tables, station sheets and maps for their receivers."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from acquisition.design.timetable import Timetable
from acquisition.plan.loading import Plan
from acquisition.plan.positions import GEOGRAPHIC
from acquisition.simulation.windows import wanted_windows
from acquisition.survey import Shot, Station
from acquisition.times import SECOND, format_time
from hil import Window
from processing.formats.json_files import write_json
from processing.formats.tables import write_rows

WINDOWS, STATIONS, SHOTS = "windows.csv", "stations.csv", "shots.csv"
GEOJSON, GPX = "survey.geojson", "survey.gpx"
SHEETS = (WINDOWS, STATIONS, SHOTS, GEOJSON, GPX)

Row = dict[str, Any]
Degrees = dict[Station | Shot, Row]


def write_sheets(folder: Path, timetable: Timetable) -> None:
    """GeoJSON and GPX hold latitudes, so a plan that is on no map has neither."""
    plan = timetable.plan
    degrees = _degrees(plan)
    write_rows(folder / WINDOWS, list(_windows(plan)))
    write_rows(folder / STATIONS, list(_stations(timetable, degrees)))
    write_rows(folder / SHOTS, [_shot(shot) | _place(shot, degrees) for shot in plan.shots])
    if degrees:
        write_json(folder / GEOJSON, _features(degrees))
        _waypoints(degrees).write(folder / GPX, "utf-8", xml_declaration=True)


def _degrees(plan: Plan) -> Degrees:
    if plan.crs is None:
        return {}
    import pyproj

    places: list[Station | Shot] = [*plan.shots, *plan.stations]
    unproject = pyproj.Transformer.from_crs(plan.crs, GEOGRAPHIC, always_xy=True).transform
    east, north = unproject([place.x for place in places], [place.y for place in places])
    return {
        place: {"latitude": round(latitude, 7), "longitude": round(longitude, 7)}
        for place, latitude, longitude in zip(places, north, east, strict=True)
    }


def _place(place: Station | Shot, degrees: Degrees) -> Row:
    metres = {"x_m": place.x, "y_m": place.y, "elevation_m": place.elevation}
    return {key: round(value, 2) for key, value in metres.items()} | degrees.get(place, {})


def _shot(shot: Shot) -> Row:
    return {
        "name": shot.name,
        "line": shot.line,
        "deployment": shot.deployment,
        "time": format_time(shot.time),
        "charge_kg": shot.charge,
        "depth_m": shot.depth,
        "site": shot.site,
        "source": shot.source,
        "blows": shot.blows,
    }


def _windows(plan: Plan) -> Iterator[Row]:
    """What is programmed; for a unit that never stops, what is taken from it; or a trigger's."""
    for deployment in plan.deployments:
        shots = [shot for shot in plan.shots if shot.deployment == deployment.number]
        for name in sorted({placement.instrument for placement in deployment.placements}):
            profile = plan.profiles[name]
            windows = wanted_windows(plan, deployment.number, profile)
            for window in [_triggered(plan, s) for s in shots] if profile.cabled else windows:
                end = window.start_ns + window.duration_s * SECOND
                yield {
                    "deployment": deployment.number,
                    "instrument": name,
                    "start": format_time(window.start_ns),
                    "duration_s": window.duration_s,
                    "sample_rate_hz": plan.rates[name],
                    "shots": " ".join(s.name for s in shots if window.start_ns <= s.time < end),
                }


def _triggered(plan: Plan, shot: Shot) -> Window:
    seconds = plan.record.duration + (shot.sweep.length if shot.sweep else 0)
    return Window(shot.time + round(plan.record.start * SECOND), round(seconds, 6))


def _stations(timetable: Timetable, degrees: Degrees) -> Iterator[Row]:
    """In the order in which each crew comes to them."""
    stations = {station.name: station for station in timetable.plan.stations}
    crews = {
        (o.deployment, o.subject): o.actor for o in timetable.operations if o.action == "plant"
    }
    for number, stays in timetable.stays.items():
        tours = ((crews[number, stay.placement.station], stay) for stay in stays)
        for crew, stay in sorted(tours, key=lambda t: (len(t[0]), t[0], t[1].planted)):
            station = stations[stay.placement.station]
            yield {
                "deployment": number,
                "crew": crew,
                "name": station.name,
                "line": station.line,
                "instrument": stay.placement.instrument,
                "serial": stay.placement.serial,
                "plant": format_time(stay.planted),
                "lift": format_time(stay.lifted),
            } | _place(station, degrees)


def _features(degrees: Degrees) -> Row:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [at["longitude"], at["latitude"]]},
            "properties": {"kind": "shot"} | _shot(place)
            if isinstance(place, Shot)
            else {"kind": "station", "name": place.name, "line": place.line},
        }
        for place, at in degrees.items()
    ]
    return {"type": "FeatureCollection", "features": features}


def _waypoints(degrees: Degrees) -> ElementTree.ElementTree:
    namespace = "http://www.topografix.com/GPX/1/1"
    root = ElementTree.Element("gpx", version="1.1", creator="Shotpoint", xmlns=namespace)
    for place, at in degrees.items():
        point = ElementTree.SubElement(
            root, "wpt", lat=f"{at['latitude']:.7f}", lon=f"{at['longitude']:.7f}"
        )
        tags = {"ele": f"{place.elevation:z.1f}", "name": place.name}
        if isinstance(place, Shot):
            tags |= {"desc": f"{place.label} at {format_time(place.time)}"}
        for tag, text in (tags | {"type": type(place).__name__.lower()}).items():
            ElementTree.SubElement(point, tag).text = text
    ElementTree.indent(root)
    return ElementTree.ElementTree(root)
