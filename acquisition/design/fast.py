"""A rehearsal without waveforms: modelled losses and picks, and the real tomography."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from acquisition.design.forecast import Forecast, Spread, reseed
from acquisition.design.losses import Traces, bring_home
from acquisition.design.measures import Measures, measure
from acquisition.design.picker import pickers
from acquisition.design.reach import PMP, Slice
from acquisition.design.resolution import Derivatives, Unknowns, hats
from acquisition.design.switches import switch_off
from acquisition.imaging import section_settings
from acquisition.plan.loading import Plan
from acquisition.scoring.outcomes import Outcomes
from acquisition.scoring.sections import Section
from acquisition.simulation.sites import Site
from acquisition.survey import Shot
from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.parallel import Progress, silent
from processing.picks import FIRST, Picks
from processing.refraction.crust import SHORTEST_OFFSET
from processing.seeds import generator
from processing.tomography import Settings, invert

_CELLS = 300
"""Along a line, in the tomography's grid; a full run has up to four times as many."""
_BLUNDER = 5.0
"""An inversion sets aside a pick that is wrong by so many times its uncertainty."""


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
    """All that the fast runs of one plan share."""

    forecast: Forecast
    unknowns: Mapping[str, Unknowns]
    derivatives: Mapping[str, Derivatives]

    @classmethod
    def of(cls, plan: Plan, progress: Progress = silent) -> "FastModel":
        forecast = Forecast.of(plan, progress)
        unknowns = {name: Unknowns.under(under) for name, under in forecast.slices.items()}
        derivatives = {
            s.shot.name: unknowns[s.shot.line].derivatives(s.reach) for s in forecast.spreads
        }
        return cls(forecast, unknowns, derivatives)

    def run(self, seed: int, off: Collection[str] = ()) -> Measures:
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
                under, _first_breaks(own), section_settings(under.line, everywhere)
            ):
                sections[name] = section
            moho.append(self._moho_error(name, own, generator(seed, "crust", name)))
        return measure(plan, _outcomes(plan, traces, picked), sections, moho)

    def _moho_error(self, line: str, picked: list[_Picked], random: np.random.Generator) -> float:
        """RMS over the places where PmP samples it."""
        unknowns, rows, misfits = self.unknowns[line], [], []
        longest = max((each.spread.offsets.max() for each in picked), default=0)
        if not len(unknowns.moho_x) or longest < SHORTEST_OFFSET:
            return np.nan
        lit = np.zeros(len(unknowns.moho_x))
        for each in picked:
            spread, misfit = each.spread, (each.error + each.static) / each.sigma
            kept = np.abs(each.error) < _BLUNDER * each.sigma
            at = (
                hats(spread.along[kept], spread.reach.x)
                @ self.derivatives[spread.shot.name][each.phase]
            )
            rows.append(at / each.sigma[kept, np.newaxis])
            misfits.append(misfit[kept])
            lit += (each.phase == PMP) * np.abs(at[:, unknowns.moho]).sum(axis=0)
        if not lit.any():
            return np.nan
        error = unknowns.error(np.vstack(rows), np.concatenate(misfits), random)[unknowns.moho]
        x = np.linspace(unknowns.moho_x[0], unknowns.moho_x[-1], 200)
        sampled = x[np.interp(x, unknowns.moho_x, lit > 0) > 0.75]
        return float(np.sqrt(np.mean(np.interp(sampled, unknowns.moho_x, error) ** 2)))


def _pick(
    plan: Plan, sites: Mapping[str, Site], spread: Spread, traces: Traces, exact: bool
) -> Iterator[_Picked]:
    static = np.array([sites[station.name].static for station in spread.stations])
    late = np.where(traces.problem == "", traces.timing_error, np.nan)[spread.rows]
    for phase, clarity in spread.clarities(plan, sites).items():
        random = generator(plan.seed, "picks", spread.shot.name, phase)
        error, sigma = pickers()[phase].pick(clarity, spread.along, random)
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
    return Section(found.model, found.start, true, under.model, found.summary())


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
