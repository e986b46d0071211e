"""The jobs that bring a unit's data home."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path

from firmware_sim.messages import SPAN, Command
from firmware_sim.records import HEADER_BYTES, find_headers
from firmware_sim.states import ARMED
from hil.copying import require_room
from hil.errors import LinkError, NoAnswer, PortError, UploadError
from hil.field.each import Facts
from hil.output import make_folder, write_whole
from hil.ports import SerialLink
from hil.references import reference_facts
from hil.stretches import Span, joined
from hil.times import format_time
from hil.uploads import SUFFIX, Upload, read_upload

_NEVER_REPLACED = "uploads are never replaced, so write elsewhere"


def upload(
    link: SerialLink,
    out: str | PathLike[str],
    *,
    stop: bool = False,
    progress: Callable[[int, int], None] | None = None,
    spans: Sequence[Span] | None = None,
) -> Facts:
    """Copy the unit to ``out/<serial>.upload``. A broken copy is kept, and the next resumes it.

    A unit with windows still to record is left alone, unless ``stop`` is set. ``progress``
    is told the bytes copied and the bytes in all. With ``spans``, which are starts and ends in
    nanoseconds, only the records that touch them are copied, and a broken copy starts again.
    """
    host, unit = link.host, link.run(link.host.identify())
    if not stop and (before := link.run(host.status())).state in ARMED:
        if not before.windows_left:
            raise LinkError("the unit is recording continuously; give --stop to end that")
        raise LinkError(
            f"the unit has {before.windows_left} window(s) to record; wait, or give --stop"
        )
    make_folder(folder := Path(out))
    link.run(host.stop())
    path, serial = folder / f"{unit.serial}{SUFFIX}", unit.serial
    if unit.version > 1:
        if spans is not None:
            return _upload_spans(link, path, spans, progress)
        require_room(link.run(host.status()).used_bytes)
    size, crc = link.run(host.checksum())
    if earlier := _matching(link, path, serial, (size, crc)):
        return _described(earlier, path)
    if path.exists():
        now = "holds something else" if size else "is empty"
        raise LinkError(f"{path} exists, and the unit {now}; {_NEVER_REPLACED}")
    partial = folder / f"{serial}-{crc:08x}.unfinished"
    copied = bytearray(partial.read_bytes()[:size] if partial.exists() else b"")
    if not _agrees(link, bytes(copied)):
        copied.clear()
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


def _upload_spans(
    link: SerialLink, path: Path, spans: Sequence[Span], progress: Callable[[int, int], None] | None
) -> Facts:
    if path.exists():
        raise LinkError(f"{path} exists; {_NEVER_REPLACED}")
    result = link.run(link.host.upload(progress=progress, spans=spans))
    held = [header for _, header in find_headers(result.image)]
    if not held:
        raise LinkError("the unit has no record of those times; check them, and give them in UTC")
    write_whole(path, result.to_bytes())
    covered = joined((header.start_ns, header.end_ns) for header in held)
    lacking = [
        format_time(start)
        for start, end in spans
        if not any(first <= start and end <= last for first, last in covered)
    ]
    return _described(result, path) | {"not_wholly_recorded": lacking}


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
        if _is_partial(path, before.used_bytes):
            raise LinkError(f"{path} has only some stretches; give --discard to lose the rest")
        if not (copy := _matching(link, path, serial, link.run(host.checksum()))):
            raise LinkError(f"{path} is not a sound copy of what the unit holds; upload it first")
        link.run(host.erase(copy))
    return {"erased_bytes": before.used_bytes}


def _is_partial(path: Path, used_bytes: int) -> bool:
    with suppress(FileNotFoundError, UploadError):
        copy = read_upload(path)
        return copy.spans is not None and len(copy.image) < used_bytes
    return False


def _matching(link: SerialLink, path: Path, serial: int, digest: tuple[int, int]) -> Upload | None:
    with suppress(FileNotFoundError, UploadError):
        copy = read_upload(path)
        same = (copy.serial, copy.digest) == (serial, digest) and _agrees(link, copy.image)
        return copy if same else None
    return None


def _agrees(link: SerialLink, image: bytes) -> bool:
    """Whether the unit has the headers and seals of the first and last records in ``image``.

    The checksum cannot tell: each record ends in its own CRC, so sound memories of the same layout
    have the same one, whatever was recorded.
    """
    found = list(find_headers(image))
    for address, header in found[:1] + found[1:][-1:]:
        for at, size in ((address, HEADER_BYTES), (address + header.size - 4, 4)):
            if at + size <= len(image):
                read = link.host.call(Command.READ, SPAN.pack(at, size), reply_bytes=size)
                if link.run(read) != image[at : at + size]:
                    return False
    return True


def _described(copy: Upload, path: Path) -> Facts:
    records = copy.records()
    return {
        "out": str(path),
        "size_bytes": len(copy.image),
        "records": len(records),
        "damaged_records": sum(not record.intact for record in records),
        "clock_error_ms": copy.closing and round(copy.closing.error_ns / 1e6, 3),
        **reference_facts(copy.reference),
        "faults": list(copy.status.faults),
    }
