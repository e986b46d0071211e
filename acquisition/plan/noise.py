"""How noisy a plan's sites are: by a named setting, a measured level or a sample record."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy import signal

from acquisition.plan import schema
from acquisition.plan.source import Source
from processing.arrays import Floats
from processing.errors import InputError, InputWarning
from processing.formats import read_gathers
from processing.synthetics.noise import Density, Tabulated, band_rms

LEVEL_BAND = (5.0, 50.0)
"""The hertz between which levels of noise are stated."""


class Setting(NamedTuple):
    """The median RMS in ``LEVEL_BAND``, and the standard deviation about it."""

    nm_s: float
    spread_db: float


SETTINGS = {
    "remote": Setting(0.0, 7.0),
    "rural": Setting(50.0, 7.0),
    "busy": Setting(230.0, 11.8),
    "urban": Setting(1500.0, 8.0),
}
"""``busy`` is the iMUSH nodes' at Mount St Helens (Toney and others, 2023); the rest are assumed.

A remote site has only the Earth's background, the wind, and any road.
"""

# Assumed: level in velocity from 3 to 25 Hz, and white in acceleration above.
_USUAL = Tabulated((0.3, 3.0, 25.0, 250.0), (-40.0, 0.0, 0.0, -20.0))
_SEGMENT = 4.0
"""Seconds of a sample record that make one estimate of its spectrum."""
_LOWEST_HZ, _LEAST_RATE, _LEAST_SECONDS = 1.0, 40, 0.25
_MOST_TRACES, _MOST_SAMPLES = 1000, 2**22
_PLAUSIBLE_NM_S = 0.1, 100_000.0


class SampledSites(schema.Sites):
    """A ``[sites]`` table with the spectrum of its ``noise_file``."""

    spectrum: Tabulated


def ambient(keys: schema.Sites) -> Setting:
    """The level and spread that a table gives, or else those of its setting."""
    usual = SETTINGS[keys.noise]
    spread = usual.spread_db if keys.noise_spread_db is None else keys.noise_spread_db
    return Setting(keys.noise_nm_s or usual.nm_s, spread)


def ambient_density(keys: schema.Sites) -> Density:
    """The shape of that noise's spectrum."""
    return keys.spectrum if isinstance(keys, SampledSites) else _USUAL


def with_sample(keys: schema.Sites, source: Source) -> schema.Sites:
    """The table with the spectrum of its sample record, and the level too if it gives none."""
    if keys.noise_file is None:
        return keys
    place = "sites", "noise_file"
    path = source.find(keys.noise_file, *place)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # of shots and positions, unused here
            gather = next(read_gathers(path))
    except InputError as error:
        raise source.error(str(error), *place) from None
    rate = float(gather.sample_rate)
    if rate < _LEAST_RATE or gather.data.shape[1] < _LEAST_SECONDS * rate:
        needs = f"give {_LEAST_SECONDS:g} s or more, at {_LEAST_RATE} samples a second or more"
        raise source.error(f"{path.name} is too short or too coarse; {needs}", *place)
    usable = gather.live & np.isfinite(gather.data).all(axis=1) & (np.ptp(gather.data, axis=1) > 0)
    if (usable & (gather.components == "Z")).any():
        usable &= gather.components == "Z"
    if not usable.any():
        raise source.error(f"{path.name} has no live trace; give a record of noise", *place)
    traces = gather.data[usable][:_MOST_TRACES]
    traces = traces[:, : max(_MOST_SAMPLES // len(traces), int(_SEGMENT * rate))]
    spectrum = _spectrum(traces.astype(float), rate)
    level = keys.noise_nm_s or (1 if gather.units == "nm/s" else 1e9) * band_rms(
        spectrum, *LEVEL_BAND
    )
    if not (keys.noise_nm_s or _PLAUSIBLE_NM_S[0] < level < _PLAUSIBLE_NM_S[1]):
        problem = f"as m/s, {path.name} holds {level:.3g} nm/s, which is no ground's noise"
        raise source.error(f"{problem}; convert it to m/s, or give noise_nm_s too", *place)
    measured = {"noise_nm_s": level, "spectrum": spectrum}
    return SampledSites.model_validate(keys.model_dump() | measured)


def _spectrum(traces: Floats, rate: float) -> Tabulated:
    """The median over traces and segments, which a shot or a spike in the record hardly moves."""
    length = min(round(_SEGMENT * rate), traces.shape[1] // 2)
    hertz, power = signal.welch(traces, rate, nperseg=length, detrend="linear", average="median")
    # Above the recorder's anti-alias filter, and below its sensor's band, it tells nothing.
    edges = np.geomspace(max(_LOWEST_HZ, 2 * hertz[1]), 0.4 * rate, 49)
    bins = np.digitize(hertz, edges)
    filled = [bins == n for n in np.unique(bins) if 0 < n < len(edges)]
    at = np.array([hertz[own].mean() for own in filled])
    means = np.array([np.median(power[:, own].mean(axis=1)) for own in filled])
    levels = 10 * np.log10(np.maximum(means, 1e-300))
    return Tabulated((at[0] / 10, *at, 10 * at[-1]), (levels[0] - 80, *levels, levels[-1] - 20))
