"""The Rayleigh mode of the ground between any shot and any station."""

from dataclasses import astuple, dataclass, field
from functools import cached_property

import numpy as np

from acquisition.motion.shooting import JUST_UNDER, MOST_VP_VS
from acquisition.plan.loading import Plan
from acquisition.survey import Shot, Station
from processing.arrays import Floats
from processing.earth.elastic import Materials
from processing.synthetics.far_field import FarField
from processing.synthetics.pulses import Pulses
from processing.synthetics.rayleigh import Mode, fundamental_mode, ground_roll, layer_depths

REACH = 120e3
"""Metres beyond which ground roll is lost in the noise."""

_BAND = np.geomspace(1 / 50, 10, 160)
"""The frequencies at which modes are known, in multiples of the survey's."""
_SLOWEST, _FASTEST = 50.0, 5000.0
"""Metres a second: the range of S velocity that the mesh is made for."""
_COLUMNS, _MOST_A_LINE = 48, 17
_ALONG_A_PATH = np.linspace(0, 1, 24)[:, np.newaxis]

# Assumed. Rock is cracked near its surface, over a depth that a survey's model is too coarse for.
_CRACKED_SHARE = 0.2
_CRACKED_DEPTH = 1e-3, 300.0
"""As a share of the survey's reach, and the most in metres."""
_MOST_Q = 60.0


@dataclass(frozen=True, eq=False)
class GroundRoll:
    """Modes are found under each shot and at a few places on each line, and blended between."""

    plan: Plan
    _by_ground: dict[tuple[bytes, float], Mode] = field(default_factory=dict)
    _by_shot: dict[tuple[float, float, float], Mode] = field(default_factory=dict)

    def between(self, shot: Shot, station: Station, far: FarField, first: float) -> Pulses:
        """Upward and outward ground velocity at a station, none of it before the ``first`` wave."""
        start, step = np.array([shot.x, shot.y]), np.array([station.x - shot.x, station.y - shot.y])
        places, curves = self._columns
        apart = np.sum((start + _ALONG_A_PATH * step - places[:, np.newaxis]) ** 2, axis=-1)
        weights = (apart + 1e-6) ** -2.0
        weights /= weights.sum(axis=0)
        on_the_way, at_the_end = curves[:4] @ weights.mean(axis=1), curves[4:] @ weights[:, -1]
        path = Mode(self._frequencies, *on_the_way[1:], *at_the_end)
        if (place := (shot.x, shot.y, shot.depth)) not in self._by_shot:
            self._by_shot[place] = self._mode(*place)
        own = self._by_shot[place]
        excitation = own.down if far.source.kind == "force" else own.dilatation
        return ground_roll(far, path, excitation, float(np.hypot(*step)), first)

    @cached_property
    def _frequencies(self) -> Floats:
        return self.plan.scale.frequency * _BAND

    @cached_property
    def _columns(self) -> tuple[Floats, Floats]:
        """``(columns, 2)`` places, and ``(curves, frequencies, columns)`` of their modes."""
        lines = self.plan.lines.values()
        shares = np.linspace(0, 1, np.clip(_COLUMNS // len(lines), 2, _MOST_A_LINE))
        places = [line.at(share * line.length) for line in lines for share in shares]
        return np.array(places), np.stack([astuple(self._mode(*p, 0.0)) for p in places], axis=-1)

    def _mode(self, x: float, y: float, depth: float) -> Mode:
        earth, frequencies = self.plan.earth, self._frequencies
        depths = layer_depths(_SLOWEST / frequencies[-1], _FASTEST / frequencies[0])
        rock = earth.materials_at(x, y, earth.surface([(x, y)])[0] + JUST_UNDER + depths)
        scale = min(_CRACKED_DEPTH[0] * self.plan.scale.reach, _CRACKED_DEPTH[1])
        sound = 1 - _CRACKED_SHARE * np.exp(-depths / scale)
        vs, qs = np.maximum(rock.vs, rock.vp / MOST_VP_VS), np.fmin(rock.qs, _MOST_Q)
        ground = Materials(sound * rock.vp, sound * vs, rock.density, rock.qp, qs)
        if (key := (np.array(ground, np.float32).tobytes(), depth)) not in self._by_ground:
            self._by_ground[key] = fundamental_mode(depths, ground, frequencies, depth)
        return self._by_ground[key]
