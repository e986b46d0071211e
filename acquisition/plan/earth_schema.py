"""The keys of a plan's ``[earth]`` and ``[ground]``."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from acquisition.plan.key_types import FARTHEST_KM, Name, exactly_one
from firmware_sim.settings import Problem, Settings
from processing.errors import InputError
from processing.lithosphere.rocks import find_rock

Nodes = tuple[tuple[float, float], ...]
"""Pairs of kilometres along a line and a value there."""


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _nodes(value: Any, *place: str) -> Nodes:
    if _is_number(value):
        return ((0.0, float(value)),)
    pairs = value if isinstance(value, list) else []
    if not pairs or not all(
        isinstance(pair, list) and len(pair) == 2 and all(map(_is_number, pair)) for pair in pairs
    ):
        raise Problem("give a number, or [km, value] pairs such as [[0, 37], [240, 44]]", *place)
    if any(far[0] <= near[0] for near, far in pairwise(pairs)):
        raise Problem("the distances must rise from each [km, value] pair to the next", *place)
    if (farthest := max(abs(km) for km, _ in pairs)) > FARTHEST_KM:
        raise Problem(f"a pair is {farthest:g} km along the line; give kilometres", *place)
    return tuple((float(km), float(at)) for km, at in pairs)


def _by_line(value: Any) -> dict[str, Nodes]:
    if isinstance(value, dict) and value:
        return {line: _nodes(nodes, line) for line, nodes in value.items()}
    return {"": _nodes(value)}


Varying = Annotated[dict[str, Nodes], PlainValidator(_by_line)]
"""A value by line name and distance. The name "" stands for the Earth's main line."""

Kilometres = Annotated[float, Field(ge=-FARTHEST_KM, le=FARTHEST_KM)]


def _values(varying: dict[str, Nodes] | None) -> list[float]:
    return [value for nodes in (varying or {}).values() for _, value in nodes]


class _OfRock(Settings):
    name: str = ""
    rock: str | None = None
    qp: float | None = Field(default=None, ge=5)
    qs: float | None = Field(default=None, ge=5)

    @model_validator(mode="before")
    @classmethod
    def _from_rock(cls, keys: Any) -> Any:
        """A named rock supplies what the table does not say."""
        if not (isinstance(keys, dict) and isinstance(keys.get("rock"), str)):
            return keys
        try:
            unit = find_rock(keys["rock"])
        except InputError as error:
            raise Problem(str(error), "rock") from None
        return {"name": unit.name, "vp_km_s": float(unit.vp[-1]) / 1000, "vp_vs": unit.vp_vs} | keys

    @property
    def density(self) -> float | None:
        return None if self.rock is None else find_rock(self.rock).density


class Layer(_OfRock):
    base_km: Varying | None = None
    thickness_km: Varying | None = None
    vp_km_s: Varying
    vp_base_km_s: Varying | None = None
    gradient_per_s: float | None = Field(default=None, ge=-10, le=100)
    datum_km: float = Field(default=0.0, ge=-10, le=1000)
    vp_vs: float = Field(default=1.732, gt=1.2, le=10)

    @model_validator(mode="after")
    def _check(self) -> Self:
        exactly_one(self, "base_km", "thickness_km")
        if self.vp_base_km_s is not None and self.gradient_per_s is not None:
            raise Problem("give vp_base_km_s or gradient_per_s, not both", "gradient_per_s")
        if min(_values(self.thickness_km), default=0) < 0:
            raise Problem("this is negative; give 0 where the layer is absent", "thickness_km")
        return self


class Body(_OfRock):
    polygon_km: tuple[tuple[Kilometres, Kilometres], ...] = Field(min_length=3, max_length=500)
    line: Name | None = None
    across_km: tuple[Kilometres, ...] = ()
    slip_km: tuple[Kilometres, ...] = ()
    vp_km_s: float | None = Field(default=None, ge=0.05, le=15)
    gradient_per_s: float = Field(default=0.0, ge=-10, le=100)
    vp_vs: float | None = Field(default=None, gt=1.2, le=10)

    @model_validator(mode="after")
    def _check(self) -> Self:
        exactly_one(self, "vp_km_s", "slip_km")
        (x, z), *others = self.polygon_km
        if not any((a - x) * (d - z) - (b - z) * (c - x) for (a, b), (c, d) in pairwise(others)):
            raise Problem("this has no area; give [km along, km down] corners", "polygon_km")
        if self.across_km and (len(self.across_km) != 2 or self.across_km[0] >= self.across_km[1]):
            raise Problem("give a rising pair of distances, such as [-2, 5]", "across_km")
        if self.vp_km_s is None:
            if len(self.slip_km) != 2:
                raise Problem("give km along the line and km down, such as [2, -1]", "slip_km")
            for key in sorted(self.model_fields_set & {"gradient_per_s", "vp_vs", "qp", "qs"}):
                raise Problem("a block that has slipped keeps its rock; remove this key", key)
            return self
        depths = [depth for _, depth in self.polygon_km]
        if (
            not 0.05
            <= (vp := self.vp_km_s + self.gradient_per_s * (max(depths) - min(depths)))
            <= 15
        ):
            raise Problem(f"this reaches {vp:g} km/s; keep it from 0.05 to 15", "gradient_per_s")
        return self


class Heterogeneity(Settings):
    layer: str | None = None
    rms_percent: float = Field(gt=0, le=20)
    length_km: float = Field(ge=1e-5, le=1000)
    height_km: float | None = Field(default=None, ge=1e-5, le=1000)
    hurst: float = Field(default=0.3, ge=0.05, le=1)
    seed: int = Field(default=0, ge=0, lt=2**63)


class Earth(Settings):
    layers: tuple[Layer, ...] = Field(default=(), max_length=100)
    table: str | None = None
    v_in: str | None = None
    model: str | None = None
    along: Name | None = None
    elevation_m: Varying | None = None
    bodies: tuple[Body, ...] = Field(default=(), max_length=100)
    heterogeneity: tuple[Heterogeneity, ...] = Field(default=(), max_length=100)

    @property
    def layered(self) -> bool:
        """Whether it is plain layers, which is all that rays can cross."""
        return not (self.model or self.bodies or self.heterogeneity)

    @model_validator(mode="after")
    def _check(self) -> Self:
        exactly_one(self, "layers", "table", "v_in", "model")
        if self.v_in and self.elevation_m:
            raise Problem("a v.in file has its own topography; remove this key", "elevation_m")
        if not all(-11_000 <= metres <= 9_000 for metres in _values(self.elevation_m)):
            raise Problem("give metres above sea level, from -11,000 to 9,000", "elevation_m")
        return self


class Ground(Settings):
    method: Literal["rays", "waves"] | None = None
    max_frequency_hz: float | None = Field(default=None, ge=0.5, le=20_000)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.method == "rays" and self.max_frequency_hz:
            raise Problem(
                'rays have no such limit; remove it, or choose "waves"', "max_frequency_hz"
            )
        return self
