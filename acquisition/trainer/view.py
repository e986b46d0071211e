"""What the page is told during a drill: only what a crew could see from where it stands."""

import math
from typing import Any

import numpy as np

from acquisition.times import SECOND
from acquisition.trainer.computer import room
from acquisition.trainer.day import FieldDay
from acquisition.trainer.drill import Drill
from acquisition.trainer.geophone import LEVEL_DEG
from acquisition.trainer.handling import STOMP_SECONDS
from acquisition.trainer.kit import EARLIER_SHIFT, Check, Entry, Kit
from acquisition.trainer.procedure import Crew

Json = dict[str, Any]

_ON_RECORD = ("sync", "program", "compare", "upload", "erase", "record")
"""What the computer's log and the notebook keep of an earlier shift's work."""
_JOURNAL_LINES = 500


def describe_drill(drill: Drill) -> Json:
    shown = {"title", "summary", "briefing", "guided", "begin", "sheet", "declination_deg"}
    return drill.keys.model_dump(include=shown) | {
        "name": drill.name,
        "stations": len(drill.placements),
        "utc_offset_s": drill.utc_offset // SECOND,
    }


def describe_day(day: FieldDay) -> Json:
    """Times are whole seconds since 1970, UTC."""
    drill = day.drill
    shown = [e for e in day.journal if e.actor != EARLIER_SHIFT or e.do in _ON_RECORD]
    sheet = [*sorted((s.time, s.name) for s in drill.plan.shots), (drill.backup, "Backup")]
    return {
        "drill": describe_drill(drill),
        "now": day.now // SECOND,
        "celsius": round(day.ground.weather.temperature(day.now)),
        "sheet": [{"name": name, "time": time // SECOND} for time, name in sheet],
        "pickup": drill.plan.deployments[0].retrieve // SECOND,
        "place": day.place,
        "locked": day.computer.clock.locked,
        "can_hold": day.can_hold,
        "finished": day.finished,
        "map": _map(day),
        "units": [_unit(day, kit) for _, kit in sorted(day.kits.items()) if not day.finished],
        "journal": [describe_entry(entry) for entry in shown[-_JOURNAL_LINES:]],
        "guide": _guide(day) if drill.keys.guided and not day.finished else None,
    }


def describe_entry(entry: Entry) -> Json:
    return {
        "time": entry.start // SECOND,
        **{key: getattr(entry, key) for key in ("actor", "do", "text", "serial", "ok")},
    }


def _guide(day: FieldDay) -> Json:
    step = Crew(day).next_step()
    return step._asdict() | {"action": step.action.model_dump(mode="json")}


def _map(day: FieldDay) -> Json:
    """Positions are kilometres along the line and to the left of it."""
    plan = day.drill.plan
    (line,) = plan.lines.values()
    east, north = line.direction.tolist()

    def at(position: np.ndarray) -> Json:
        x, y = (position[:2] - line.start) / 1000
        return {"along": round(x * east + y * north, 3), "across": round(y * east - x * north, 3)}

    others = day.setting.other_crew(plan.shots).notes
    planted = {
        p.station for p in others.placements if (p.planted or 0) <= day.now < (p.lifted or 0)
    }
    fired = {shot.name for shot in day.shots if shot.time <= day.now}
    crews = {f"crew {number + 1}": "" for number in range(plan.crews.count) if others.placements}
    for operation in others.operations:
        if operation.actor in crews and operation.start <= day.now:
            crews[operation.actor] = operation.subject
    return {
        "bearing": round(math.degrees(math.atan2(east, north))),
        "base": at(np.mean([station.position for station in plan.stations], axis=0)),
        "stations": [
            at(day.stations[p.station].position)
            | {
                "name": p.station,
                "model": p.instrument.upper(),
                "own": p.station in day.loading,
                "planted": p.station in planted or day.kit_at(p.station) is not None,
                "noted": day.notes.get(p.station),
            }
            for p in plan.deployments[0].placements
        ],
        "shots": [at(s.position) | {"name": s.name, "fired": s.name in fired} for s in plan.shots],
        "crews": [station or None for station in crews.values()],
    }


def _unit(day: FieldDay, kit: Kit) -> Json:
    here = day.at_hand(kit)
    return {
        "serial": kit.serial,
        "model": kit.unit.profile.name.upper(),
        "components": kit.unit.profile.components,
        "where": "line" if not here else "here" if kit.geophone.station else "truck",
        "panel": _panel(kit) if here else None,
        "geophone": _geophone(day, kit) if here and kit.geophone.station else None,
        "file": _file(kit),
    }


def _panel(kit: Kit) -> Json:
    return {"powered": kit.unit.powered, "leds": kit.unit.leds, "plugged": kit.geophone.plugged}


def _geophone(day: FieldDay, kit: Kit) -> Json:
    geophone, stomp = kit.geophone, kit.seen.stomp
    compass = round(geophone.arrow - day.drill.keys.declination_deg) % 360
    return {
        "tilt": round(geophone.tilt),
        "lean": round(geophone.lean),
        "level_within": LEVEL_DEG,
        "compass": compass if kit.has_arrow else None,
        "stomp": None if stomp is None else {"seconds": STOMP_SECONDS, "counts": stomp.tolist()},
    }


def _file(kit: Kit) -> Json:
    """What the field computer remembers, which may no longer be true of the unit."""

    def check(checks: list[Check]) -> Json | None:
        if not checks:
            return None
        time, comparison, locked = checks[-1]
        return {"time": time // SECOND, "error_ms": comparison.error_ns / 1e6, "locked": locked}

    status = None
    if kit.seen.status:
        time, read = kit.seen.status
        status = {
            "time": time // SECOND,
            "state": read.state.name.replace("_", " ").lower(),
            "volts": read.battery_mv / 1000,
            "full_volts": kit.unit.profile.battery.full_v,
            "room": room(kit.unit.profile, read),
            "windows_left": read.windows_left,
            "faults": [fault.replace("_", " ") for fault in read.faults],
        }
    upload = {"time": kit.uploaded // SECOND, "records": kit.records}
    return {
        "status": status,
        "sync": check(kit.syncs),
        "windows": [time // SECOND for time in kit.programs[-1].shots] if kit.programs else [],
        "comparison": check(kit.comparisons),
        "upload": upload if kit.upload else None,
    }
