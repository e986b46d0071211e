"""The side channel's server: a line of JSON in, and a line of JSON out."""

import json
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from firmware_sim.settings import SettingsError
from hil.live.endpoints import accept, listen

SIDE_CHANNEL_VERSION = 1

_LONGEST_LINE = 4096
_MOST_CLIENTS = 64


class SideChannel:
    """A request is ``{"action": "power off", "unit": 2}``; without a unit it is for them all.

    A client that sends anything else is dropped, which also keeps web pages out.
    """

    def __init__(self, address: str, port: int, obey: Callable[[str, int | None], Any]) -> None:
        self._server, self._obey = listen(address, port), obey
        self._clients: dict[int, tuple[socket.socket, bytearray]] = {}
        self.url = f"socket://{address}:{self._server.getsockname()[1]}"

    def descriptors(self) -> list[int]:
        return [*self._clients, self._server.fileno()]

    def serve(self, descriptor: int) -> None:
        if descriptor in self._clients:
            if not self._converse(*self._clients[descriptor]):
                self._clients.pop(descriptor)[0].close()
        elif descriptor == self._server.fileno():
            with suppress(OSError):
                client = accept(self._server)
                self._clients[client.fileno()] = client, bytearray()
            if len(self._clients) > _MOST_CLIENTS:
                self._clients.pop(next(iter(self._clients)))[0].close()

    def close(self) -> None:
        for client, _ in self._clients.values():
            client.close()
        self._server.close()

    def _converse(self, client: socket.socket, heard: bytearray) -> bool:
        """Answer each whole line; false if the client has gone, or is not one of ours."""
        try:
            data = client.recv(_LONGEST_LINE)
            *lines, heard[:] = (heard + data).split(b"\n")
            requests = [_parse(line) for line in lines]
        except (OSError, ValueError, RecursionError):
            return False
        for request in requests:
            try:
                answer = self._obey(*request)
            except SettingsError as error:
                answer = {"error": str(error)}
            with suppress(OSError):
                client.sendall(
                    json.dumps({"version": SIDE_CHANNEL_VERSION} | answer).encode() + b"\n"
                )
        return bool(data) and len(heard) < _LONGEST_LINE


def _parse(line: bytearray) -> tuple[str, int | None]:
    match json.loads(line):
        case {"action": str(action), "unit": int(unit)}:
            return action, unit
        case {"action": str(action), **rest} if rest.get("unit") is None:
            return action, None
    raise ValueError("not a request")
