import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.errors import InputError
from processing.refraction.refractor import map_refractor

SHOT, RECEIVER = (
    x.ravel() for x in np.meshgrid(np.linspace(0, 120, 7), np.linspace(1, 119, 48), indexing="ij")
)
OFFSET = np.abs(RECEIVER - SHOT)


@given(st.floats(4, 10), st.floats(-2, 2), st.floats(400, 1000), st.floats(2500, 5000))
def test_a_dipping_refractor_is_where_the_closed_form_puts_it(middle, degrees, slow, fast):
    dip = np.radians(degrees)

    def depth(x):
        return middle + (x - 60) * np.tan(dip)

    normal = (depth(SHOT) + depth(RECEIVER)) * np.cos(dip)
    head = OFFSET * np.cos(dip) / fast + normal * np.sqrt(slow**-2 - fast**-2)
    times = np.minimum(OFFSET / slow, head) + np.random.default_rng(0).normal(0, 2e-4, len(head))
    found = map_refractor(SHOT, RECEIVER, times, np.full_like(times, 2e-4))
    assert found.velocity == pytest.approx(fast, rel=0.03)
    assert np.all(np.abs(found.depth - depth(found.x)) < 2 * found.sigma)
    assert found.depth.mean() == pytest.approx(depth(found.x).mean(), rel=0.1)


def test_a_gentle_gradient_has_no_refractor():
    times = np.arcsinh(10 * OFFSET / (2 * 1500)) * 2 / 10
    with pytest.raises(InputError, match="no sharp step"):
        map_refractor(SHOT, RECEIVER, times, np.full_like(times, 2e-4))
