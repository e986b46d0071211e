"""Why picks are missing or wrong, where the true times would have served."""

from collections import Counter

import numpy as np

from acquisition.scoring.verdict.findings import Cause, Limit
from acquisition.scoring.verdict.replay import PMP, Replay
from acquisition.wording import distance, milliseconds, percent
from processing.arrays import Flags, Floats, average, rms
from processing.formats.text import counted, listed
from processing.picks import FIRST, Picks
from processing.traces import bandpass

LOST = ("missing", "dead", "badly timed")

_PLAIN = 4.0
"""An arrival's peak over the RMS noise before it, from which the eye picks it without doubt. The
peak of two periods of noise alone is about 2."""
_BAND = (0.3, 2.5)
"""Of the first arrivals' usual frequency, as in the report's record sections."""
_NOISE_PERIODS = 8
_MOST_SHOTS = 12
"""Gathers that are read to judge the noise."""
_MOSTLY = 0.7
"""An error that is this share of another's RMS makes half of its variance."""
_FEW, _OFTEN = 0.1, 1 / 3
_BEYOND_ITS_ERROR = 3.0
"""Times a pick's stated error. Noise that the picker allowed for does not put it so far out."""
_CHECK = " `shotpoint plan check` says whether they will carry."


def missing_picks(replay: Replay) -> Limit:
    """The commonest reason why an arrival has no pick."""
    unpicked, record = replay.unpicked, replay.run.notes.record
    lost = np.isin(replay.of_traces(unpicked, "problem"), LOST)
    late = ~lost & (unpicked.time > record.end)
    live = ~lost & ~late
    if lost.sum() >= max(late.sum(), live.sum()):
        return _lost(replay, unpicked.select(lost))
    if late.sum() >= live.sum():
        latest = float(unpicked.time.max())
        return Limit(
            Cause.SHORT_RECORD,
            f"{late.sum():,} arrivals come after the record ends, at {record.end:g} s.",
            f"Set [record] end_s to {1.2 * latest:.2g} or more.",
        )
    return _unpicked(replay, unpicked.select(live))


def wrong_picks(replay: Replay) -> Limit:
    """Whether the clocks, the noise or the picker put the picks out."""
    own, errors = replay.own, replay.errors
    first, stray = own.phase == FIRST, ~(np.abs(errors) <= replay.tolerances.stray)
    clocks = replay.of_traces(own, "timing_error")
    if rms(clocks[first]) > max(_MOSTLY * rms(errors[first]), replay.tolerances.timing):
        return _mistimed(replay, clocks)
    reflected = own.phase == PMP
    if average(stray[reflected]) > max(average(stray[first]), _FEW):
        typical = np.nan_to_num(errors[reflected & stray])
        return Limit(
            Cause.PICKING,
            f"{percent(average(stray[reflected]))} of the {reflected.sum():,} picks called PmP are "
            f"on another wave, typically {_late(float(np.median(typical)))}.",
            f"Check PmP on {_shots(own, reflected & stray)} with `shotpoint edit`.",
        )
    bad = first & ~(np.abs(errors) <= replay.tolerances.pick)
    bad = bad if bad.any() else first
    evidence = (
        f"The first breaks are {milliseconds(rms(errors[first]))} RMS from the truth, and "
        f"{_late(average(errors[first]))} on average."
    )
    if (plain := _plain(replay, own.select(bad))[1]) > 0.5:
        return Limit(
            Cause.PICKING,
            f"{evidence} Yet {percent(plain)} of the worst are on arrivals that stand well clear "
            "of the noise.",
            f"Check the first breaks of {_shots(own, bad)} with `shotpoint edit`.",
        )
    if average((wild := stray & (errors > _BEYOND_ITS_ERROR * own.sigma))[bad]) > _OFTEN:
        return Limit(
            Cause.PICKING,
            f"{evidence} Where the first wave is faint, {wild[first].sum():,} picks are on a later "
            "one, far outside their stated errors.",
            f"Delete the late picks of {_shots(own, wild & first)} with `shotpoint edit`, or use "
            "stronger sources.",
        )
    return Limit(
        Cause.WEAK_SOURCES,
        f"{evidence} Most of the worst are on arrivals that hardly stand out of the noise.",
        _stronger(replay, own.select(bad)),
    )


def _lost(replay: Replay, lost: Picks) -> Limit:
    traces = set(zip(lost.shot.tolist(), lost.station.tolist(), strict=True))
    run = replay.run
    causes = Counter(str(p.problem) for p in run.problems if (p.shot, p.station) in traces)
    stations = set(lost.station.tolist())
    faults = Counter(
        kind.replace("_", " ")
        for (_, station), kinds in run.truth.faults.items()
        if station in stations
        for kind in kinds
    )
    why = max(faults, key=lambda kind: faults[kind], default="the units were not recording")
    where = f"{counted(len(traces), 'trace')} at {counted(len(stations), 'station')}"
    if max(LOST, key=lambda kind: causes[kind]) == "badly timed":
        return Limit(
            Cause.TIMING,
            f"{where} could not be timed. The commonest cause: {why}.",
            "Compare every clock before and after the shots, or use units that GPS steers.",
        )
    return Limit(
        Cause.LOST_STATIONS,
        f"{where} were lost: {listed(sorted(stations), 4)}. The commonest cause: {why}.",
        "Test each unit before it is left, or set out spare stations; see problems.csv.",
    )


def _unpicked(replay: Replay, live: Picks) -> Limit:
    """Of healthy traces. A reflection counts as too weak where the first break is, too."""
    first, reflected = live.select(live.phase == FIRST), live.select(live.phase == PMP)
    unheard = set(zip(first.shot.tolist(), first.station.tolist(), strict=True))
    traces = zip(reflected.shot.tolist(), reflected.station.tolist(), strict=True)
    passed_over = np.array([trace not in unheard for trace in traces], bool)
    if (number := int(passed_over.sum())) > len(first):
        return Limit(
            Cause.PICKING,
            f"PmP has no pick on {counted(number, 'trace')} past its critical distance, "
            "though their first breaks were picked.",
            f"Look for it on {_shots(reflected, passed_over)} with `shotpoint edit`. If it "
            "is lost in the coda, set the stations closer, so that it can be followed.",
        )
    plain, share = _plain(replay, first)
    count = f"There is no first break on {counted(len(first), 'live trace')}"
    if share > 0.5:
        return Limit(
            Cause.PICKING,
            f"{count}, though on {percent(share)} of them it stands well clear of the noise.",
            f"Pick {_shots(first, plain)} further with `shotpoint edit`.",
        )
    beyond = distance(float(np.quantile(first.offsets[~plain], 0.25)))
    evidence = f"{count}, because it is lost in the noise. Most lie beyond {beyond} of offset."
    return Limit(Cause.WEAK_SOURCES, evidence, _stronger(replay, first.select(~plain)))


def _mistimed(replay: Replay, clocks: Floats) -> Limit:
    own, notes = replay.own, replay.run.notes
    out = np.abs(clocks) > replay.tolerances.timing
    kinds = {notes.profiles[name].timing for name in replay.of_traces(own, "instrument")[out]}
    remedies = {
        "free": "compare the clocks nearer to the shots, and with GPS",
        "gps": "give the units a view of the sky, and time the shots by GPS",
        "trigger": "check the trigger",
    }
    return Limit(
        Cause.TIMING,
        f"The picked traces are mistimed by {milliseconds(rms(clocks))} RMS, which is most of the "
        "picks' error.",
        f"To time them better, {'; '.join(remedies[kind] for kind in sorted(kinds))}.",
    )


def _stronger(replay: Replay, faint: Picks) -> str:
    counts = Counter(faint.shot.tolist())
    most = max(counts.values(), default=0)
    shots = [shot for shot in replay.run.notes.shots if counts[shot.name] > most / 3]
    now = listed((f"{shot.name} ({shot.label})" for shot in shots), 4)
    if any(shot.source == "explosive" for shot in shots):
        return f"Use larger charges, or fire them in water, at {now}.{_CHECK}"
    return f"Stack more blows, or use a heavier source, at {now}.{_CHECK}"


def _plain(replay: Replay, picks: Picks) -> tuple[Flags, float]:
    """Which first arrivals stand clear of the noise, and their share of those that were read."""
    ratios = _signal_to_noise(replay, picks)
    return ratios >= _PLAIN, average((ratios >= _PLAIN)[~np.isnan(ratios)])


def _signal_to_noise(replay: Replay, picks: Picks) -> Floats:
    """Of the true first arrival on the trace of each pick; NaN on the gathers that are not read."""
    run, ratios = replay.run, np.full(len(picks), np.nan)
    frequency = min(run.plan.scale.frequency, float(run.notes.record.rate) / (2.5 * _BAND[1]))
    first = replay.planned.select(replay.planned.phase == FIRST)
    for shot, _ in Counter(picks.shot.tolist()).most_common(_MOST_SHOTS):
        rows, gather = np.flatnonzero(picks.shot == shot), run.gather(shot)
        gather = gather.select((gather.components == "Z") & gather.live)
        gather = bandpass(gather, *(frequency * corner for corner in _BAND), causal=True)
        traces = dict(zip(gather.stations.tolist(), gather.data, strict=True))
        own = first.shot == shot
        onsets = dict(zip(first.station[own].tolist(), first.time[own], strict=True))
        for row, station in zip(rows, picks.station[rows].tolist(), strict=True):
            if station in traces and station in onsets:
                periods = (gather.times - onsets[station]) * frequency
                signal = traces[station][(periods >= 0) & (periods < 2)]
                noise = rms(traces[station][(periods < -0.5) & (periods > -_NOISE_PERIODS)])
                ratios[row] = np.abs(signal).max(initial=0) / noise if noise else np.inf
    return ratios


def _shots(picks: Picks, which: Flags) -> str:
    """Those with most of some picks, first."""
    names = [name for name, _ in Counter(picks.shot[which].tolist()).most_common()]
    return f"shot{'s' * (len(names) > 1)} {listed(names, 4)}"


def _late(seconds: float) -> str:
    return f"{milliseconds(abs(seconds))} {'late' if seconds > 0 else 'early'}"
