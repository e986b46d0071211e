"""The part of a flow that works shot by shot: the track, field statics, gains and filters."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError, caution
from processing.formats.tables import read_table
from processing.gather import Gather
from processing.picks import Picks
from processing.reflection import statics
from processing.reflection.bins import Bins, smooth_track, station_interval
from processing.reflection.deconvolution import surface_consistent_deconvolution
from processing.reflection.editing import gain_with_time, keeping_mute, mute
from processing.reflection.flow import Binning, Flow
from processing.reflection.interpolation import shift
from processing.reflection.line import Line
from processing.reflection.tomogram import PlacedModel
from processing.traces import agc, bandpass, predictive_deconvolution

Step = Callable[[Gather], Gather]

_DIRECT_SHARE = 0.1
"""By default, this share of the longest offset is left to direct waves."""


@dataclass(frozen=True, eq=False)
class FieldStatics:
    """Seconds to add at each place, to reach ``datum`` at the ``replacement`` velocity."""

    times: Floats
    datum: float
    replacement: float
    weathering: statics.Weathering | None

    def lifts(self, places: Floats) -> Floats:
        """How far above the datum moveout begins, in time. A slow layer adds little to it."""
        lifts = -statics.elevation_statics(places, self.datum, self.replacement)
        if layer := self.weathering:
            lifts -= layer.thickness * (1 - layer.velocity / self.replacement) / self.replacement
        return lifts


def lay_bins(line: Line, keys: Binning) -> Bins:
    """Unless told, bins are half a station apart, on a track smoothed over half the spread."""
    interval = station_interval(line.stations)
    if keys.track:
        table = read_table(keys.track, ["x_m", "y_m"])
        corners = np.column_stack([table.numbers("x_m"), table.numbers("y_m")])
        if len(corners) < 2:
            raise InputError.at(keys.track, "a track needs two or more corners; add them")
    else:
        corners = smooth_track(line.places, keys.smoothing_m or line.offsets.max() / 2)
    return Bins.along(corners, keys.spacing_m or float(f"{interval / 2:.3g}"))


def field_statics(line: Line, along: Floats, flow: Flow, picks: Picks | None) -> FieldStatics:
    """The statics of the flow's method. ``along`` is each place's distance along the track."""
    keys, weathering = flow.statics, None
    datum = 0 - float(line.places[:, 2].mean()) if keys.datum_m is None else keys.datum_m
    replacement = keys.replacement_m_s or flow.velocity.m_s
    if keys.tomogram:
        model = PlacedModel.read(keys.tomogram)
        times = model.statics(line.places, keys.depth_m, datum, replacement)
    elif picks is not None and keys.weathering_m_s:
        reach = station_interval(line.stations) / 2
        breaks = statics.Breaks.of(picks, line.places, along, len(line.names), reach)
        nearest, farthest = keys.offsets_m or (_DIRECT_SHARE * line.offsets.max(), np.inf)
        weathering = statics.delay_times(breaks.between(nearest, farthest), keys.weathering_m_s)
        if keys.method == "gli":
            weathering = statics.invert_weathering(breaks.between(nearest, farthest), weathering)
        replacement = keys.replacement_m_s or float(np.median(weathering.refractor))
        times = weathering.statics(line.places, datum, replacement)
    else:
        times = statics.elevation_statics(line.places, datum, replacement)
    if np.median(np.abs(times)) > line.store.samples / line.sample_rate / 8:
        doubt = f"statics of {np.median(times):.3f} s take much of each trace off the record"
        caution(f"{doubt}; put datum_m nearer the ground")
    return FieldStatics(times, datum, replacement, weathering)


def shifter(line: Line, times: Floats) -> Step:
    """The step that adds to each trace the times at its two places."""
    return lambda gather: shift(gather, times[line.ends[gather.traces]].sum(axis=1))


def shot_steps(line: Line, flow: Flow, times: Floats) -> Iterator[tuple[str, Step]]:
    """The flow's steps by name. Each is designed on the line as the one before has left it."""
    if flow.gain and flow.gain.power:
        yield "spreading", partial(gain_with_time, power=flow.gain.power)
    if times.any():
        yield "field statics", shifter(line, times)
    if keys := flow.mute:
        velocity = keys.velocity_m_s or flow.velocity.m_s
        delay, taper = keys.delay_ms / 1000, keys.taper_ms / 1000
        yield "mute", partial(mute, velocity=velocity, delay=delay, taper=taper)
    if design := flow.deconvolution:
        gap, length, noise = design.gap_ms / 1000, design.length_ms / 1000, design.prewhitening
        step: Step = partial(predictive_deconvolution, gap=gap, length=length, prewhitening=noise)
        if design.surface_consistent:
            step = surface_consistent_deconvolution(line, gap, length, noise)
        yield "deconvolution", keeping_mute(step)
    if flow.filter:
        low, high = flow.filter.band_hz
        yield "band-pass", keeping_mute(partial(bandpass, low=low or None, high=high))
    if flow.gain and flow.gain.agc_s:
        yield "AGC", partial(agc, window=flow.gain.agc_s)
