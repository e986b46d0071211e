"""The side channel's client."""

import json
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self
from urllib.parse import urlsplit

from firmware_sim.settings import SettingsError, newer_version
from hil.errors import PortError
from hil.live.side_channel import SIDE_CHANNEL_VERSION

TIMEOUT_S = 5.0
_STEP_TIMEOUT_S = 120.0
_LONGEST_ANSWER = 2**20


class Remote:
    """A connection to the side channel of a case. Threads may share one."""

    def __init__(self, url: str) -> None:
        self.url, self._lock = url, threading.Lock()
        try:
            parts = urlsplit(url if "//" in url else f"//{url}")
            if not parts.hostname or not parts.port:
                raise ValueError("it should be like socket://127.0.0.1:7000")
            self._socket = socket.create_connection((parts.hostname, parts.port), TIMEOUT_S)
        except (OSError, ValueError) as error:
            raise self._error(error) from None
        self._lines = self._socket.makefile("rb")

    def do(self, action: str, *, unit: int | None = None) -> dict[str, Any]:
        """Carry out an action such as ``"power cycle"``, and give the state of the case."""
        stepping = action.lower().startswith("step")
        try:
            with self._lock:
                self._socket.settimeout(_STEP_TIMEOUT_S if stepping else TIMEOUT_S)
                self._socket.sendall(json.dumps({"action": action, "unit": unit}).encode() + b"\n")
                line = self._lines.readline(_LONGEST_ANSWER)
            answer = json.loads(line)
            version = answer.pop("version")
        except OSError as error:
            raise self._error(error) from None
        except (ValueError, LookupError, TypeError, AttributeError):
            raise self._error(ValueError("something else answers there")) from None
        if problem := newer_version(version, SIDE_CHANNEL_VERSION):
            raise PortError(f"the side channel at {self.url}: {problem}")
        if "error" in answer:
            raise SettingsError(answer["error"])
        return answer

    def true_time(self, timer_ns: int) -> int:
        """A reference clock that keeps the case's virtual time, for a ``SerialLink``."""
        asked, state = time.monotonic_ns(), self.do("show")
        since = timer_ns - (asked + time.monotonic_ns()) // 2
        return state["time_ns"] + (0 if state["paused"] else round(since * min(state["speed"], 1)))

    @contextmanager
    def unhurried(self) -> Iterator[None]:
        """Hold a fast case to real time, since its speed would multiply the error of a reading."""
        speed = self.do("show")["speed"]
        if speed > 1:
            self.do("speed 1")
        try:
            yield
        finally:
            if speed > 1:
                self.do(f"speed {speed}")

    def close(self) -> None:
        self._lines.close()
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _error(self, error: Exception) -> PortError:
        reason = getattr(error, "strerror", None) or error
        advice = "give the address that `shotpoint recorder serve` printed for it"
        return PortError(f"no side channel at {self.url}: {reason}; {advice}")
