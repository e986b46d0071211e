"""The verdict on ``body``: does it stand out in a section, or in the volume?"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from acquisition.run import VOLUME
from acquisition.scoring.bodies import LEAST_SEEN, STANDS_OUT, BodyImage
from acquisition.scoring.sections import Section
from acquisition.scoring.tolerances import Tolerances
from acquisition.scoring.verdict.data_limits import wrong_picks
from acquisition.scoring.verdict.evidence import NO_LINE, Evidence
from acquisition.scoring.verdict.findings import Cause, Finding, Limit
from acquisition.scoring.verdict.outline import Outline
from acquisition.scoring.verdict.reach import Reach
from acquisition.scoring.verdict.replay import VolumeReplay
from acquisition.scoring.verdict.tracing import Aim, Attempt, trace
from acquisition.scoring.volume import sample_earth
from acquisition.survey import Line, Scale
from acquisition.wording import distance, milliseconds
from processing.tomography import Tomogram

_IN_THE_VOLUME = "the volume"


@dataclass(frozen=True)
class _Body(Aim):
    outline: Outline
    reach: Reach

    def attempt(self, tomogram: Tomogram) -> Attempt:
        image = BodyImage.in_section(Section.of(self.reach.earth, tomogram), self.outline.name)
        return Attempt(image.detected, "it shows" if image.detected else "it does not show")

    def foregone(self) -> Limit | None:
        if self.replay.longest < self.reach.crossover < np.inf:
            return self.reach.too_short(self.replay.longest, LEAST_SEEN)
        return None

    def obstacle(self, tomogram: Tomogram) -> Limit | None:
        replay, outline = self.replay, self.outline
        middle = replace(self.reach, level=partial(outline.level, 0.5), subject="its middle")
        # The first Fresnel zone of the rays that reach it (Williamson, 1991).
        wavelength = outline.velocities[1] / replay.run.plan.scale.frequency
        path = min(middle.crossover, replay.longest)
        if outline.thickness < (blur := np.sqrt(wavelength * path) / 2):
            return _thin(outline, f"and rays there blur what is thinner than {distance(blur)}.")
        if hidden := self.reach.hidden_layer():
            return hidden
        image = BodyImage.in_section(Section.of(outline.earth, tomogram), outline.name)
        if image.seen < LEAST_SEEN and replay.longest < middle.crossover / (1 - LEAST_SEEN):
            return middle.too_short(replay.longest, LEAST_SEEN)
        if outline.width < replay.shot_gap < np.inf:
            return Limit(
                Cause.SPACING,
                f"It is {distance(outline.width)} wide, and the shots are "
                f"{distance(replay.shot_gap)} apart.",
                f"Put a shot every {distance(outline.width / 2)} over it and beside it.",
            )
        return None


def judge_body(evidence: Evidence, name: str) -> Finding:
    """It is found if any one model shows it, unless it is so thin that this must be chance."""
    scores, (line, outline) = evidence.scores, _best_line(evidence, name)
    if outline and (thin := _too_thin(evidence.run.plan.scale, outline)):
        return Finding("body", False, f"The {name} is not resolved.", {"name": name}, thin)
    images = {
        f"line {line}": BodyImage.in_section(section, name)
        for line, section in scores.sections.items()
    }
    if volume := scores.volume:
        images[_IN_THE_VOLUME] = BodyImage.of(volume.recovered, volume.true, volume.body)
    where = max(images, key=lambda key: _merit(images[key]), default="")
    image = images.get(where, BodyImage(0.0, np.nan, np.nan, np.nan))
    figures = {
        "name": name,
        "seen_share": image.seen,
        "true_contrast_m_s": image.true,
        "contrast_m_s": image.found,
        "artefacts_m_s": image.artefacts,
    }
    limit = None
    if not image.detected:
        limit = _in_the_volume(evidence, name) or _limit(evidence, line, outline)
    return Finding("body", image.detected, _result(name, where, image), figures, limit)


def _merit(image: BodyImage) -> tuple[float, ...]:
    return min(image.seen, LEAST_SEEN), np.nan_to_num(image.prominence)


def _result(name: str, where: str, image: BodyImage) -> str:
    if not image.seen:
        return f"The {name} does not show: no model has a node in it that rays reach."
    place = f"{'in' if where == _IN_THE_VOLUME else 'under'} {where}"
    if image.seen < LEAST_SEEN:
        return (
            f"The {name} does not show: {place} rays cross {image.seen:.0%} of it, and "
            f"{LEAST_SEEN:.0%} is needed."
        )
    anomaly = f"{image.found:+z,.0f} m/s of its true {image.true:+z,.0f} m/s"
    opening = f"The {name} shows {place}" if image.detected else f"The {name} does not show"
    return (
        f"{opening}: {'' if image.detected else place + ' '}the model has {anomaly}, which is "
        f"{max(image.prominence, 0):.1f} times the artefacts at its depth, where {STANDS_OUT:g} "
        "is needed."
    )


def _best_line(evidence: Evidence, name: str) -> tuple[Line, Outline] | tuple[None, None]:
    """That which crosses most of the body, if any does."""
    earth = evidence.run.plan.earth
    outlines = {line: Outline.under(earth, name, line) for line in evidence.lines}
    areas = {line: own.width * own.thickness for line, own in outlines.items() if own.width}
    if not areas:
        return None, None
    return (line := max(areas, key=lambda line: areas[line])), outlines[line]


def _in_the_volume(evidence: Evidence, name: str) -> Limit | None:
    """Fans may show what no line can, so their picks are put right before the Earth is blamed."""
    if not (evidence.scores.volume and evidence.scores.volume.body.any()):
        return None
    run = evidence.run
    replay = VolumeReplay(run, evidence.scores.outcomes, VOLUME, np.inf, evidence.progress)
    if (tomogram := replay.invert("picked")) is None:
        return None
    image = BodyImage.of(tomogram.model, *sample_earth(run.plan.earth, tomogram.model.axes, name))
    shows = f"With true times in place of the picks, the volume shows {image.found:+z,.0f} m/s."
    return wrong_picks(replay).after(shows) if image.detected else None


def _limit(evidence: Evidence, line: Line | None, outline: Outline | None) -> Limit:
    if not evidence.lines:
        return NO_LINE
    if line is None or outline is None:
        return Limit(Cause.ABSENT, "It lies under no line.", "Lay a line, with shots, across it.")
    reach = evidence.reach(line, partial(outline.level, 0), f"the {outline.name}")
    return trace(_Body(evidence.replay(line), outline, reach))


def _too_thin(scale: Scale, outline: Outline) -> Limit | None:
    """Whether no picks could show it: Rayleigh's quarter of a wavelength, or too small a delay."""
    own, host = outline.velocities
    if np.max(outline.base - outline.top) < (quarter := own / scale.frequency / 4):
        return _thin(outline, f"and a quarter of a wavelength is {distance(quarter)}.")
    if outline.delay < (good := Tolerances.of(scale).pick / 2):
        return _thin(
            outline,
            f"and differs from the rock around it by {abs(own - host):,.0f} m/s, so it moves no "
            f"arrival by more than {milliseconds(outline.delay)}. Good picks here are out by "
            f"{milliseconds(good)}.",
        )
    return None


def _thin(outline: Outline, because: str) -> Limit:
    return Limit(
        Cause.THIN_BODY,
        f"The {outline.name} is too thin for travel times: it is about "
        f"{distance(outline.thickness)} thick, {because}",
        "More shots will not show it. Seek its reflection, with closer stations and higher "
        "frequencies.",
    )
