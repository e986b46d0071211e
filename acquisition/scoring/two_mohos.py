"""The Moho from the shots beside that from the earthquakes, station by station."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from acquisition.scoring.moho import CELL, Moho
from acquisition.scoring.teleseismic import ArrayScores
from processing.arrays import Floats, average, rms


@dataclass(frozen=True)
class TwoMohos:
    """A value for each station of the plan; NaN where there is none. Depths are metres."""

    refraction: Floats
    receiver_functions: Floats
    true: Floats
    vp_vs: Floats
    true_vp_vs: Floats

    @classmethod
    def compare(cls, moho: Moho, array: ArrayScores) -> "TwoMohos":
        """A station takes the depth of the reflection points that lie within a cell of it.

        The earthquakes' Moho is the CCP stack's. The scattering image is linear about a level Moho,
        and overstates relief of several kilometres.
        """
        apart = np.linalg.norm(array.positions[:, np.newaxis] - moho.cells.places, axis=-1)
        refraction = np.array([average(moho.cells.depth[near]) for near in apart <= CELL])
        x, y = array.positions.T[..., np.newaxis]
        z = np.linspace(array.plan.earth.surface(array.positions), array.truth, 402).T[:, 1:-1]
        rock = array.plan.earth.materials_at(x, y, z)
        true_ratio = np.sum(1 / np.where(rock.vs > 0, rock.vs, np.inf), 1) / np.sum(1 / rock.vp, 1)
        return cls(refraction, array.depths("ccp"), array.truth, array.column("kappa"), true_ratio)

    def summary(self) -> dict[str, Any]:
        apart = (self.receiver_functions - self.refraction) / 1000
        both, measured = np.isfinite(apart), np.isfinite(self.vp_vs)
        return {
            "stations": int(both.sum()),
            "rms_difference_km": rms(apart),
            "mean_difference_km": average(apart),
            "worst_difference_km": max(np.abs(apart[both]).tolist(), default=np.nan),
            "vp_vs_stations": int(measured.sum()),
            "vp_vs": average(self.vp_vs),
            "true_vp_vs": average(self.true_vp_vs[measured] if measured.any() else self.true_vp_vs),
        }
