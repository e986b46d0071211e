"""A rehearsal without waveforms: modelled losses and picks, and the real tomography."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from acquisition.design.forecast import Forecast, Spread, reseed
from acquisition.design.layers import Layers, pick_weights, share_kept
from acquisition.design.linear import Evidence, Rows
from acquisition.design.losses import Traces, bring_home
from acquisition.design.measures import Measures, Sounding, measure
from acquisition.design.picker import pickers, require_calibrated
from acquisition.design.reach import PMP, Slice
from acquisition.design.surprises import hats
from acquisition.design.switches import switch_off
from acquisition.motion.sites import Site
from acquisition.plan.loading import Plan
from acquisition.scoring.moho import CELL
from acquisition.scoring.outcomes import Outcomes
from acquisition.scoring.sections import Section
from acquisition.scoring.tolerances import CRUSTAL, Tolerances
from acquisition.survey import Shot
from acquisition.workflows.imaging import pose_section
from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.parallel import Progress, silent
from processing.phases.crust import FEWEST_PICKS
from processing.picks import FIRST, Picks
from processing.seeds import generator
from processing.tomography import Settings, invert

_CELLS = 300
"""Along a line, in the tomography's grid; a full run has up to four times as many."""
_BLUNDER = 0.13
"""The layered inversion sets aside a pick that is wrong by about so many seconds."""


@dataclass(frozen=True)
class _Picked:
    """One phase on a spread. ``error`` is against the true arrival, which comes ``static`` late."""

    spread: Spread
    phase: str
    error: Floats
    sigma: Floats
    static: Floats

    @property
    def rows(self) -> Integers:
        return np.flatnonzero(np.isfinite(self.error))


@dataclass(frozen=True, eq=False)
class FastModel:
    """All that the fast runs of one plan share. A line has ``layers`` if it may show a Moho."""

    forecast: Forecast
    layers: Mapping[str, Layers]

    @classmethod
    def of(cls, plan: Plan, progress: Progress = silent) -> "FastModel":
        require_calibrated(plan, "fast mode", "run it in full (--full, or no --fast)")
        forecast, layers = Forecast.of(plan, progress), {}
        for name, under in forecast.slices.items():
            reaches = [spread.reach for spread in forecast.spreads if spread.shot.line == name]
            if found := Layers.fit(under, reaches, len({reach.source for reach in reaches})):
                layers[name] = found
        return cls(forecast, layers)

    def run(
        self, seed: int, off: Collection[str] = (), tolerances: Tolerances = CRUSTAL
    ) -> Measures:
        plan, sites = reseed(switch_off(self.forecast.plan, off), seed)
        traces = dict(bring_home(plan, self.forecast.timetable))
        picked = [
            each
            for spread in self.forecast.spreads
            for each in _pick(plan, sites, spread, traces[spread.shot], "picking" in off)
        ]
        everywhere, sections, moho = _first_breaks(picked), {}, []
        for name, under in self.forecast.slices.items():
            own = [each for each in picked if each.spread.shot.line == name]
            if section := _section(
                under, *pose_section(under.line, _first_breaks(own), everywhere)
            ):
                sections[name] = section
            if name in self.layers and (sounding := _moho(self.layers[name], own)):
                moho.append(sounding)
        return measure(plan, _outcomes(plan, traces, picked), sections, moho, tolerances)


def _moho(layers: Layers, picked: list[_Picked]) -> Sounding | None:
    """None if too little of PmP is picked."""
    breaks = sum(len(each.rows) for each in picked if each.phase == FIRST)
    rows, weights, errors, bounces = [], [], [], []
    for each in picked:
        spread, kept = each.spread, np.abs(each.error) < _BLUNDER
        times = layers.times[spread.reach][each.phase]
        mixing = hats(spread.along, spread.reach.x)
        kept &= mixing @ times.model.any(axis=1) > 0.999  # rays come down on both sides
        rows.append(times.mixed(mixing[kept]))
        weights.append(pick_weights(each.phase, each.sigma[kept]) * share_kept(each.phase, breaks))
        errors.append((each.error + each.static)[kept])
        if each.phase == PMP:
            bounces += ((spread.along[kept] + spread.reach.source[0]) / 2).tolist()
    if len(bounces) < FEWEST_PICKS:
        return None
    along = CELL * (np.unique(np.floor_divide(bounces, CELL)) + 0.5)
    evidence = Evidence.of(Rows.stack(rows), np.concatenate(weights), np.concatenate(errors))
    return Sounding(along, layers.estimator.errors(evidence, layers.moho_at(along))[0][:, 0])


def _pick(
    plan: Plan, sites: Mapping[str, Site], spread: Spread, traces: Traces, exact: bool
) -> Iterator[_Picked]:
    static = np.array([sites[station.name].static for station in spread.stations])
    late = np.where(traces.problem == "", traces.timing_error, np.nan)[spread.rows]
    for phase, clarity in spread.clarities(plan, sites).items():
        random = generator(plan.seed, "picks", spread.shot.name, phase)
        picker = pickers()[phase].at(plan.scale.frequency)
        error, sigma = picker.pick(clarity, spread.along, random)
        if phase == FIRST:
            behind = spread.clarity_behind_pn(plan, sites)
            miss, doubt = picker.pick(behind, spread.along, random)
            miss += spread.behind_pn.time - spread.waves[FIRST].time
            error, sigma = np.where(np.isnan(error), (miss, doubt), (error, sigma))
        yield _Picked(spread, phase, (not exact) * error + late, sigma, static)


def _first_breaks(picked: Iterable[_Picked]) -> Picks:
    return Picks.concatenate(
        Picks(
            shot=np.array(each.spread.shot.name),
            station=np.array([station.name for station in each.spread.stations]),
            source=each.spread.shot.position,
            receiver=np.array([station.position for station in each.spread.stations]),
            time=each.spread.waves[FIRST].time + each.static + each.error,
            sigma=each.sigma,
        ).select(each.rows)
        for each in picked
        if each.phase == FIRST
    )


def _section(under: Slice, picks: Picks, settings: Settings) -> Section | None:
    spacing = float(np.ptp(under.model.x)) / _CELLS
    try:
        found = invert(picks, replace(settings, spacing=spacing))
    except InputError:
        return None
    true = under.model.to_grid(found.model.x, found.model.z)
    places = np.array([under.line.at(along) for along in found.model.x.tolist()])
    return Section(
        found.model, found.start, true, earth=under.earth, places=places, fit=found.summary()
    )


def _outcomes(plan: Plan, traces: Mapping[Shot, Traces], picked: list[_Picked]) -> Outcomes:
    stations = {station.name: station for station in plan.stations}
    first = {each.spread.shot: each for each in picked if each.phase == FIRST}
    columns = []
    for shot, own in traces.items():
        placements = plan.deployments[shot.deployment - 1].placements
        places = [stations[placement.station] for placement in placements]
        error, sigma = np.full((2, len(places)), np.nan)
        if each := first.get(shot):
            error[each.spread.rows], sigma[each.spread.rows] = each.error, each.sigma
        columns.append(
            {
                "shot": [shot.name] * len(places),
                "station": [place.name for place in places],
                "instrument": [placement.instrument for placement in placements],
                "in_line": [place.line == shot.line for place in places],
                "offset": np.hypot(*np.transpose([(p.x - shot.x, p.y - shot.y) for p in places])),
                "pick_error": error,
                "pick_sigma": sigma,
                **vars(own),
            }
        )
    return Outcomes(**{key: np.concatenate([c[key] for c in columns]) for key in columns[0]})
