"""The jobs that bring a unit's data home."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

from firmware_sim.records import find_headers
from hil.copying import Copier, require_room
from hil.drivers import Operator, operate
from hil.drivers.loading import DriverLike
from hil.errors import LinkError, NoAnswer, PortError, UploadError
from hil.field.each import Facts
from hil.output import make_folder, write_whole
from hil.ports import SerialLink
from hil.references import reference_facts
from hil.stretches import Span, joined
from hil.times import format_time
from hil.uploads import SUFFIX, Upload, read_upload

Progress = Callable[[int, int], None] | None

_NEVER_REPLACED = "uploads are never replaced, so write elsewhere"


def upload(
    link: SerialLink,
    out: str | PathLike[str],
    *,
    stop: bool = False,
    progress: Progress = None,
    spans: Sequence[Span] | None = None,
    driver: DriverLike = None,
    synced_ns: int | None = None,
) -> Facts:
    """Copy the unit to ``out/<serial>.upload``.

    Parameters
    ----------
    stop
        Without this, a unit that has windows still to record is left alone.
    progress
        Told the bytes copied and the bytes in all.
    spans
        Starts and ends in nanoseconds. Only the records that touch them are copied.
    driver
        For a recorder with its own protocol. Without this or ``spans``, a broken copy is kept,
        and the next resumes it.
    synced_ns
        When the clock was set, for a recorder that does not remember. An earlier copy of the same
        data that lacks this is given it.
    """
    unit = operate(link.host, link.run, driver)
    if synced_ns is not None and not 0 < synced_ns < link.host.reference(link.host.line.timer()):
        raise LinkError(f"{format_time(synced_ns)} is not past; give --synced-at in UTC")
    if (before := unit.status()).armed:
        if not stop:
            left = before.windows_left
            if left == 0:
                raise LinkError("the unit is recording continuously; give --stop to end that")
            raise LinkError(
                f"the unit has {left or 'some'} window(s) to record; wait, or give --stop"
            )
        unit.require("stop")
    elif stop and before.armed is None and not unit.can("stop"):
        warnings.warn(
            f"{unit.name} does not declare stop, so any windows that are left stay armed",
            stacklevel=2,
        )
    make_folder(folder := Path(out))
    if stop and unit.can("stop"):
        unit.stop()
    path = folder / f"{unit.identity.serial}{SUFFIX}"
    spans = spans if unit.identity.version > 1 else None
    if path.exists():
        if spans is not None:
            raise LinkError(f"{path} exists; {_NEVER_REPLACED}")
        if earlier := _matching(unit, path):
            if not unit.can("wire") and (dated := _dated(earlier, synced_ns)) is not earlier:
                write_whole(path, dated.to_bytes())
            return _described(earlier, path)
        now = "is empty" if unit.is_empty() else "holds something else"
        raise LinkError(f"{path} exists, and the unit {now}; {_NEVER_REPLACED}")
    if not unit.can("wire"):
        result = _dated(_through_driver(unit, path, progress, spans), synced_ns)
    elif spans is None:
        return _described(_resumed(link, unit, path, progress), path)
    else:
        result = unit.upload(progress=progress, spans=spans)
    gaps = {} if spans is None else {"not_wholly_recorded": _lacking(result, spans)}
    write_whole(path, result.to_bytes())
    return _described(result, path) | gaps


def _resumed(link: SerialLink, unit: Operator, path: Path, progress: Progress) -> Upload:
    """Copy and write a whole memory, going on from whatever an earlier attempt left."""
    host, serial, status = link.host, unit.identity.serial, link.run(link.host.status())
    require_room(status.used_bytes if unit.identity.version > 1 else 0)
    size, crc = link.run(host.checksum())
    partial = path.with_name(f"{serial}-{crc:08x}.unfinished")
    copied = bytearray(partial.read_bytes()[:size] if partial.exists() else b"")
    if not link.run(Copier(host.line, unit.identity, status, {}, None).agrees(bytes(copied))):
        copied.clear()
    host.unfinished[serial, size, crc] = copied
    try:
        result = unit.upload(progress=progress)
    except (NoAnswer, PortError) as error:
        write_whole(partial, bytes(copied))
        done = f"{len(copied):,} of {size:,} bytes are kept"
        raise LinkError(f"{error}; {done}, and the same command will resume") from None
    except LinkError:
        partial.unlink(missing_ok=True)
        raise
    write_whole(path, result.to_bytes())
    partial.unlink(missing_ok=True)
    return result


def _through_driver(
    unit: Operator, path: Path, progress: Progress, spans: Sequence[Span] | None
) -> Upload:
    """Bytes that the driver cannot decode are kept, to mend it with."""
    fetched: list[bytes] = []
    try:
        return unit.upload(progress=progress, spans=spans, keep=fetched.append, stop=False)
    except LinkError as error:
        if not fetched:
            raise
        write_whole(aside := path.with_suffix(".undecoded"), fetched[0])
        raise LinkError(f"{error} (what the unit sent is in {aside})") from None


def _dated(copy: Upload, synced_ns: int | None) -> Upload:
    """Without the time at which its clock was right, a unit's drift cannot be shared out."""
    if copy.opening and synced_ns not in (None, copy.status.synced_ns):
        warnings.warn(
            f"{copy.model} {copy.serial} has {format_time(copy.status.synced_ns)} as the time at "
            "which its clock was set, so --synced-at is not used; overrule it in clocks.csv",
            stacklevel=3,
        )
    if copy.opening or not copy.closing or copy.gps_log:
        return copy
    if synced_ns is None:
        warnings.warn(
            f"a {copy.model} does not say when its clock was set, so the merge cannot correct its "
            "drift; give --synced-at TIME, or list both comparisons in clocks.csv",
            stacklevel=3,
        )
        return copy
    if synced_ns >= copy.closing.reference_ns:
        raise LinkError(f"{format_time(synced_ns)} is after the upload; give --synced-at in UTC")
    return replace(copy, status=replace(copy.status, synced_ns=synced_ns))


def _lacking(copy: Upload, spans: Sequence[Span]) -> list[str]:
    covered = joined((header.start_ns, header.end_ns) for _, header in find_headers(copy.image))
    if not covered:
        raise LinkError("the unit has no record of those times; check them, and give them in UTC")
    return [
        format_time(start)
        for start, end in spans
        if not any(first <= start and end <= last for first, last in covered)
    ]


def erase(
    link: SerialLink, uploads: str | PathLike[str] | None, *, driver: DriverLike = None
) -> Facts:
    """Erase the unit if the folder ``uploads`` has a sound copy of it; with None, regardless."""
    unit = operate(link.host, link.run, driver)
    before = unit.status()
    if uploads is None:
        unit.discard()
    elif before.armed:
        raise LinkError("the unit is armed; upload it first")
    elif before.used_bytes != 0:
        path = Path(uploads, f"{unit.identity.serial}{SUFFIX}")
        if _matching(unit, path):
            unit.discard()
        elif (copy := _readable(path)) and copy.spans is not None:
            raise LinkError(f"{path} has only some stretches; give --discard to lose the rest")
        elif not unit.is_empty():
            raise LinkError(f"{path} is not a sound copy of what the unit holds; upload it first")
    return {"erased_bytes": before.used_bytes}


def _readable(path: Path) -> Upload | None:
    with suppress(FileNotFoundError, UploadError):
        return read_upload(path)
    return None


def _matching(unit: Operator, path: Path) -> Upload | None:
    copy = _readable(path)
    return copy if copy and unit.holds(copy) else None


def _described(copy: Upload, path: Path) -> Facts:
    records = copy.records()
    return {
        "out": str(path),
        "size_bytes": len(copy.origin.raw if copy.origin and copy.origin.raw else copy.image),
        "records": len(records),
        "damaged_records": sum(not record.intact for record in records),
        "clock_error_ms": copy.closing and round(copy.closing.error_ns / 1e6, 3),
        **reference_facts(copy.reference),
        "faults": list(copy.faults),
    }
