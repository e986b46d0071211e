"""An array's results, beside the truth."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.motion.ground import misorientation
from acquisition.plan.array_earth import widths_from_axis
from acquisition.plan.resolved import Plan
from acquisition.run import FUNCTIONS, IMAGES
from acquisition.workflows.teleseismic import METHODS, STATIONS
from processing.arrays import Floats, average, rms
from processing.formats.tables import Table, read_table
from processing.receiver_functions.moho import AVERAGE
from processing.receiver_functions.results import REJECTED

ESTIMATES = (AVERAGE, *METHODS, "h_kappa")

_FLOOR, _FLANKS = 0.35, (0.75, 2.0)
"""Widths from a belt's axis within which a station is on its floor, and beside it."""


@dataclass(frozen=True)
class ArrayScores:
    """The results in ``folder``, for the stations of ``plan`` in its order. Depths are metres."""

    plan: Plan
    folder: Path

    @cached_property
    def table(self) -> Table:
        return read_table(self.folder / IMAGES / STATIONS, ["name", "records"], quiet=True)

    @cached_property
    def positions(self) -> Floats:
        return np.array([(station.x, station.y) for station in self.plan.stations])

    @cached_property
    def truth(self) -> Floats:
        return self.plan.earth.moho(self.positions)

    def column(self, name: str) -> Floats:
        found = dict(zip(self.table.text("name"), self.table.numbers(name, np.nan), strict=True))
        return np.array([found.get(station.name, np.nan) for station in self.plan.stations])

    def depths(self, estimate: str) -> Floats:
        return 1000 * self.column(f"{estimate}_km")

    def summary(self) -> dict[str, Any]:
        rejected = read_table(self.folder / FUNCTIONS / REJECTED, ["reason"], quiet=True)
        reasons = rejected.text("reason")
        lost = Counter(reason.partition(":")[0] for reason in reasons.tolist())
        used = int(np.nansum(self.column("records")))
        turns = [misorientation(self.plan, station.name) for station in self.plan.stations]
        missed = (self.column("misorientation_deg") - turns + 180) % 360 - 180
        return {
            "records": {
                "arrivals": used + len(reasons),
                "used": used,
                "lost": dict(lost.most_common()),
            },
            "moho": {estimate: self._errors(estimate) for estimate in ESTIMATES},
            "belts": self._belts(),
            "misorientation_rms_error_deg": rms(missed),
        }

    def _errors(self, estimate: str) -> dict[str, float]:
        errors = (self.depths(estimate) - self.truth) / 1000
        return {
            "stations": int(np.isfinite(errors).sum()),
            "rms_km": rms(errors),
            "bias_km": average(errors),
            "worst_km": max(np.abs(errors[np.isfinite(errors)]).tolist(), default=math.nan),
        }

    def _belts(self) -> dict[str, dict[str, float]]:
        """How much thinner the crust is on each belt's floor than beside it, in km."""
        found, belts = self.depths(AVERAGE), {}
        for name, belt in (self.plan.teleseisms.belts if self.plan.teleseisms else {}).items():
            widths = widths_from_axis(belt, self.positions)
            inside, beside = widths < _FLOOR, (widths > _FLANKS[0]) & (widths < _FLANKS[1])
            true, seen = (average(z[beside]) - average(z[inside]) for z in (self.truth, found))
            belts[name] = {
                "stations": int(inside.sum()),
                "true_thinning_km": true / 1000,
                "thinning_km": seen / 1000,
            }
        return belts
