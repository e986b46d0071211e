"""The jobs that make a unit ready to record."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

from firmware_sim.messages import SECOND
from firmware_sim.profile import Profile, load_profile
from firmware_sim.records import Kind
from firmware_sim.timecodes.calendar import DAY_S
from hil.copying import require_room
from hil.drivers import Operator, operate
from hil.drivers.loading import DriverLike
from hil.errors import LinkError
from hil.field.each import Facts
from hil.field.trigger import Trigger, in_seconds
from hil.host import Window
from hil.ports import SerialLink
from hil.references import reference_facts, source_of
from hil.times import format_time

_CALIBRATION_S = 5
_NOTICE_NS = SECOND // 2
_WELL_SET_NS = 5 * 10**6
"""The PRS1's specification for corrected time."""
_NOT_SET_NS = 10 * SECOND
"""More than any line's delay, and less than the 18 s between GPS time and UTC."""


def status(link: SerialLink, *, driver: DriverLike = None) -> Facts:
    """The unit's state, battery, memory, faults, and its clock less the reference."""
    unit = operate(link.host, link.run, driver)
    now, clock = unit.status(), unit.read_clock()
    state = {True: "armed", False: "idle", None: None}[now.armed]
    return {
        "state": link.run(link.host.status()).state.name.lower() if unit.can("wire") else state,
        "battery_v": now.battery_v,
        "sample_rate_hz": now.rate,
        "windows_left": now.windows_left,
        "used_bytes": now.used_bytes,
        "clock_error_ms": clock and round(clock.error_ns / 1e6, 3),
        "faults": None if now.faults is None else list(now.faults),
    }


def sync(
    link: SerialLink,
    *,
    rate_hz: int | None = None,
    gps: bool = False,
    reset: bool = False,
    trigger: Trigger | None = None,
    driver: DriverLike = None,
) -> Facts:
    """Download the program and set the clock, from the reference or from the unit's own GPS.

    A unit that is armed or holds timed data is left alone, unless ``reset`` is set. One with a
    ``driver`` takes ``rate_hz`` and ``trigger`` from ``program`` instead.
    """
    unit = operate(link.host, link.run, driver)
    if trigger:
        unit.require("set_trigger")
    if (rate_hz or trigger) and not unit.can("wire"):
        raise LinkError("a driver takes the rate and the trigger later; give them to `program`")
    if gps:
        unit.require("take_time")
    before = unit.status()
    timed = unit.has_time() if before.synced_ns is None else before.synced_ns
    if not reset and (before.armed or (timed and not unit.is_empty())):
        raise LinkError(
            "the unit is armed, or holds data whose drift a new sync would hide; "
            "upload and erase it first, or give --reset"
        )
    rate = rate_hz or unit.identity.sample_rates[0]
    settings = _settings(unit, rate, trigger)
    if before.armed or (reset and unit.can("stop")):
        unit.stop()
    unit.configure((trigger or Trigger()).program(rate))
    if gps:
        unit.take_time()
    if (clock := unit.read_clock() if gps else unit.set_clock()) is None:
        raise LinkError("the unit took the time, and then said that its clock is not set")
    if not (gps or unit.can("wire")) and abs(clock.error_ns) > _NOT_SET_NS:
        raise LinkError(
            f"just after it was set, the clock is {clock.error_ns / SECOND:+,.0f} s out; check "
            f"that set_clock and read_clock of {unit.name} use nanoseconds since 1970, in UTC"
        )
    if not gps and abs(clock.error_ns) > max(2 * clock.uncertainty_ns, _WELL_SET_NS):
        warnings.warn(
            f"{link.port.url}: the clock is still {clock.error_ns / 1e6:+,.1f} ms out, and an "
            "upload takes it to have been right; list both comparisons in clocks.csv",
            stacklevel=2,
        )
    return {
        "time": format_time(clock.unit_ns, decimals=3),
        "clock_error_ms": round(clock.error_ns / 1e6, 3),
        "uncertainty_ms": round(clock.uncertainty_ns / 1e6, 3),
        **reference_facts(source_of(link.host.reference)),
        **settings,
    }


def program(
    link: SerialLink,
    windows: Callable[[int], Sequence[Window]],
    *,
    force: bool = False,
    rate_hz: int | None = None,
    trigger: Trigger | None = None,
    driver: DriverLike = None,
) -> Facts:
    """Arm the unit with ``windows(now)``, where ``now`` is its own time in nanoseconds.

    ``rate_hz`` and ``trigger`` are for a unit with a ``driver``. Ours takes them from ``sync``.
    """
    unit = operate(link.host, link.run, driver)
    settings = _make_ready(unit, rate_hz, trigger)
    if unit.status().armed and not force:
        raise LinkError("the unit is armed already; replace its windows with --force")
    clock = unit.read_clock(rough=True)
    now = clock.unit_ns if clock else 0
    if not (table := windows(now + -now % unit.window_step_ns)):
        raise LinkError("there is no window to record; give at least one")
    first = min(window.start_ns for window in table)
    if first - first % unit.window_step_ns < now + _NOTICE_NS:
        raise LinkError(
            f"the window at {format_time(first)} is too soon: the unit's clock says "
            f"{format_time(now, decimals=3)}; give later times, in UTC"
        )
    loaded = unit.program(table)
    return {"windows": len(loaded), "first_window": format_time(loaded[0].start_ns), **settings}


def start(link: SerialLink, *, rate_hz: int | None = None, driver: DriverLike = None) -> Facts:
    """Have a continuous unit record until it is stopped. ``rate_hz`` is as for ``program``."""
    unit = operate(link.host, link.run, driver)
    if not unit.can("wire"):
        unit.require("start")
    _make_ready(unit, rate_hz, None)
    before, rate, record_s = unit.status(), unit.rate, unit.identity.record_s or 1
    if before.armed and not unit.can("wire"):
        raise LinkError("the unit is armed already; upload it with --stop first")
    unit.start()
    free = unit.identity.memory_bytes - (before.used_bytes or 0)
    days = free // max(unit.record_bytes(record_s * rate), 1) * record_s / DAY_S
    return {"sample_rate_hz": rate, "memory_days": round(days, 2) if free > 0 else None}


def _make_ready(unit: Operator, rate_hz: int | None, trigger: Trigger | None) -> Facts:
    if not unit.has_time():
        lack = "no program or no time" if unit.can("wire") else "no time, or not that of --clock"
        raise LinkError(f"the unit has {lack}; sync it first")
    if not unit.can("wire"):
        settings = _settings(unit, rate := rate_hz or unit.rate, trigger)
        unit.configure((trigger or Trigger()).program(rate))
        return {"sample_rate_hz": rate, **settings}
    if trigger or rate_hz not in (None, unit.rate):
        raise LinkError("the rate and the trigger are part of the program; give them to `sync`")
    return {}


def _settings(unit: Operator, rate: int, trigger: Trigger | None) -> Facts:
    """What a trigger comes to at this rate, if the unit can take it."""
    if trigger is None:
        return {}
    unit.require("set_trigger")
    return in_seconds(trigger.program(rate))


def calibrate(
    link: SerialLink, *, profile: Profile | None = None, driver: DriverLike = None
) -> Facts:
    """Record a pulse and fit each geophone. A unit that was empty is left empty."""
    from firmware_sim.calibration import fit_pulse  # These are slow to import.
    from hil.bench import PortBench

    bench = PortBench(link, driver=driver)
    unit, identity = bench.operator, bench.operator.identity
    unit.require("calibrates")
    profile, before = profile or unit.profile or load_profile(identity.model), unit.status()
    sensors = len(profile.channels)
    if sensors > identity.channels or (sensors < identity.channels and unit.can("wire")):
        raise LinkError(f"the unit's channels are not a {profile.name}'s; give its own --model")
    if before.armed:
        raise LinkError("the unit is armed; press its button to calibrate between windows")
    require_room(before.used_bytes or 0)
    was_empty = unit.is_empty()
    records = bench.record(_CALIBRATION_S, kind=Kind.CALIBRATION)
    if was_empty:
        unit.discard()
    if not records or records[-1].kind is not Kind.CALIBRATION or not records[-1].complete:
        raise LinkError("the unit did not record the pulse; ask for its status")
    fits = fit_pulse(replace(records[-1], counts=records[-1].counts[:sensors]), profile)
    facts: Facts = {"channels": [asdict(fit) for fit in fits]}
    if doubtful := "".join(fit.component for fit in fits if not fit.trusted):
        facts["error"] = f"no clear pulse on {doubtful}; check the geophone, or wait for quiet"
    return facts
