"""A window in which to add, move and delete picks. It needs nothing but Matplotlib's events."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import MouseButton
from matplotlib.figure import Figure
from matplotlib.widgets import TextBox

from processing.errors import InputError
from processing.gather import Gather
from processing.picks import Picks
from processing.plotting.pick_editor.book import PickBook
from processing.plotting.pick_editor.view import SETTINGS, SNAPS, View, snapped
from processing.plotting.section_frame import SectionFrame
from processing.plotting.section_times import draw_times
from processing.plotting.sections import draw_section
from processing.plotting.style import INK, MUTED, PICK, literal
from processing.traces.picked import picked_rows

_GRAB, _SNAP = 6, 25  # pixels
_STEP = 1.5
_HELP = (
    "click or drag: pick    right click: delete    u, r: undo, redo    n, p: next, previous    "
    "s: snap    +, -: gain\n"
    "wheel: zoom time    shift+wheel: zoom traces    arrows: pan    h: whole record    "
    "c: causal filter    v: predicted times    q: quit"
)


@dataclass
class _Drag:
    """A pick in the hand. Its time is None while a pick that was grabbed has not moved."""

    row: int
    phase: str
    time: float | None


class PickEditor:
    """Edit a book's picks on some gathers, in an empty figure."""

    def __init__(
        self,
        figure: Figure,
        gathers: Sequence[Gather],
        book: PickBook,
        view: View | None = None,
        predicted: Picks | None = None,
    ) -> None:
        self.figure, self.gathers, self.book, self.predicted = figure, gathers, book, predicted
        self.axes = figure.add_axes((0.07, 0.21, 0.91, 0.73))
        self.status = figure.text(0.07, 0.12, "", fontsize="small", animated=True)
        figure.text(0.07, 0.015, _HELP, color=MUTED, fontsize="x-small")
        self._overlay: list[Artist] = []
        self._background: Any = None
        self._drag: _Drag | None = None
        connect: Callable[..., int] = figure.canvas.mpl_connect
        connect("draw_event", self._on_draw)
        connect("button_press_event", self._on_press)
        connect("motion_notify_event", self._on_motion)
        connect("button_release_event", self._drop)
        connect("close_event", self._drop)
        connect("scroll_event", self._on_scroll)
        connect("key_press_event", self._on_key)
        # The boxes hear events second, so the click or key that ends typing does nothing more.
        self.boxes = {name: self._box(place, name) for place, name in enumerate(SETTINGS)}
        self._draw(0, view or View(), None)

    @property
    def gather(self) -> Gather:
        """The gather on show."""
        return self.gathers[self.page]

    @property
    def _typing(self) -> bool:
        return any(box.capturekeystrokes for box in self.boxes.values())

    def _box(self, place: int, name: str) -> TextBox:
        box = TextBox(
            self.figure.add_axes((0.11 + 0.16 * place, 0.07, 0.07, 0.035)), name, label_pad=0.05
        )
        box.label.set_fontsize("small")
        box.on_submit(partial(self._on_submit, name))
        return box

    # Drawing

    def _draw(self, page: int, view: View, span: tuple[float, float] | None) -> None:
        """Show a gather, or raise an ``InputError`` and leave all as it was."""
        gather = self.gathers[page]
        shown = view.recipe.apply(gather)
        layout: dict[str, Any] = {"by": view.by, "reduction": view.reduction, "window": view.window}
        self.frame = SectionFrame.of(gather, **layout)
        self.page, self.view, self._shown, self._span = page, view, shown, span
        every = self.predicted
        self._predicted = every.select(picked_rows(gather, every) >= 0) if every else None
        self.axes.clear()
        self._overlay, self._background = [], None
        draw_section(self.axes, shown, gain=view.gain, **layout)
        self.axes.set_xlim(span)
        title = f"Shot {gather.shot} ({page + 1} of {len(self.gathers)})"
        self.axes.set_title(literal(title), loc="left")
        self._refresh()

    def _show(self, page: int, span: tuple[float, float] | None, **changes: Any) -> None:
        try:
            self._draw(page, replace(self.view, **changes), span)
        except InputError as error:
            self._refresh(str(error))

    def _change(self, **changes: Any) -> None:
        self._show(self.page, self._span, **changes)

    def _turn(self, page: int) -> None:
        """Go to another gather, dropping the window and then the filter if they do not suit it."""
        view, problem = self.view, ""
        whole = replace(view, window=None)
        for choice in (view, whole, replace(whole, recipe=View().recipe)):
            try:
                self._draw(page % len(self.gathers), choice, None)
                break
            except InputError as error:
                problem = str(error)
        self._refresh(problem)

    def _refresh(self, problem: str = "") -> None:
        """Draw all that changes with an edit, over the traces as they were last drawn."""
        for artist in self._overlay:
            artist.remove()
        before = set(self.axes.get_children())
        self._draw_overlay()
        self._overlay = [artist for artist in self.axes.get_children() if artist not in before]
        for artist in self._overlay:
            artist.set_animated(True)
        self._report(problem)
        canvas: Any = self.figure.canvas
        if self._background is None:
            canvas.draw_idle()
        else:
            canvas.restore_region(self._background)
            self._paint()
            canvas.blit(self.figure.bbox)

    def _draw_overlay(self) -> None:
        drag, predicted = self._drag, self._predicted if self.view.show_predicted else None
        draw_times(self.axes, self.gather, self.frame, self.book.picks, predicted)
        if drag and drag.time is not None:
            place = self.frame.positions[drag.row], self.frame.heights(drag.row, drag.time)
            self.axes.plot(*place, "+", color=PICK, ms=16, mew=1.5)

    def _report(self, problem: str) -> None:
        book, view = self.book, self.view
        if book.failure:
            problem = f"NOT SAVED, but kept; it is tried again at each edit. {book.failure}"
        filtering = "causal" if view.recipe.causal else "zero-phase"
        state = f"{len(book.picks)} picks in {book.path.name}    snap: {view.snap}    {filtering}"
        self.status.set(text=literal(problem or state), color=PICK if problem else INK)
        for name, box in self.boxes.items():
            if box.text != (text := SETTINGS[name].show(view)) and not box.capturekeystrokes:
                box.text_disp.set_text(text)
                self._background = None

    def _on_draw(self, _: Any) -> None:
        canvas: Any = self.figure.canvas
        if not canvas.is_saving():
            if canvas.supports_blit:
                self._background = canvas.copy_from_bbox(self.figure.bbox)
            self._paint()

    def _paint(self) -> None:
        for artist in (*self._overlay, self.status):
            self.figure.draw_artist(artist)

    # The mouse

    def _on_press(self, event: Any) -> None:
        if event.inaxes is not self.axes or self._typing or not self.gather.live.any():
            return
        grabbed = self._pick_under(event)
        row, phase = grabbed or (self._trace_under(event), self.view.phase)
        if event.button == MouseButton.RIGHT:
            self._delete(event)
        elif event.button == MouseButton.LEFT:
            self.view = replace(self.view, phase=phase)
            self._drag = _Drag(row, phase, None if grabbed else self._time_under(event, row))
            self._refresh()

    def _on_motion(self, event: Any) -> None:
        if self._drag and event.inaxes is self.axes:
            self._drag.time = self._time_under(event, self._drag.row)
            self._refresh()

    def _drop(self, event: Any) -> None:
        drag, self._drag = self._drag, None
        if drag and drag.time is not None:
            self.book.put(self.gather, drag.row, drag.phase, drag.time, self.view.sigma)
            if event.name != "close_event":
                self._refresh()

    def _delete(self, event: Any) -> None:
        if event.inaxes is self.axes:
            row, phase = self._pick_under(event) or (self._trace_under(event), self.view.phase)
            self.book.delete(self.gather, row, phase)
            self._refresh()

    def _trace_under(self, event: Any) -> int:
        distances = np.abs(self.frame.positions - event.xdata)
        return int(np.argmin(np.where(self.gather.live, distances, np.inf)))

    def _pick_under(self, event: Any) -> tuple[int, str] | None:
        """The row and phase of a pick at the pointer, on a trace no further than the nearest."""
        picks, rows = self.book.picks, picked_rows(self.gather, self.book.picks)
        across = np.abs(self.frame.positions - event.xdata)
        mine = np.flatnonzero((rows >= 0) & (across[rows] <= across[self._trace_under(event)]))
        rows = rows[mine]
        places = np.column_stack(
            [self.frame.positions[rows], self.frame.heights(rows, picks.time[mine])]
        )
        distances = np.hypot(*(self.axes.transData.transform(places) - (event.x, event.y)).T)
        if not (distances <= _GRAB).any():
            return None
        return int(rows[distances.argmin()]), str(picks.phase[mine[distances.argmin()]])

    def _time_under(self, event: Any, row: int) -> float:
        reach = max(_SNAP * np.ptp(self.frame.window) / self.axes.bbox.height, 8 * self.gather.dt)
        time = self.frame.time_at(row, event.ydata)
        return snapped(self._shown.times, self._shown.data[row], time, reach, self.view.snap)

    def _on_scroll(self, event: Any) -> None:
        if event.inaxes is not self.axes:
            return
        self._drop(event)
        scale = _STEP ** -np.clip(event.step, -3, 3)
        if "shift" in event.modifiers:
            self._show(self.page, _zoomed(self.axes.get_xlim(), event.xdata, scale))
        elif scale > 1 or np.ptp(self.frame.window) > 10 * self.gather.dt:
            self._change(window=_zoomed(self.frame.window, event.ydata * self.frame.second, scale))

    # The keyboard

    def _on_submit(self, name: str, text: str) -> None:
        self.boxes[name].capturekeystrokes = False  # or the next key would be typed in the box
        self.boxes[name].cursor.set_visible(False)
        try:
            changed = text != SETTINGS[name].show(self.view)
            self._draw(
                self.page,
                SETTINGS[name].change(self.view, text) if changed else self.view,
                self._span,
            )
        except InputError as error:
            self._refresh(f"{name}: {error}")

    def _on_key(self, event: Any) -> None:
        if self._typing:
            return
        self._drop(event)
        view, upward = self.view, 1 if self.view.reduction else -1
        snap = SNAPS[(SNAPS.index(view.snap) + 1) % len(SNAPS)]
        actions: dict[str, Callable[[], None]] = {
            "n pagedown": lambda: self._turn(self.page + 1),
            "p pageup": lambda: self._turn(self.page - 1),
            "u ctrl+z cmd+z": lambda: self._return_to(self.book.undo()),
            "r ctrl+y ctrl+Z cmd+Z": lambda: self._return_to(self.book.redo()),
            "d delete backspace": lambda: self._delete(event),
            "+ =": lambda: self._change(gain=view.gain * _STEP),
            "-": lambda: self._change(gain=view.gain / _STEP),
            "s": lambda: self._change(snap=snap),
            "c": lambda: self._change(recipe=replace(view.recipe, causal=not view.recipe.causal)),
            "v": lambda: self._change(show_predicted=not view.show_predicted),
            "h home": lambda: self._show(self.page, None, window=None),
            "up": lambda: self._change(window=_panned(self.frame.window, upward)),
            "down": lambda: self._change(window=_panned(self.frame.window, -upward)),
            "left": lambda: self._show(self.page, _panned(self.axes.get_xlim(), -1)),
            "right": lambda: self._show(self.page, _panned(self.axes.get_xlim(), 1)),
            "q": self._quit,
        }
        for keys, action in actions.items():
            if event.key in keys.split():
                action()

    def _return_to(self, gather: Gather | None) -> None:
        if gather is None or gather is self.gather:
            self._refresh()
        else:
            self._turn(self.gathers.index(gather))

    def _quit(self) -> None:
        from matplotlib import pyplot

        pyplot.close(self.figure)


def _zoomed(limits: tuple[float, float], centre: float, scale: float) -> tuple[float, float]:
    return centre + scale * (limits[0] - centre), centre + scale * (limits[1] - centre)


def _panned(limits: tuple[float, float], direction: int) -> tuple[float, float]:
    shift = direction * (limits[1] - limits[0]) / 4
    return limits[0] + shift, limits[1] + shift
