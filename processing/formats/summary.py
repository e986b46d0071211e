"""What a file holds, in plain values."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.formats.utc import utc_text
from processing.gather import Gather
from processing.picks import Picks


def describe_gathers(gathers: Iterable[Gather]) -> dict[str, Any]:
    """Totals, and an entry for each gather, under keys that name their units.

    The sampling given is that of the longest traces.
    """
    entries = [_describe(gather) for gather in gathers]
    if not entries:
        raise InputError("there are no gathers to describe")
    longest = max(entries, key=lambda entry: entry["samples"])
    return {
        "traces": sum(entry["traces"] for entry in entries),
        "dead_traces": sum(entry["dead_traces"] for entry in entries),
        **{key: longest[key] for key in ("samples", "sample_rate_hz", "start_s")},
        "gathers": entries,
    }


def describe_picks(picks: Picks) -> dict[str, Any]:
    """Counts, and the range of the offsets (m), times and uncertainties (s)."""
    return {
        "picks": len(picks),
        "shots": len(np.unique(picks.source, axis=0)),
        "stations": len(np.unique(picks.receiver, axis=0)),
        "phases": dict(sorted(Counter(picks.phase.tolist()).items())),
        "offset_m": _span(picks.offsets),
        "time_s": _span(picks.time),
        "sigma_s": _span(picks.sigma),
    }


def _describe(gather: Gather) -> dict[str, Any]:
    x, y, z = gather.source.tolist()
    return {
        "file": gather.file,
        "shot": gather.shot,
        "shot_time": None if gather.shot_time is None else utc_text(gather.shot_time),
        "traces": len(gather),
        "dead_traces": int((~gather.live).sum()),
        "samples": gather.data.shape[1],
        "sample_rate_hz": float(gather.sample_rate),
        "start_s": gather.start,
        "components": sorted(set(gather.components.tolist())),
        **{"source_x_m": x, "source_y_m": y, "source_elev_m": 0.0 - z},
        "receiver_x_m": _span(gather.receivers[:, 0]),
        "offset_m": _span(gather.offsets),
        "clock_correction_s": _span(gather.clock_corrections),
        "amplitude": _span(gather.data),
        "units": gather.units,
        "history": list(gather.history),
    }


def _span(values: Floats) -> list[float] | None:
    """The least and the greatest of the known values."""
    known = values[np.isfinite(values)]
    return [float(known.min()), float(known.max())] if known.size else None
