"""A trigger's settings as an operator gives them, in seconds."""

from dataclasses import dataclass, replace

from firmware_sim.messages import Program
from hil.errors import LinkError

_MOST = 2**16 - 1
"""Each number of a program has 16 bits."""
_LENGTHS = {
    "sta_s": "short_samples",
    "lta_s": "long_samples",
    "pre_event_s": "pre_event_samples",
    "event_s": "event_samples",
}


@dataclass(frozen=True)
class Trigger:
    """An STA/LTA trigger. Whatever is None keeps the default of ``firmware_sim.Program``.

    Parameters
    ----------
    sta_s, lta_s
        The seconds in the short-term and the long-term average of absolute counts.
    ratio
        Their ratio at which an event fires, to a tenth.
    pre_event_s, event_s
        The seconds of an event's record that come before it fires, and in all.
    """

    sta_s: float | None = None
    lta_s: float | None = None
    ratio: float | None = None
    pre_event_s: float | None = None
    event_s: float | None = None

    def program(self, rate: int) -> Program:
        """These settings at so many samples a second, if a unit could take them."""
        program = Program(rate)
        for key, field in _LENGTHS.items():
            if (seconds := getattr(self, key)) is not None:
                least = 0 if key == "pre_event_s" else 1
                if not least <= seconds * rate + 0.5 < _MOST + 1:
                    limits = f"from {least / rate:g} to {_MOST / rate:.1f} s"
                    raise LinkError(f"at {rate} samples a second, {_option(key)} must be {limits}")
                program = replace(program, **{field: int(seconds * rate + 0.5)})
        if self.ratio is not None:
            if not 1 <= self.ratio <= _MOST / 10:
                raise LinkError(f"--ratio must be from 1 to {_MOST // 10:,}")
            program = replace(program, ratio_tenths=round(10 * self.ratio))
        shown = in_seconds(program)
        for short, long in ("sta_s", "lta_s"), ("pre_event_s", "event_s"):
            if shown[short] >= shown[long]:
                pair = (f"{_option(key)} ({shown[key]:g})" for key in (short, long))
                raise LinkError("{} must be less than {}; change either".format(*pair))
        return program


def in_seconds(program: Program) -> dict[str, float]:
    """A program's trigger, by the names of ``Trigger``."""
    lengths = {key: getattr(program, field) / program.rate for key, field in _LENGTHS.items()}
    return lengths | {"ratio": program.ratio_tenths / 10}


def _option(key: str) -> str:
    return "--" + key.replace("_", "-")
