"""A deployment's cabled channels, recorded together and brought home one by one."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

from acquisition.motion.shooting import Firing
from acquisition.plan.loading import Plan
from acquisition.survey import Placement
from firmware_sim import Flag, Seismograph, State, Status, Surroundings
from firmware_sim.identity import identity_of
from hil import Upload

_MARGIN_SHARE, _LEAST_MARGIN_S, _MOST_MARGIN_S = 0.25, 0.25, 2.0
"""What is recorded beyond each end of a merged trace, for the merge's filters to settle in."""


def record_cable(
    plan: Plan,
    channels: Mapping[Placement, Surroundings],
    firings: Sequence[Firing],
    executor: Executor | None = None,
) -> tuple[dict[Placement, Upload], dict[str, float]]:
    """Record some shots on the channels of one seismograph, given in their order on the cable.

    Returns
    -------
    uploads
        For each channel, one stacked record of each shot, stamped with the shot's logged time.
    lateness
        The seconds by which each shot's trigger was late.
    """
    first = next(iter(channels))
    profile, rate = plan.profiles[first.instrument], plan.rates[first.instrument]
    by_serial = {placement.serial: around for placement, around in channels.items()}
    seismograph = Seismograph(profile, by_serial, plan.seed, executor=executor)
    margin = min(max(_MARGIN_SHARE * plan.record.duration, _LEAST_MARGIN_S), _MOST_MARGIN_S)
    lateness = {}
    for firing in firings:
        shot = firing.shot
        end = plan.record.end + (shot.sweep.length if shot.sweep else 0) + margin
        start = plan.record.start - margin
        lateness[shot.name] = seismograph.record(shot.time, firing.times, start, end, rate)
    uploads, began = {}, plan.deployments[first.deployment - 1].start
    for placement in channels:
        image, millivolts = seismograph.image(placement.serial), 1000 * profile.battery.full_v
        status = Status(State.UPLOAD, Flag(0), round(millivolts), rate, 0, len(image), began)
        uploads[placement] = Upload(identity_of(profile, placement.serial), status, image)
    return uploads, lateness
