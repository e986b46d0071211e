"""A drill tried out by two scripted crews, before a trainee meets it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from acquisition.trainer.actions import Diagnose
from acquisition.trainer.debrief import Debrief
from acquisition.trainer.drill import Drill, Fault, load_drill
from acquisition.trainer.hazards import begin
from acquisition.trainer.procedure import Crew
from processing.formats.text import AnyPath


class Trial(NamedTuple):
    """The debriefs of a crew that keeps to good practice, and of one that falls into every trap."""

    careful: Debrief
    careless: Debrief
    faults: Sequence[Fault]

    @property
    def complaints(self) -> list[str]:
        """Why the drill is not fit to be set; none if it is."""
        found = {cause for causes in self.careless.causes.values() for cause in causes}
        harmless = [fault.kind for fault in self.faults if fault.kind not in found]
        complaints = [f"{kind} leaves no mark of its own on the data" for kind in harmless]
        if self.careful.score < 100:
            complaints.append("a careful crew cannot save all the data; begin earlier")
        return complaints


def try_drill(drill: Drill, seed: int = 0) -> Trial:
    """In a diagnosis the careful crew names the planted faults, and the careless one names none."""
    faults = drill.faults(seed)

    def play(careful: bool) -> Debrief:
        day = begin(drill, seed)
        Crew(day, () if careful else faults).work()
        if drill.keys.begin == "diagnose":
            planted = {station: fault.kind for fault in faults for station in fault.stations}
            day.do(Diagnose(causes=planted if careful else {}))
        return Debrief.of(day)

    return Trial(play(careful=True), play(careful=False), faults)


def check_drill(drill: AnyPath, *, seed: int = 0) -> dict[str, Any]:
    """Have a careful crew and a careless one play a TOML file, or a bundled drill by its name.

    Gives each crew's score in per cent, the ``causes`` of the careless crew's losses by station,
    and the ``problems`` that make the drill unfair, if any.
    """
    trial = try_drill(load_drill(drill), seed)
    return {
        "careful_score_percent": trial.careful.score,
        "careless_score_percent": trial.careless.score,
        "causes": {station: found for station, found in trial.careless.causes.items() if found},
        "problems": trial.complaints,
    }
