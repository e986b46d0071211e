"""From recordings to receiver functions: select, window, rotate, deconvolve, and select again."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

import numpy as np
from scipy import fft, ndimage

from processing.arrays import Floats
from processing.errors import caution, require
from processing.parallel import Progress, silent
from processing.receiver_functions.deconvolution import (
    Deconvolution,
    deconvolve_iterative,
    deconvolve_simultaneous,
    deconvolve_water_level,
    low_pass,
)
from processing.receiver_functions.functions import Frame, ReceiverFunctions
from processing.receiver_functions.reading import Archive
from processing.receiver_functions.recordings import (
    COARSEST,
    LEAST_WINDOW,
    Recording,
    Rejection,
    Unusable,
)
from processing.receiver_functions.rotation import SURFACE_VP_VS, Sensor, frame_matrix
from processing.receiver_functions.stacking import Bins, mean_ray

Method = Literal["iterative", "water-level", "simultaneous"]

_LEAD = 10.0
"""Seconds of negative lag in every result."""
_FINEST_DT = 0.025
_LONGEST_WINDOW = 1000.0
_CLEAN_SNR = 10.0
"""Beyond this, scattering rather than noise limits a record."""
_SMOOTHING_HZ = 0.05
_QUIET_UNTIL = -3.0
_DIRECT_P = 7000.0
"""Twice the crust's S velocity: times the slowness, about the direct P on R as a share of Z."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How receiver functions are made.

    Attributes
    ----------
    gauss : ``a`` of the low-pass ``exp(-w^2 / 4a^2)``.
    window : seconds about P that are deconvolved, as far as each record reaches.
    band : corners in Hz of a zero-phase filter; None leaves a side open.
    distance, min_magnitude, min_snr, min_fit : what a record must meet, where it can be told.
        Distances are degrees, and the fit is a share of the radial's energy.
    surface_vs : m/s, for the frames that need it; None estimates it at each station.
    reorient : whether to undo a station's misorientation, where that is beyond doubt.
    bins : the earthquakes that the simultaneous method takes together.
    """

    method: Method = "iterative"
    frame: Frame = "zrt"
    gauss: float = 2.5
    window: tuple[float, float] = (-30.0, 80.0)
    band: tuple[float | None, float | None] = (0.02, None)
    distance: tuple[float, float] = (30.0, 100.0)
    min_magnitude: float = 5.5
    min_snr: float = 1.5
    min_fit: float = 0.5
    max_spikes: int = 200
    water_level: float = 0.01
    surface_vs: float | None = None
    reorient: bool = False
    bins: Bins = field(default_factory=Bins)

    def __post_init__(self) -> None:
        before, after = self.window
        require(self.method in get_args(Method), f"the method must be one of {get_args(Method)}")
        require(self.frame in get_args(Frame), f"the frame must be one of {get_args(Frame)}")
        require(0.05 <= self.gauss <= 50, f"gauss is {self.gauss:g}; give from 0.05 to 50")
        require(
            -_LONGEST_WINDOW <= before <= LEAST_WINDOW[0]
            and LEAST_WINDOW[1] <= after <= _LONGEST_WINDOW,
            "the window must start 1 to 1000 s before P and end 15 to 1000 s after, as -30 80",
        )
        require(
            all(corner is None or corner >= 1e-4 for corner in self.band),
            "give the band's corners in Hz, from 0.0001 up",
        )
        require(self.distance[0] < self.distance[1], "give the nearer distance first")
        require(0 <= self.min_fit <= 1, "the least fit must be from 0 to 100%")
        require(
            self.surface_vs is None or 50 <= self.surface_vs <= 5000,
            "the surface's S velocity must be from 0.05 to 5 km/s",
        )


@dataclass(frozen=True, eq=False)
class Computed:
    """Receiver functions and what was learnt on the way.

    ``radial`` holds R, Q or SV, and ``transverse`` T or SH, row for row; a row is zero where there
    was no second horizontal. ``fit`` is the radial's, and ``snr`` the vertical's.
    """

    radial: ReceiverFunctions
    transverse: ReceiverFunctions
    fit: Floats
    snr: Floats
    sensors: dict[str, Sensor]
    rejections: list[Rejection]
    settings: Settings


@dataclass(frozen=True, eq=False)
class _Window:
    recording: Recording
    motion: Floats
    snr: float
    quiet: int
    """How many samples come safely before P."""


def compute(
    archive: Archive, settings: Settings | None = None, *, progress: Progress = silent
) -> Computed:
    """Receiver functions from the recordings that are good enough, on the finest of their axes."""
    settings, recordings = settings or Settings(), archive.recordings
    steps = (recording.channels[0].dt for recording in recordings)
    finest = min((step for step in steps if step <= COARSEST), default=_FINEST_DT)
    dt = finest * max(math.floor(min(_FINEST_DT, 0.25 / settings.gauss) / finest + 1e-6), 1)
    times = dt * np.arange(round(settings.window[0] / dt), round(settings.window[1] / dt))
    lead = min(round(_LEAD / dt), len(times) // 2)
    kept = min(lead + round(settings.window[1] / dt), len(times))
    by_station = defaultdict(list)
    for recording in recordings:
        by_station[recording.ray.station.name].append(recording)
    sensors, rejections = {}, list(archive.rejections)
    rays, counts, snr, fit, traces = [], [], [], [], []
    for done, (name, own) in enumerate(by_station.items()):
        progress("Deconvolving", done, len(by_station))
        if not (windows := _windows(own, times, settings, rejections)):
            continue
        sensors[name] = _sensor(windows, dt)
        windows = _rotated(windows, sensors[name], settings)
        for group, pair, quality in _deconvolved(windows, dt, lead * dt, settings):
            # Several noisy earthquakes fit their common result badly, however good that is.
            if quality < settings.min_fit and len(group) == 1:
                reason = f"poor fit: {quality:.0%} of the radial is explained"
                rejections += [Rejection(name, w.recording.name, reason) for w in group]
                continue
            rays.append(mean_ray([window.recording.ray for window in group]))
            counts.append(len(group))
            snr.append(np.mean([window.snr for window in group]))
            fit.append(quality)
            traces.append(pair[:, :kept])
    progress("Deconvolving", len(by_station), len(by_station))
    radial, transverse = (
        ReceiverFunctions(
            data, dt, -lead * dt, tuple(rays), settings.gauss, settings.frame, np.array(counts)
        )
        for data in np.reshape(traces, (-1, 2, kept)).swapaxes(0, 1)
    )
    return Computed(radial, transverse, np.array(fit), np.array(snr), sensors, rejections, settings)


def _windows(
    recordings: Sequence[Recording], times: Floats, settings: Settings, rejections: list[Rejection]
) -> list[_Window]:
    windows, (near, far) = [], settings.distance
    for recording in recordings:
        ray = recording.ray
        try:
            if ray.distance < near or ray.distance > far:
                raise Unusable(f"distance: {ray.distance:.1f} degrees is outside {near:g}-{far:g}")
            if (magnitude := ray.earthquake.magnitude) < settings.min_magnitude:
                raise Unusable(f"magnitude: {magnitude:.1f} is under {settings.min_magnitude:g}")
            motion, snr = recording.window(times, settings.band)
            if snr < settings.min_snr:
                raise Unusable(f"noisy: P is {snr:.1f} times the noise, under {settings.min_snr:g}")
            windows.append(_Window(recording, motion, snr, int((times < _QUIET_UNTIL).sum())))
        except Unusable as reason:
            rejections.append(Rejection(ray.station.name, recording.name, str(reason)))
    return windows


def _sensor(windows: Sequence[_Window], dt: float) -> Sensor:
    motion = np.array([window.motion for window in windows])
    radial, transverse = (
        deconvolve_water_level(motion[:, row], motion[:, 0], dt, shift=0).data[:, 0]
        for row in (1, 2)
    )
    slowness = np.array([window.recording.ray.slowness for window in windows])
    return Sensor.estimate(radial, transverse, slowness)


def _rotated(windows: Sequence[_Window], sensor: Sensor, settings: Settings) -> list[_Window]:
    angle = math.radians(sensor.misorientation) if sensor.turned and settings.reorient else 0.0
    if sensor.turned and not settings.reorient:
        name = windows[0].recording.ray.station.name
        doubt = f"{name}'s horizontals seem turned by {sensor.misorientation:+.0f} degrees"
        caution(f"{doubt}; --reorient turns them back")
    cos, sin = math.cos(angle), math.sin(angle)
    turn = np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]])
    vs = settings.surface_vs or sensor.surface_vs
    return [
        replace(w, motion=frame_matrix(settings.frame, p, SURFACE_VP_VS * vs, vs) @ turn @ w.motion)
        for w in windows
        for p in [min(w.recording.ray.slowness, 0.99 / (SURFACE_VP_VS * vs))]
    ]


def _deconvolved(
    windows: Sequence[_Window], dt: float, shift: float, settings: Settings
) -> list[tuple[list[_Window], Floats, float]]:
    """Each result's windows, its two traces, and how well it explains the radial motion."""
    groups = [list(range(len(windows)))]
    if settings.method == "simultaneous":
        groups = settings.bins.group([window.recording.ray for window in windows])
    found = []
    for rows in groups:
        own = [windows[row] for row in rows]
        motion = np.array([window.motion for window in own])
        radial, transverse = (_divide(own, c, dt, shift, settings) for c in (1, 2))
        pairs = np.stack([radial.data, transverse.data], axis=1)
        # Q and SV hold no direct P, so a good result explains much less of them than of R.
        fit = radial.fit if settings.frame == "zrt" else _fit_of_whole(radial, motion, own)
        if settings.method == "simultaneous":
            found.append((own, pairs[0], float(fit.mean())))
        else:
            found += zip(([window] for window in own), pairs, fit.tolist(), strict=True)
    return found


def _fit_of_whole(result: Deconvolution, motion: Floats, windows: Sequence[_Window]) -> Floats:
    """The fit, with credit for the direct P that rotation has already explained."""
    omega = 2 * np.pi * np.fft.rfftfreq(motion.shape[-1], result.dt)
    spectra = np.fft.rfft(motion[:, :2]) * low_pass(omega, result.gauss)
    source, converted = (np.abs(spectra) ** 2).sum(axis=-1).T
    direct = np.array([(_DIRECT_P * window.recording.ray.slowness) ** 2 for window in windows])
    return 1 - (1 - result.fit) * converted / (converted + direct * source)


def _divide(
    windows: Sequence[_Window], component: int, dt: float, shift: float, settings: Settings
) -> Deconvolution:
    top, bottom = np.array([window.motion[[component, 0]] for window in windows]).swapaxes(0, 1)
    common: dict[str, Any] = {"gauss": settings.gauss, "shift": shift}
    if settings.method == "iterative":
        return deconvolve_iterative(top, bottom, dt, max_spikes=settings.max_spikes, **common)
    if settings.method == "water-level":
        return deconvolve_water_level(top, bottom, dt, water_level=settings.water_level, **common)
    weighed = np.array([_weighed(window, dt) for window in windows])
    top, bottom = weighed[:, component], weighed[:, 0]
    return deconvolve_simultaneous(top, bottom, dt, weights=(bottom**2).sum(axis=1), **common)


def _weighed(window: _Window, dt: float) -> Floats:
    """The motion over the spectrum of its errors, which cross-validation takes for white.

    The errors are the noise before P, above all the microseism, and a share of the wave itself.
    One filter serves all components, so their ratios are as they were.
    """
    count = window.motion.shape[1]
    size = 2 * fft.next_fast_len(count, real=True)
    spectra = fft.rfft(window.motion, size)
    errors = np.abs(spectra[0] / _CLEAN_SNR) ** 2
    if np.isfinite(window.snr):
        taper = np.hanning(window.quiet)
        noise = fft.rfft(window.motion[:2, : window.quiet] * taper, size)
        errors += (np.abs(noise) ** 2).mean(axis=0) * count / (taper @ taper)
    errors = ndimage.gaussian_filter1d(errors, _SMOOTHING_HZ * size * dt)
    return fft.irfft(spectra / np.sqrt(errors + 1e-6 * errors.max()), size)[:, :count]
