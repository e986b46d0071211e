"""The pick editor on a screen."""

from collections.abc import Iterable
from pathlib import Path

from matplotlib import pyplot
from matplotlib.backend_bases import FigureManagerBase

from processing.errors import InputError, caution
from processing.gather import Gather
from processing.picks import Picks
from processing.plotting.pick_editor.book import PickBook
from processing.plotting.pick_editor.editor import PickEditor
from processing.plotting.pick_editor.view import View


def edit_picks(
    gathers: Iterable[Gather],
    book: PickBook,
    view: View | None = None,
    predicted: Picks | None = None,
) -> Path:
    """Run the editor until its window is closed, and return the file that holds the picks."""
    pages = list(gathers)
    # Matplotlib's own keys and tools would take the letters and clicks that the editor uses.
    with pyplot.rc_context({"toolbar": "None"}):
        figure = pyplot.figure(f"Shotpoint: {book.path.name}", figsize=(12, 7.5))
    try:
        manager = figure.canvas.manager
        if manager is None or type(manager) is FigureManagerBase:
            raise InputError(
                "no window can be opened; run this on a desktop (or through ssh -X), with Tk "
                "installed or after `pip install PySide6`"
            )
        figure.canvas.mpl_disconnect(manager.key_press_handler_id or 0)
        editor = PickEditor(figure, pages, book, view, predicted)
        pyplot.show(block=True)
        del editor  # the canvas holds its handlers only weakly, so it had to live until now
    finally:
        pyplot.close(figure)
        saved = book.close()
        if saved != book.path:
            caution(f"{book.failure}; the picks are in {saved}")
    return saved
