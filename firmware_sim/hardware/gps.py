"""A clock disciplined by GPS, which costs the same to read after a month as after an hour.

Nothing is stepped through time. Whether the receiver got a fix at one of its wakings follows from
the seed and the sky, and the clock's error follows from the last fix alone.
"""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from firmware_sim.hardware.chance import Stream, generator
from firmware_sim.hardware.clock import HOUR_NS, STEP_NS, TRIMMED_AT_C, YEAR_NS
from firmware_sim.messages import SECOND, Holdover
from firmware_sim.profile_tables import Gps, Oscillator
from firmware_sim.surroundings import Surroundings

_SPELL_S = 3600
"""Under trees, fixes come and go as the satellites move: for about this long at a time. Assumed."""
_STEP_GROWTH = 1.04
"""Each step of a holdover is so much longer than the last; a month then takes 130 of them."""


@dataclass
class _Session:
    """From one switching on of the receiver to its switching off."""

    on: int
    off: int | None = None
    closing_fix: bool = False


class Receiver:
    """When there were fixes. It tries when switched on or off, and at each waking between."""

    def __init__(self, spec: Gps, sky: Callable[[int], float], seed: int, serial: int) -> None:
        self._sky, self._unit = sky, (seed, serial)
        self._interval = spec.interval_s * SECOND
        self._spell = max(_SPELL_S // spec.interval_s, 1) * self._interval
        self._sessions: list[_Session] = []
        self._known: dict[int, bool] = {}

    def switch_on(self, time: int) -> None:
        if not self._sessions or self._sessions[-1].off is not None:
            self._sessions.append(_Session(time))

    def switch_off(self, time: int, last_fix: bool = True) -> None:
        if self._sessions and (session := self._sessions[-1]).off is None:
            session.off, session.closing_fix = time, last_fix and self._in_view(time)

    def last_fix(self, time: int, after: int) -> int | None:
        """The latest fix up to ``time``, if there is one later than ``after``."""
        for session in reversed(self._sessions):
            if session.on <= time and (fix := self._last_in(session, time, after)) is not None:
                return fix if fix > after else None
        return None

    def gap_at(self, time: int) -> Holdover:
        """The fixes on either side of a time, or else the ends of its session."""
        for session in reversed(self._sessions):
            if session.off is not None and session.on <= time < session.off:
                before = self._last_in(session, time, session.on)
                waking = (time // self._interval + 1) * self._interval
                while waking < session.off and not self._clear(session, waking):
                    waking = (waking // self._spell + 1) * self._spell
                end, fixed = min(waking, session.off), waking < session.off or session.closing_fix
                return Holdover(before or session.on, end, before is not None, fixed)
        return Holdover(time, time, False, False)

    def _last_in(self, session: _Session, time: int, after: int) -> int | None:
        if session.off is not None and time >= session.off:
            if session.closing_fix:
                return session.off
            time = session.off - 1
        waking = time // self._interval * self._interval
        while waking > max(session.on, after):
            if self._clear(session, waking):
                return waking
            waking = waking // self._spell * self._spell - self._interval
        return session.on if self._clear(session, session.on) else None

    def _clear(self, session: _Session, time: int) -> bool:
        """Whether there are fixes in this time's spell, going by the sky as the spell began."""
        return self._in_view(max(time // self._spell * self._spell, session.on))

    def _in_view(self, time: int) -> bool:
        if time not in self._known:
            chance = max(self._sky(time), 0)
            if 0 < chance < 1:
                spell = time // self._spell % 2**64
                chance = generator(*self._unit, Stream.SKY, spell).random() < chance
            self._known[time] = bool(chance)
        return self._known[time]


class _Coasting:
    """The clock's error since it was last put right, with a steady rate in each step."""

    def __init__(
        self, origin: int, error: int, rate: float, change: Callable[[int, int], float]
    ) -> None:
        self._error, self._change = error, change
        self._times, self._rates, self._gained = [origin], [rate], [0.0]

    def at(self, time: int) -> tuple[int, float]:
        """The error in nanoseconds, and its rate."""
        times, rates, gained = self._times, self._rates, self._gained
        while (step := round(STEP_NS * _STEP_GROWTH ** (len(times) - 1))) <= time - times[-1]:
            gained.append(gained[-1] + rates[-1] * step)
            rates.append(rates[-1] + self._change(times[-1], times[-1] + step))
            times.append(times[-1] + step)
        n = max(bisect_right(times, time) - 1, 0)
        return self._error + round(gained[n] + rates[n] * (time - times[n])), rates[n]


class DisciplinedClock:
    """Read and set as a ``Clock`` is. Each fix steps its time and trims its frequency."""

    def __init__(
        self,
        crystal: Oscillator,
        gps: Gps,
        origin: int,
        surroundings: Surroundings,
        seed: int,
        serial: int,
    ) -> None:
        self.receiver = Receiver(gps, getattr(surroundings, "sky_view", lambda _: 1), seed, serial)
        self._gps, self._air, self._unit = gps, surroundings.temperature, (seed, serial)
        chance = generator(seed, serial, Stream.OSCILLATOR)
        self._offset = 1e-6 * crystal.offset_ppm * chance.standard_normal()
        self._per_degree = 1e-6 * crystal.temperature_ppm_per_c * chance.uniform(-1, 1)
        self._ageing = 1e-6 * crystal.ageing_ppm_per_year * chance.standard_normal() / YEAR_NS
        self._walk = 1e-6 * crystal.walk_ppm_per_root_hour / math.sqrt(HOUR_NS)
        self._set_at: list[int] = []
        self._settings: list[_Coasting] = []
        self._fixes: dict[int, _Coasting] = {}
        self.set(origin, origin)

    def read(self, time: int) -> int:
        """What the clock showed at a true ``time``."""
        return time + self._coasting(time).at(time)[0]

    def set(self, time: int, reading: int) -> None:
        """Make the clock show ``reading`` at a true ``time``, and run at the crystal's own rate."""
        rate = self._offset + self._per_degree * (self._air(time) - TRIMMED_AT_C)
        self._set_at.append(time)
        self._settings.append(self._coast(time, reading - time, rate, self._chance(time)))

    def detune(self, time: int, rate: float) -> None:
        """From a true ``time`` on, the untrimmed crystal gains so much more in each second."""
        self._offset += rate
        self.set(time, self.read(time))

    def speed(self, time: int) -> float:
        """Seconds by this clock in one true second."""
        return 1 + self._coasting(time).at(time)[1]

    def true_time(self, reading: int, now: int) -> int:
        """When the clock, as it is now running, showed ``reading``; or will."""
        return now + round((reading - self.read(now)) / self.speed(now))

    def holdover_at(self, time: int) -> Holdover:
        """The line of the unit's log for a time. Its times are GPS times."""
        gap = self.receiver.gap_at(time)
        if not gap.until_fix:
            return gap
        return gap._replace(error_ns=self.read(gap.end_ns - 1) + 1 - self.read(gap.end_ns))

    def _coasting(self, time: int) -> _Coasting:
        setting = max(bisect_right(self._set_at, time) - 1, 0)
        if (fix := self.receiver.last_fix(time, self._set_at[setting])) is None:
            return self._settings[setting]
        if fix not in self._fixes:
            chance = self._chance(fix)
            error = round(1000 * self._gps.fix_error_us * chance.standard_normal())
            rate = 1e-9 * self._gps.frequency_error_ppb * chance.standard_normal()
            self._fixes[fix] = self._coast(fix, error, rate, chance)
        return self._fixes[fix]

    def _coast(
        self, origin: int, error: int, rate: float, chance: np.random.Generator
    ) -> _Coasting:
        def change(start: int, end: int) -> float:
            warming = self._per_degree * (self._air(end) - self._air(start))
            walk = self._walk * math.sqrt(end - start) * chance.standard_normal()
            return float(warming + walk + self._ageing * (end - start))

        return _Coasting(origin, error, rate, change)

    def _chance(self, time: int) -> np.random.Generator:
        return generator(*self._unit, Stream.HOLDOVER, time % 2**64)
