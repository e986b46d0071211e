"""A day's work as the records of a ``field/`` folder."""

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
    uploads = {serial: kit.upload for serial, kit in day.kits.items() if kit.upload}
    return Haul(notes, uploads) + others


def clock_checks(day: FieldDay, kit: Kit) -> dict[CheckKind, Check]:
    """The last sync before the shots, and the last comparison before the clock was set again."""
    first_shot = min(shot.time for shot in day.shots)
    openings = [sync for sync in kit.syncs if sync.time < first_shot] or kit.syncs[:1]
    if not openings:
        return {}
    opening = openings[-1]
    closings = [check for check in kit.comparisons if check.time > max(first_shot, opening.time)]
    reset = next((sync.time for sync in kit.syncs if sync.time > opening.time), day.now)
    closings = [check for check in closings if check.time <= reset] or closings
    return {"opening": opening, "closing": closings[-1]} if closings else {"opening": opening}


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
