import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing import InputError
from processing.earth import LayeredModel, LayeredVolume, Rock

POINTS = st.tuples(st.floats(-9e3, 9e3), st.floats(-9e3, 9e3))


def moho(x, y):
    return 30e3 + 0.1 * x - 0.05 * y


def tilted_volume():
    """A plane under a lattice whose axes meet at 53 degrees."""
    nodes, directions = np.linspace(-4e4, 4e4, 9), np.array([[1, 0], [0.6, 0.8]])
    u, v = np.meshgrid(nodes, nodes, indexing="ij")
    depth = np.array([0 * u, moho(u + 0.6 * v, 0.8 * v), 0 * u + 6e4])
    top, bottom = np.array([[6000, 8000], [7000, 8200]])[..., np.newaxis, np.newaxis]
    return LayeredVolume((0, 0), directions, nodes, nodes, depth, top, bottom, (Rock(), Rock()))


@given(POINTS, POINTS, st.floats(0, 1))
def test_any_slice_cuts_a_plane_where_it_lies(start, end, share):
    section = tilted_volume().section(start, end, margin=500)
    along = share * np.hypot(*np.subtract(end, start))
    depth = moho(*(np.array(start) + share * np.subtract(end, start)))
    assert section.boundaries_at(along)[1] == pytest.approx(depth, abs=1e-3)
    assert section.velocity_at(along, depth / 4) == pytest.approx(6250)
    assert np.isnan(section.velocity_at(along, -1))


def test_an_extruded_section_is_stretched_in_an_oblique_slice():
    section = LayeredModel([0, 1e4], [[0, -100], [2e3, 3e3]], [[5000, 5400]], [[6000, 6000]])
    volume = LayeredVolume.extrude(section, np.array([100, 200]), np.array([0.0, 1.0]))
    oblique = volume.section((100, 200), (100 + 8e3, 200 + 6e3))
    assert oblique.velocity_at(5e3, 900) == pytest.approx(section.velocity_at(3e3, 900))


def test_boundaries_may_not_cross():
    with pytest.raises(InputError, match="base of layer 1 rises above its top"):
        LayeredModel([0, 1], [[0, 0], [5, -5]], 5000, 6000)
