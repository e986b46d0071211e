"""FAST's binary picks, beside SciPy's reader and writer of Fortran records."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import FortranFile

from processing.errors import InputError, InputWarning
from processing.formats import read_picks, write_picks
from processing.formats.fast import read_fast_binary

ROWS = [(1, 2, 0.01, 0, 0, -1), (4.1, 6, -0.3, 0.9, 0.02, 1), (7, 10, 0, 1.7, 0.03, 1)]


def fortran(path, order="<", mark="u4", real="f4", rows=ROWS):
    with FortranFile(path, "w", order + mark) as file:
        for *values, code in rows:
            file.write_record(np.array(values, order + real), np.array(code, order + "i4"))
    return path


@pytest.mark.parametrize("form", ["< u4 f4", "> u4 f4", "< u8 f4", "> u8 f8", "< u4 f8"])
def test_any_compilers_file_is_read(tmp_path, form):
    picks = read_picks(fortran(tmp_path / "fd01.calc", *form.split()))
    assert picks.source.tolist() == [[1000, 2000, 10]] * 2
    assert picks.receiver.tolist() == [[4100, 6000, -300], [7000, 10000, 0]]
    assert (picks.time.tolist(), picks.sigma.tolist()) == ([0.9, 1.7], [0.02, 0.03])


def test_text_is_converted_to_what_fortran_writes(shotpoint, tmp_path):
    (text := tmp_path / "text.picks").write_text("\n".join(" ".join(map(str, r)) for r in ROWS))
    assert shotpoint("convert", text, tmp_path / "fd01.picks").status == 0
    assert (tmp_path / "fd01.picks").read_bytes() == fortran(tmp_path / "theirs").read_bytes()


def test_map_coordinates_that_lose_their_digits_are_noticed(tmp_path):
    picks = read_picks(fortran(tmp_path / "a"))
    far = replace(picks, source=picks.source / 100 + 5e6, receiver=picks.receiver / 100 + 5e6)
    with pytest.warns(InputWarning, match="origin near the survey"):
        write_picks(tmp_path / "fd01.picks", far)


def test_the_damaged_record_is_named(tmp_path):
    path = fortran(tmp_path / "fd01.picks")
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.raises(InputError, match="record 3 is damaged"):
        read_picks(path)
    with pytest.raises(InputError, match="record 2 is damaged"):
        read_picks(fortran(path, rows=[ROWS[0], (1, 1, 1, np.nan, 0, 1), ROWS[2]]))


@given(at=st.integers(0, 95), noise=st.binary(max_size=9), keep=st.booleans())
def test_damage_gives_finite_picks_or_a_clear_error(tmp_path_factory, at, noise, keep):
    path = fortran(tmp_path_factory.getbasetemp() / "damaged.picks")
    raw = path.read_bytes()
    path.write_bytes(raw[:at] + noise + raw[at + keep * len(noise) :])
    with suppress(InputError):
        picks = read_fast_binary(path)
        assert np.isfinite([picks.time, picks.offsets]).all()
