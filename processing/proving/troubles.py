"""What real records have beside their first arrivals. Each function adds one thing to a record."""

from collections.abc import Callable

import numpy as np

from processing.arrays import Flags
from processing.proving.draws import Random, between, scatter, undulation
from processing.proving.pulses import draw_pulses
from processing.proving.record import Record
from processing.proving.sites import Phase


def ground_roll(random: Random, record: Record, strength: float = 0) -> None:
    """A slow, dispersed train, 10 to 1000 times the first arrival unless ``strength`` is given."""
    site, count = record.site, len(record.signal)
    period = site.period * between(random, 1.3, 6)
    begins = site.first.times * between(random, 1.2, 2.5) + site.period * random.uniform(0.3, 1)
    if random.random() < 0.7:
        begins = np.maximum(begins, site.offsets / site.top_speed * random.uniform(1, 2))
    lengths = (between(random, 0.5, 2) + random.uniform(0, 0.3) * begins / period)[:, None]
    cycles = np.maximum((record.times - begins[:, None]) / period, 0).astype(np.float32)
    age = np.minimum(cycles / lengths.astype(np.float32), 20)
    turns = cycles * (1 + random.uniform(0, 0.4) * np.tanh(age)) + random.random()
    spreading = (site.offsets / np.median(site.offsets) + 0.05) ** -random.uniform(0.5, 1.5)
    sizes = (strength or between(random, 10, 1000)) * np.median(site.first.sizes) * spreading
    sizes = np.maximum(sizes, site.first.sizes) * scatter(random, count, 0.3)
    record.signal += sizes[:, None] * (age * np.exp(1 - age)) ** 3 * np.sin(2 * np.pi * turns)


def air_wave(random: Random, record: Record) -> None:
    """A sharp pulse at the speed of sound, which may come first on slow ground."""
    site, count = record.site, len(record.signal)
    stretch = max(1 / between(random, 2.5, 10), 2.5 * record.frequency)
    spreading = 1 / (site.offsets / np.median(site.offsets) + 0.05)
    times = site.offsets / random.uniform(325, 350)
    sizes = between(random, 0.1, 30) * np.median(site.first.sizes) * spreading
    # Ground that sound outruns is soft, and its own waves are then the stronger.
    ahead = between(random, 0.03, 0.5) * site.first.sizes
    sizes = np.where(times < site.first.times, np.minimum(sizes, ahead), sizes)
    phase = Phase(times, sizes * scatter(random, count, 0.6), np.full(count, stretch))
    record.add(record.noise, draw_pulses(random, count), phase)


def crosstalk(random: Random, record: Record) -> None:
    """The trigger's pulse on every channel at once, as a spike or ringing on."""
    site, count = record.site, len(record.signal)
    ringing = min(between(random, 2.5, 30) * record.frequency, 0.45) / record.dt
    lasting = min(between(random, 0.3, 20) / ringing, 0.6 * site.period)
    since = record.times - random.uniform(0, 2) * record.dt
    wave = np.exp(-np.abs(since) / lasting) * np.cos(2 * np.pi * ringing * since) * (since >= 0)
    signs = random.choice([1, random.choice([-1, 1])], count)
    sizes = between(random, 0.3, 30) * np.median(site.first.sizes) * scatter(random, count, 1)
    record.noise += np.outer(signs * sizes, wave)


def drift(random: Random, record: Record) -> None:
    """An offset from zero that wanders and settles."""
    elapsed = (record.times - record.times[0]) / record.site.period
    settling = np.exp(-elapsed / between(random, 3, 100))
    sizes = between(random, 5, 200) * record.level
    record.noise += sizes * random.standard_normal(sizes.shape) * settling
    record.noise += sizes * record.hiss(random, 0.002, between(random, 0.01, 0.05))


def low_noise(random: Random, record: Record) -> None:
    """Swell, or distant traffic, below the arrival's band."""
    top = between(random, 0.08, 0.4)
    record.noise += between(random, 2, 20) * record.level * record.hiss(random, top / 3, top)


def high_noise(random: Random, record: Record) -> None:
    """Wind, rain or an engine, above the arrival's band."""
    low = between(random, 2, 8)
    sizes = between(random, 2, 15) * record.level * scatter(random, len(record.level), 0.8)[:, None]
    record.noise += sizes * record.hiss(random, low, low * between(random, 1.1, 3))


def common_noise(random: Random, record: Record, strength: float = 0) -> None:
    """One noise on all channels: at the same instant, or crossing the spread as a wave."""
    count, length = record.signal.shape
    centre = between(random, 0.3, 4)
    noise = record.hiss(random, centre / 1.5, centre * 1.5, 1)[0]
    speed = record.site.top_speed * random.choice([-1, 1]) * between(random, 0.5, 8)
    lags = (random.random() < 0.4) * record.site.receivers[:, 0] / speed / record.dt
    rows = noise[(np.arange(length) - np.rint(lags).astype(int)[:, None]) % length]
    gains = (strength or between(random, 1.5, 8)) * scatter(random, count, 0.3)
    record.noise += np.median(record.level) * gains[:, None] * rows


def hum(random: Random, record: Record) -> None:
    """The mains and its odd harmonics, aliased if the recorder lets them be."""
    count = len(record.signal)
    mains = random.choice([50, 60]) + random.uniform(-0.15, 0.15)
    sizes = between(random, 1, 30) * record.level[:, 0] * scatter(random, count, 1.2)
    for harmonic, share in ((1, 1), (3, random.uniform(0, 0.5)), (5, random.uniform(0, 0.1))):
        tone = np.exp(2j * np.pi * harmonic * mains * record.times)
        passed = share if harmonic * mains * record.dt < 0.5 else share / 30
        phases = np.exp(2j * np.pi * random.random(count))
        record.noise += np.outer(passed * sizes * phases, tone).real


def spikes(random: Random, record: Record) -> None:
    """Single wild samples, on one channel or on all."""
    count, length = record.signal.shape
    for _ in range(random.integers(3, 2 * count + 4)):
        rows = slice(None) if random.random() < 0.04 else random.integers(count)
        size = random.choice([-1, 1]) * between(random, 8, 500)
        record.noise[rows, random.integers(length)] += size * record.level[rows, 0]


def bursts(random: Random, record: Record) -> None:
    """Footsteps and gusts, each on a few neighbouring channels."""
    count = len(record.signal)
    pulses, along = draw_pulses(random, count), np.arange(count)
    for _ in range(random.integers(2, 12)):
        apart = np.abs(along - random.integers(count))
        times = random.choice(record.times) + apart * record.site.period * between(random, 0.1, 2)
        sizes = between(random, 4, 60) * np.exp(-apart / between(random, 0.2, 1.5))
        stretch = np.full(count, max(between(random, 0.2, 2), 3 * record.frequency))
        record.add(record.noise, pulses, Phase(times, sizes * record.level[:, 0], stretch))


def noisy_channels(random: Random, record: Record) -> None:
    """A stretch of the spread beside a road, or a few loose geophones."""
    count = len(record.signal)
    which = undulation(random, count) > 0.8 if random.random() < 0.5 else _some(random, count)
    sizes = which * between(random, 3, 50) * scatter(random, count, 0.7)
    record.noise += sizes[:, None] * record.level * record.hiss(random, 0.3, between(random, 1, 6))


def dead_channels(random: Random, record: Record) -> None:
    """Channels that hold noise alone, or nothing."""
    dead = _some(random, len(record.signal))
    record.signal[dead] = 0
    record.noise[dead] *= random.choice([0, 0.1, 1, 1, 1, 3], (dead.sum(), 1))


def reversed_channels(random: Random, record: Record) -> None:
    """Geophones wired the other way round."""
    record.signal[_some(random, len(record.signal))] *= -1


def leakage(random: Random, record: Record) -> None:
    """A little of other channels' signals, through the cable, which runs ahead of the arrival."""
    loudest = record.signal[record.site.first.sizes.argmax()]
    sizes = record.site.first.sizes * scatter(random, len(record.signal), 0.5)
    heard = np.roll(record.signal, 1, axis=0) + np.roll(record.signal, -1, axis=0) + loudest
    heard /= np.abs(heard).max(axis=1, keepdims=True) + 1e-30
    record.noise += between(random, 0.005, 0.1) * sizes[:, None] * heard


def _some(random: Random, count: int) -> Flags:
    return random.random(count) < random.uniform(0.05, 0.3)


ADDED: dict[str, Callable[[Random, Record], None]] = {
    trouble.__name__: trouble
    for trouble in (
        ground_roll,
        air_wave,
        crosstalk,
        leakage,
        drift,
        low_noise,
        high_noise,
        common_noise,
        hum,
        spikes,
        bursts,
        noisy_channels,
        dead_channels,
        reversed_channels,
    )
}
