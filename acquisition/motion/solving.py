"""One section's seismograms and first arrivals, and the files that keep them until a run ends."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from scipy import ndimage

from acquisition.motion.sections import Sampled, Section
from acquisition.motion.shooting import rock_at, usual_source
from acquisition.plan.loading import Plan
from processing.arrays import Floats
from processing.earth.sounding import BYTES_A_NODE, MOST_NODES
from processing.formats.output import result_file
from processing.synthetics.band_limit import SAMPLES_A_PERIOD, band_limited
from processing.waves import Simulation, grid_spacing


@dataclass(frozen=True, eq=False)
class Solved:
    """What a section's stations feel of the transient of an ordinary shot.

    Attributes
    ----------
    knots : (stations, 2, samples) m/s upward and outward, as the coefficients of a cubic B-spline.
    start : seconds after the shot of the first of them.
    first : (stations,) seconds to the first arrival.
    """

    knots: Floats
    start: float
    first: Floats

    @classmethod
    def read(cls, path: Path) -> "Solved | None":
        """None if the file is missing or damaged."""
        try:
            with path.open("rb") as file, np.load(file) as kept:
                return cls(kept["knots"], float(kept["start"]), kept["first"])
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            return None

    def write(self, path: Path) -> None:
        with result_file(path, force=True) as draft:
            np.savez(draft, knots=self.knots, start=self.start, first=self.first)


@dataclass(frozen=True, eq=False)
class Solver:
    """Solves a plan's sections up to a ``frequency`` in Hz."""

    plan: Plan
    frequency: float

    @property
    def rate(self) -> float:
        return SAMPLES_A_PERIOD * self.frequency

    def simulation(self, sampled: Sampled, delay: float = 0.0) -> Simulation:
        duration = max(self.plan.record.end, 1 / self.frequency) + delay
        return Simulation(sampled.grid, sampled.source, sampled.receivers, duration, self.frequency)

    def solve(self, section: Section, threads: int | None = None) -> Solved:
        earth, shot = self.plan.earth, section.shot
        bottom, slowest = section.sound(earth, self.plan.record.end)
        sampled = section.sample(earth, bottom, grid_spacing(slowest, self.frequency), MOST_NODES)
        source = usual_source(shot, rock_at(earth, shot.position))
        wavelet, delay = band_limited(source, self.frequency, self.plan.record.end)
        simulation = self.simulation(sampled, delay)
        velocity = simulation.run(
            wavelet, 1 / self.rate, kind=source.kind, threads=threads
        ).velocity
        knots = ndimage.spline_filter1d(velocity[:, ::-1] * [[-1], [1]], output=np.float32)
        return Solved(knots, -delay, sampled.first_arrivals())

    def grid_memory(self, section: Section) -> float:
        """Bytes that a section's grid takes."""
        earth = self.plan.earth
        bottom, slowest = section.sound(earth, self.plan.record.end)
        area = section.length * (bottom + section.shot.elevation)
        return BYTES_A_NODE * min(area / grid_spacing(slowest, self.frequency) ** 2, MOST_NODES)

    def file_name(self, section: Section) -> str:
        """It changes with anything that would change the solution."""
        what = repr((section.shot, section.stations, self.frequency, self.plan.record)).encode()
        return f"{hashlib.blake2b(self._digest + what, digest_size=8).hexdigest()}.npz"

    @cached_property
    def _digest(self) -> bytes:
        source = self.plan.source
        digest = hashlib.blake2b(repr((version("shotpoint"), source.text)).encode())
        for path in source.files.values():
            digest.update(path.read_bytes())
        return digest.digest()
