"""Mixed units and repeated names are noticed in any file, and ordinary surveys pass in silence."""

import re
from dataclasses import replace

import numpy as np
import pytest

from processing import InputWarning
from processing.formats import read_gathers, read_picks, write_picks, write_segy
from processing.formats.pick_files import merge_picks, read_predicted
from processing.gather import Gather
from processing.picks import Picks

pytestmark = pytest.mark.filterwarnings("error::processing.InputWarning")

SCALES = {"hammer": (2.0, 150.0), "crust": (2000.0, 8000.0)}  # spacing and velocity
CORNER = np.array([-81.01234, 46.51234, 0])


def survey(spacing, velocity):
    """A rolling spread, whose channels bear the same names at each of three shots."""
    shot, channel = np.divmod(np.arange(36), 12)
    source = np.outer(4 * spacing * shot, [1, 0, 0])
    receiver = source + np.outer(spacing * (channel + 0.05), [1, 0, 0])
    time = spacing * (channel + 0.05) / velocity + 0.005
    return Picks(shot, channel, source, receiver, time, sigma=0.01 * time.max())


def changed(picks, column, rows, change):
    values = getattr(picks, column).copy()
    values[rows] = change(values[rows])
    return replace(picks, **{column: values})


def moved(picks, change):
    return replace(picks, source=change(picks.source), receiver=change(picks.receiver))


MISTAKES = {
    "'Pg' and 'Pg.' count as two": lambda p: replace(p, phase=["Pg"] * 35 + ["Pg."]),
    "picks are before the shot": lambda p: replace(p, time=-p.time),
    "36 picks are too slow.*times in ms": lambda p: replace(p, time=1000 * p.time),
    "1 of 36 picks is too slow.*shot 1 at station 8": lambda p: changed(
        p, "time", 20, lambda t: 1000 * t
    ),
    "too slow.*positions in km": lambda p: moved(p, lambda x: x / 1000),
    "too slow.*positions in degrees": lambda p: moved(p, lambda x: CORNER + x / 76e3),
    "too fast": lambda p: moved(p, lambda x: x * 1000),
    "uncertain by more": lambda p: replace(p, sigma=1000 * p.sigma),
    "1 of 37 picks is repeated": lambda p: p.select([*range(36), 5]),
    "shot 0 has more than one position": lambda p: changed(p, "source", 5, lambda x: x + 1),
    "shot 0 at station 4 has more than one": lambda p: changed(p, "station", 5, lambda _: "4"),
}


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("words", MISTAKES)
def test_a_mistake_in_picks_is_named(tmp_path, scale, words):
    write_picks(tmp_path / "picks.csv", MISTAKES[words](survey(*SCALES[scale])))
    with pytest.warns(InputWarning) as doubts:
        read_picks(tmp_path / "picks.csv")
    assert any(re.search(f"picks.csv: .*{words}", str(doubt.message)) for doubt in doubts)


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("name", ["picks.csv", "picks.sgt", "tx.in", "picks.fast"])
def test_every_format_is_checked(tmp_path, scale, name):
    picks = survey(*SCALES[scale])
    write_picks(tmp_path / name, picks)
    assert len(read_picks(tmp_path / name)) == 36
    write_picks(tmp_path / name, replace(picks, time=1000 * picks.time))
    with pytest.warns(InputWarning, match="too slow"):
        read_picks(tmp_path / name)


def test_steep_reflections_and_folded_curves_are_no_mistake(tmp_path):
    first = survey(2.0, 1500.0)
    echoes = [replace(first, phase="PmP", time=first.time + late) for late in (10, 10.2)]
    write_picks(tmp_path / "picks.csv", Picks.concatenate([first, *echoes]))
    assert len(read_picks(tmp_path / "picks.csv")) == 108


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x: x / 1000, "may be in km"),
        (lambda x: CORNER + x / 76e3, "may be in degrees"),
        (lambda x: x * 1000, "another unit"),
        (lambda x: x[[0, 1, 1, *range(3, 13)]], "stations 1 and 2 are both at"),
    ],
)
def test_a_mistake_in_a_geometry_is_named(tmp_path, typed, scale, change, words):
    spacing, velocity = SCALES[scale]
    points = np.outer(spacing * np.arange(13), [1, 0, 0])
    data = np.kron(np.eye(12, 24, 1), np.eye(1, 20))  # 20 samples a receiver
    write_segy(
        tmp_path / "a.sgy", Gather(data, int(velocity / spacing * 20), points[0], points[1:])
    )

    def read(points):
        rows = (f"{points[0, 0]},{points[0, 1]},{x},{y}\n" for x, y, _ in points[1:])
        table = typed("source_x_m,source_y_m,receiver_x_m,receiver_y_m\n" + "".join(rows))
        return next(read_gathers(tmp_path / "a.sgy", geometry=table))

    assert read(points).offsets[0] == spacing
    with pytest.warns(InputWarning, match=words):
        read(change(points))


def read_spread(folder, source, receivers, rate, start=0):
    data = np.kron(np.eye(12, 24, 1), np.eye(1, 20))
    write_segy(folder / "a.sgy", Gather(data, rate, source, receivers, start=start))
    return next(read_gathers(folder / "a.sgy"))


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize(
    ("units", "words"), [([1e-3, 1, 1], "and the shot's in m"), ([1, 1, 1e3], "in mm or cm")]
)
def test_one_column_in_another_unit_is_named(tmp_path, typed, scale, units, words):
    spacing, velocity = SCALES[scale]
    along = np.arange(11.0, 23)
    receivers = spacing * np.column_stack([along, 0 * along, 0.05 * np.sin(along)])
    read_spread(tmp_path, [10 * spacing, 0, 0], receivers, int(velocity / spacing * 20))
    rows = "".join(f"{x},{-z}\n" for x, _, z in receivers * units)
    with pytest.warns(InputWarning, match=words):
        next(
            read_gathers(
                tmp_path / "a.sgy", geometry=typed(f"receiver_x_m,receiver_elev_m\n{rows}")
            )
        )


@pytest.mark.parametrize(
    ("step", "offset", "rate"),
    [([0.1, 0, 5], 200, 1000), ([25, 0, 0], 100e3, 50)],
    ids=["a leaning well", "a small array far from its shot"],
)
def test_odd_spreads_are_no_mistake(tmp_path, step, offset, rate):
    receivers = np.outer(np.arange(12), step)
    assert len(read_spread(tmp_path, [-offset, 0, 0], receivers, rate, offset // 6000)) == 12


def test_a_start_in_the_wrong_unit_is_named(seg2):
    with pytest.warns(InputWarning, match=r"ends 1\.992 s before the shot"):
        next(read_gathers(seg2(), start=-2))


def test_a_pick_that_two_files_share_is_named(tmp_path):
    picks, files = survey(2.0, 500.0), [tmp_path / "a.csv", tmp_path / "b.csv"]
    write_picks(files[0], picks.select(range(20)))
    write_picks(files[1], picks.select(range(20, 36)))
    assert len(merge_picks(files)) == 36
    write_picks(files[1], picks.select(range(19, 36)))
    with pytest.warns(InputWarning, match="taken together: 1 of 37 picks is repeated"):
        merge_picks(files)


def test_predicted_times_in_the_wrong_unit_are_named(typed):
    with pytest.warns(InputWarning, match="times in ms"):
        read_predicted(typed("source_x_m,receiver_x_m,time_s,predicted_s\n0,50,0.04,41\n"))
