"""What came of each fault that a drill hid."""

from typing import Literal, NamedTuple

from acquisition.trainer.blame import Finding
from acquisition.trainer.debrief import Debrief, Verdict
from acquisition.trainer.drill import STAGES, Fault, Stage
from acquisition.trainer.kit import YOU

_IN_THE_UNIT = (
    *("local_time", "memory_full", "flat_battery"),
    *("reversed", "battery_pulled", "closing_skipped"),
)
"""These go wherever their unit is planted."""
_LAPSES: dict[str, Stage] = {
    "local_time": "program",
    "unplugged": "plant",
    "turned": "plant",
    "swapped_serials": "plant",
    "switched_off": "plant",
    "badly_coupled": "plant",
}
"""These are only a step badly done, in this stage. Whoever does the step again answers for it."""


class Fate(NamedTuple):
    """A fault is ``masked``, not ``avoided``, if the traces it could spoil were lost otherwise."""

    where: str
    outcome: Literal["avoided", "masked", "harmful"]
    spoiled: list[Verdict]


def trace_fault(debrief: Debrief, fault: Fault) -> Fate:
    """Follow a fault to the traces that it touched, and find those that it spoiled."""
    day, verdicts = debrief.day, debrief.verdicts
    inherited = STAGES.index(_LAPSES.get(fault.kind, "diagnose")) < STAGES.index(
        day.drill.keys.begin
    )

    def its_own(finding: Finding) -> bool:
        redone = inherited and finding.entry is not None and finding.entry.actor == YOU
        return finding.cause == fault.kind and not redone

    if fault.kind == "late_shot":
        exposed, where = [v for v in verdicts if v.shot == day.late], f"shot {day.late}"
    elif fault.kind == "clock_unlocked":
        exposed, where = verdicts, "the satellite clock"
    elif fault.kind in _IN_THE_UNIT:
        serial = day.loading[fault.stations[0]].serial
        exposed = [verdict for verdict in verdicts if verdict.serial == serial]
        stations = " and ".join(sorted({verdict.station for verdict in exposed}))
        where = f"unit {serial}, at {stations or 'no station'}"
    else:
        exposed = [verdict for verdict in verdicts if verdict.station in fault.stations]
        where = " and ".join(sorted(fault.stations))
    if spoiled := [verdict for verdict in exposed if any(map(its_own, verdict.findings))]:
        return Fate(where, "harmful", spoiled)
    return Fate(where, "masked" if all(v.state == "lost" for v in exposed) else "avoided", [])
