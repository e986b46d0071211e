"""What really happened in a season, gathered from the ground and from the units."""

from collections.abc import Sequence

import numpy as np

from acquisition.motion.ground import Ground
from acquisition.motion.waves import SolvedWavefield
from acquisition.simulation.operation import FieldOperation
from acquisition.truth import SolvedWaves, Truth
from processing.picks import Picks
from processing.synthetics.band_limit import WHOLE_BAND


def what_happened(ground: Ground, operations: Sequence[FieldOperation]) -> Truth:
    """The truth of a season. Any shots belong to the first of the ``operations``."""
    clock_errors = {}
    for firing in ground.firings:
        for placement in ground.plan.deployments[firing.shot.deployment - 1].placements:
            error = operations[0].clock_error(placement, firing)
            clock_errors[firing.shot.name, placement.station] = error
    faults = {where: kinds for own in operations for where, kinds in _faults(own).items()}
    shot_times = {firing.shot.name: firing.time for firing in ground.firings}
    solved = None
    if isinstance(ground.waves, SolvedWavefield):
        frequency = ground.waves.waves.solver.frequency
        solved = SolvedWaves(frequency, WHOLE_BAND * frequency)
    return Truth(true_arrivals(ground), shot_times, clock_errors, faults, solved)


def _faults(operation: FieldOperation) -> dict[tuple[int, str], list[str]]:
    faults: dict[tuple[int, str], list[str]] = {}
    for fault in operation.faults:
        where = fault.placement.deployment, fault.placement.station
        faults.setdefault(where, []).append(fault.kind)
    for placement in operation.placements:
        if operation.ran_flat(placement):
            faults.setdefault((placement.deployment, placement.station), ["flat_battery"])
    return faults


def true_arrivals(ground: Ground) -> Picks:
    """For each pair of a shot and a station, the first arrival and then each phase's earliest."""
    stations = {station.name: station for station in ground.plan.stations}
    rows = [
        (shot.name, station.name, shot.position, station.position, time, phase)
        for firing in ground.firings
        for shot in [firing.shot]
        for placement in ground.plan.deployments[shot.deployment - 1].placements
        for station in [stations[placement.station]]
        for phase, time in ground.waves.arrivals(firing, station.name).items()
    ]
    if not rows:
        return Picks.concatenate([])
    shots, names, sources, receivers, times, phases = map(np.array, zip(*rows, strict=True))
    return Picks(shots, names, sources, receivers, times, phase=phases)
