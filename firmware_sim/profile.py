"""An instrument as data: a TOML profile whose every value says where it came from."""

import functools
import math
import tomllib
from collections.abc import Iterator
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from firmware_sim import response
from firmware_sim.records import record_size
from firmware_sim.response import Response
from firmware_sim.settings import (
    Problem,
    Settings,
    SettingsError,
    nearest,
    parse_settings,
    read_settings,
)

LABELS = ("published", "derived", "assumed")

_BUNDLED = Path(__file__).with_name("profiles")


def _unlabel(value: Any) -> Any:
    if not isinstance(value, dict) or len(value) != 1:
        raise Problem("say where the value is from, as in { assumed = 2.0 }; or published, derived")
    ((label, inner),) = value.items()
    if label not in LABELS:
        raise Problem(f"{label!r} is not a label; {nearest(label, LABELS)}")
    return inner


T = TypeVar("T")
Labelled = Annotated[T, BeforeValidator(_unlabel)]
Positive = Labelled[Annotated[float, Field(ge=1e-3, le=1e6)]]
Spread = Labelled[Annotated[float, Field(ge=0, le=1000)]]
Percent = Labelled[Annotated[float, Field(ge=0, le=20)]]
Corner = Labelled[Annotated[float, Field(ge=0.02, le=10_000)]]
Order = Labelled[Annotated[int, Field(ge=1, le=10)]]
Rate = Annotated[int, Field(ge=10, le=8000)]


class Channel(Settings):
    component: Literal["Z", "N", "E"]
    sensor: str
    frequency_hz: Corner
    damping: Labelled[Annotated[float, Field(ge=0.05, le=5)]]
    volts_per_m_s: Positive
    filter_gain: Positive


class Amplifier(Settings):
    preamp_gain: Positive
    highpass_hz: Corner
    highpass_order: Order
    lowpass_hz: Corner
    lowpass_order: Labelled[Annotated[int, Field(ge=2, le=10)]]
    bessel_hz: Corner
    bessel_order: Order
    noise_counts: Spread


class Converter(Settings):
    sample_rates: Labelled[Annotated[tuple[Rate, ...], Field(min_length=1, max_length=4)]]
    step_mv: Positive
    gain_steps: Labelled[Annotated[int, Field(ge=1, le=12)]]


class Tolerances(Settings):
    frequency_percent: Percent
    damping_percent: Percent
    sensitivity_percent: Percent
    stage_gain_percent: Percent
    branch_offset_mv: Spread
    converter_offset_mv: Spread


class Storage(Settings):
    medium: Labelled[Literal["dram", "tape"]]
    size_kib: Labelled[Annotated[int, Field(ge=1, le=2**18)]]


class Features(Settings):
    window_s: Positive
    windows: Labelled[Annotated[int, Field(ge=1, le=255)]]
    trigger: Labelled[bool]


class Oscillator(Settings):
    offset_ppm: Spread
    temperature_ppm_per_c: Labelled[Annotated[float, Field(ge=0, le=10)]]
    ageing_ppm_per_year: Spread
    walk_ppm_per_root_hour: Labelled[Annotated[float, Field(ge=0, le=1)]]


class Battery(Settings):
    capacity_ah: Positive
    full_v: Labelled[Annotated[float, Field(gt=0, le=60)]]
    cutoff_v: Positive
    sleep_ma: Positive
    record_ma: Positive
    cold_percent_per_c: Percent

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.cutoff_v >= self.full_v:
            raise Problem("this must be below full_v", "cutoff_v")
        return self


class Profile(Settings):
    """One model of recorder with its sensors. ``load_profile`` and ``parse_profile`` make these."""

    version: Literal[1] = 1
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

    _text: str = PrivateAttr("")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(self.components)) < len(self.channels):
            raise Problem("two channels have the same component; change one", "channels")
        if self.amplifier.lowpass_hz > self.sample_rate:
            problem = "this is above the sample rate; the simulation holds only below it"
            raise Problem(problem, "amplifier", "lowpass_hz")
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
        """How many windows of this length both the memory and the window table hold."""
        samples = math.ceil(round(duration_s * (rate or self.sample_rate), 6))
        size = record_size(samples, len(self.channels))
        return min(self.memory_bytes // size, self.features.windows)

    def response(self, component: str = "Z", rate: Fraction | int | None = None) -> Response:
        """The nominal response, from ground velocity in m/s to counts."""
        channel = self.channel(component)
        sensor = response.geophone(channel.frequency_hz, channel.damping)
        return sensor * self.electronics(component, rate)

    def electronics(self, component: str = "Z", rate: Fraction | int | None = None) -> Response:
        """The response without the sensor's poles and zeros. Low-pass corners follow the rate."""
        channel, converter = self.channel(component), self.converter
        volts = channel.volts_per_m_s * self.amplifier.preamp_gain * channel.filter_gain
        counts = volts * 2 ** (converter.gain_steps - 1) / (converter.step_mv / 1000)
        scale = float((rate or self.sample_rate) / self.sample_rate)
        return response.amplifier(counts) * _filters(self.amplifier, scale)

    def channel(self, component: str) -> Channel:
        for channel in self.channels:
            if channel.component == component:
                return channel
        raise SettingsError(f"{self.name} has no component {component!r}; it has {self.components}")


@functools.lru_cache(maxsize=64)
def _filters(stage: Amplifier, scale: float) -> Response:
    return (
        response.butterworth_highpass(stage.highpass_order, stage.highpass_hz)
        * response.butterworth_lowpass(stage.lowpass_order, stage.lowpass_hz * scale)
        * response.bessel_lowpass(stage.bessel_order, stage.bessel_hz * scale)
    )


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
