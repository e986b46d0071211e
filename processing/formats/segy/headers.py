"""Where SEG-Y keeps things: the standard's bytes, and the dialects that give others a meaning."""

import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from processing.errors import InputError
from processing.formats.tables import read_table
from processing.formats.text import AnyPath

TEXT_BYTES, BINARY_BYTES, TRACE_BYTES = 3200, 400, 240
CLOCK = ("year", "day", "hour", "minute", "second")


class Field(NamedTuple):
    """A value's first byte, counted from 1, and its NumPy type.

    ``scale`` turns it into metres or seconds. Without one, a position follows the header's scalars.
    """

    byte: int
    type: str
    scale: float | None = None


Layout = Mapping[str, Field]

BINARY: Layout = {
    "traces_per_gather": Field(13, "i2"),
    "interval": Field(17, "u2"),
    "samples": Field(21, "u2"),
    "format": Field(25, "i2"),
    "sorting": Field(29, "i2"),
    "measurement_system": Field(55, "i2"),
    "extended_samples": Field(69, "i4"),
    "extended_interval": Field(73, "f8"),
    "revision": Field(301, "u1"),
    "minor_revision": Field(302, "u1"),
    "fixed_length": Field(303, "i2"),
    "extended_texts": Field(305, "i2"),
    "extra_trace_headers": Field(307, "i4"),
    "traces": Field(313, "u8"),
    "trailers": Field(329, "i4"),
}

_REVISION_0: Layout = {
    "sequence": Field(1, "i4"),
    "sequence_in_file": Field(5, "i4"),
    "record": Field(9, "i4"),
    "channel": Field(13, "i4"),
    "shot_point": Field(17, "i4"),
    "kind": Field(29, "i2"),
    "offset": Field(37, "i4"),
    "receiver_elev": Field(41, "i4"),
    "source_elev": Field(45, "i4"),
    "source_depth": Field(49, "i4"),
    "elevation_scalar": Field(69, "i2"),
    "coordinate_scalar": Field(71, "i2"),
    "source_x": Field(73, "i4"),
    "source_y": Field(77, "i4"),
    "receiver_x": Field(81, "i4"),
    "receiver_y": Field(85, "i4"),
    "coordinate_units": Field(89, "i2"),
    "delay": Field(109, "i2", 1e-3),
    "samples": Field(115, "u2"),
    "interval": Field(117, "u2", 1e-6),
    "year": Field(157, "i2"),
    "day": Field(159, "i2"),
    "hour": Field(161, "i2"),
    "minute": Field(163, "i2"),
    "second": Field(165, "i2"),
    "time_basis": Field(167, "i2"),
}


def _shot_clock(byte: int) -> Layout:
    return {f"shot_{part}": Field(byte + 2 * index, "i2") for index, part in enumerate(CLOCK)}


_LONG_TRACES: Layout = {"long_interval": Field(201, "i4", 1e-6), "long_samples": Field(229, "i4")}
_REFRACTION: Layout = {
    **_REVISION_0,
    **_shot_clock(187),
    "fraction": Field(181, "i4", 1e-6),
    "shot_fraction": Field(197, "i4", 1e-6),
    "long_interval": _LONG_TRACES["long_interval"],
}

DIALECTS: Mapping[str, Layout] = {
    "standard": {**_REVISION_0, "time_scalar": Field(215, "i2")},
    "usgs": {**_REFRACTION, **_LONG_TRACES},
    "passcal": {
        **_REVISION_0,
        **_LONG_TRACES,
        **_shot_clock(209),
        "station": Field(181, "S6"),
        "component": Field(195, "S4"),
        "long_words": Field(205, "i2"),
        "fraction": Field(207, "i2", 1e-3),
        "shot_fraction": Field(219, "i2", 1e-3),
        "instrument": Field(225, "u2"),
    },
    "lithoprobe": {
        **_REFRACTION,
        "pending_correction": Field(217, "i2", 1e-3),
        "station": Field(229, "S4"),
    },
}

SEISMIC_UNIX = _REVISION_0

STACKED: Layout = {
    **DIALECTS["standard"],
    "cdp": Field(21, "i4"),
    "fold": Field(33, "i2"),
    "cdp_x": Field(181, "i4"),
    "cdp_y": Field(185, "i4"),
}

OWN: Layout = {
    **DIALECTS["standard"],
    # What the standard has no place for goes in bytes that describe sweeps, filters and sources.
    # None lies where other programs look for a scale or a shift, such as the weight in 169-170.
    "exact_start": Field(127, "f8"),
    "fraction": Field(135, "i4", 1e-9),
    "applied_correction": Field(139, "f8"),
    "padding_before": Field(147, "i4"),
    "padding_after": Field(151, "i4"),
    "component": Field(177, "S4"),
    "station": Field(219, "S22"),
}

_TYPES = {
    **{f"int{8 * size}": f"i{size}" for size in (1, 2, 4, 8)},
    **{f"uint{8 * size}": f"u{size}" for size in (1, 2, 4)},
    **{f"float{8 * size}": f"f{size}" for size in (4, 8)},
    **{f"text{size}": f"S{size}" for size in range(1, 41)},
}
_NAMES = ("station", "component")


def header_type(layout: Layout, order: str, size: int = TRACE_BYTES) -> np.dtype:
    """A structured type that lays the fields over a header's bytes."""
    return np.dtype(
        {
            "names": list(layout),
            "formats": [order + field.type for field in layout.values()],
            "offsets": [field.byte - 1 for field in layout.values()],
            "itemsize": size,
        }
    )


def dialect_layout(dialect: AnyPath) -> Layout:
    """A named dialect, or the standard as amended by a table of ``field, byte, type, scale``."""
    if str(dialect).lower() in DIALECTS:
        return DIALECTS[str(dialect).lower()]
    if not Path(dialect).is_file():
        raise InputError(
            f"no dialect {str(dialect)!r}; choose {', '.join(DIALECTS)}, or name a byte map's file"
        )
    table = read_table(dialect, ["field", "byte", "type"], known=["scale"])
    known = {name: field for layout in DIALECTS.values() for name, field in layout.items()}
    layout = dict(DIALECTS["standard"])
    names, kinds = (np.char.lower(table.text(column)).tolist() for column in ("field", "type"))
    columns = (names, table.numbers("byte"), kinds, table.numbers("scale", np.nan))
    for row, (name, byte, kind, scale) in enumerate(zip(*columns, strict=True)):
        if name not in known:
            nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)[0]
            raise table.error(row, f"no field {name!r}; the nearest is {nearest}")
        if kind not in _TYPES or (kind.startswith("text") and name not in _NAMES):
            choices = "int16, int32, uint16, float32, float64 or, for a name, one like text8"
            raise table.error(row, f"{name} cannot be of type {kind!r}; use {choices}")
        if byte % 1 or not 1 <= byte <= TRACE_BYTES + 1 - np.dtype(_TYPES[kind]).itemsize:
            raise table.error(row, f"{name} must lie within bytes 1 to {TRACE_BYTES}")
        layout[name] = Field(
            int(byte), _TYPES[kind], scale if scale == scale else known[name].scale
        )
    return layout
