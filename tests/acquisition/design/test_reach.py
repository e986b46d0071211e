"""The waves that fast mode expects, in a uniform crust over a uniform mantle."""

import numpy as np
import pytest

from acquisition.design.reach import PMP, Slice
from processing.synthetics.sources import Charge

CRUST, MANTLE, MOHO = 6000.0, 8000.0, 30e3


@pytest.fixture(scope="module")
def reach(varied):
    layers = [
        {"name": "crust", "base_km": MOHO / 1e3, "vp_km_s": CRUST / 1e3, "gradient_per_s": 1e-4},
        {"name": "mantle", "base_km": 60, "vp_km_s": MANTLE / 1e3, "gradient_per_s": 0.005},
    ]
    plan = varied({"earth": {"layers": layers}, "lines.A.end": {"x_m": 250e3, "y_m": 0}})
    return Slice.under(plan, "A").reach(0, 20, (0, 250e3))


def test_the_crusts_wave_follows_pn_past_the_crossover(reach):
    crossover = 2 * MOHO * np.sqrt((MANTLE + CRUST) / (MANTLE - CRUST))
    time = reach.behind_pn(Charge.fired(500)).time
    far = reach.x > 1.05 * crossover
    assert np.isnan(time[reach.x < crossover]).all()
    assert time[far] == pytest.approx(reach.x[far] / CRUST, abs=0.05)


def test_a_larger_charge_hides_more_of_pmp(reach):
    small, large = (np.isfinite(reach.waves(Charge.fired(kg))[PMP].time) for kg in (100, 1e6))
    assert small.sum() > large.sum() > 0
    assert (small >= large).all()
