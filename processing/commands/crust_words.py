"""The summaries of gravity, heat and strength, as sentences."""

from typing import Any


def tell_gravity(s: dict[str, Any]) -> list[str]:
    lines = [
        f"The density law gives an anomaly with a range of {s['predicted_range_mgal']:.1f} mGal."
    ]
    if "chi2" in s:
        lines.append(
            f"The observed range is {s['observed_range_mgal']:.1f} mGal, "
            f"and the law misses it by {s['law_rms_mgal']:.2f} mGal RMS."
        )
        if "blocks_at_limit" in s:
            lines.append(
                f"Changing blocks by up to {s['greatest_change_kg_m3']:.0f} kg/m^3 "
                f"({s['blocks_at_limit']} at the limit) leaves {s['rms_mgal']:.2f} mGal RMS."
            )
        lines.append(
            f"These densities {'can' if s['agrees'] else 'CANNOT'} explain it: chi-squared is "
            f"{s['chi2']:.2f}, for an uncertainty of {s['sigma_mgal']:.2g} mGal."
        )
    return lines


def tell_heat(s: dict[str, Any]) -> list[str]:
    place, key = ("Moho", "moho") if s["moho_km"] is not None else ("column's base", "base")
    lines = [
        f"Surface heat flow is {s['surface_flow_mw_m2']:.1f} mW/m^2, "
        f"of which {s['mantle_flow_mw_m2']:.1f} enters at the {place}.",
        f"The {place}, {s[f'{key}_km']:.1f} km down, is at {s[f'{key}_c']:.0f} C.",
    ]
    if s["curie_depth_km"] is not None:
        lines.append(f"Magnetite reaches its Curie point at {s['curie_depth_km']:.1f} km.")
    return lines


def tell_strength(s: dict[str, Any]) -> list[str]:
    depth = s["cap_depth_km"]
    cap = "stays below the cap" if depth is None else f"reaches the cap at {depth:.1f} km"
    zones = [
        f"Weak zone in {z['layer']}: {z['top_km']:.1f} to {z['base_km']:.1f} km, "
        f"{z['top_c']:.0f} to {z['base_c']:.0f} C, a drop of {z['drop_mpa']:.0f} MPa."
        for z in s["weak_zones"]
    ]
    return [f"Friction {cap}.", *(zones or ["No layer is warm enough to creep."])]
