"""What fuzzing found: a damaged file is read with a warning or refused, and never crashes."""

import json

import pytest

from processing import InputError, InputWarning
from processing.formats import read_gathers, read_picks, write_picks, write_segy
from processing.formats.json_files import read_json, write_json
from processing.formats.segy.notes import VERSION, text_cards
from processing.gather import Gather

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def own(tmp_path):
    write_segy(path := tmp_path / "own.sgy", Gather([[0, 1, 0]], 100, [0, 0, 0], [[5, 0, 0]]))
    return path


@pytest.mark.parametrize(
    ("name", "text", "line"),
    [
        ("a.csv", "source_x_m,receiver_x_m,time_s\n0,5,0.1\n0,9,1e308\n", 3),
        ("a.csv", "source_x_km,receiver_x_m,time_s\n-1e30,5,0.1\n", 2),
        ("a.sgt", "2\n0 0\n1e200 0\n1\n1 2 0.1\n", 3),
        ("a.txt", "0 5 0.1\n0 9 1e30\n", 2),
    ],
)
def test_a_dummy_among_picks_is_refused(typed, name, text, line):
    with pytest.raises(InputError, match=f"line {line}: .* absurd"):
        read_picks(typed(text, name))


def test_a_dummy_in_a_geometry_is_refused(typed, own):
    with pytest.raises(InputError, match=r"line 2: x_km is 1e\+308"):
        read_gathers(own, geometry=typed("channel,x_km\n1,1e308\n"))


def test_a_table_cut_within_its_last_row_is_noticed(typed):
    whole = "source_x_m,receiver_x_m,time_s,sigma_s\n0,5,0.011,0.001\n0,9,0.019,0.001"
    with pytest.warns(InputWarning, match=r"line 3: .* truncated"):
        read_picks(typed(whole[:-7]))


@pytest.mark.parametrize("keyword", ["DELAY", "SOURCE_LOCATION"])
def test_an_absurd_number_in_seg2_is_set_aside(seg2, keyword):
    with pytest.warns(InputWarning, match=f"{keyword} is '1e308'"):
        (gather,) = read_gathers(seg2(**{keyword: "1e308"}))
    assert gather.start == gather.source[0] == 0


@pytest.mark.parametrize("notes", [{"history": 3}, {"shots": [1]}, {"units": None}])
def test_our_segy_with_damaged_notes_reads_as_anyones(own, notes):
    cards = text_cards(["SHOTPOINT SEG-Y, VERSION 1."])
    body = f"{json.dumps(notes):76}".encode("cp037")
    own.write_bytes(cards[:404] + body + cards[480:] + own.read_bytes()[3200:])
    (gather,) = read_gathers(own)
    assert (gather.offsets[0], gather.units, gather.history) == (5, "counts", ())


def test_a_later_version_of_our_segy_is_refused(own):
    versions = (f"VERSION {number}.".encode("cp037") for number in (VERSION, VERSION + 1))
    own.write_bytes(own.read_bytes().replace(*versions))
    with pytest.raises(InputError, match="upgrade"):
        read_gathers(own)


@pytest.mark.parametrize(
    ("text", "words"),
    [('{\n"a": 1,', "line 2: not valid JSON"), ("[1]", "object"), ('{"version": 2}', "upgrade")],
)
def test_json_that_cannot_be_used_is_refused(typed, text, words):
    with pytest.raises(InputError, match=words):
        read_json(typed(text), version=1)


def test_json_is_strict(tmp_path):
    write_json(tmp_path / "a.json", {"é": (float("nan"), 1.5), "version": 1})
    assert read_json(tmp_path / "a.json", version=1) == {"é": [None, 1.5], "version": 1}


def test_a_dummy_among_cards_is_refused(typed):
    with pytest.raises(InputError, match=r"line 2: 1e\+308 is absurd"):
        read_picks(typed("0 0 0 0 0 -1\n1e308 0 0 0.1 0.01 1\n", "a.fast"))


def test_a_phase_of_endless_digits_is_only_a_name(typed, tmp_path):
    picks = read_picks(typed(f"source_x_m,receiver_x_m,time_s,phase\n0,500,0.1,{'9' * 5000}\n"))
    with pytest.warns(InputWarning, match="numbers its phases|no uncertainty"):
        write_picks(tmp_path / "tx.in", picks)
    assert read_picks(tmp_path / "tx.in").time.tolist() == [0.1]
