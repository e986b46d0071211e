"""The ways in which a crew spoils data, and the practice that prevents each.

The debrief, the diagnosis and the printed checklist all speak from this one table.
"""

from typing import Literal, NamedTuple, get_args

Plantable = Literal[
    "memory_full",
    "clock_unlocked",
    "local_time",
    "flat_battery",
    "unplugged",
    "tilted",
    "turned",
    "reversed",
    "swapped_serials",
    "late_shot",
    "battery_pulled",
    "closing_skipped",
    "switched_off",
    "no_gps_fix",
    "badly_coupled",
]
"""The causes that a drill can plant. A trainee can find the others unaided."""
PLANTABLE: tuple[Plantable, ...] = get_args(Plantable)

Cause = (
    Plantable
    | Literal[
        "no_window", "not_planted", "not_noted", "stopped", "clock_reset", "not_uploaded", "erased"
    ]
)


class Practice(NamedTuple):
    when: str
    fault: str
    rule: str


_BEFORE, _AT, _DURING, _AFTER = "Before planting", "At the station", "While shooting", "At pick-up"

PRACTICES: dict[Cause, Practice] = {
    "memory_full": Practice(
        _BEFORE,
        "Memory full",
        "Read each unit's free memory. Upload and erase old records; never drop windows to fit.",
    ),
    "flat_battery": Practice(
        _BEFORE,
        "Battery ran flat",
        "Read each battery's voltage and replace any that is not fresh. At -30 °C a battery gives "
        "about half its charge.",
    ),
    "clock_unlocked": Practice(
        _BEFORE,
        "Satellite clock out of lock",
        "See that the satellite clock shows lock before every sync and every comparison.",
    ),
    "local_time": Practice(
        _BEFORE,
        "Windows in local time",
        "Recorders keep UTC. Convert the shot sheet, and read the windows back against it.",
    ),
    "no_window": Practice(
        _BEFORE,
        "No window for the shot",
        "Sync, then program a window for every shot on the sheet. See the ARMED lamp lit.",
    ),
    "not_planted": Practice(
        _AT,
        "No unit at the station",
        "Plant every station before the first shot, and lift none until after the last.",
    ),
    "unplugged": Practice(
        _AT,
        "Geophone unplugged",
        "Plug the geophone in, then stomp: a flat trace means no connection.",
    ),
    "tilted": Practice(
        _AT,
        "Geophone tilted",
        "Centre the bubble. A tilted mass sags toward its stop and mixes in sideways motion.",
    ),
    "turned": Practice(
        _AT,
        "Geophone turned from north",
        "Point a three-component geophone's arrow at true north, allowing for the declination.",
    ),
    "reversed": Practice(
        _AT,
        "Geophone reversed",
        "A stomp pushes the ground down, so Z must break down first. If not, change the geophone.",
    ),
    "badly_coupled": Practice(
        _AT,
        "Node badly coupled",
        "Dig a node in and pack the soil, until a stomp dies away within half a second.",
    ),
    "switched_off": Practice(
        _AT,
        "Node left switched off",
        "Switch a node on where it stands, and see its REC lamp lit before you leave.",
    ),
    "no_gps_fix": Practice(
        _AT,
        "No GPS fix",
        "Give a node open sky, and see its GPS lamp lit. Without a fix its times are unknown.",
    ),
    "not_noted": Practice(
        _AT,
        "Station missing from the notes",
        "Write the unit's serial number against the station before you leave it.",
    ),
    "swapped_serials": Practice(
        _AT,
        "Wrong serial number in the notes",
        "Copy the serial number from the plate, and check it against the notes again at pick-up.",
    ),
    "late_shot": Practice(
        _DURING,
        "Shot fired outside its window",
        "Program the backup window in every unit, and have a late shot held for it.",
    ),
    "stopped": Practice(
        _DURING,
        "Recording stopped early",
        "A sync, an upload or an erase cancels the windows. Program the unit again afterwards.",
    ),
    "battery_pulled": Practice(
        _AFTER,
        "Battery pulled before upload",
        "Memory and clock need power. Upload first, or fit a fresh battery on the spare socket.",
    ),
    "closing_skipped": Practice(
        _AFTER,
        "No closing clock comparison",
        "Compare every unit's clock after the shots. Without that its drift cannot be removed.",
    ),
    "clock_reset": Practice(
        _AFTER,
        "Clock set again before its comparison",
        "Compare, do not sync: setting the clock destroys the drift that you came to measure.",
    ),
    "not_uploaded": Practice(
        _AFTER, "Never uploaded", "Upload every unit after the last shot, and count its records."
    ),
    "erased": Practice(
        _AFTER, "Erased before upload", "Erase a unit only when its upload has been verified."
    ),
}
