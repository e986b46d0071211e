"""info, convert, section and edit, as a user runs them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backend_bases import FigureManagerBase, MouseEvent
from matplotlib.backends.backend_agg import FigureCanvasAgg

from processing.formats import read_gathers, read_picks, write_segy
from processing.gather import Gather

GATHER = Gather(
    np.random.default_rng(0).normal(size=(3, 240)),
    120,
    [0, 0, 0],
    np.outer([1, 2, 3], [500, 0, 0]),
    shot="A",
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_segy("two.sgy", [GATHER, replace(GATHER, shot="B", source=[-500, 0, 0])])
    Path("picks.csv").write_text("source_x_m,receiver_x_m,time_s\n0,500,0.2\n0,1000,0.4\n")


def test_info_gives_the_fixed_keys(shotpoint):
    result = shotpoint("info", "two.sgy", "--json").json
    assert [result[key] for key in ("traces", "samples", "sample_rate_hz")] == [6, 240, 120]
    assert result["gathers"][1]["offset_m"] == [1000, 2000]
    assert "6 traces in 2 gathers" in shotpoint("info", "two.sgy").stdout
    assert "2 picks from 1 shot at 2 stations" in shotpoint("info", "picks.csv").stdout


def test_info_names_every_format_in_a_folder(shotpoint):
    shotpoint("convert", "two.sgy", "two.su")
    assert shotpoint("info", ".", "--json").json["format"] == "SEG-Y, SU"


def test_pick_says_when_a_record_has_only_horizontal_traces(shotpoint):
    write_segy("north.sgy", replace(GATHER, components=np.array(["N"] * 3)))
    outcome = shotpoint("pick", "north.sgy", "--out", "new.csv", "--json")
    assert (outcome.json["traces"], "no vertical trace, only N" in outcome.stderr) == (0, True)


def test_pick_doubts_a_first_break_before_the_shot(shotpoint, field_data):
    line = ("pick", field_data / "formats" / "daqlink_30m.sg2", "--out", "new.csv", "--force")
    assert "triggered late" in shotpoint(*line).stderr
    assert "triggered late" not in shotpoint(*line, "--start-ms", -790).stderr


def test_convert_applies_the_options_and_replaces_only_by_force(shotpoint):
    assert shotpoint("convert", "two.sgy", "new.sgy").status == 0
    again = ("convert", "two.sgy", "new.sgy", "--start-ms", -250)
    assert shotpoint(*again).status == 2
    assert next(read_gathers("new.sgy")).start == 0
    assert shotpoint(*again, "--force", "--json").json == {"out": "new.sgy", "files": ["new.sgy"]}
    assert [gather.start for gather in read_gathers("new.sgy")] == [-0.25, -0.25]


def test_convert_picks(shotpoint):
    assert shotpoint("convert", "picks.csv", "picks.sgt").status == 0
    assert read_picks("picks.sgt").time.tolist() == [0.2, 0.4]


def test_a_pdf_has_a_page_for_each_shot(shotpoint):
    steps = ("--band-hz", 2, 0, "--agc-s", 0.5, "--wavelet-s", 0.3, "--picks", "picks.csv")
    outcome = shotpoint("section", "two.sgy", "--out", "all.pdf", *steps, "--json")
    assert outcome.json["shots"] == ["A", "B"]
    assert b"/Count 2" in Path("all.pdf").read_bytes()
    assert "none of the picks is for shot B" in outcome.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("info missing.sgy", "no such file"),
        ("convert two.sgy two.sgy --force", "also an input"),
        ("pick two.sgy --geometry picks.csv --out picks.csv --force", "also an input"),
        ("convert . two.sgy --force", "also an input"),
        ("convert two.sgy out.sgt", "no format for records"),
        ("convert picks.csv out.sgy", "no format for picks"),
        ("convert picks.csv out.sgt --phase Pn", "choose among first"),
        ("convert picks.csv out.sgt --start-ms 5", "for seismic records only"),
        ("info picks.csv --start-ms 5", "for seismic records only"),
        ("tomo two.sgy --out model", "`shotpoint pick` makes picks"),
        ("check-picks .", "`shotpoint pick` makes picks"),
        ("section picks.csv", "not SEG-2"),
        ("section two.sgy --shot C", "shots A and B"),
        ("section two.sgy --band-hz 5 70", "Nyquist"),
        ("section two.sgy --out a.doc", ".png"),
        ("edit two.sgy --picks new.csv", "no window can be opened"),
    ],
)
def test_bad_input_is_explained_and_leaves_nothing(shotpoint, line, message):
    pyplot.switch_backend("agg")
    outcome = shotpoint(*line.split())
    assert (outcome.status, message in outcome.stderr) == (2, True)
    assert sorted(file.name for file in Path().iterdir()) == ["picks.csv", "two.sgy"]


@pytest.fixture
def clicking(monkeypatch):
    """The editor's window opens, and takes one click at 1500 m and 1 s."""

    def click(block):
        canvas, axes = pyplot.gcf().canvas, pyplot.gcf().axes[0]
        for name in ("button_press_event", "button_release_event"):
            place = axes.transData.transform((1500, 1.0))
            canvas.callbacks.process(name, MouseEvent(name, canvas, *place, button=1))

    pyplot.switch_backend("agg")
    monkeypatch.setattr(FigureCanvasAgg, "manager_class", type("Window", (FigureManagerBase,), {}))
    monkeypatch.setattr(pyplot, "show", click)


def test_edit_saves_a_click_and_reports_the_copy(shotpoint, clicking):
    result = shotpoint("edit", "two.sgy", "--picks", "picks.csv", "--json").json
    assert result == {"out": "picks.csv", "picks": 3, "edits": 1, "backups": ["picks.csv.1.bak"]}
    assert read_picks("picks.csv").time == pytest.approx([0.2, 0.4, 1.0], abs=0.01)


def test_a_click_on_reduced_records_is_saved_in_true_time(shotpoint, clicking):
    shotpoint("edit", "two.sgy", "--picks", "new.csv", "--reduced-km-s", 3)
    assert read_picks("new.csv").time == pytest.approx([1.0 + 1500 / 3000], abs=0.01)


def test_a_field_folder_becomes_one_segy_and_a_section(shotpoint, field_data):
    outcome = shotpoint("convert", field_data / "shots_fontaines_salees", "line.sgy")
    assert outcome.stderr.count("DELAY") == 2  # once in full, and once for the other fifteen
    assert shotpoint("info", "line.sgy", "--json").json["traces"] == 960
    assert shotpoint("section", "line.sgy", "--shot", "Rec_00012", "--to-s", 0.1).status == 0
    assert 0.03 < np.mean(pyplot.imread("line.png")[..., 0] < 0.5) < 0.5
