"""Ray groups: which way a wave goes, in the terms of RAYINVR's ray codes."""

import re
from dataclasses import dataclass
from functools import lru_cache
from math import pi
from typing import Any, Literal

import numpy as np

from processing.errors import InputError
from processing.rays.mesh import Records
from processing.rays.shooting import FLOATING, GROUP, HEAD, MAX_BOUNCES, REFLECTED, TURNING

Kind = Literal["turning", "reflected", "head", "floating"]
_KINDS: dict[Kind, int] = {
    "turning": TURNING,
    "reflected": REFLECTED,
    "head": HEAD,
    "floating": FLOATING,
}
_LAST_CONVERSION = 62


@dataclass(frozen=True)
class RayGroup:
    """All rays that go one way through the layers, which count from 1.

    Attributes
    ----------
    kind, layer : rays that turn in ``layer`` (in any, if it is 0), reflect off its base, or run
        along its base as a head wave; or that reflect off the floating reflector of that number.
    bounces : further reflections, in order: ``L`` upward off the base of layer ``L``, and ``-L``
        downward off its top. In a reflected group they follow its own reflection.
    conversions : P and S swap at the ``i``-th boundary that the ray meets; 0 is the source.
    creeps : whether a head wave goes on where the rock beneath its boundary is no faster.
    angles : the least and greatest take-off angle in radians below the horizontal, if limited.
    distinct : whether boundaries that coincide are left to the deepest, so that they echo once.
    """

    kind: Kind
    layer: int
    bounces: tuple[int, ...] = ()
    conversions: tuple[int, ...] = ()
    creeps: bool = False
    angles: tuple[float, float] | None = None
    distinct: bool = False

    def __post_init__(self) -> None:
        for name in ("bounces", "conversions"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        if self.kind not in _KINDS:
            raise InputError(f"{self.kind!r} is no kind of ray; use {', '.join(_KINDS)}")
        if self.layer < (self.kind != "turning"):
            raise InputError(f"there is no layer {self.layer}; layers count from 1")
        if len(self.bounces) >= MAX_BOUNCES or 0 in self.bounces:
            raise InputError(f"give under {MAX_BOUNCES} reflections, as layers L or -L, never 0")
        if not all(0 <= index <= _LAST_CONVERSION for index in self.conversions):
            raise InputError(
                f"rays convert at the source (0) or boundaries 1 to {_LAST_CONVERSION}"
            )

    @classmethod
    def from_code(cls, code: str | float, **options: Any) -> "RayGroup":
        """The group ``L.1`` (turning), ``L.2`` (reflected), ``L.3`` (head) or ``F2`` (floating)."""
        text = code.strip().upper() if isinstance(code, str) else f"{code:.6g}"
        if found := re.fullmatch(r"(\d{1,4})[.,]([123])0*", text):
            return cls(list(_KINDS)[int(found[2]) - 1], int(found[1]), **options)
        if found := re.fullmatch(r"F(\d{1,4})", text):
            return cls("floating", int(found[1]), **options)
        raise InputError(
            f"{text[:20]!r} is not a ray code; use L.1 to turn in layer L, L.2 to reflect off its "
            "base, L.3 for the head wave along its base, or F1 for a floating reflector"
        )

    @property
    def code(self) -> str:
        if self.kind == "floating":
            return f"F{self.layer}"
        return f"{self.layer}.{_KINDS[self.kind] + 1}"

    def check(self, layers: int, reflectors: int) -> None:
        """Refuse a group that names a layer or reflector which the model lacks."""
        if self.kind == "floating" and self.layer > reflectors:
            raise InputError(f"there is no floating reflector {self.layer}; {reflectors} are given")
        own = 0 if self.kind == "floating" else self.layer + (self.kind == "head")
        deepest = max([own, *map(abs, self.bounces)])
        if deepest > layers:
            raise InputError(f"ray {self.code} needs layer {deepest}, but the model has {layers}")


@lru_cache
def compile_groups(groups: tuple[RayGroup, ...], mirror_starts: tuple[int, ...]) -> Records:
    """The groups as the kernels read them; those that can share a scouting fan have one number."""
    rules = np.zeros(len(groups), GROUP)
    scouts: dict[object, int] = {}
    for rule, group in zip(rules, groups, strict=True):
        floating, reflected = group.kind == "floating", group.kind == "reflected"
        bounces = ((group.layer,) if reflected else ()) + group.bounces
        rule["kind"], rule["layer"] = _KINDS[group.kind], -1 if floating else group.layer - 1
        rule["conversions"] = sum(1 << index for index in set(group.conversions))
        rule["bounce_count"], rule["creeps"] = len(bounces), group.creeps
        rule["distinct"] = group.distinct
        rule["bounces"][: len(bounces)] = bounces
        if floating:
            rule["mirror_start"], rule["mirror_stop"] = mirror_starts[group.layer - 1 :][:2]
        if group.angles is not None:
            rule["steepest"], rule["flattest"] = (
                pi / 2 - max(group.angles),
                pi / 2 - min(group.angles),
            )
        descent = (
            () if reflected else bounces,
            group.conversions,
            group.angles,
            floating and group.layer,
        )
        rule["scout"] = scouts.setdefault(descent, len(scouts))
    return rules
