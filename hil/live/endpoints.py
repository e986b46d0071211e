"""The places where a live unit can be reached. None of them ever blocks."""

import os
import re
import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Protocol

import serial
from serial import rfc2217

from hil.errors import PortError
from hil.ports import Port

_CHUNK = 4096
_NETWORK = re.compile(r"(tcp|rfc2217)(?::(\d{1,5}))?", re.IGNORECASE)
_COM_PORT = re.compile(r"COM\d+", re.IGNORECASE)


class Endpoint(Protocol):
    url: str
    """What a client gives pyserial."""
    paces_itself: bool

    def descriptors(self) -> list[int]:
        """What to wait on. An endpoint that has nothing is polled, with ``read(None)``."""

    def read(self, descriptor: int | None) -> bytes: ...

    def write(self, data: bytes) -> None:
        """Bytes that nobody is taking are lost, as on a cable."""

    def close(self) -> None: ...


class Pty:
    """It holds the client's end open too, so that clients may come and go."""

    paces_itself = False

    def __init__(self) -> None:
        if not has_ptys():
            raise PortError("this system has no ptys; serve on tcp instead")
        import tty

        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.url = os.ttyname(self._theirs)

    def descriptors(self) -> list[int]:
        return [self._ours]

    def read(self, descriptor: int | None) -> bytes:
        with suppress(BlockingIOError):
            return os.read(self._ours, _CHUNK)
        return b""

    def write(self, data: bytes) -> None:
        with suppress(BlockingIOError):
            os.write(self._ours, data)

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)


class Tcp:
    """One client at a time. A new one takes the cable from the last."""

    paces_itself = False
    scheme = "socket"

    def __init__(self, address: str, port: int) -> None:
        self._server = listen(address, port)
        self._client: socket.socket | None = None
        self.url = f"{self.scheme}://{address}:{self._server.getsockname()[1]}"

    def descriptors(self) -> list[int]:
        return [end.fileno() for end in (self._client, self._server) if end]

    def read(self, descriptor: int | None) -> bytes:
        with suppress(OSError):
            if descriptor == self._server.fileno():
                self._connect(accept(self._server))
                return b""
            if self._client and (data := self._client.recv(_CHUNK)):
                return data
        self._connect(None)
        return b""

    def write(self, data: bytes) -> None:
        with suppress(OSError):
            if self._client:
                self._client.send(data)

    def close(self) -> None:
        self._connect(None)
        self._server.close()

    def _connect(self, client: socket.socket | None) -> None:
        if self._client:
            self._client.close()
        self._client = client


class Rfc2217(Tcp):
    """Line settings are agreed to, on a stand-in port, and change nothing."""

    scheme = "rfc2217"

    class _Raw:
        def __init__(self, write: Callable[[bytes], None]) -> None:
            self.write = write

    def read(self, descriptor: int | None) -> bytes:
        data = super().read(descriptor)
        try:
            return b"".join(self._manager.filter(data)) if data else b""
        except Exception:  # pyserial's parser has no error of its own for a malformed option.
            self._connect(None)
            return b""

    def write(self, data: bytes) -> None:
        super().write(data.replace(rfc2217.IAC, rfc2217.IAC_DOUBLED))

    def _connect(self, client: socket.socket | None) -> None:
        super()._connect(client)
        if client:
            stand_in = serial.serial_for_url("loop://")
            self._manager = rfc2217.PortManager(stand_in, self._Raw(super().write))


class Device:
    """A real serial port, with the field computer at the far end of its cable."""

    paces_itself = True

    def __init__(self, path: str, baud: int) -> None:
        self.url, self._port = path, Port(path, baud)

    def descriptors(self) -> list[int]:
        return [] if self._port.descriptor is None else [self._port.descriptor]

    def read(self, descriptor: int | None) -> bytes:
        return self._port.read(0)

    def write(self, data: bytes) -> None:
        if self._port.descriptor is None:
            return self._port.write(data)
        with suppress(BlockingIOError):
            os.write(self._port.descriptor, data)

    def close(self) -> None:
        self._port.close()


def has_ptys() -> bool:
    return hasattr(os, "openpty")


def open_endpoint(kind: str, number: int, address: str, baud: int) -> Endpoint:
    """The ``number``-th endpoint, from 0, of ``pty``, ``tcp[:PORT]`` or ``rfc2217[:PORT]``."""
    if kind.lower() == "pty":
        return Pty()
    if network := _NETWORK.fullmatch(kind):
        first = int(network[2] or 0)
        return (Tcp if network[1].lower() == "tcp" else Rfc2217)(address, first and first + number)
    if "://" in kind or not (_COM_PORT.fullmatch(kind) or Path(kind).exists()):
        raise PortError(f"cannot serve on {kind}; give pty, tcp[:PORT], rfc2217[:PORT] or a device")
    return Device(kind, baud)


def listen(address: str, port: int) -> socket.socket:
    try:
        server = socket.create_server((address, port))
    except (OSError, OverflowError) as error:
        reason = str(error).rpartition("] ")[2].partition(" (while")[0]
        raise PortError(f"cannot listen on {address}:{port}: {reason}; choose another") from None
    server.setblocking(False)
    return server


def accept(server: socket.socket) -> socket.socket:
    client, _ = server.accept()
    client.setblocking(False)
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return client
