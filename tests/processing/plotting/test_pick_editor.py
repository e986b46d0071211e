"""The editor, driven by the mouse and key events that a window would send."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backend_bases import CloseEvent, KeyEvent, MouseEvent
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from processing.errors import InputError
from processing.formats import read_picks, write_picks
from processing.gather import Gather
from processing.picks import Picks
from processing.plotting.pick_editor import book as pick_editor_book
from processing.plotting.pick_editor.book import PickBook
from processing.plotting.pick_editor.editor import PickEditor
from processing.plotting.pick_editor.view import snapped
from processing.plotting.style import PICK

X = np.array([10, 20, 30, 40])
TIMES = np.arange(200) / 1000
SINCE = TIMES - 0.0204 - X[:, None] / 1000
FIRST = Gather(
    np.where(SINCE > 0, np.sin(2 * np.pi * 25 * SINCE), 0),
    1000,
    [0, 0, 0],
    np.outer(X, [1, 0, 0]),
    file="a.sgy",
)
SECOND = replace(FIRST, shot="2", source=[-5, 0, 0], file="b.sgy")
OLD = Picks("S1", ["G1", "G2"], [0, 0, -600], [[10, 0, -601], [20, 0, -602]], [0.03, 0.04], 0.002)


class Screen(FigureCanvasAgg):
    """Like a window, it puts off drawing until someone looks."""

    def draw_idle(self):
        pass

    def draw(self):
        pass

    def pixels(self):
        super().draw()
        return np.asarray(self.buffer_rgba())


class User:
    def __init__(self, path, gathers=(FIRST, SECOND), **options):
        self.path, self.canvas = path, Screen(Figure((8, 5), dpi=80))
        self.editor = PickEditor(self.canvas.figure, gathers, PickBook(path), **options)

    def mouse(self, name, x, milliseconds, **details):
        place = self.editor.axes.transData.transform((x, milliseconds))
        self.send(MouseEvent(f"{name}_event", self.canvas, *place, **details))

    def click(self, x, milliseconds, button=1):
        self.mouse("button_press", x, milliseconds, button=button)
        self.mouse("button_release", x, milliseconds, button=button)

    def press(self, *keys):
        for key in keys:
            self.send(KeyEvent("key_press_event", self.canvas, key))

    def type(self, name, text):
        box = self.editor.boxes[name]
        place = box.ax.transAxes.transform((0.5, 0.5))
        for action in ("press", "release"):
            self.send(MouseEvent(f"button_{action}_event", self.canvas, *place, button=1))
        self.press("end", *["backspace"] * len(box.text), *text, "enter")

    def send(self, event):
        self.canvas.callbacks.process(event.name, event)

    def saved(self):
        picks = read_picks(self.path)
        times = np.round(1000 * picks.time).tolist()
        return list(zip(picks.receiver[:, 0].tolist(), picks.phase.tolist(), times, strict=True))


START = [(10, "first", 30), (20, "first", 40)]


@pytest.fixture
def user(tmp_path):
    write_picks(tmp_path / "picks.csv", OLD)
    return User(tmp_path / "picks.csv")


def test_a_click_adds_a_pick_that_is_on_disk_at_once(user):
    user.click(31, 50)
    assert user.saved() == [*START, (30, "first", 50)]
    new = read_picks(user.path).select([2])
    assert (new.shot, new.source[0, 2], new.sigma, new.file, new.trace) == (
        "S1",
        -600,
        0.002,
        "a.sgy",
        2,
    )


def test_a_drag_stays_on_its_trace_and_is_one_edit(user):
    user.mouse("button_press", 10, 31, button=1)
    for place in ((15, 50), (38, 90)):
        user.mouse("motion_notify", *place)
    user.mouse("button_release", 38, 90, button=1)
    assert user.saved() == [(10, "first", 90), START[1]]
    user.press("u")
    assert user.saved() == START


def test_touching_a_pick_does_not_move_it(user):
    user.click(10, 32)
    assert [file.name for file in user.path.parent.iterdir()] == ["picks.csv"]
    assert user.saved() == START


def test_undo_and_redo_return_to_the_gather_that_was_edited(user):
    original = user.path.read_bytes()
    user.click(10, 150, button=3)
    user.press("n")
    user.click(45, 70)
    assert user.saved() == [START[1], (40, "first", 70)]
    user.press("ctrl+z", "u", "u")
    assert (user.editor.page, user.path.read_bytes()) == (0, original)
    user.press("r", "ctrl+y")
    assert (user.editor.page, user.saved()) == (1, [START[1], (40, "first", 70)])


def test_any_phase_can_be_typed_and_its_letters_are_no_commands(user):
    user.type("Phase", "Sn up")
    user.type("Sigma (ms)", "5")
    user.click(10, 120)
    assert user.saved() == [*START, (10, "Sn up", 120)]
    assert (user.editor.page, read_picks(user.path).sigma[2]) == (0, 0.005)
    user.click(10, 30, button=3)
    assert user.saved() == [START[1], (10, "Sn up", 120)]


def test_picks_made_in_reduced_time_are_saved_unreduced(user):
    user.type("Reduce (km/s)", "1")
    user.click(40, 20)
    assert user.saved()[2] == (40, "first", 60)


def test_snapping_follows_the_filtered_trace(user):
    user.press("s", "s")
    user.click(30, 55)
    assert read_picks(user.path).time[2] == pytest.approx(0.0604, abs=2e-5)
    user.type("High cut (Hz)", "100")  # four causal poles delay 25 Hz by about 4 ms
    user.click(30, 70)
    assert read_picks(user.path).time[2] == pytest.approx(0.0645, abs=3e-4)


@pytest.mark.parametrize(("snap", "time"), [("off", 0.038), ("onset", 0.0304), ("trough", 0.0604)])
def test_each_snap_finds_its_feature(snap, time):
    assert snapped(TIMES, FIRST.data[0], 0.038, 0.025, snap) == pytest.approx(time, abs=7e-4)


def test_a_bad_setting_is_explained_and_changes_nothing(user):
    for name, text, message in (
        ("Low cut (Hz)", "900", "Nyquist"),
        ("Gain", "x", "not a positive"),
    ):
        before = user.editor.view
        user.type(name, text)
        assert message in user.editor.status.get_text()
        assert (user.editor.view, user.editor.boxes[name].text != text) == (before, True)


def test_wheel_and_keys_set_the_view(user):
    user.mouse("scroll", 20, 60, step=1)
    assert user.editor.axes.get_ylim() == pytest.approx((60 + 139 / 1.5, 20), abs=1)
    user.mouse("scroll", 20, 60, step=1, modifiers=["shift"])
    assert np.ptp(user.editor.axes.get_xlim()) == pytest.approx(40)
    user.press("+", "h")
    assert (user.editor.boxes["Gain"].text, user.editor.axes.get_ylim()) == ("1.5", (199, 0))


def test_picks_and_predicted_times_reach_the_screen(tmp_path):
    user = User(tmp_path / "new.csv", predicted=OLD)
    assert user.editor.axes.lines[0].get_ydata() == pytest.approx([30, 40])
    user.press("v")
    assert not user.editor.axes.lines
    x, y = user.editor.axes.transData.transform((30, 25)).astype(int)
    screen = user.canvas.pixels()
    user.click(30, 25)
    assert screen[-1 - y, x, :3] / 255 == pytest.approx(to_rgb(PICK), abs=0.1)


def test_closing_in_the_middle_of_a_drag_keeps_the_pick(user):
    user.mouse("button_press", 30, 50, button=1)
    user.send(CloseEvent("close_event", user.canvas))
    assert user.saved()[2] == (30, "first", 50)


def test_what_others_wrote_is_copied_before_it_is_replaced(user):
    original = user.path.read_text()
    user.click(30, 50)
    user.click(40, 60)
    user.path.write_text("another program's work")
    user.click(40, 90)
    copies = [file.read_text() for file in sorted(user.path.parent.glob("*.bak"))]
    assert copies == [original, "another program's work"]
    assert len(user.saved()) == 4


def test_edits_outlive_a_full_disk(user, monkeypatch, tmp_path):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(pick_editor_book, "result_file", full)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    user.click(30, 50)
    assert "NOT SAVED" in user.editor.status.get_text()
    assert user.saved() == START
    assert len(read_picks(user.editor.book.close())) == 3
    monkeypatch.undo()
    assert (user.editor.book.close(), len(user.saved())) == (user.path, 3)


def test_a_format_that_would_lose_phases_is_refused(tmp_path):
    with pytest.raises(InputError, match="shotpoint convert"):
        PickBook(tmp_path / "picks.sgt")
