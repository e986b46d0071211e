"""What the page is told during a drill: only what a crew could see from where it stands."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from acquisition.times import SECOND
from acquisition.trainer.actions import Wait
from acquisition.trainer.attempts import Move
from acquisition.trainer.computer import room, room_in_words
from acquisition.trainer.day import FieldDay
from acquisition.trainer.drill import Drill
from acquisition.trainer.geophone import LEVEL_DEG, STOMP_SECONDS, read_stomp
from acquisition.trainer.kit import EARLIER_SHIFT, Check, Entry, Kit
from acquisition.trainer.procedure import Crew
from firmware_sim import State
from firmware_sim.states import ARMED, Led

Json = dict[str, Any]

_ON_RECORD = ("sync", "program", "compare", "upload", "erase", "record")
"""What the computer's log and the notebook keep of an earlier shift's work."""
_JOURNAL_LINES = 500
_STATES = {
    State.BOOTSTRAP: "no program or time",
    State.PROGRAM_DOWNLOAD: "loading its program",
    State.CLOCK_SET: "waiting for the time",
    State.WINDOW_TABLE: "synced, not armed",
    State.SLEEP: "armed",
    State.RECORD: "recording",
    State.UPLOAD: "stopped",
}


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
        "unready": [station for station in day.loading if _unready(day, station)],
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


def describe_moments(moves: Sequence[Move]) -> list[Json]:
    """The moments to which a trainee can go back, latest first. A running clock makes only one."""
    moments = []
    for keep, (_, time, entry) in enumerate(moves):
        if entry:
            moments.append(describe_entry(entry) | {"keep": keep})
        elif not (keep and _is_tick(moves[keep - 1]) and _is_tick(moves[keep])):
            moments.append({"time": time // SECOND, "text": "Waited.", "keep": keep})
    return moments[::-1][:_JOURNAL_LINES]


def _is_tick(move: Move) -> bool:
    return isinstance(move.action, Wait) and move.action.duration_s <= 60


def _unready(day: FieldDay, station: str) -> bool:
    """Whether the map or the computer shows that a station will miss a shot that is to come."""
    if day.now > day.drill.backup:
        return False
    kit = day.kit_at(station)
    if kit is None:
        return True
    if kit.is_node:  # The computer is not told of an earlier shift's switch.
        return not kit.armed and day.drill.keys.begin in ("program", "plant")
    return not _windows(kit)[0]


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
        "node": kit.is_node,
        "unsuited": kit.unsuited,
        "where": "line" if not here else "here" if kit.geophone.station else "truck",
        "panel": _panel(kit) if here else None,
        "geophone": _geophone(day, kit) if here and kit.geophone.station else None,
        "file": _file(kit),
    }


def _panel(kit: Kit) -> Json:
    leds = kit.unit.leds
    second = {"GPS": kit.gps_lamp} if kit.is_node else {"ARMED": kit.armed}
    lamps = {"RUN": leds & Led.RUNNING, **second, "REC": leds & Led.RECORDING}
    return {
        "powered": kit.unit.powered,
        "leds": leds,
        "lamps": {name: bool(lit) for name, lit in lamps.items()} | {"FAULT": kit.fault_lamp},
        "plugged": kit.geophone.plugged,
    }


def _geophone(day: FieldDay, kit: Kit) -> Json:
    geophone, stomp = kit.geophone, kit.seen.stomp
    compass = round(geophone.arrow - day.drill.keys.declination_deg) % 360
    return {
        "tilt": round(geophone.tilt),
        "lean": round(geophone.lean),
        "level_within": LEVEL_DEG,
        "compass": compass if kit.has_arrow else None,
        "shaded": kit.is_node and kit.itinerary.sky_view(day.now) < 1,
        "stomp": None
        if stomp is None
        else {"seconds": STOMP_SECONDS, "counts": stomp.tolist(), "reading": read_stomp(stomp[0])},
    }


def _windows(kit: Kit) -> tuple[list[int], int]:
    """The shot times that a unit was last armed for, less those cancelled; and how many were."""
    if not kit.programs:
        return [], 0
    program = kit.programs[-1]
    read = kit.seen.status
    known = ("power_off", "battery_flat") if read and read[1].state not in ARMED else ("power_off",)
    ends = [*kit.stops, *(event.time_ns for event in kit.unit.events if event.kind in known)]
    end = min((time for time in ends if time > program.time), default=math.inf)
    standing = [time // SECOND for time in program.shots if time < end]
    return standing, len(program.shots) - len(standing)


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
            "state": "switched off"
            if kit.is_node and read.state not in ARMED
            else _STATES[read.state],
            "volts": read.battery_mv / 1000,
            "full_volts": kit.unit.profile.battery.full_v,
            "room": room(kit.unit.profile, read),
            "memory": room_in_words(kit.unit.profile, read),
            "last_fix": kit.seen.fixed_at,
            "windows_left": read.windows_left,
            "faults": [fault.replace("_", " ") for fault in read.faults],
        }
    uploads = [{"time": filed.time // SECOND, "records": filed.records} for filed in kit.uploads]
    windows, cancelled = _windows(kit)
    return {
        "status": status,
        "sync": check(kit.syncs),
        "windows": windows,
        "cancelled": cancelled,
        "comparison": check(kit.comparisons),
        "upload": uploads[-1] if uploads else None,
        "uploads": uploads,
    }
