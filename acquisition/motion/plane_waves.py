"""An earthquake's P wave, as a plane wave that comes up through the crust under each station."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft, signal

from acquisition.plan.resolved import Plan
from acquisition.plan.teleseisms import Teleseisms, origin_time
from acquisition.times import SECOND
from processing.arrays import Floats
from processing.earth import Earth
from processing.earth.column import Column
from processing.formats.projection import headings
from processing.receiver_functions import Earthquake, Ray
from processing.receiver_functions.rotation import direction, zrt_axes
from processing.seeds import generator, split_seed
from processing.synthetics.plane_waves import plane_wave_response
from processing.synthetics.teleseism import Rupture, coda
from processing.synthetics.timeline import Timeline

_LEAD, _LENGTH = 16, 256
"""Seconds before the predicted P at which the motion begins, and for which it lasts."""
_LATEST_P = 900
"""Seconds that P takes to go 100 degrees, and some to spare."""
_HIGHEST = 4
"""Hz. The mantle lets nothing higher through."""
_RATE = 80
"""Samples a second, between which a straight line is within 1% at the highest frequency."""
_RESIDUAL = 0.8
"""Seconds RMS by which P misses the tables' time. Assumed."""
_DEPTHS = np.concatenate([np.arange(0, 2e3, 10), np.arange(2e3, 120e3, 50)])
"""Metres under a station at which the Earth is sampled."""
_COMPASS = np.array([direction(0, -90), direction(0, 0), direction(90, 0)])


class PlaneWavefield:
    """The ``Wavefield`` of a plan's earthquakes, with every conversion and multiple."""

    def __init__(self, plan: Plan, teleseisms: Teleseisms) -> None:
        self._plan, self._teleseisms = plan, teleseisms
        self._rays = {
            (ray.earthquake, ray.station.name): ray for own in plan.p_waves.values() for ray in own
        }
        # A recorder may ask for one wave in several pieces.
        self._motion = lru_cache(maxsize=16)(self._synthesise)

    def events(self, start: int, end: int) -> Sequence[Earthquake]:
        """The earthquakes that may be shaking a station between two times."""
        return self._teleseisms.between(start - (_LATEST_P + _LENGTH) * SECOND, end)

    def arrivals(self, event: Earthquake, station: str) -> dict[str, float]:
        if (ray := self._rays.get((event, station))) is None:
            return {}
        late = generator(self._plan.seed, "residual", station, event.time).normal(0, _RESIDUAL)
        return {"P": ((ray.onset or 0) - origin_time(event)) / SECOND + late}

    def add(
        self, motion: Floats, event: Earthquake, station: str, components: str, timeline: Timeline
    ) -> None:
        begins = self.arrivals(event, station).get("P", np.inf) - _LEAD
        if begins < timeline.end and timeline.start < begins + _LENGTH:
            samples = self._motion(self._rays[event, station])
            at = (timeline.start - begins + np.arange(timeline.count) / timeline.rate) * _RATE
            for trace, component in zip(motion, components, strict=True):
                own = samples["ZNE".index(component)]
                trace += np.interp(at, np.arange(len(own)), own, 0, 0)

    def _synthesise(self, ray: Ray) -> Floats:
        """Ground velocity up, north and east, from ``_LEAD`` before P."""
        quake, seed = ray.earthquake, self._plan.seed
        random = generator(seed, "passage", ray.station.name, quake.time)
        frequencies = np.arange(_LENGTH * _HIGHEST + 1) / _LENGTH
        rupture = Rupture(quake.magnitude, quake.depth, split_seed(seed, "rupture", quake.time))
        source = rupture.velocity(frequencies, ray.distance) * np.exp(
            -2j * np.pi * frequencies * _LEAD
        )
        up, out = plane_wave_response(crossed_by(self._plan, ray), ray.slowness, frequencies)
        share = self._teleseisms.scattering * abs(up[0])
        waves = np.array([up, out, 0 * up]) + [coda(random, frequencies, share) for _ in "ZRT"]
        spectra = _COMPASS @ zrt_axes(ray.back_azimuth).T @ (source * waves)
        samples = fft.irfft(_RATE * spectra.astype(np.complex64), _LENGTH * _RATE)
        return samples * signal.windows.tukey(_LENGTH * _RATE, _LEAD / _LENGTH)


def crossed_by(plan: Plan, ray: Ray) -> Column:
    """Flat layers that have, at each depth, the rock where this ray's Ps wave passes.

    So a station feels the basin that it stands in, and the Moho towards the earthquake.
    """
    station = next(s for s in plan.stations if s.name == ray.station.name)
    place = np.array([station.x, station.y])
    heading = headings(place[np.newaxis], [ray.back_azimuth], plan.crs)[0]
    column = _along(plan.earth, station.position, np.zeros((len(_DEPTHS), 2)))
    offsets = column.conversion_offset(ray.slowness, _DEPTHS)
    return _along(plan.earth, station.position, np.outer(offsets, heading))


def _along(earth: Earth, station: Floats, steps: Floats) -> Column:
    """The rock at ``_DEPTHS``, each moved on the map by one of the ``steps``."""
    x, y = (station[:2] + steps).T
    middles = station[2] + _DEPTHS + np.gradient(_DEPTHS) / 2
    rock = earth.materials_at(x, y, np.maximum(middles, earth.surface(np.column_stack([x, y]))))
    return Column.from_samples(_DEPTHS, rock.vp, rock.vs, rock.density)
