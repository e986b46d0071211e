"""The keys of a flow file, in the units that people type. A table that is there is a step to do."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from processing.formats.text import AnyPath
from processing.formats.toml_keys import Keys, read_keys

FLOW_VERSION = 1


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _existing(path: Path, info: ValidationInfo) -> Path:
    found = (info.context or Path()) / path.expanduser()
    if not found.exists():
        raise ValueError(f"there is no {found}; names count from the flow file's folder")
    return found


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("give the lower number first, and then a higher one")
    return pair


_ANY_CASE = BeforeValidator(lambda word: str(word).lower())

File = Annotated[Path, AfterValidator(_existing)]
Files = Annotated[tuple[File, ...], BeforeValidator(_listed)]
Names = Annotated[tuple[Annotated[str, BeforeValidator(str)], ...], BeforeValidator(_listed)]
Positive = Annotated[float, Field(gt=0, le=1e7)]
Amount = Annotated[float, Field(ge=0, le=1e7)]
Speed = Annotated[float, Field(ge=50, le=15_000)]
Range = Annotated[tuple[Amount, Amount], AfterValidator(_rising)]
Speeds = Annotated[tuple[Speed, Speed], AfterValidator(_rising)]
Window = Annotated[float, Field(ge=0.1, le=2000)]


class Vibroseis(Keys):
    sweep_hz: tuple[Positive, Positive] | None = None
    sweep_s: float | None = Field(default=None, gt=0, le=600)
    taper_s: Amount = 0.25
    pilot: File | None = None
    diversity_window_s: Positive = 0.5
    length_s: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.sweep_hz is None, self.sweep_s is None) != (self.pilot is not None,) * 2:
            raise ValueError("give sweep_hz and sweep_s, or else a pilot")
        return self


class Edit(Keys):
    shots: Names = ()
    stations: Names = ()
    reversed: Names = ()
    outlier_factor: float = Field(default=5.0, gt=1)


class Binning(Keys):
    spacing_m: Positive | None = None
    width_m: Positive = 1e7
    smoothing_m: Positive | None = None
    track: File | None = None


class Gain(Keys):
    power: float = Field(default=1.0, ge=0, le=4)
    agc_s: Positive | None = None


class Statics(Keys):
    method: Annotated[Literal["elevation", "delay-times", "gli", "tomogram"], _ANY_CASE] = (
        "elevation"
    )
    datum_m: float | None = Field(default=None, ge=-12_000, le=9000)
    replacement_m_s: Speed | None = None
    weathering_m_s: Speed | None = None
    picks: File | None = None
    offsets_m: Range | None = None
    tomogram: File | None = None
    depth_m: Positive = 100.0

    @property
    def from_breaks(self) -> bool:
        return self.method in ("delay-times", "gli")

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, used, needed in (
            ("weathering_m_s", self.from_breaks, True),
            ("picks", self.from_breaks, False),
            ("tomogram", self.method == "tomogram", True),
        ):
            if used and needed and getattr(self, key) is None:
                raise ValueError(f"the method {self.method!r} needs {key}; add it")
            if not used and getattr(self, key) is not None:
                raise ValueError(f"the method {self.method!r} has no use for {key}; change one")
        return self


class Mute(Keys):
    velocity_m_s: Speed | None = None
    delay_ms: float = Field(default=60.0, ge=-1e4, le=1e5)
    taper_ms: Amount = 20.0


class Deconvolution(Keys):
    gap_ms: Positive = 20.0
    length_ms: Window = 100.0
    prewhitening: float = Field(default=0.001, gt=0, le=1)
    surface_consistent: bool = False


class Filter(Keys):
    band_hz: Range


class Velocity(Keys):
    m_s: Speed = 6000.0
    scan_m_s: Speeds | None = None
    picks: File | None = None
    every_m: Positive | None = None
    span_m: Positive | None = None
    window_ms: Window = 30.0
    stretch: float = Field(default=0.5, gt=0, le=100)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.scan_m_s and self.picks:
            raise ValueError("give scan_m_s or picks, not both")
        return self


class CrossDip(Keys):
    steepest_deg: float = Field(default=45.0, ge=1, le=90)
    every_m: Positive | None = None
    correct: bool = True


class ResidualStatics(Keys):
    max_ms: float = Field(default=20.0, gt=0, le=500)
    window_s: Range = (0.0, 1e7)
    passes: int = Field(default=2, ge=1, le=10)


class Dmo(Keys):
    offset_step_m: Positive | None = None


class Stack(Keys):
    method: Annotated[Literal["mean", "median"], _ANY_CASE] = "mean"


class Migration(Keys):
    method: Annotated[Literal["stolt", "kirchhoff", "line-segment"], _ANY_CASE] = "stolt"
    velocity_m_s: Speed | None = None
    steepest_deg: float = Field(default=70.0, ge=1, le=90)


class Coherency(Keys):
    traces: int = Field(default=11, ge=3, le=201)
    window_ms: Window = 40.0
    steepest_ms_per_trace: Positive | None = None
    power: float = Field(default=1.0, ge=0, le=10)


class Overlay(Keys):
    tomogram: File


class Flow(Keys):
    """What to do to a line. The steps are always done in one order, whatever the file's."""

    version: int = Field(default=FLOW_VERSION, ge=1, le=FLOW_VERSION)
    shots: Files = Field(min_length=1)
    geometry: Files = ()
    dialect: str | None = None
    start_ms: float | None = Field(default=None, ge=-1e6, le=1e6)
    vibroseis: Vibroseis | None = None
    edit: Edit | None = None
    bins: Binning = Binning()
    statics: Statics = Statics()
    gain: Gain | None = None
    mute: Mute | None = None
    deconvolution: Deconvolution | None = None
    filter: Filter | None = None
    velocity: Velocity = Velocity()
    cross_dip: CrossDip | None = None
    residual_statics: ResidualStatics | None = None
    dmo: Dmo | None = None
    stack: Stack = Stack()
    migration: Migration | None = None
    coherency: Coherency | None = None
    overlay: Overlay | None = None


def load_flow(path: AnyPath) -> Flow:
    """Read and check a flow file."""
    return read_keys(path, Flow)
