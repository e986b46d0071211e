"""What a crew does with its hands: to a geophone, a battery or the button."""

from collections.abc import Callable
from dataclasses import dataclass, field

from acquisition.plan.loading import Plan
from acquisition.simulation.bench import Steps
from acquisition.simulation.logbook import Logbook
from acquisition.times import SECOND
from acquisition.trainer.actions import NotNow
from acquisition.trainer.geophone import STOMP_AT, STOMP_SECONDS
from acquisition.trainer.kit import Kit
from firmware_sim.states import Led
from firmware_sim.words import choose_gain
from processing.seeds import generator

_STAND_STILL_SECONDS = 20


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise NotNow(problem)


@dataclass
class Hands:
    """Each job checks that it can be done, takes its time, and says what came of it.

    ``soft_ground`` holds the tilt that a geophone takes on at stations where it is unusually large.
    """

    log: Logbook
    plan: Plan
    seed: int
    declination: float
    soft_ground: dict[str, float] = field(default_factory=dict)

    def plant(self, kit: Kit, station: str) -> Steps:
        yield from self._set_down(kit, station, in_clearing=False)
        return f"Planted at {station}."

    def move(self, kit: Kit) -> Steps:
        yield from self._set_down(kit, self._planted(kit), in_clearing=True)
        return "Moved a few paces to open sky, and planted afresh."

    def bury(self, kit: Kit) -> Steps:
        return self._adjust(kit, 120, "Dug in, and the soil packed around it.", loose=False)

    def lift(self, kit: Kit) -> Steps:
        station = self._planted(kit)
        yield self.log.env.timeout(60 * self.plan.crews.lift_min)
        kit.handle(station=None, plugged=False)
        return f"Lifted from {station}."

    def plug(self, kit: Kit) -> Steps:
        return self._adjust(kit, 15, "Geophone plugged in.", plugged=True)

    def unplug(self, kit: Kit) -> Steps:
        return self._adjust(kit, 15, "Geophone unplugged.", plugged=False)

    def level(self, kit: Kit) -> Steps:
        return self._adjust(kit, 90, "Geophone levelled.", tilt=0.0)

    def orient(self, kit: Kit, compass: float) -> Steps:
        _require(kit.has_arrow, "A vertical geophone has no arrow to point.")
        text = f"Arrow set to {compass % 360:03.0f}° by compass."
        return self._adjust(kit, 60, text, arrow=compass + self.declination)

    def change_geophone(self, kit: Kit) -> Steps:
        return self._adjust(kit, 240, "A spare geophone is in its place.", reversed=False)

    def stomp(self, kit: Kit) -> Steps:
        """Watch the converter's output, which neither needs a window nor uses memory."""
        self._planted(kit)
        _require(kit.unit.powered, "The unit has no power, so its monitor shows nothing.")
        yield self.log.env.timeout(_STAND_STILL_SECONDS)
        board, rate = kit.unit.board, int(kit.unit.profile.sample_rate)
        start = board.clock()
        kit.itinerary.stomps.append(self.log.now + round(STOMP_AT * SECOND))
        yield self.log.env.timeout(STOMP_SECONDS + 0.1)
        words = board.recall(start, rate, round(STOMP_SECONDS * rate), choose_gain)
        kit.seen.stomp = kit.unit.profile.sample_format.decode(words.T.copy())[0]
        return "Stomped a pace south of the geophone."

    def button(self, kit: Kit) -> Steps:
        kit.unit.press_button()
        yield self.log.env.timeout(3)
        kit.seen.pressed = True
        if kit.unit.leds & Led.RECORDING:
            return "Button pressed: REC is lit, and the unit records a calibration pulse."
        return "Button pressed: nothing happens. Only an armed unit answers it."

    def pull_battery(self, kit: Kit) -> Steps:
        _require(kit.unit.powered, "The unit has no power as it is.")
        return self._power(kit, kit.unit.power_off, 10, "Battery pulled. The lamps are out.")

    def connect_battery(self, kit: Kit) -> Steps:
        _require(not kit.unit.powered, "The battery is connected already.")
        _require(kit.unit.board.battery.charge_ah > 0, "This battery is flat; fit a fresh one.")
        return self._power(kit, kit.unit.power_on, 10, "Battery connected.")

    def fresh_battery(self, kit: Kit) -> Steps:
        how = " on the spare socket, with no break in power" if kit.unit.powered else ""
        return self._power(kit, kit.unit.service, 120, f"Fresh battery fitted{how}.")

    def _set_down(self, kit: Kit, station: str, in_clearing: bool) -> Steps:
        yield self.log.env.timeout(60 * self.plan.crews.plant_min)
        random = generator(self.seed, "plant", station, len(kit.itinerary.history))
        kit.handle(
            station=station,
            tilt=self.soft_ground.get(station, random.uniform(5, 9)),
            lean=random.uniform(0, 360),
            arrow=random.choice([-1, 1]) * random.uniform(30, 75) if kit.has_arrow else 0.0,
            plugged=kit.is_node,
            loose=kit.is_node,
            in_clearing=in_clearing,
        )

    def _power(self, kit: Kit, switch: Callable[[], None], seconds: int, text: str) -> Steps:
        switch()
        kit.seen.status = None
        yield self.log.env.timeout(seconds)
        return text

    def _adjust(self, kit: Kit, seconds: int, text: str, **changes: object) -> Steps:
        self._planted(kit)
        yield self.log.env.timeout(seconds)
        kit.handle(**changes)
        return text

    @staticmethod
    def _planted(kit: Kit) -> str:
        if kit.geophone.station is None:
            raise NotNow(f"Unit {kit.serial} is in the truck; plant it first.")
        return kit.geophone.station
