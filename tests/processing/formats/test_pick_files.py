from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.errors import InputError, InputWarning
from processing.formats import read_picks, write_picks
from processing.formats.pick_files import merge_picks, read_predicted
from processing.picks import Picks

# These few and random picks are of no survey.
pytestmark = pytest.mark.filterwarnings("ignore:.* picks (is|are) (too|uncertain|repeated)")

PICKS = Picks(
    shot=["=A1", "=A1", "007"],
    station=["1", "É, 2", "1"],
    source=[[0, 0, -10], [0, 0, -10], [3000, 0, -12]],
    receiver=[[1000, 0, -11], [-2000, 0, -9], [1000, 0, -11]],
    time=[0.25, 0.5, 0.375],
    sigma=[0.01, 0.02, 0.03],
    file="a.sgy",
    trace=[0, 1, -1],
)
SAME_PICKS = {
    "a.csv": "source_x_m,receiver_x_m,time_s\n0,1000,0.25\n0,2000,0.5",
    "b.csv": "Source X (km);Receiver X (km);Time (ms)\n0;1,0;250\n0;2,0;500",
    "a.sgt": "3\n0 0\n1000 0\n2000 0\n3\n#g s t/ms valid\n2 1 250 1\n3 1 500 1\n3 2 9 0",
    "tx.in": "0.0 1.0 0.0 0\n1.0 0.25 0.0 1\n2.0 0.5 0.0 1\n0.0 0.0 0.0 -1\nnotes",
    "a.fast": "0 0 0 0 0 -1\n1 0 0 0.25 0 1\n2 0 0 0.5 0 1",
    "a.txt": "0 1000 0.25\n0 2000 0.5",
}


def rows(picks):
    table = np.column_stack([picks.source[:, 0], picks.receiver[:, 0], picks.time, picks.sigma])
    return table[np.lexsort(table.round(6).T)]


@pytest.mark.parametrize("name", SAME_PICKS)
@pytest.mark.parametrize("named", [True, False])
def test_each_format_is_known_by_its_name_or_its_rows(typed, name, named):
    picks = read_picks(typed(SAME_PICKS[name], name if named else "picks"))
    np.testing.assert_array_equal(rows(picks), [[0, 1000, 0.25, np.nan], [0, 2000, 0.5, np.nan]])
    assert picks.phase.tolist() == ["first", "first"]


def test_csv_holds_everything_under_the_fixed_columns(tmp_path):
    write_picks(tmp_path / "a.csv", PICKS)
    assert (tmp_path / "a.csv").read_text("utf-8").splitlines()[:2] == [
        "shot,station,source_x_m,source_y_m,source_elev_m,receiver_x_m,receiver_y_m,"
        "receiver_elev_m,phase,time_s,sigma_s,file,trace,format_version",
        "'=A1,1,0,0,10,1000,0,11,first,0.25,0.01,a.sgy,0,1",
    ]
    back = read_picks(tmp_path / "a.csv")
    for field in fields(Picks):
        np.testing.assert_array_equal(getattr(back, field.name), getattr(PICKS, field.name))


CENTIMETRES = st.integers(-90_000, 90_000).map(lambda n: n / 100)
TIMES = st.integers(1, 10**6).map(lambda n: n / 1e5)


@given(
    st.sampled_from(["a.csv", "a.sgt", "tx.in", "a.fast"]),
    st.lists(st.tuples(CENTIMETRES, CENTIMETRES, TIMES, TIMES), min_size=1, max_size=6),
)
def test_positions_times_and_errors_survive_every_format(tmp_path_factory, name, table):
    source, receiver, time, sigma = np.transpose(table)
    picks = Picks("1", "1", np.outer(source, [1, 0, 0]), np.outer(receiver, [1, 0, 0]), time, sigma)
    write_picks(path := tmp_path_factory.getbasetemp() / name, picks)
    assert rows(read_picks(path)) == pytest.approx(rows(picks), abs=1e-6)


def test_tx_in_keeps_offsets_on_a_line_that_runs_north_east(tmp_path):
    turn = np.array([[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, 1]])
    turned = replace(PICKS, source=PICKS.source @ turn, receiver=PICKS.receiver @ turn)
    write_picks(tmp_path / "tx.in", turned)
    assert sorted(read_picks(tmp_path / "tx.in").offsets) == [1000, 2000, 2000]


def test_phases_that_a_format_cannot_hold_are_reported(tmp_path):
    picks = replace(PICKS, phase=["first", "PmP", "first"])
    with pytest.warns(InputWarning, match="first is 1, PmP is 2"):
        write_picks(tmp_path / "tx.in", picks)
    with pytest.warns(InputWarning, match="1 picks of other phases"):
        write_picks(tmp_path / "a.sgt", picks)
    assert read_picks(tmp_path / "a.sgt").time.tolist() == [0.25, 0.375]


def test_merged_files_do_not_share_a_shot_number(typed):
    other = typed("9 -1 0 0\n2 1.5 0 3", "other.in")
    picks = merge_picks([typed(SAME_PICKS["tx.in"], "tx.in"), other])
    assert picks.shot.tolist() == ["1", "1", "2"]
    assert picks.phase.tolist() == ["1", "1", "3"]


def test_a_misspelt_column_is_not_ignored_in_silence(typed):
    with pytest.warns(
        InputWarning, match="reciever_elev_m is ignored; rename it if it is receiver"
    ):
        read_picks(typed("source_x_m,receiver_x_m,time_s,reciever_elev_m,notes\n0,1,0.1,5,ok"))


def test_predicted_times_skip_what_was_not_traced(typed):
    path = typed("source_x_m,receiver_x_m,time_s,predicted_s\n0,1,0.1,0.11\n0,2,0.2,")
    assert (read_predicted(path).time.tolist(), len(read_picks(path))) == ([0.11], 2)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.sgt", "2\n0 0\n1 0\n1\n1 3 0.1", "line 5: g is point 3, but .* 1 to 2"),
        ("a.sgt", "2\n0 0\n1 0\n2\n1 2 0.1", "line 4: 2 picks are announced, but only 1"),
        ("a.sgt", "2\n0 0\n1 0\n1\n1 2 0.1\n2 1 0.1", "line 6: more picks follow"),
        ("tx.in", "1.0 0.2 0.01 1", "line 1: a pick comes before any shot"),
        ("tx.in", "0 1 0 0\n1.0 oops 0.01 1", "line 2: expected x, time"),
        ("a.fast", "1 0 0 0.25 0 1", "before any source"),
        ("a.csv", "source_x_m,receiver_x_m,time_s,sigma_s\n0,1,1,-1", "line 2: sigma_s must be"),
        ("a.csv", "source_x_m,receiver_x_m,time_s,trace\n0,1,1,2.5", "line 2: trace must be"),
        ("picks.dat", "1 2 0.1 0.09 0.11", "put shots.geo and receivers.geo beside"),
    ],
)
def test_a_wrong_file_names_the_line(typed, name, text, message):
    with pytest.raises(InputError, match=message):
        read_picks(typed(text, name))


@pytest.mark.parametrize(
    ("name", "count", "shots"),
    [
        ("picks_koenigsee/koenigsee.sgt", 714, 15),
        ("wideangle_zelt_example7/tx.in", 1786, 8),
        ("shots_fontaines_salees/picks.dat", 1858, 31),
        ("shots_scp_line12_segy/SCP_L12_verticalShots_BFPicks.txt", 1382, 19),
    ],
)
def test_published_sets_have_their_published_counts(field_data, name, count, shots):
    picks = read_picks(field_data / name)
    assert (len(picks), len(set(picks.shot))) == (count, shots)
