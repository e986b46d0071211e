"""A word to the user when a first run pauses to compile."""

import sys
from contextlib import AbstractContextManager

from numba.core import event


class _Notice(event.Listener):
    """Numba announces a compilation only when its cache has no answer."""

    given = False

    def on_start(self, _: event.Event) -> None:
        if not self.given:
            self.given = True
            print("Compiling kernels. Later runs will start at once.", file=sys.stderr)

    def on_end(self, _: event.Event) -> None:
        pass


def announce_compiling() -> AbstractContextManager[object]:
    return event.install_listener("numba:compile", _Notice())
