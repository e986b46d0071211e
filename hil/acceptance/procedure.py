"""Taking a unit through every measurement that its bench allows."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from firmware_sim.messages import Program
from firmware_sim.profile import Profile, load_profile
from firmware_sim.recorder import FirmwareFactory, Recorder
from firmware_sim.settings import SettingsError, nearest
from hil.acceptance.clock import measure_clock
from hil.acceptance.linearity import measure_distortion_and_crosstalk, measure_gain_steps
from hil.acceptance.noise import measure_noise
from hil.acceptance.response import measure_pulse, measure_response
from hil.acceptance.results import QUANTITIES, Acceptance, Measurement, Outcome, unjudged
from hil.acceptance.stand import Stand
from hil.bench import Bench, PortBench, SimulatedBench
from hil.conformance.models import on_mains
from hil.drivers import StandardDriver, load_driver
from hil.drivers.loading import DriverLike, declaration_of, simulated_unit
from hil.errors import LinkError, RigError
from hil.field.each import Facts, on_each
from hil.ports import SerialLink
from hil.rig import OutsideDevice

FAULTS = {
    "gain": (Recorder.miscalibrate, "percent", -90, 1000),
    "noise": (Recorder.amplify_noise, "times", 0, 1000),
    "drift": (Recorder.detune_clock, "ppm", -1000, 1000),
}
"""What can be planted in a simulated unit: how, in what unit, and within what bounds."""

_VIRTUAL_DRIFT_S, _REAL_DRIFT_S = 86_400, 60
_OF_THE_UNIT = "drift", "clock_setting"


def accept(
    bench: Bench,
    profile: str | Profile | None = None,
    *,
    quiet: bool = False,
    drift_s: float | None = None,
    erase: bool = False,
) -> Acceptance:
    """Measure the unit on a bench, and hold it against a profile. It is left empty.

    Parameters
    ----------
    bench
        Any bench. One that has ``shake(motion)`` and ``now``, as ``SimulatedBench`` has, is used
        as a shake table. Without those, only the clock, the noise and a pulse can be measured.
    profile
        By default the driver's, or else the bundled one that the unit names.
    quiet
        The sensors are still, so all noise is the unit's own. A table at rest is taken to be.
    drift_s
        The longest wait for the clock to drift, in seconds: by default 60, or a day in simulation.
    erase
        Go on even if the unit is armed or holds data, which are then lost.

    Returns
    -------
    Acceptance
        A unit that stops answering has a failed ``link``, and keeps what was measured by then.

    Raises
    ------
    LinkError
        If the unit does not answer at first, does not match the profile, or holds data.
    """
    operator, unit = bench.operator, bench.operator.identify()
    wanted = profile or operator.profile or unit.model
    stand = Stand(bench, wanted if isinstance(wanted, Profile) else load_profile(wanted))
    _require_match(stand)
    if not erase and (operator.status().armed or not operator.is_empty()):
        raise LinkError(
            "the unit is armed or holds data, which the tests would erase; "
            "upload and erase it first, or give --erase"
        )
    virtual = isinstance(bench, SimulatedBench)
    drift_s = drift_s or (_VIRTUAL_DRIFT_S if virtual else _REAL_DRIFT_S)
    found: list[Measurement] = []
    reason = "the channel gave no signal" if stand.table else "this needs a shake table"
    try:
        for measurement in _measure(stand, quiet, drift_s):
            found.append(measurement)
    except (LinkError, RigError) as error:
        found.append(Measurement("link", "", "failed", note=_why_lost(bench, error)))
        reason = "the tests ended before this"
    found += _rest(stand, found, reason)
    order, components = ["link", *QUANTITIES], stand.profile.components
    found.sort(key=lambda each: (order.index(each.quantity), components.find(each.component)))
    name = f"{unit.model} {unit.serial}"
    return Acceptance(name, stand.profile, _described(stand), tuple(found), tuple(stand.curves))


def accept_ports(
    urls: Sequence[str],
    connect: Callable[[str], SerialLink],
    model: str | None,
    *,
    driver: DriverLike,
    quiet: bool,
    drift_s: float | None,
    erase: bool,
) -> list[Acceptance]:
    """Measure the units on some ports, all at once. One that cannot be tested stops no other."""
    profile = load_profile(model) if model else None
    declared = declaration_of(load_driver(driver))
    if not (profile or issubclass(declared.driver, StandardDriver)):
        declared.require_profile("an acceptance report without --model")

    def job(link: SerialLink) -> Facts:
        bench = PortBench(link, driver=driver)
        return {"result": accept(bench, profile, quiet=quiet, drift_s=drift_s, erase=erase)}

    def untested(facts: Facts) -> Acceptance:
        name = f"{facts['model']} {facts['serial']}" if "serial" in facts else facts["port"]
        return Acceptance(name, None, "", (Measurement("link", "", "failed", note=facts["error"]),))

    reports = on_each(urls, connect, job, driver=driver)
    return [facts.get("result") or untested(facts) for facts in reports]


def accept_simulated(
    model: str | Profile | None = None,
    *,
    unit_count: int = 1,
    faults: Mapping[str, float] | None = None,
    firmware: FirmwareFactory | None = None,
    driver: DriverLike = None,
    seed: int = 0,
    drift_s: float | None = None,
) -> Iterator[Acceptance]:
    """Measure simulated units, or a device on the rig, on a shake table in virtual time.

    They run on mains power, since a battery need not last as long as the tests.

    Parameters
    ----------
    model, firmware, driver, seed
        As for ``SimulatedBench``.
    unit_count
        How many units, with serial numbers from 1.
    faults
        Planted in the first: ``gain`` in percent, ``noise`` as a factor, ``drift`` in ppm.
    drift_s
        As for ``accept``.
    """
    for name, size in (faults or {}).items():
        if name not in FAULTS:
            raise SettingsError(f"there is no fault {name!r}; {nearest(name, FAULTS)}")
        _, unit, low, high = FAULTS[name]
        if not low <= size <= high:
            raise SettingsError(
                f"a {name} of {size:g} is out of range; give {low} to {high} {unit}"
            )
    profile, firmware = simulated_unit(driver, model, firmware)
    powered = on_mains(profile)
    for serial in range(1, unit_count + 1):
        bench = SimulatedBench(powered, firmware=firmware, seed=seed, driver=driver, serial=serial)
        for name, size in (faults or {}).items() if serial == 1 else ():
            FAULTS[name][0](bench.unit, size)
        yield accept(bench, profile, drift_s=drift_s)


def _require_match(stand: Stand) -> None:
    unit, profile = stand.operator.identity, stand.profile
    if unit.channels < len(profile.channels) or stand.rate not in unit.sample_rates:
        wanted = f"{len(profile.channels)} channel(s) at {stand.rate} samples a second"
        raise LinkError(f"the unit cannot record a {profile.name}'s {wanted}; give its own --model")


def _why_lost(bench: Bench, error: Exception) -> str:
    if isinstance(bench, SimulatedBench) and any(
        event.kind == "battery_flat" for event in bench.unit.events
    ):
        return "its battery ran flat; give it a larger one, or a shorter drift_s"
    return str(error)


def _measure(stand: Stand, quiet: bool, drift_s: float) -> Iterator[Measurement]:
    stand.operator.discard()
    stand.operator.configure(Program(stand.rate))
    yield from measure_clock(stand, drift_s)
    yield from measure_noise(stand, quiet or stand.table is not None)
    if stand.table:
        yield from measure_response(stand)
        yield from measure_distortion_and_crosstalk(stand)
        yield from measure_gain_steps(stand)
    elif stand.operator.can("calibrates"):
        yield from measure_pulse(stand)


def _rest(stand: Stand, found: list[Measurement], reason: str) -> Iterator[Measurement]:
    """A line for each quantity that has none, so that nothing is passed by being left out."""
    profile, done = stand.profile, {(each.quantity, each.component) for each in found}
    lacks = {
        "gain_steps": "its gain is fixed" * (profile.converter.gain_steps == 1),
        "crosstalk": "it has one channel" * (len(profile.channels) == 1),
    }
    for quantity, limit in stand.limits.items():
        outcome: Outcome = "inapplicable" if lacks.get(quantity) else "unmeasured"
        for component in [""] if quantity in _OF_THE_UNIT else profile.components:
            if (quantity, component) not in done:
                yield unjudged(quantity, component, outcome, limit, lacks.get(quantity) or reason)


def _described(stand: Stand) -> str:
    bench = stand.bench
    if isinstance(bench, SimulatedBench):
        if isinstance(bench.unit.firmware, OutsideDevice):
            return (
                "A device on the rig. Its firmware is real, but its sensors, converter and crystal "
                "are simulated, so these figures say nothing of its own."
            )
        return "Simulated, on a shake table and in virtual time."
    bound = stand.source.uncertainty_ns
    within = "of unknown accuracy" if bound is None else f"within {bound / 1e6:.3g} ms of UTC"
    table = "a" if stand.table else "no"
    return f"On a port, with {table} shake table. Reference clock: {stand.source.name}, {within}."
