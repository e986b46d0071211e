"""When each shot is fired, and which stations listen."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from acquisition.plan import schema
from acquisition.plan.fleet import Fleet
from acquisition.plan.layout import Layout, Placed
from acquisition.plan.source import Source
from acquisition.survey import Deployment, Line
from acquisition.times import SECOND, from_datetime
from firmware_sim.settings import nearest
from processing.errors import InputError


class FleetShortage(InputError):
    """A deployment has more stations than the fleet has recorders."""


def schedule_shots(
    shots: Sequence[Placed[schema.Shot]], deployments: Sequence[schema.Deployment]
) -> list[tuple[int, int]]:
    """The deployment and the time of each shot.

    Shots that name neither are shared out in order, and those with no time follow one another from
    their deployment's first shot.
    """
    fired: Counter[int] = Counter()
    schedule = []
    for index, shot in enumerate(shots):
        number = _deployment(shot, deployments) or 1 + index * len(deployments) // len(shots)
        keys = deployments[number - 1]
        if shot.keys.time is None:
            if keys.first_shot is None:
                raise shot.blame(f"give this shot a time, or deployment {number} a first_shot")
            wait = round(60 * keys.shot_interval_min * fired[number]) * SECOND
            time = from_datetime(keys.first_shot) + wait
            fired[number] += 1
        else:
            time = from_datetime(shot.keys.time)
        if time >= from_datetime(keys.retrieve):
            raise shot.blame(
                f"{shot.keys.name} would be fired after deployment {number} is retrieved; "
                "shorten shot_interval_min, or retrieve later"
            )
        schedule.append((number, time))
    return schedule


def _deployment(shot: Placed[schema.Shot], deployments: Sequence[schema.Deployment]) -> int | None:
    named, time = shot.keys.deployment, shot.keys.time
    if named is not None and named > len(deployments):
        raise shot.blame(f"give a number from 1 to {len(deployments)}", "deployment")
    if time is None:
        return named
    for number, keys in enumerate(deployments, start=1):
        if keys.start < time < keys.retrieve and named in (None, number):
            return number
    which = "any deployment" if named is None else f"deployment {named}"
    raise shot.blame(f"this is not between the start and retrieve of {which}; is it UTC?", "time")


def schedule_deployments(
    deployments: Sequence[schema.Deployment], layout: Layout, fleet: Fleet, source: Source
) -> tuple[Deployment, ...]:
    """Each deployment with a recorder at every station of its lines."""
    scheduled = []
    for index, keys in enumerate(deployments):
        for name in keys.lines:
            if name not in layout.lines:
                problem = f"there is no line {name!r}; {nearest(name, layout.lines)}"
                raise source.error(problem, "deployments", index, "lines")
        stations = [s for s in layout.stations if s.line in (keys.lines or layout.lines)]
        if not stations:
            raise source.error("these lines have no stations", "deployments", index, "lines")
        if keys.span_km:
            stations = [s for s in stations if _in_span(s, layout.lines[s.line], keys.span_km)]
            if not stations:
                raise source.error("no station lies in this span", "deployments", index, "span_km")
        if len(stations) > len(fleet):
            problem = (
                f"deployment {index + 1} needs {len(stations)} recorders and there are "
                f"{len(fleet)}; add some, or give each deployment fewer lines"
            )
            raise FleetShortage(str(source.error(problem, "fleet")))
        start, retrieve = from_datetime(keys.start), from_datetime(keys.retrieve)
        scheduled.append(Deployment(index + 1, start, retrieve, fleet.assign(index + 1, stations)))
    return tuple(scheduled)


def _in_span(station: Placed[schema.Station], line: Line, span_km: Sequence[float]) -> bool:
    """Spans that meet share no station. One that reaches an end of the line has those past it."""
    near, far = (1000 * km for km in span_km)
    return near <= min(max(float(line.along(np.array(station.point))), 0), line.length - 1) < far
