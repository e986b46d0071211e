import numpy as np
import pytest

from processing.errors import InputError
from processing.picks import Picks

PICKS = Picks("A", ["1", "2"], [0, 0, 0], [[3, 4, 50], [-6, 8, 0]], [0.1, 0.2])


def test_one_value_serves_every_row():
    assert PICKS.shot.tolist() == ["A", "A"]
    assert PICKS.phase.tolist() == ["first", "first"]
    assert np.isnan(PICKS.sigma).all()
    assert PICKS.offsets == pytest.approx([5, 10])


def test_concatenation_keeps_order_and_long_names():
    other = Picks("a long name", "3", [1, 0, 0], [2, 0, 0], [0.3], phase="PmP reflected")
    joined = Picks.concatenate([PICKS.select([1]), other, PICKS.select([True, False])])
    assert joined.time.tolist() == [0.2, 0.3, 0.1]
    assert (joined.shot[1], joined.phase[1]) == ("a long name", "PmP reflected")


def test_nothing_is_an_empty_table():
    assert Picks.concatenate([]).source.shape == PICKS.select([]).source.shape == (0, 3)


def test_xarray_names_the_axes():
    assert PICKS.to_xarray().receiver.sel(axis="z").values.tolist() == [50, 0]


def test_columns_of_unequal_length_are_named():
    with pytest.raises(InputError, match=r"Picks\.station"):
        Picks("A", ["1", "2", "3"], [0, 0, 0], [1, 0, 0], [0.1, 0.2])
