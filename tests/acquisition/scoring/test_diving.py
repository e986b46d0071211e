"""The offsets that a verdict quotes, against closed forms."""

from dataclasses import dataclass

import numpy as np
import pytest

from acquisition.scoring.verdict.diving import Column
from processing.earth import Earth


@dataclass(frozen=True)
class Level(Earth):
    """Layers called "0", "1"... under ground at z = -100, with a ``gradient`` through them all."""

    tops: tuple[float, ...]
    velocities: tuple[float, ...]
    gradient: float = 0.0

    @property
    def names(self):
        return tuple(map(str, range(len(self.tops))))

    def surface(self, points):
        return np.full(len(points), -100.0)

    def layer(self, z):
        return np.searchsorted(self.tops, z + 100, "right") - 1

    def velocity_at(self, x, y, z):
        return np.array(self.velocities)[self.layer(z)] + self.gradient * (z + 100)

    def inside(self, name, x, y, z):
        return self.layer(z) == int(name)

    def column(self, depth):
        return Column(self, np.zeros(2), depth - 100)


@pytest.mark.parametrize("seed", range(10))
def test_one_layer_has_the_textbook_crossover_and_critical_distance(seed):
    random = np.random.default_rng(seed)
    depth, slow = 10 ** random.uniform(0, 4.6), random.uniform(300, 6000)
    fast = slow * random.uniform(1.1, 6)
    column = Level((0, depth), (slow, fast)).column(depth)
    crossover = 2 * depth * np.sqrt((fast + slow) / (fast - slow))
    assert column.offset_to_reach() == pytest.approx(crossover)
    assert column.critical_offset() == pytest.approx(2 * depth * np.tan(np.arcsin(slow / fast)))
    assert not list(column.hidden_layers(depth / 10))


@pytest.mark.parametrize(("top", "gradient", "depth"), [(5800, 0.04, 8000), (400, 80, 12)])
def test_a_gradient_turns_rays_in_arcs(top, gradient, depth):
    column = Level((0,), (top,), gradient).column(depth)
    chord = 2 * np.sqrt(depth * (depth + 2 * top / gradient))
    assert column.offset_to_reach() == pytest.approx(chord, rel=0.01)


def test_nothing_comes_first_from_under_faster_rock():
    column = Level((0, 10), (2000, 1000)).column(10)
    assert column.offset_to_reach() == column.critical_offset() == np.inf


def test_rock_of_one_velocity_is_reached_by_the_waves_that_pass_under_it():
    column = Level((0, 100), (1000, 3000)).column(10)
    assert column.offset_to_reach() == pytest.approx(200 * np.sqrt(2), rel=0.01)


def test_a_slow_layer_is_hidden():
    (layer,) = Level((0, 4, 9), (1200, 600, 3600)).column(9).hidden_layers(0)
    assert (layer.name, layer.slow, layer.thickness) == ("1", True, pytest.approx(5, abs=0.05))


@pytest.mark.parametrize(("factor", "hidden"), [(0.9, ["1"]), (1.1, [])])
def test_a_layer_is_blind_until_its_wave_can_overtake(factor, hidden):
    """At the limit, the direct wave and both head waves cross at one offset."""
    v, cover = np.array([500.0, 1500, 4000]), 10.0
    crossing = 2 * cover * np.sqrt((v[1] + v[0]) / (v[1] - v[0]))
    vertical = np.sqrt(v[:2] ** -2 - v[2] ** -2)
    thickest = (crossing * (1 / v[0] - 1 / v[2]) / 2 - cover * vertical[0]) / vertical[1]
    depth = cover + factor * thickest
    layers = Level((0, cover, depth), tuple(v)).column(depth).hidden_layers(1e-3)
    assert [layer.name for layer in layers] == hidden
