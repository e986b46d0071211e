import numpy as np
import pytest

from processing.errors import InputError, InputWarning
from processing.formats import read_gathers
from processing.formats.geometry import write_geometry

SPREAD = [100, 105, 110, 115]


def rows(template, first=0):
    return "".join(
        template.format(n=n, x=x, km=x / 1000) + "\n" for n, x in enumerate(SPREAD, first)
    )


@pytest.mark.parametrize(
    "tables",
    [
        ["file,trace,source_x_m,receiver_x_m\n" + rows("made.seg2,{n},90,{x}")],
        [
            "Line 4\n\nFile name;Channel;Shot X (m);Geophone X (m)\n"
            + rows(r"C:\a\MADE.SEG2;{n};90,0;{x},0", 1)
        ],
        ["file,source_x_km,receiver_x_km\n" + rows("made,0.09,{km}")],
        [
            "file\tsource_x_m\tfirst_receiver_x_m\treceiver_spacing_m\nmade\t90\t100\t5\nother\t0\t0\t1"
        ],
        ["station x\n" + rows("00{n} {x}", 1), "shot,x_m\n6,80\n7,90"],
        ["station,x_m\n" + rows("{n},{x}", 1), "shot,x_m\n7,80\n8,90", "file,shot\nmade.seg2,8"],
    ],
)
def test_every_shape_of_table_gives_the_same_spread(seg2, typed, tables):
    files = [typed(table, f"{number}.csv") for number, table in enumerate(tables)]
    (gather,) = read_gathers(seg2(SOURCE_STATION_NUMBER=7), geometry=files)
    assert gather.source.tolist() == [90, 0, 0]
    assert gather.receivers == pytest.approx(np.outer(SPREAD, [1, 0, 0]))


def test_topography_is_draped_once_x_is_settled(seg2, typed):
    files = [typed("0 600\n200 400", "hill.txt"), typed("channel,x_m\n" + rows("{n},{x}", 1))]
    (gather,) = read_gathers(seg2(), geometry=files)
    assert gather.source[2] == -600
    assert gather.receivers[:, 2].tolist() == [-500, -495, -490, -485]


def test_a_written_table_can_be_corrected_and_read_back(seg2, tmp_path):
    table = tmp_path / "geometry.csv"
    write_geometry(table, read_gathers(seg2(DELAY=-0.002)))
    table.write_text(
        table.read_text().replace(",-2\n", ",-4\n").replace("4,0,0,0,7,0,0", "G4,0,0,0,8,0,3")
    )
    (gather,) = read_gathers(seg2(DELAY=-0.002), geometry=table)
    assert (gather.start, gather.stations[3]) == (-0.004, "G4")
    assert gather.receivers[2:].tolist() == [[5, 0, 0], [8, 0, -3]]


def test_traces_left_out_follow_their_neighbours_with_a_warning(seg2, typed):
    with pytest.warns(InputWarning, match="leaves out traces 1 and 3"):
        (gather,) = read_gathers(seg2(), geometry=typed("trace,receiver_x_m\n0,100\n2,110"))
    assert gather.receivers[:, 0].tolist() == SPREAD


def test_a_table_for_other_files_is_pointed_out(seg2, typed):
    with pytest.warns(InputWarning, match="no row of .* is for it"):
        (gather,) = read_gathers(seg2(), geometry=typed("file,source_x_m\nother.seg2,9"))
    assert gather.source[0] == 0


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("trace,x_m\n" + rows("{n},{x}", 1), "line 5: .*no trace '4'.*call the column channel"),
        ("trace,source_x_m\n0,1\n1,2", "line 3: source_x is 2, but line 2 says 1"),
        ("station,x_m\n1,5\n1,6", "line 3: receiver_x is 6"),
        ("station,x_m\n1,five", "line 2: x_m is 'five'"),
        ("station,colour\n1,red", "no positions are given"),
        ("x_m,y_m\n1,2", "nothing says whose"),
        ("1 2 3\n4 5 6", "3 columns have no names"),
        ("file,spacing_m\nmade,2", "needs both"),
    ],
)
def test_a_wrong_table_is_explained(seg2, typed, table, message):
    with pytest.raises(InputError, match=message):
        list(read_gathers(seg2(), geometry=typed(table)))
