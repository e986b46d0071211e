"""What sets one station apart from the next: its soil, its plant and its neighbours."""

from dataclasses import dataclass

import numpy as np

from acquisition.motion.site_noise import SiteNoise
from acquisition.plan import schema
from processing.seeds import generator, split_seed

# All assumed.
_HUM = 400e-9
_SKY_UNDER_TREES = (0.05, 0.7)


@dataclass(frozen=True)
class Site:
    """A station's own conditions.

    Attributes
    ----------
    static : seconds by which the soil delays a P wave, beyond what the Earth model accounts for.
    amplification : what the soil multiplies all ground motion by.
    resonance, damping : of the geophone's spike in the soil; Hz, and a share of critical.
    noise : how the ground moves there between shots.
    sunshine : the daily swing in the recorder's temperature, relative to the air's.
    sky : the share of the time for which a GPS receiver sees enough satellites.
    """

    static: float
    amplification: float
    resonance: float
    damping: float
    noise: SiteNoise
    sunshine: float
    sky: float = 1.0

    @classmethod
    def draw(cls, keys: schema.Sites, seed: int, station: str) -> "Site":
        random = generator(seed, "site", station)
        # A few sites lie on deep overburden, so delays are skewed; this has mean 0 and RMS 1.
        delay = (random.gamma(4) - 4) / 2
        road, hum = random.uniform(40, 500), _HUM * random.lognormal(0, 0.8)
        return cls(
            static=1e-3 * keys.static_ms * delay,
            amplification=float(np.exp(0.15 * delay + random.normal(0, 0.2))),
            resonance=max(100 * random.lognormal(0, 0.35), 40),
            damping=random.uniform(0.15, 0.5),
            noise=SiteNoise(
                keys,
                seed=split_seed(seed, "noise", station) % 2**61,
                background=random.lognormal(0, 0.4),
                wind=random.lognormal(0, 0.6),
                road=road if random.random() < keys.near_road else np.inf,
                hum=hum if random.random() < keys.near_power_line else 0.0,
            ),
            sunshine=random.uniform(0.5, 1.5),
            sky=random.uniform(*_SKY_UNDER_TREES) if random.random() < keys.under_trees else 1.0,
        )
