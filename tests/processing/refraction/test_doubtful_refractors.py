import numpy as np
import pytest

from processing.errors import InputError
from processing.refraction.refractor import map_refractor


def spread(length, shots, receivers):
    ends = np.linspace(0, length, shots), np.linspace(0, length, receivers)
    shot, receiver = (x.ravel() for x in np.meshgrid(*ends))
    return shot, receiver, np.abs(receiver - shot)


def test_early_picks_beside_the_shots_make_no_refractor_in_uniform_soil():
    shot, receiver, offset = spread(20, 2, 8)
    times = offset / 600 + np.select([offset < 1, offset < 3], [-8e-4, 1.2e-3], 2e-4)
    with pytest.raises(InputError, match="no sharp step"):
        map_refractor(shot, receiver, times, np.full_like(times, 7e-4))


def test_a_deeper_refractor_is_named_and_kept_out_of_the_fit():
    shot, receiver, offset = spread(200, 9, 96)
    slowness, thickness = 1 / np.array([400, 1800, 4500]), np.array([5, 30])
    delays = [2 * np.sqrt(slowness[:n] ** 2 - slowness[n] ** 2) @ thickness[:n] for n in range(3)]
    times = np.min(np.outer(offset, slowness) + delays, axis=1)
    found = map_refractor(shot, receiver, times, np.full_like(times, 2e-4))
    assert found.velocity == pytest.approx(1800, rel=0.02)
    assert found.depth == pytest.approx(5, rel=0.03)
    assert found.rivals == pytest.approx((4500,), rel=0.02)
