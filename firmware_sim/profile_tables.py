"""The tables of a profile, and the values that each may hold."""

from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from firmware_sim.samples import BY_BITS
from firmware_sim.settings import Problem, Settings, nearest

LABELS = ("published", "derived", "assumed")
MOST_RATES = 32

_LOWEST_CORNER_HZ = 0.001
_MOST_KIB_WITHOUT_FLASH = 2**18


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
Corner = Labelled[Annotated[float, Field(ge=_LOWEST_CORNER_HZ, le=10_000)]]
FilterCorner = Labelled[Annotated[float, Field(ge=0, le=100_000)]]
Order = Labelled[Annotated[int, Field(ge=0, le=10)]]
Rate = Annotated[int, Field(ge=10, le=65_535)]


class Channel(Settings):
    component: Literal["Z", "N", "E"]
    sensor: str
    frequency_hz: Corner
    damping: Labelled[Annotated[float, Field(ge=0.05, le=5)]]
    volts_per_m_s: Positive
    filter_gain: Positive


class Amplifier(Settings):
    """A filter of order 0 is not fitted; without a high-pass, the input is DC-coupled."""

    preamp_gain: Positive
    highpass_hz: FilterCorner = 0.0
    highpass_order: Order = 0
    lowpass_hz: FilterCorner = 0.0
    lowpass_order: Order = 0
    bessel_hz: FilterCorner = 0.0
    bessel_order: Order = 0
    noise_counts: Labelled[Annotated[float, Field(ge=0, le=1e6)]]

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in ("highpass", "lowpass", "bessel"):
            corner, order = getattr(self, f"{name}_hz"), getattr(self, f"{name}_order")
            if order and corner < _LOWEST_CORNER_HZ:
                problem = f"give at least {_LOWEST_CORNER_HZ}, or for no filter make its order 0"
                raise Problem(problem, f"{name}_hz")
            if corner and not order:
                problem = f"give an order of 1 or more, or for no filter make {name}_hz 0"
                raise Problem(problem, f"{name}_order")
        return self


class Converter(Settings):
    """Twelve bits behind a gain-ranger, or more at a fixed gain."""

    bits: Labelled[int] = 12
    sample_rates: Labelled[Annotated[tuple[Rate, ...], Field(min_length=1, max_length=MOST_RATES)]]
    step_mv: Labelled[Annotated[float, Field(ge=1e-9, le=1e6)]]
    gain_steps: Labelled[Annotated[int, Field(ge=1, le=12)]] = 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.bits not in BY_BITS:
            raise Problem(f"choose from {', '.join(map(str, BY_BITS))}", "bits")
        if self.bits > 12 and self.gain_steps > 1:
            raise Problem("only a 12-bit converter is gain-ranged; make this 1", "gain_steps")
        return self


class Decimation(Settings):
    """The last FIR stage of a sigma-delta converter. Its stop band begins at half the rate."""

    phase: Labelled[Literal["linear", "minimum"]]
    passband_percent: Labelled[Annotated[float, Field(ge=40, le=90)]]
    stopband_db: Labelled[Annotated[float, Field(ge=40, le=150)]]
    delay_removed: Labelled[bool]


class Tolerances(Settings):
    frequency_percent: Percent
    damping_percent: Percent
    sensitivity_percent: Percent
    stage_gain_percent: Percent
    branch_offset_mv: Spread
    converter_offset_mv: Spread


class Limits(Settings):
    """What the acceptance report allows, where the rest of the profile should not decide it."""

    drift_ppm: Spread | None = None
    clock_setting_ms: Spread | None = None
    noise_counts: Positive | None = None
    response_percent: Percent | None = None
    sample_timing_ms: Spread | None = None
    distortion_percent: Percent | None = None
    crosstalk_db: Labelled[Annotated[float, Field(ge=-200, le=0)]] | None = None


class Storage(Settings):
    medium: Labelled[Literal["dram", "tape", "flash"]]
    size_kib: Labelled[Annotated[int, Field(ge=1, le=2**31)]]
    record_s: Labelled[Annotated[int, Field(ge=1, le=60)]] = 5
    """The length of each record of a continuous run."""
    dock_mb_s: Labelled[Annotated[float, Field(ge=0.001, le=1000)]] | None = None
    """The speed of the unit's own dock. Without one, it is read over the crew's serial cable."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.medium != "flash" and self.size_kib > _MOST_KIB_WITHOUT_FLASH:
            problem = f"only flash holds more than {_MOST_KIB_WITHOUT_FLASH}; change the medium"
            raise Problem(problem, "size_kib")
        return self


class Features(Settings):
    window_s: Positive
    windows: Labelled[Annotated[int, Field(ge=1, le=10_000)]]
    trigger: Labelled[bool]
    continuous: Labelled[bool] = False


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


class Gps(Settings):
    """A receiver that wakes now and then to correct the clock's time and frequency."""

    interval_s: Labelled[Annotated[int, Field(ge=1, le=86_400)]]
    awake_s: Positive
    awake_ma: Spread
    fix_error_us: Spread
    frequency_error_ppb: Spread

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.awake_s > self.interval_s:
            raise Problem("this must be at most interval_s", "awake_s")
        return self

    @property
    def mean_ma(self) -> float:
        """The receiver's current, averaged over its duty cycle."""
        return self.awake_ma * self.awake_s / self.interval_s


class Cable(Settings):
    """What the channels of a seismograph share: a trigger, and a cable that leaks."""

    trigger_delay_ms: Labelled[Annotated[float, Field(ge=-100, le=100)]]
    trigger_jitter_ms: Labelled[Annotated[float, Field(ge=0, le=100)]]
    trigger_crosstalk_uv: Labelled[Annotated[float, Field(ge=0, le=1e6)]]
    channel_isolation_db: Labelled[Annotated[float, Field(ge=20, le=300)]]
