from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.picking.paths import best_path
from processing.picking.spread import Spread


@given(st.integers(0, 10_000), st.tuples(*[st.sampled_from([0.3, 0.7, np.inf])] * 2))
def test_the_best_path_is_the_best_of_all_paths(seed, restart):
    random = np.random.default_rng(seed)
    spread, scores = Spread.at(random.normal(size=(5, 2))), random.normal(size=(5, 5))
    least, growth, cost = random.integers(-2, 3, 5), random.integers(0, 2, 5), random.random(5)
    most = least + random.integers(0, 2, 5)

    def worth(paths):
        inner = paths[:, spread.parents]
        low, high = np.minimum(inner + least, 4), np.maximum(inner + most + growth * inner, 0)
        beyond = np.maximum(np.maximum(low - paths, paths - high), 0)
        prices = np.minimum(cost * beyond, np.where(paths < low, *restart))[:, spread.outward[1:]]
        return scores[range(5), paths].sum(axis=1) - prices.sum(axis=1)

    path = best_path(scores, spread, least, most, cost, growth, restart)
    every_path = np.array(list(product(range(5), repeat=5)))
    assert worth(path[None]) == pytest.approx(worth(every_path).max(), abs=1e-5)


def test_the_trend_ignores_a_wild_time():
    spread = Spread.at(np.arange(20.0, 50.0)[:, None])
    line = 3 + 0.5 * spread.offsets
    times = np.where(np.arange(30) == 12, 99, line)
    assert spread.trend(times, np.full(30, 0.05), 0.05).times == pytest.approx(line, abs=0.05)
