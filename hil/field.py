"""A field computer's jobs. Each takes a link to one unit, and gives facts for a report.

None of them loses data, or the clock history that times the data, unless it is told to.
"""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from firmware_sim.messages import SECOND, Program, State
from firmware_sim.profile import Profile, load_profile
from firmware_sim.records import Kind
from firmware_sim.settings import SettingsError
from firmware_sim.states import ARMED
from hil.errors import LinkError, NoAnswer, PortError, UploadError
from hil.host import Window
from hil.ports import SerialLink
from hil.times import format_time
from hil.uploads import SUFFIX, Upload, read_upload

Facts = dict[str, Any]

_CALIBRATION_S = 5
_NOTICE_NS = SECOND // 2


def on_each(
    urls: Sequence[str], connect: Callable[[str], SerialLink], job: Callable[[SerialLink], Facts]
) -> list[Facts]:
    """Do a job on every port at once. A unit that fails has an ``error``, and stops no other."""
    unopened, links, ending = [], [], threading.Event()

    def attempt(url: str) -> Facts:
        facts: Facts = {"port": url}
        try:
            with connect(url) as link:
                links.append(link)
                if ending.is_set():
                    link.interrupt()
                identity = link.run(link.host.identify())
                facts |= {"serial": identity.serial, "model": identity.model}
                return facts | job(link)
        except (OSError, SettingsError) as error:
            if isinstance(error, PortError) and "serial" not in facts:
                unopened.append(str(error))
            return facts | {"error": str(error)}

    with ThreadPoolExecutor(len(urls)) as pool:
        try:
            reports = list(pool.map(attempt, dict.fromkeys(urls)))
        finally:  # Ctrl-C reaches this thread alone, and the pool would wait for the others.
            ending.set()
            for link in links:
                link.interrupt()
    if len(unopened) == len(reports):
        raise PortError("\n".join(sorted(unopened)))
    return reports


def status(link: SerialLink) -> Facts:
    now, clock = link.run(link.host.status()), link.run(link.host.compare_clock())
    return {
        "state": now.state.name.lower(),
        "battery_v": now.battery_mv / 1000,
        "sample_rate_hz": now.rate or None,
        "windows_left": now.windows_left,
        "used_bytes": now.used_bytes,
        "clock_error_ms": clock and round(clock.error_ns / 1e6, 3),
        "faults": list(now.faults),
    }


def sync(
    link: SerialLink, rate: int | None = None, gps: bool = False, force: bool = False
) -> Facts:
    """Download the program and set the clock, from the reference or from the unit's own GPS."""
    host, before = link.host, link.run(link.host.status())
    if not force and (before.state in ARMED or (before.used_bytes and before.clock_is_set)):
        raise LinkError(
            "the unit is armed, or holds data whose drift a new sync would hide; "
            "upload and erase it first, or give --force"
        )
    link.run(host.stop())
    link.run(host.download_program(Program(rate) if rate else None))
    if gps:
        link.run(host.take_time())
    clock = link.run(host.read_clock() if gps else host.set_clock())
    return {
        "time": format_time(clock.unit_ns),
        "clock_error_ms": round(clock.error_ns / 1e6, 3),
        "uncertainty_ms": round(clock.uncertainty_ns / 1e6, 3),
    }


def program(
    link: SerialLink, windows: Callable[[int], Sequence[Window]], force: bool = False
) -> Facts:
    """Arm the unit with ``windows(now)``, where ``now`` is the time by its own clock."""
    host, before = link.host, link.run(link.host.status())
    if before.state < State.WINDOW_TABLE:
        raise LinkError("the unit has no program or no time; sync it first")
    if before.state in ARMED and not force:
        raise LinkError("the unit is armed already; replace its windows with --force")
    now = link.run(host.read_clock()).unit_ns
    table = windows(now)
    if (first := min(window.start_ns for window in table)) < now + _NOTICE_NS:
        raise LinkError(
            f"the window at {format_time(first)} is too soon: the unit's clock says "
            f"{format_time(now)}; give later times, in UTC"
        )
    link.run(host.program_windows(table, replace=True))
    return {"windows": len(table), "first": format_time(first)}


def calibrate(link: SerialLink, profile: Profile | None = None) -> Facts:
    """Record a pulse and fit each geophone. A unit that was empty is left empty."""
    from firmware_sim.calibration import fit_pulse
    from hil.bench import PortBench

    bench, identity = PortBench(link), link.run(link.host.identify())
    profile, before = profile or load_profile(identity.model), bench.status()
    if len(profile.channels) != identity.channels:
        raise LinkError(f"the unit's channels are not a {profile.name}'s; give its own --model")
    if before.state in ARMED:
        raise LinkError("the unit is armed; press its button to calibrate between windows")
    records = bench.record(_CALIBRATION_S, Kind.CALIBRATION)
    if not before.used_bytes:
        link.run(link.host.discard())
    if not records or records[-1].kind is not Kind.CALIBRATION or not records[-1].complete:
        raise LinkError("the unit did not record the pulse; ask for its status")
    fits = fit_pulse(records[-1], profile)
    facts: Facts = {"channels": [asdict(fit) for fit in fits]}
    if doubtful := "".join(fit.component for fit in fits if not fit.trusted):
        facts["error"] = f"no clear pulse on {doubtful}; check the geophone, or wait for quiet"
    return facts


def upload(
    link: SerialLink,
    folder: Path,
    force: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Facts:
    """Copy the unit to ``folder/<serial>.upload``. A broken copy is kept, and the next resumes it.

    A unit with windows still to record is left alone, unless ``force`` is set.
    """
    host, serial = link.host, link.run(link.host.identify()).serial
    if not force and (before := link.run(host.status())).state in ARMED:
        raise LinkError(
            f"the unit has {before.windows_left} window(s) to record; wait, or stop it with --force"
        )
    folder.mkdir(parents=True, exist_ok=True)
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
        result = link.run(host.upload(progress))
    except (NoAnswer, PortError) as error:
        partial.write_bytes(copied)
        done = f"{len(copied):,} of {size:,} bytes are kept"
        raise LinkError(f"{error}; {done}, and the same command will resume") from None
    except LinkError:
        partial.unlink(missing_ok=True)
        raise
    write_whole(path, result.to_bytes())
    partial.unlink(missing_ok=True)
    return _described(result, path)


def erase(link: SerialLink, folder: Path | None) -> Facts:
    """Erase the unit if ``folder`` has a sound copy of what it holds; with None, regardless."""
    host, before = link.host, link.run(link.host.status())
    if folder is None:
        link.run(host.discard())
    elif before.state in ARMED:
        raise LinkError("the unit is armed; upload it first")
    elif before.used_bytes:
        serial = link.run(host.identify()).serial
        path = folder / f"{serial}{SUFFIX}"
        if not (copy := _matching(path, serial, link.run(host.checksum()))):
            raise LinkError(f"{path} is not a sound copy of what the unit holds; upload it first")
        link.run(host.erase(copy))
    return {"erased_bytes": before.used_bytes}


def write_whole(path: Path, data: bytes) -> None:
    """Write a file that appears whole or not at all, and is on the disk when this returns."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _matching(path: Path, serial: int, digest: tuple[int, int]) -> Upload | None:
    with suppress(FileNotFoundError, UploadError):
        copy = read_upload(path)
        return copy if (copy.serial, copy.digest) == (serial, digest) else None
    return None


def _described(copy: Upload, path: Path) -> Facts:
    records = copy.records()
    return {
        "file": str(path),
        "bytes": len(copy.image),
        "records": len(records),
        "damaged_records": sum(not record.intact for record in records),
        "clock_error_ms": copy.closing and round(copy.closing.error_ns / 1e6, 3),
        "faults": list(copy.status.faults),
    }
