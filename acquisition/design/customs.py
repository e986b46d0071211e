"""What crews usually bring to a line of some length, and an Earth to try it on.

Lengths are metres. The figures are assumed, from ordinary practice.
"""

from typing import Any

from acquisition.survey import SourceKind

LONGEST_LINE: dict[SourceKind, float] = {
    "hammer": 200.0,
    "weight-drop": 600.0,
    "explosive": 1000e3,
    "vibroseis": 10e3,
}
"""Along which each source is heard. A line takes the first that will do."""
SHORTEST_FOR_CHARGES = 500.0
"""On a shorter line a charge that carries to the far end clips much of the spread."""
LONGEST_CABLE = 5e3
NIGHT_SHOOTING = 10e3
"""On a longer line the shots wait for the quiet of the night."""

_SHALLOW, _CRUSTAL = 1e3, 30e3
_PN_LEADS = 6.0
"""Pn comes first beyond about five Moho depths; a line needs a little more to show it."""
_LARGEST_CHARGE = 3000.0

Keys = dict[str, Any]


def source(length: float) -> SourceKind:
    return next(kind for kind, longest in LONGEST_LINE.items() if length <= longest)


def recorder(length: float) -> str:
    return "seismograph" if length <= LONGEST_LINE["weight-drop"] else "node"


def station_count(length: float) -> int:
    return 24 if length < 50 else 48 if length < _SHALLOW else 100


def shot_count(length: float) -> int:
    """Small shots are cheap. Large ones are at most 75 km apart, so that their rays cross."""
    return 7 if length < _CRUSTAL else min(max(5, 1 + round(length / 75e3)), 9)


def charge(reach: float) -> float:
    """Kilograms. Surveys carry about 100 km on 200 kg, and twice as far on eight times as much.

    Shorter lines get less in proportion: more would clip their close stations.
    """
    needed = 200 * max((reach / 100e3) ** 3, (reach / 100e3) ** 1.4)
    return float(f"{min(max(needed, 0.001), _LARGEST_CHARGE):.2g}")


def earth(length: float, moho: float) -> tuple[str, Keys, list[Keys]]:
    """An Earth in a few words, the target that a line can reach in it, and its layers."""
    km = length / 1000

    def trough(edge: float, middle: float) -> list[list[float]]:
        shape = (0.2, edge), (0.45, middle), (0.6, middle), (0.85, edge)
        return [[_short(share * km), _short(value)] for share, value in shape]

    if length < _SHALLOW:
        cover = _layer("overburden", 0.5 + km, 0.8 + 1.2 * km, vp_vs=2.0, qp=25, qs=15)
        cover["thickness_km"] = trough(km / 25, km / 14)
        rock = _layer("bedrock", 3.0, 4.5, base_km=_short(km), qp=100, qs=60)
        return "overburden that fills a hollow in bedrock", {"horizon": "bedrock"}, [cover, rock]
    upper = _layer("upper crust", 5.9, 6.35, base_km=moho / 2000, qp=800, qs=600)
    deep = [
        _layer("lower crust", 6.6, 7.0, base_km=moho / 1000, qp=1200, qs=1200),
        _layer("mantle", 8.05, 8.5, base_km=moho / 1000 + 40, qp=2000, qs=1500),
    ]
    if length < _CRUSTAL:
        fill = _layer("sediments", 1.8 + km / 30, 2.4 + km / 15, vp_vs=2.0, qp=60, qs=30)
        fill["thickness_km"] = trough(km / 60, km / 25)
        rock = _layer("basement", 4.8, 5.9, base_km=_short(min(km / 3, moho / 2500)))
        return "a basin of sediments", {"horizon": "basement"}, [fill, rock, upper, *deep]
    upper["vp_km_s"] = trough(5.9, 5.5)
    target = {"moho": length >= _PN_LEADS * moho}
    return "a shield's crust, with a slow belt at its top", target, [upper, *deep]


def _layer(name: str, top: float, base: float, **more: float) -> Keys:
    return {"name": name, "vp_km_s": _short(top), "vp_base_km_s": _short(base), **more}


def _short(value: float) -> float:
    return float(f"{value:.3g}")
