"""The checks, and the three places to make them: a simulated unit, a bare port, and the rig."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from firmware_sim.profile import Profile
from firmware_sim.recorder import FirmwareFactory
from firmware_sim.settings import SettingsError, nearest
from hil.bench import Bench, PortBench, SimulatedBench
from hil.conformance.behaviour import recording, sampling, timekeeping
from hil.conformance.check import Check, NotApplicable, checks_in
from hil.conformance.models import on_mains, rig_models
from hil.conformance.running import Restart, Result, Units, given_up, run_all
from hil.conformance.signals import inject, murmur
from hil.conformance.wire import (
    comparison,
    framing,
    media,
    panel,
    set_up,
    storage,
    time_code,
    triggering,
    version_2,
)
from hil.drivers import StandardDriver, load_driver
from hil.drivers.loading import DriverLike, simulated_unit
from hil.errors import LinkError, NoAnswer
from hil.ports import SerialLink

_WIRE = checks_in(
    framing, set_up, storage, media, panel, time_code, triggering, version_2, comparison
)
_BEHAVIOUR = checks_in(timekeeping, recording, sampling)
CHECKS = tuple(
    sorted([*(replace(c, wire=True) for c in _WIRE), *_BEHAVIOUR], key=lambda check: check.slow)
)
"""The slow ones come last."""


def check_simulated(
    model: str | Profile | None = None,
    *,
    firmware: FirmwareFactory | None = None,
    seed: int = 0,
    only: Collection[str] = (),
    driver: DriverLike = None,
    quick: bool = False,
) -> Iterator[Result]:
    """Make each check on a fresh unit, in virtual time.

    Parameters
    ----------
    model
        A bundled model, a profile or its file. By default the driver's, or else a PRS1.
    firmware
        By default the driver's, or else the standard firmware. It may be an outside device.
    seed
        Decides the unit's parts, and the checks' random steps and signals.
    only
        The names of the checks to make, if not all.
    driver
        For a recorder with its own protocol, which is spared the checks of ours.
    quick
        Skip the checks that take a device more than a few seconds.
    """
    checks, driver = _chosen(only), load_driver(driver)
    profile, firmware = simulated_unit(driver, model, firmware)
    return run_all(checks, _simulated([profile], firmware, seed, driver), driver, quick)


def check_port(
    link: SerialLink,
    *,
    erase: bool = False,
    only: Collection[str] = (),
    driver: DriverLike = None,
    quick: bool = False,
    seed: int = 0,
    watch_s: float = timekeeping.WATCH_S,
) -> Iterator[Result]:
    """Make the checks that need only a port, in real time. They erase the unit.

    Parameters
    ----------
    link
        The open port.
    erase
        Go ahead even if the unit is armed or holds data.
    only, driver, quick, seed
        As for `check_simulated`.
    watch_s
        For how many seconds ``steady_clock`` watches the clock.
    """
    checks, driver = _chosen(only, watch_s), load_driver(driver)
    try:
        operator = PortBench(link, driver=driver).operator
        operator.identify()
        in_use = not erase and (operator.status().armed or not operator.is_empty())
    except LinkError as error:
        return given_up(checks, Result(checks[0].name, checks[0].rule, "failed", str(error)))
    if in_use:
        raise LinkError(
            f"{link.port.url}: the unit is armed or holds data, which the checks would erase; "
            "upload and erase it first, or give --erase"
        )

    def results() -> Iterator[Result]:
        yield from run_all(checks, _on_port(link, seed, driver), driver, quick)
        with suppress(LinkError):  # The checks have already said what is wrong with this unit.
            operator.discard()

    return results()


def check_rig(
    device: FirmwareFactory,
    link: SerialLink | None = None,
    *,
    model: str | Profile | None = None,
    only: Collection[str] = (),
    driver: DriverLike = None,
    quick: bool = False,
    seed: int = 0,
    watch_s: float = timekeeping.WATCH_S,
) -> Iterator[Result]:
    """Make every check on a device, with the rig for its board. They erase the device.

    Parameters
    ----------
    device
        An ``OutsideDevice``.
    link
        Its ``bare_link()``, on which its own timer is checked in real time before the rig takes the
        timer's place. Without it, or if the device obeys the rig already, those checks are skipped.
    model
        What the device plays. By default the driver's profile; or with our protocol, three units
        in turn, which between them have each feature of version 1 and lack each.
    only, driver, quick, seed, watch_s
        As for `check_port`.
    """
    checks, driver = _chosen(only, watch_s), load_driver(driver)
    several = model is None and driver is StandardDriver
    models = rig_models() if several else [simulated_unit(driver, model, device)[0]]
    rigged = _simulated(models, device, seed, driver)

    def units(check: Check) -> dict[str, Restart]:
        if not check.own_clock:
            return rigged(check)
        if link is not None:
            with suppress(NoAnswer):
                PortBench(link, driver=driver).operator.identify()
                return _on_port(link, seed, driver)(check)
        raise NotApplicable("the device's own timer is out of reach; reset it, to leave the rig")

    return run_all(sorted(checks, key=lambda check: not check.own_clock), units, driver, quick)


def _simulated(
    models: Sequence[Profile], firmware: FirmwareFactory, seed: int, driver: DriverLike
) -> Units:
    def restart(profile: Profile) -> Bench:
        bench = SimulatedBench(on_mains(profile), firmware=firmware, seed=seed, driver=driver)
        if len(models) > 1 and (said := bench.operator.identity.channels) < len(profile.channels):
            raise NotApplicable(f"the device has only {said} channel(s)")
        inject(bench, murmur(profile))
        return bench

    return lambda check: {
        model.name if len(models) > 1 else "": partial(restart, check.alter(model))
        for model in models
    }


def _on_port(link: SerialLink, seed: int, driver: DriverLike) -> Units:
    def restart() -> Bench:
        bench = PortBench(link, seed=seed, driver=driver)
        bench.operator.discard()
        return bench

    def units(check: Check) -> dict[str, Restart]:
        if check.needs_rig:
            raise NotApplicable("needs the rig, to control time, power and inputs")
        return {"": restart}

    return units


def _chosen(only: Collection[str], watch_s: float = timekeeping.WATCH_S) -> list[Check]:
    names = [check.name for check in CHECKS]
    for name in only:
        if name not in names:
            raise SettingsError(f"there is no check {name!r}; {nearest(name, names)}")
    if not 1 <= watch_s <= 86_400:
        raise SettingsError(f"cannot watch the clock for {watch_s:g} s; give from 1 to 86,400")
    steady = timekeeping.check_steady_clock
    watching = replace(steady, run=partial(steady.run, watch_s=watch_s))
    return [watching if c is steady else c for c in CHECKS if c.name in only or not only]
