"""Starting the trainer. Its web server is an extra, so nothing imports that before this does."""

from collections.abc import Callable, Iterable
from pathlib import Path

from acquisition.trainer.classroom import Classroom
from acquisition.trainer.drill import load_drills
from processing.errors import InputError
from processing.extras import from_extra
from processing.formats.text import AnyPath


def serve(
    folder: AnyPath,
    *,
    drills: Iterable[AnyPath] = (),
    port: int = 8642,
    seed: int | None = None,
    ready: Callable[[str], object] = print,
) -> None:
    """Serve the page on loopback until Ctrl-C, keeping the attempts in ``folder``.

    ``drills`` are files or folders to offer beside the bundled ones. With a ``seed``, every trainee
    meets the same faults. Port 0 is any that is free; ``ready`` is given the page's address.
    """
    for package in ("starlette", "uvicorn"):
        from_extra(package, "trainer", "the trainer")
    from acquisition.trainer import server

    if Path(folder).is_file():
        raise InputError.at(folder, "this is a file; name a folder for the attempts")
    classroom = Classroom(folder, load_drills(drills), seed)
    with server.listen(port) as listener:
        Path(folder).mkdir(parents=True, exist_ok=True)
        ready(f"http://{server.LOOPBACK}:{listener.getsockname()[1]}/")
        server.make_server(classroom).run([listener])
