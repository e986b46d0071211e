"""Phases under the wrong names, with times from closed forms in level layers."""

import numpy as np
import pytest

from processing.formats import read_picks, write_picks
from processing.tomography import Boundary, Settings, invert, invert_refractor
from tests.processing.tomography.test_interfaces import level_picks

CRUST, MANTLE, MOHO = 6200.0, 8000.0, 32e3


def between(near, far, times):
    return lambda x: np.where((x > near) & (x <= far), times(x), np.nan)


PG = between(0, 90e3, lambda x: x / CRUST)
FAR_PG = between(90e3, 200e3, lambda x: x / CRUST)
PMP = between(60e3, 160e3, lambda x: np.hypot(x, 2 * MOHO) / CRUST)
PCP = between(40e3, 120e3, lambda x: np.hypot(x, MOHO) / CRUST)
PN = between(120e3, 200e3, lambda x: x / MANTLE + 2 * MOHO * np.sqrt(CRUST**-2 - MANTLE**-2))


def line(**times):
    ends = (np.outer(np.linspace(0, 200e3, count), (1, 0, 0)) for count in (3, 41))
    return level_picks(*ends, times)


def inverted(**later):
    moho = Boundary("Moho", *([name] if name in later else [] for name in ("PmP", "Pn")))
    return invert(line(Pg=PG, **later), Settings(interfaces=(moho,), spacing=2000, iterations=6))


def test_rightly_named_phases_raise_no_doubt():
    assert inverted(PmP=PMP, Pn=PN).doubts() == []


@pytest.mark.parametrize(
    ("later", "words"),
    [
        ({"PmP": FAR_PG}, "PmP comes no later than the wave above"),
        ({"PmP": PCP, "Pn": PN}, "misfits by"),
        ({"Pn": FAR_PG}, "too slowly for the mantle"),
    ],
)
def test_a_wrong_name_is_doubted(later, words):
    assert words in " ".join(inverted(**later).doubts())


def test_no_velocity_is_given_where_no_wave_passes():
    assert inverted(PmP=PMP).interfaces[0].summary()["beneath_m_s"] is None


def test_tomo_warns_and_lets_first_arrivals_stand_for_pn(shotpoint, tmp_path):
    write_picks(tmp_path / "picks.csv", line(first=PG, PmP=FAR_PG))
    options = "--reflected", "PmP", "--beneath", "Pn", "--spacing-m", 2000, "--iterations", 3
    result = shotpoint("tomo", tmp_path / "picks.csv", "--out", tmp_path / "o", *options)
    assert result.status == 0
    assert "first arrivals stand for it" in result.stderr and "PmP comes no later" in result.stderr


def test_a_tie_with_a_gradient_gives_the_refractor_and_a_warning(field_data):
    picks = read_picks(field_data / "picks_koenigsee/koenigsee.sgt")
    with pytest.warns(UserWarning) as said:
        tomogram = invert_refractor(picks, settings=Settings(sigma=0.001, iterations=1))
    assert any("gradient fits" in str(each.message) for each in said)
    assert tomogram.interfaces[-1].held.any()
