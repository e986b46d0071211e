"""A day's work as the records of a ``field/`` folder."""

import math
from dataclasses import replace

from acquisition.field.notes import CheckKind, ClockCheck, Operation
from acquisition.survey import Placement
from acquisition.trainer.day import FieldDay
from acquisition.trainer.kit import EARLIER_SHIFT, RADIO, Check, Entry, Kit
from acquisition.trainer.setting import Haul


def bring_home(day: FieldDay) -> Haul:
    """The trainee's notes and uploads, right or wrong, together with the other crew's."""
    others = day.setting.other_crew(day.shots)
    notes = replace(
        others.notes,
        placements=tuple(_placement(day, *noted) for noted in day.notes.items()),
        clock_checks=tuple(
            ClockCheck(1, kit.serial, kind, "crew clock", seen.unit_ns, seen.reference_ns)
            for kit in day.kits.values()
            for kind, (_, seen, _) in clock_checks(day, kit).items()
        ),
        operations=tuple(_operation(entry) for entry in day.journal if entry.actor != RADIO),
    )
    uploads = {s: [filed.upload for filed in k.uploads] for s, k in day.kits.items() if k.uploads}
    return Haul(notes, uploads) + others


def clock_checks(day: FieldDay, kit: Kit) -> dict[CheckKind, Check]:
    """The sync under which a unit was armed for most shots, and its best comparison after that.

    A comparison counts only until the clock is set again, since it then shows no drift.
    """
    if not kit.syncs or kit.unit.profile.timing != "free":
        return {}

    def until(sync: Check) -> float:
        return next((later.time for later in kit.syncs if later.time > sync.time), math.inf)

    def served(sync: Check) -> int:
        armed = next((p.time for p in kit.programs if p.time > sync.time), math.inf)
        return sum(armed < shot.time < until(sync) for shot in day.shots)

    opening = max(kit.syncs, key=served)
    since = max(opening.time, min(shot.time for shot in day.shots))
    closings = [check for check in kit.comparisons if since < check.time < until(opening)]
    if not closings:
        return {"opening": opening}
    return {"opening": opening, "closing": max(closings, key=lambda c: (c.locked, c.time))}


def _placement(day: FieldDay, station: str, serial: int) -> Placement:
    visits = [e for e in day.journal if e.station == station and e.do in ("plant", "lift")]
    planted = visits[0].end if visits else None
    lifted = visits[-1].end if visits and visits[-1].do == "lift" else None
    return Placement(1, station, day.kits[serial].unit.profile.name, serial, planted, lifted)


def _operation(entry: Entry) -> Operation:
    actor = "earlier shift" if entry.actor == EARLIER_SHIFT else "trainee"
    by_station = entry.do in ("plant", "lift", "record") or entry.serial is None
    subject = (entry.station or "") if by_station else str(entry.serial)
    note = entry.text if entry.do == "note" or not entry.ok else ""
    return Operation(1, entry.start, entry.end, actor, entry.do, subject, note)
