"""Four ordinary bugs, planted by hand, that release 0.1's checks passed."""

from typing import NamedTuple


class Bug(NamedTuple):
    file: str
    sound: str
    faulty: str
    on_rig: str
    """A check that catches it there."""
    on_port: str | None

    def planted_in(self, text):
        assert text.count(self.sound) == 1
        return text.replace(self.sound, self.faulty)


BUGS = {
    "offsets of 16 bits": Bug(
        "recorder.c", "uint32_t first, next", "uint16_t first, next", "whole_memory", "whole_memory"
    ),
    "only $GP": Bug("nmea.c", '"$G", 2', '"$GP", 3', "sentences", None),
    "a wrap is not carried": Bug(
        "mps2.c",
        "cycles += (uint32_t)(~TIMER->value - (uint32_t)cycles)",
        "cycles = ~TIMER->value",
        "steady_clock",
        "steady_clock",
    ),
    "the trigger never re-arms": Bug(
        "recorder.c", "quiet_from = first + count", "quiet_from = UINT32_MAX", "trigger", "rearming"
    ),
}
