"""The jobs that bring a unit's data home."""

from collections.abc import Callable
from contextlib import suppress
from os import PathLike
from pathlib import Path

from firmware_sim.states import ARMED
from hil.errors import LinkError, NoAnswer, PortError, UploadError
from hil.field.each import Facts
from hil.output import make_folder, write_whole
from hil.ports import SerialLink
from hil.uploads import SUFFIX, Upload, read_upload


def upload(
    link: SerialLink,
    out: str | PathLike[str],
    *,
    stop: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Facts:
    """Copy the unit to ``out/<serial>.upload``. A broken copy is kept, and the next resumes it.

    A unit with windows still to record is left alone, unless ``stop`` is set. ``progress``
    is told the bytes copied and the bytes in all.
    """
    host, serial = link.host, link.run(link.host.identify()).serial
    if not stop and (before := link.run(host.status())).state in ARMED:
        raise LinkError(
            f"the unit has {before.windows_left} window(s) to record; wait, or give --stop"
        )
    make_folder(folder := Path(out))
    link.run(host.stop())
    path, (size, crc) = folder / f"{serial}{SUFFIX}", link.run(host.checksum())
    if earlier := _matching(path, serial, (size, crc)):
        return _described(earlier, path)
    if path.exists():
        now = "holds something else" if size else "is empty"
        raise LinkError(
            f"{path} exists, and the unit {now}; uploads are never replaced, so write elsewhere"
        )
    partial = folder / f"{serial}-{crc:08x}.unfinished"
    copied = bytearray(partial.read_bytes()[:size] if partial.exists() else b"")
    host.unfinished[serial, size, crc] = copied
    try:
        result = link.run(host.upload(progress=progress))
    except (NoAnswer, PortError) as error:
        write_whole(partial, bytes(copied))
        done = f"{len(copied):,} of {size:,} bytes are kept"
        raise LinkError(f"{error}; {done}, and the same command will resume") from None
    except LinkError:
        partial.unlink(missing_ok=True)
        raise
    write_whole(path, result.to_bytes())
    partial.unlink(missing_ok=True)
    return _described(result, path)


def erase(link: SerialLink, uploads: str | PathLike[str] | None) -> Facts:
    """Erase the unit if the folder ``uploads`` has a sound copy of it; with None, regardless."""
    host, before = link.host, link.run(link.host.status())
    if uploads is None:
        link.run(host.discard())
    elif before.state in ARMED:
        raise LinkError("the unit is armed; upload it first")
    elif before.used_bytes:
        serial = link.run(host.identify()).serial
        path = Path(uploads, f"{serial}{SUFFIX}")
        if not (copy := _matching(path, serial, link.run(host.checksum()))):
            raise LinkError(f"{path} is not a sound copy of what the unit holds; upload it first")
        link.run(host.erase(copy))
    return {"erased_bytes": before.used_bytes}


def _matching(path: Path, serial: int, digest: tuple[int, int]) -> Upload | None:
    with suppress(FileNotFoundError, UploadError):
        copy = read_upload(path)
        return copy if (copy.serial, copy.digest) == (serial, digest) else None
    return None


def _described(copy: Upload, path: Path) -> Facts:
    records = copy.records()
    return {
        "out": str(path),
        "size_bytes": len(copy.image),
        "records": len(records),
        "damaged_records": sum(not record.intact for record in records),
        "clock_error_ms": copy.closing and round(copy.closing.error_ns / 1e6, 3),
        "faults": list(copy.status.faults),
    }
