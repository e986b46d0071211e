"""The jobs that make a unit ready to record."""

from collections.abc import Callable, Sequence
from dataclasses import asdict

from firmware_sim.messages import SECOND, Program, State
from firmware_sim.profile import Profile, load_profile
from firmware_sim.records import Kind, record_size
from firmware_sim.states import ARMED
from firmware_sim.timecodes.calendar import DAY_S
from hil.copying import require_room
from hil.errors import LinkError
from hil.field.each import Facts
from hil.host import Window
from hil.ports import SerialLink
from hil.references import reference_facts, source_of
from hil.times import format_time

_CALIBRATION_S = 5
_NOTICE_NS = SECOND // 2


def status(link: SerialLink) -> Facts:
    """The unit's state, battery, memory, faults, and its clock less the reference."""
    now, clock = link.run(link.host.status()), link.run(link.host.compare_clock())
    return {
        "state": now.state.name.lower(),
        "battery_v": now.battery_mv / 1000,
        "sample_rate_hz": now.rate or None,
        "windows_left": now.windows_left,
        "used_bytes": now.used_bytes,
        "clock_error_ms": clock and round(clock.error_ns / 1e6, 3),
        "faults": list(now.faults),
    }


def sync(
    link: SerialLink, *, rate_hz: int | None = None, gps: bool = False, reset: bool = False
) -> Facts:
    """Download the program and set the clock, from the reference or from the unit's own GPS.

    A unit that is armed or holds timed data is left alone, unless ``reset`` is set.
    """
    host, before = link.host, link.run(link.host.status())
    if not reset and (before.state in ARMED or (before.used_bytes and before.clock_is_set)):
        raise LinkError(
            "the unit is armed, or holds data whose drift a new sync would hide; "
            "upload and erase it first, or give --reset"
        )
    link.run(host.stop())
    link.run(host.download_program(Program(rate_hz) if rate_hz else None))
    if gps:
        link.run(host.take_time())
    clock = link.run(host.read_clock() if gps else host.set_clock())
    return {
        "time": format_time(clock.unit_ns, decimals=3),
        "clock_error_ms": round(clock.error_ns / 1e6, 3),
        "uncertainty_ms": round(clock.uncertainty_ns / 1e6, 3),
        **reference_facts(source_of(host.reference)),
    }


def program(
    link: SerialLink, windows: Callable[[int], Sequence[Window]], *, force: bool = False
) -> Facts:
    """Arm the unit with ``windows(now)``, where ``now`` is its own time in nanoseconds."""
    host, before = link.host, link.run(link.host.status())
    if before.state < State.WINDOW_TABLE:
        raise LinkError("the unit has no program or no time; sync it first")
    if before.state in ARMED and not force:
        raise LinkError("the unit is armed already; replace its windows with --force")
    now = link.run(host.read_clock()).unit_ns
    if not (table := windows(now)):
        raise LinkError("there is no window to record; give at least one")
    if (first := min(window.start_ns for window in table)) < now + _NOTICE_NS:
        raise LinkError(
            f"the window at {format_time(first)} is too soon: the unit's clock says "
            f"{format_time(now, decimals=3)}; give later times, in UTC"
        )
    link.run(host.program_windows(table, replace=True))
    return {"windows": len(table), "first_window": format_time(first)}


def start(link: SerialLink) -> Facts:
    """Have a continuous unit record until it is stopped."""
    host, before = link.host, link.run(link.host.status())
    if before.state < State.WINDOW_TABLE:
        raise LinkError("the unit has no program or no time; sync it first")
    link.run(host.start())
    unit = link.run(host.identify())
    size = record_size(unit.record_s * before.rate, unit.channels, unit.sample_format)
    days = (unit.memory_bytes - before.used_bytes) // size * unit.record_s / DAY_S
    return {"sample_rate_hz": before.rate, "memory_days": round(days, 2)}


def calibrate(link: SerialLink, *, profile: Profile | None = None) -> Facts:
    """Record a pulse and fit each geophone. A unit that was empty is left empty."""
    from firmware_sim.calibration import fit_pulse  # These are slow to import.
    from hil.bench import PortBench

    bench, identity = PortBench(link), link.run(link.host.identify())
    profile, before = profile or load_profile(identity.model), bench.status()
    if len(profile.channels) != identity.channels:
        raise LinkError(f"the unit's channels are not a {profile.name}'s; give its own --model")
    if before.state in ARMED:
        raise LinkError("the unit is armed; press its button to calibrate between windows")
    require_room(before.used_bytes)
    records = bench.record(_CALIBRATION_S, kind=Kind.CALIBRATION)
    if not before.used_bytes:
        link.run(link.host.discard())
    if not records or records[-1].kind is not Kind.CALIBRATION or not records[-1].complete:
        raise LinkError("the unit did not record the pulse; ask for its status")
    fits = fit_pulse(records[-1], profile)
    facts: Facts = {"channels": [asdict(fit) for fit in fits]}
    if doubtful := "".join(fit.component for fit in fits if not fit.trusted):
        facts["error"] = f"no clear pulse on {doubtful}; check the geophone, or wait for quiet"
    return facts
