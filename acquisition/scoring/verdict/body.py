"""The verdict on ``body``: does it stand out in a section, or in the volume?"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from acquisition.scoring.bodies import LEAST_SEEN, STANDS_OUT, BodyImage
from acquisition.scoring.sections import Section
from acquisition.scoring.verdict.evidence import NO_LINE, Evidence
from acquisition.scoring.verdict.findings import Cause, Finding, Limit
from acquisition.scoring.verdict.reach import Reach
from acquisition.scoring.verdict.tracing import Aim, Attempt, trace
from acquisition.survey import Line
from acquisition.wording import distance, milliseconds
from processing.arrays import Floats, average
from processing.earth import Earth
from processing.tomography import Tomogram

_COLUMNS = 400
_IN_THE_VOLUME = "the volume"


@dataclass(frozen=True)
class Outline:
    """A body under a line. Lengths are metres, and velocities m/s.

    ``places`` are the map positions under which it lies. ``top`` and ``base`` are its z there.
    """

    earth: Earth
    name: str
    places: Floats
    top: Floats
    base: Floats
    width: float

    @classmethod
    def under(cls, earth: Earth, name: str, line: Line) -> "Outline":
        places = np.linspace(*line.ends, _COLUMNS)
        top = earth.horizon(name, places)
        x, y = places.T
        there = earth.inside(name, x, y, np.nan_to_num(top) + 1e-6 * line.length) & np.isfinite(top)
        places, top = places[there], top[there]

        def beneath(x: Floats, y: Floats, z: Floats) -> np.ndarray:
            return (z > top[:, np.newaxis]) & ~earth.inside(name, x, y, z)

        base = earth.first_level(beneath, places) if len(top) else top
        base = np.where(np.isnan(base), earth.base(places), base) if len(top) else top
        return cls(earth, name, places, top, base, float(there.mean() * line.length))

    @property
    def thickness(self) -> float:
        return average(self.base - self.top)

    @cached_property
    def velocities(self) -> tuple[float, float]:
        """Its own, and that of the rock just above and below it."""
        step = 0.02 * (self.base - self.top)
        levels = (self.top + self.base) / 2, np.array([self.top - step, self.base + step])
        x, y = self.places.T
        own, host = (average(self.earth.velocity_at(x, y, z)) for z in levels)
        return own, host

    @property
    def delay(self) -> float:
        """The most seconds that it adds to a wave under it, or takes off: that of a head wave."""
        own, host = self.velocities
        return float(2 * self.thickness * np.sqrt(abs(own**-2 - host**-2)))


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
        good = self.replay.tolerances.pick / 2
        if self.outline.delay < good:
            own, host = self.outline.velocities
            return self._thin(
                f"and differs from the rock around it by {abs(own - host):,.0f} m/s, so it moves "
                f"no arrival by more than {milliseconds(self.outline.delay)}. Good picks here are "
                f"out by {milliseconds(good)}."
            )
        return None

    def obstacle(self, tomogram: Tomogram) -> Limit | None:
        replay, outline = self.replay, self.outline
        # The first Fresnel zone of the rays that reach it (Williamson, 1991).
        wavelength = outline.velocities[1] / replay.run.plan.scale.frequency
        path = max(min(self.reach.crossover, replay.longest), outline.thickness)
        if outline.thickness < (blur := np.sqrt(wavelength * path) / 2):
            return self._thin(f"and rays there blur what is thinner than {distance(blur)}.")
        if hidden := self.reach.hidden_layer(replay.run.plan.scale.spacing):
            return hidden
        image = BodyImage.in_section(Section.of(outline.earth, tomogram), outline.name)
        if image.seen < LEAST_SEEN:
            middle = replace(self.reach, level=partial(_middle, outline), subject="its middle")
            return middle.too_short(replay.longest, LEAST_SEEN)
        if outline.width < replay.shot_gap < np.inf:
            return Limit(
                Cause.SPACING,
                f"It is {distance(outline.width)} wide, and the shots are "
                f"{distance(replay.shot_gap)} apart.",
                f"Put a shot every {distance(outline.width / 2)} over it and beside it.",
            )
        return None

    def _thin(self, because: str) -> Limit:
        return Limit(
            Cause.THIN_BODY,
            f"The {self.outline.name} is too thin for travel times: it is "
            f"{distance(self.outline.thickness)} thick, {because}",
            "More shots will not show it. Seek its reflection, with closer stations and higher "
            "frequencies.",
        )


def judge_body(evidence: Evidence, name: str) -> Finding:
    """It is found if any one model shows it."""
    scores = evidence.scores
    images = {
        f"line {line}": BodyImage.in_section(section, name)
        for line, section in scores.sections.items()
    }
    if volume := scores.volume:
        images[_IN_THE_VOLUME] = BodyImage.of(volume.recovered, volume.true, volume.body)
    crossed = {where: image for where, image in images.items() if image.seen}
    if not crossed:
        result = f"The {name} does not show: no ray is known to cross it."
        return Finding("body", False, result, {"name": name}, _limit(evidence, name))
    where = max(crossed, key=lambda key: (crossed[key].detected, crossed[key].prominence))
    image = crossed[where]
    figures = {
        "name": name,
        "seen_share": image.seen,
        "true_contrast_m_s": image.true,
        "contrast_m_s": image.found,
        "artefacts_m_s": image.artefacts,
    }
    limit = None if image.detected else _limit(evidence, name)
    return Finding("body", image.detected, _result(name, where, image), figures, limit)


def _result(name: str, where: str, image: BodyImage) -> str:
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


def _limit(evidence: Evidence, name: str) -> Limit:
    """Under the line that crosses most of it."""
    if not evidence.lines:
        return NO_LINE
    earth = evidence.run.plan.earth
    outlines = {line: Outline.under(earth, name, line) for line in evidence.lines}
    line = max(outlines, key=lambda line: np.sum(outlines[line].base - outlines[line].top))
    if not (outline := outlines[line]).width:
        return Limit(Cause.OFFSETS, "It lies under no line.", "Lay a line, with shots, across it.")
    reach = evidence.reach(line, partial(_level, outline, outline.top), f"the {name}")
    return trace(_Body(evidence.replay(line), outline, reach))


def _middle(outline: Outline, places: Floats) -> Floats:
    return _level(outline, (outline.top + outline.base) / 2, places)


def _level(outline: Outline, z: Floats, places: Floats) -> Floats:
    """A z of the body under the places that are over it, or else under the nearest one."""
    apart = np.linalg.norm(places[:, np.newaxis] - outline.places, axis=-1)
    gaps = apart.min(axis=1)
    over = gaps <= max(gaps.min(), outline.width / len(outline.places))
    return np.where(over, z[apart.argmin(axis=1)], np.nan)
