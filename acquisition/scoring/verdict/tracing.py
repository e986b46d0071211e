"""From a miss to its cause, by putting right one thing after another."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from acquisition.scoring.verdict.data_limits import missing_picks, wrong_picks
from acquisition.scoring.verdict.findings import Cause, Limit
from acquisition.scoring.verdict.replay import Replay
from acquisition.wording import distance, milliseconds
from processing.formats.text import counted
from processing.tomography import Tomogram

_NEARLY_ALL = 0.05
"""If no greater share of the arrivals is unpicked, adding them is not worth an inversion."""


@dataclass(frozen=True)
class Attempt:
    """Whether an inversion would have met a target, and a clause that says what it gives."""

    met: bool
    words: str


NOTHING = Attempt(False, "there is too little to invert")


@dataclass(frozen=True)
class Aim(ABC):
    """A target under one line."""

    replay: Replay

    @abstractmethod
    def attempt(self, tomogram: Tomogram) -> Attempt:
        """How an inversion of this line fares."""

    def foregone(self) -> Limit | None:
        """Why no picks could have reached it, if that is plain without an inversion."""
        return None

    def obstacle(self, tomogram: Tomogram) -> Limit | None:
        """What in the Earth or the layout kept it from a ``tomogram`` of the true times."""
        return None

    @property
    def is_the_section(self) -> bool:
        """Whether the stored result is known to be what the line's own picks give."""
        return True


def trace(aim: Aim) -> Limit:
    """Put the picks right; if that is not enough, add those that are missing.

    Whichever first reaches the target was its limit. If neither does, no field work would have.
    """
    if limit := aim.foregone():
        return limit
    replay = aim.replay
    ideal = replay.invert("picked")
    if (attempt := _attempt(aim, ideal)).met:
        return _after_picking(aim, attempt)
    if len(replay.unpicked) > _NEARLY_ALL * len(replay.planned):
        ideal = replay.invert("planned")
        if (attempt := _attempt(aim, ideal)).met:
            return missing_picks(replay).after(f"With a true time on every trace, {attempt.words}.")
    limit = _too_few(replay) if ideal is None else aim.obstacle(ideal) or _ambiguous(replay, ideal)
    return limit.after(f"Even with the true times, {attempt.words}.")


def _attempt(aim: Aim, tomogram: Tomogram | None) -> Attempt:
    return NOTHING if tomogram is None else aim.attempt(tomogram)


def _after_picking(aim: Aim, exact: Attempt) -> Limit:
    """Enough traces were picked, so the fault lies in the picks or in what was made of them."""
    replay = aim.replay
    if not aim.is_the_section:
        again = _attempt(aim, replay.invert("own"))
        if again.met:
            return Limit(
                Cause.INVERSION,
                f"The picks are good enough: when they are inverted again, {again.words}. The "
                "depths in layers/ are not those.",
                "Make them again with `shotpoint process --force`, or invert picks.csv with "
                "`shotpoint tomo`.",
            )
    return wrong_picks(replay).after(f"With true times in place of the picks, {exact.words}.")


def _too_few(replay: Replay) -> Limit:
    traces = counted(len(replay.planned), "arrival")
    return Limit(Cause.SPACING, f"Line {replay.line} has only {traces}.", "Add shots and stations.")


def _ambiguous(replay: Replay, ideal: Tomogram) -> Limit:
    """A wrong model that fits the true times shows that they do not fix the Earth."""
    misfit = milliseconds(ideal.rms)
    if ideal.rms > replay.tolerances.pick:
        return Limit(
            Cause.INVERSION,
            f"The inversion fits even those to only {misfit} RMS.",
            "Invert picks.csv with `shotpoint tomo` on a finer grid, or fit sharp layers to it "
            "with `shotpoint rays`.",
        )
    gap = replay.shot_gap
    return Limit(
        Cause.AMBIGUITY,
        f"That model fits them to {misfit} RMS, so these shots and stations hardly tell it from "
        "the truth.",
        f"Add shots, so that more rays cross: one every {distance(gap / 2)}, in place of "
        f"{distance(gap)}."
        if np.isfinite(gap)
        else "Add shots, so that the line is heard in both directions.",
    )
