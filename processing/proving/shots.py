"""Seeded gathers with known onsets."""

from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import ndimage, signal

from processing.arrays import Floats
from processing.gather import Gather
from processing.picking.first_breaks import Feature
from processing.proving.draws import Random, between, scatter, undulation
from processing.proving.pulses import RATE, Pulses, draw_pulses
from processing.proving.record import Record
from processing.proving.sites import SCALES, Phase, Site, draw_site
from processing.proving.troubles import ADDED, common_noise, ground_roll
from processing.proving.waves import RECEIVERS, add_waves, wave_site
from processing.seeds import generator

TROUBLES = (
    *ADDED,
    *("fault", "basin", "shadow_zone", "areal_spread", "emergent", "zero_phase", "clipping"),
    *("long_pre_shot", "late_start", "bad_trigger", "no_positions", "wrong_positions"),
)

_LONGEST = 4000  # samples up to the last onset, which keeps a gather cheap


@dataclass(frozen=True)
class Shot:
    """A gather, and the truth about each of its traces.

    Attributes
    ----------
    feature, times : what to pick, and the seconds at which it comes. It is the ``"onset"``, or
        the main ``"peak"`` or ``"trough"`` of a zero-phase pulse.
    onsets, periods : of the first arrival, in seconds. An onset is where the flank of the first
        lobe, or of the lobe ahead of a zero-phase peak, meets the baseline if drawn straight on.
    clarities : the arrival's height in its first three quarters of a period, over the RMS of the
        noise about it, both between half and twice its frequency.
    """

    gather: Gather
    feature: Feature
    times: Floats
    onsets: Floats
    periods: Floats
    clarities: Floats
    scale: str
    troubles: tuple[str, ...]


def make_shot(
    seed: int,
    troubles: Collection[str] | None = None,
    *,
    traces: int | None = None,
    wave_model: int | None = None,
) -> Shot:
    """A gather that depends on the arguments alone.

    Parameters
    ----------
    troubles : names from ``TROUBLES``; by default about three are drawn.
    traces : how many; by default 6 to 240.
    wave_model : the seed of an Earth in which to solve the wave equation, in place of rays. It
        has up to 48 traces, and troubles of the ground or of the pulse do not apply.
    """
    random = generator(seed, "proving ground")
    drawn = [name for name in TROUBLES if random.random() < _chance(name)]
    chosen = tuple(drawn if troubles is None else troubles)
    if unknown := set(chosen) - set(TROUBLES):
        raise ValueError(f"no such trouble: {', '.join(sorted(unknown))}")
    count = traces or int(random.choice([6, 12, 24, 24, 24, 48, 48, 48, 96, 240]))
    if wave_model is None:
        record = _blank(random, draw_site(random, count, chosen), chosen)
        leads = _add_body_waves(random, record, chosen)
    else:
        site, solved = wave_site(random, wave_model, min(count, RECEIVERS))
        record = _blank(random, site, chosen)
        add_waves(record, solved)
        leads = np.zeros(len(solved))
    for name, trouble in ADDED.items():
        if name in chosen:
            trouble(random, record)
    site, clarities = record.site, _clarities(record)
    polarity = random.choice([-1, 1])
    data = polarity * (record.signal + record.noise)
    if "clipping" in chosen:
        limit = max(between(random, 0.5, 10) * np.median(site.first.sizes), 4 * record.noise.std())
        data = data.clip(-limit, limit)
    error = site.period * random.uniform(-1.5, 5) if "bad_trigger" in chosen else 0.0
    rate = Fraction(1 / record.dt).limit_denominator(1000)
    source, receivers = _headers(random, site, chosen)
    gather = Gather(data, rate, source, receivers, start=record.times[0] + error, shot=str(seed))
    periods = site.period * site.first.stretch
    feature: Feature = "onset" if not leads.any() else "peak" if polarity > 0 else "trough"
    times = site.first.times + error
    onsets = times - leads * periods
    return Shot(gather, feature, times, onsets, periods, clarities, site.scale, chosen)


def _chance(trouble: str) -> float:
    if trouble in ("no_positions", "wrong_positions", "late_start"):
        return 0.05
    return 0.22 if trouble in ("air_wave", "clipping", "dead_channels") else 0.12


def _blank(random: Random, site: Site, troubles: Collection[str]) -> Record:
    """A record that holds the usual background."""
    onsets, period, count = site.first.times, site.period, len(site.receivers)
    sampling = SCALES[site.scale].sampling
    dt = max(period / between(random, *sampling), min(onsets.max() / _LONGEST, period / 6))
    start = -random.choice([0, period * between(random, 0.2, 10)])
    if "long_pre_shot" in troubles:
        start = -dt * between(random, 500, 3000)
    if "late_start" in troubles:
        start = max(onsets.min() - period * between(random, 0.5, 20), onsets.min() / 2)
    end = onsets.max() * random.uniform(1, 1.3) + period * between(random, 2, 25)
    times = start + dt * np.arange(max(int((end - start) / dt), 64))
    # The far traces are the faint ones. On most gathers they still show, and on a few none does.
    ranges = (0.02, 1.5), (1.5, 120), (120, 1e5)
    clarity = between(random, *ranges[random.choice(3, p=[0.05, 0.9, 0.05])])
    level = np.quantile(site.first.sizes, 0.3) / clarity * scatter(random, count, 0.8)
    level *= np.exp(random.uniform(0, 0.5) * undulation(random, count))
    silence = np.zeros((count, len(times)), np.float32)
    record = Record(site, times, silence, silence.copy(), level[:, None])
    noise = record.hiss(random, between(random, 0.05, 1), between(random, 1, 12))
    if random.random() < 0.4:  # neighbours hear much the same
        noise = ndimage.gaussian_filter1d(noise, between(random, 0.4, 2), axis=0)
    if random.random() < 0.3:  # it comes and goes
        noise *= np.exp(random.uniform(0, 0.6) * record.hiss(random, 0.005, 0.05))
    record.noise += record.level * noise / noise.std()
    for _ in range(random.choice([0, 0, 1, 3])):  # waves from roads and machines cross the spread
        common_noise(random, record, between(random, 0.4, 1.5))
    return record


def _add_body_waves(random: Random, record: Record, troubles: Collection[str]) -> Floats:
    """Add them with their codas. Returns the periods by which each onset leads the ray's time."""
    site, count = record.site, len(record.signal)
    kind = {name: name in troubles for name in ("emergent", "zero_phase")}
    pulses = draw_pulses(random, count, **kind)
    # Some gathers are bare, so that nothing later is needed to know a first arrival.
    bare = random.random() < 0.2
    for phase in [site.first] if bare and "shadow_zone" not in troubles else site.phases:
        record.add(record.signal, pulses, phase)
    if not bare:
        _add_coda(random, record, pulses)
        if site.scale != "crustal" and "ground_roll" not in troubles and random.random() < 0.7:
            ground_roll(random, record, between(random, 1, 15))
    return (pulses.arrivals - pulses.onsets) / RATE / pulses.period


def _add_coda(random: Random, record: Record, pulses: Pulses) -> None:
    """Multiples and conversions close behind the first arrival, and then scattered waves."""
    first, count = record.site.first, len(record.signal)
    periods = record.site.period * first.stretch
    for _ in range(random.integers(4)):
        lags = between(random, 0.7, 5) * np.exp(0.12 * undulation(random, count))
        sizes = random.choice([-1, 1]) * between(random, 0.3, 4) * first.sizes
        stretch = first.stretch * between(random, 0.8, 1.8)
        record.add(record.signal, pulses, Phase(first.times + lags * periods, sizes, stretch))
    age = (record.times - first.times[:, None]) / periods[:, None]
    age = np.maximum(age - random.uniform(0.3, 1), 0).astype(np.float32)
    envelope = np.tanh(age / between(random, 0.5, 3)) / (1 + age / between(random, 2, 40)) ** 2
    coda = between(random, 0.02, 1) * first.sizes[:, None] * record.hiss(random, 0.5, 1.4)
    record.signal += envelope * coda


def _clarities(record: Record) -> Floats:
    site, length = record.site, len(record.times)
    corners = [0.5 * record.frequency, min(2 * record.frequency, 0.45)]
    band = signal.butter(2, corners, "band", fs=1, output="sos")
    noise = record.noise - record.noise[:, :1]

    def window(data: Floats, first: float, last: float) -> Floats:
        lags = np.outer(site.period * site.first.stretch, np.linspace(first, last, 48))
        columns = np.rint((site.first.times[:, None] + lags - record.times[0]) / record.dt)
        return np.take_along_axis(data, columns.astype(int).clip(0, length - 1), 1)

    heights = np.abs(window(signal.sosfilt(band, record.signal), 0, 0.75)).max(axis=1)
    return heights / np.sqrt(np.mean(window(signal.sosfilt(band, noise), -3, 3) ** 2, 1) + 1e-30)


def _headers(random: Random, site: Site, troubles: Collection[str]) -> tuple[Floats, Floats]:
    """The positions of the shot and the receivers, as the file would give them."""
    if "no_positions" in troubles:
        return np.zeros(3), np.zeros(3)
    if "wrong_positions" not in troubles:
        return np.zeros(3), site.receivers
    if random.random() < 0.5:  # the cable was laid the other way
        return np.zeros(3), site.receivers[::-1]
    return site.receivers[random.integers(len(site.receivers))] * 1.01, site.receivers
