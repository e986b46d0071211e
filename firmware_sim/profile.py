"""An instrument as data: a TOML profile whose every value says where it came from."""

import functools
import math
import tomllib
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from firmware_sim import response
from firmware_sim.decimation import design_fir
from firmware_sim.profile_tables import (
    LABELS,
    Amplifier,
    Battery,
    Cable,
    Channel,
    Converter,
    Decimation,
    Features,
    Gps,
    Limits,
    Storage,
    Tolerances,
)
from firmware_sim.profile_tables import Oscillator as Oscillator
from firmware_sim.records import record_size
from firmware_sim.response import Response
from firmware_sim.samples import BY_BITS, SampleFormat
from firmware_sim.settings import (
    Problem,
    Settings,
    SettingsError,
    nearest,
    parse_settings,
    read_settings,
)

_BUNDLED = Path(__file__).with_name("profiles")
_ROUNDING_COUNTS = 12**-0.5


class Profile(Settings):
    """One model of recorder with its sensors. ``load_profile`` and ``parse_profile`` make these."""

    version: Literal[1, 2] = 1
    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,15}$")
    description: str = ""
    channels: tuple[Channel, ...] = Field(min_length=1, max_length=3)
    amplifier: Amplifier
    converter: Converter
    tolerances: Tolerances
    storage: Storage
    features: Features
    oscillator: Oscillator
    battery: Battery
    decimation: Decimation | None = None
    gps: Gps | None = None
    cable: Cable | None = None
    limits: Limits | None = None

    _text: str = PrivateAttr("")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(self.components)) < len(self.channels):
            raise Problem("two channels have the same component; change one", "channels")
        if self.amplifier.lowpass_hz > self.sample_rate:
            problem = "this is above the sample rate; the simulation holds only below it"
            raise Problem(problem, "amplifier", "lowpass_hz")
        if self.decimation is None and self.amplifier.lowpass_order < 2:
            problem = "nothing stops aliasing; give an order of 2 or more, or add [decimation]"
            raise Problem(problem, "amplifier", "lowpass_order")
        modern = self.decimation or self.gps or self.cable or self.continuous
        if modern and self.converter.bits == 12:
            problem = "decimation, GPS, a cable and continuous recording need 16, 24 or 32 bits"
            raise Problem(problem, "converter", "bits")
        if self.continuous and self.storage.medium != "flash":
            raise Problem("continuous recording needs flash", "storage", "medium")
        if self.cabled and (self.gps or self.continuous):
            problem = "a cabled channel is timed by its trigger; remove [gps] and continuous"
            raise Problem(problem, "cable")
        return self

    @property
    def text(self) -> str:
        """The TOML that this profile was read from."""
        return self._text

    @property
    def provenance(self) -> dict[str, str]:
        """The label of each value, by its dotted key."""
        return dict(_labels(tomllib.loads(self.text)))

    @property
    def sample_rate(self) -> Fraction:
        """The first of the converter's rates, which a unit uses unless told otherwise."""
        return Fraction(self.converter.sample_rates[0])

    @property
    def sample_rates(self) -> tuple[int, ...]:
        """Every rate that a unit can be given, in samples a second."""
        return self.converter.sample_rates

    @property
    def sample_format(self) -> SampleFormat:
        """How a sample is stored."""
        return BY_BITS[self.converter.bits]

    @property
    def full_scale_counts(self) -> int:
        """The size of a sample that clips."""
        return 1 << (self.converter.bits + self.converter.gain_steps - 2)

    @property
    def continuous(self) -> bool:
        """Whether a unit records without a break, and needs no windows."""
        return self.features.continuous

    @property
    def cabled(self) -> bool:
        """Whether a unit is one channel of a triggered seismograph."""
        return self.cable is not None

    @property
    def timing(self) -> Literal["free", "gps", "trigger"]:
        """What times the samples: a free-running clock, a disciplined one, or the source."""
        return "trigger" if self.cable else "gps" if self.gps else "free"

    @property
    def components(self) -> str:
        """One letter for each channel. Z is positive upward."""
        return "".join(channel.component for channel in self.channels)

    @property
    def window_s(self) -> float:
        return self.features.window_s

    @property
    def memory_bytes(self) -> int:
        return 1024 * self.storage.size_kib

    def windows_that_fit(self, duration_s: float, rate: Fraction | int | None = None) -> int:
        """How many windows of this length both the memory and the window table hold.

        A continuous unit needs no table, so its memory alone is the limit.
        """
        samples = math.ceil(round(duration_s * (rate or self.sample_rate), 6))
        size = record_size(samples, len(self.channels), self.sample_format)
        fit = self.memory_bytes // size
        return fit if self.continuous else min(fit, self.features.windows)

    def noise_counts(self, rate: Fraction | int | None = None) -> float:
        """The RMS of a unit's own white noise, with that of rounding.

        Parameters
        ----------
        rate
            Samples a second; by default the first. Behind a decimation filter the noise's density
            is fixed, so its RMS grows as the root of the rate.
        """
        share = float((rate or self.sample_rate) / self.sample_rate) if self.decimation else 1.0
        return math.hypot(self.amplifier.noise_counts * math.sqrt(share), _ROUNDING_COUNTS)

    def passband(
        self, rate: Fraction | int | None = None, component: str | None = None
    ) -> tuple[float, float]:
        """The band in which the response is within 3 dB of its sensitivity.

        Parameters
        ----------
        rate
            Samples a second; by default the first.
        component
            By default the first channel's.

        Returns
        -------
        low_hz, high_hz
            The second is at most half the rate. Where the corners are so close that the response
            peaks below its sensitivity, they are 3 dB below that peak.
        """
        nyquist = float(rate or self.sample_rate) / 2
        hertz = np.geomspace(1e-4, nyquist, 8000)
        chain = self.response(component or self.components[0], rate)
        level = np.abs(chain.at(hertz))
        inside = hertz[level >= min(chain.sensitivity, level.max()) / math.sqrt(2)]
        return float(inside[0]), float(inside[-1])

    def response(self, component: str = "Z", rate: Fraction | int | None = None) -> Response:
        """The nominal response, from ground velocity in m/s to counts at their time stamps."""
        channel = self.channel(component)
        sensor = response.geophone(channel.frequency_hz, channel.damping)
        return sensor * self.electronics(component, rate)

    def electronics(self, component: str = "Z", rate: Fraction | int | None = None) -> Response:
        """The response without the sensor's poles and zeros. Low-pass corners follow the rate."""
        channel, converter = self.channel(component), self.converter
        volts = channel.volts_per_m_s * self.amplifier.preamp_gain * channel.filter_gain
        counts = volts * 2 ** (converter.gain_steps - 1) / (converter.step_mv / 1000)
        scale = float((rate or self.sample_rate) / self.sample_rate)
        analog = response.amplifier(counts) * _filters(self.amplifier, scale)
        if self.decimation is None:
            return analog
        return replace(analog, fir=design_fir(self.decimation, float(rate or self.sample_rate)))

    def channel(self, component: str) -> Channel:
        for channel in self.channels:
            if channel.component == component:
                return channel
        raise SettingsError(f"{self.name} has no component {component!r}; it has {self.components}")


@functools.lru_cache(maxsize=64)
def _filters(stage: Amplifier, scale: float) -> Response:
    chain = response.amplifier(1.0)
    for design, order, corner_hz in (
        (response.butterworth_highpass, stage.highpass_order, stage.highpass_hz),
        (response.butterworth_lowpass, stage.lowpass_order, stage.lowpass_hz * scale),
        (response.bessel_lowpass, stage.bessel_order, stage.bessel_hz * scale),
    ):
        if order:
            chain *= design(order, corner_hz)
    return chain


def _labels(node: Any, path: str = "") -> Iterator[tuple[str, str]]:
    children = enumerate(node, start=1) if isinstance(node, list) else ()
    for key, child in node.items() if isinstance(node, dict) else children:
        if key in LABELS:
            yield path[1:], key
        else:
            yield from _labels(child, f"{path}.{key}")


def profile_names() -> tuple[str, ...]:
    """The profiles that come with Shotpoint."""
    return tuple(sorted(path.stem for path in _BUNDLED.glob("*.toml")))


def parse_profile(text: str, source: str = "profile") -> Profile:
    """Read a profile from TOML. ``source`` names it in messages."""
    profile = parse_settings(text, Profile, source)
    profile._text = text
    return profile


def load_profile(name: str | PathLike[str]) -> Profile:
    """A bundled profile by its name, or any other by the path of its file."""
    if isinstance(name, str) and name.lower() in profile_names():
        return _bundled(name.lower())
    if not Path(name).is_file():
        advice = nearest(name, profile_names())
        raise SettingsError(f"{name}: neither a recorder model nor a profile file; {advice}")
    return parse_profile(read_settings(Path(name)), str(name))


@functools.cache
def _bundled(name: str) -> Profile:
    return parse_profile(read_settings(_BUNDLED / f"{name}.toml"), name)
