"""Messages of one line each, from a stream that may be cut anywhere and may hold noise."""


class Lines:
    """Gives what lies between an opening byte and the next carriage return."""

    def __init__(self, opening: bytes, longest: int) -> None:
        self._opening, self._longest = opening, longest
        self._rest = b""

    def feed(self, data: bytes) -> list[bytes]:
        *lines, rest = (self._rest + data).split(b"\r")
        self._rest = rest[-self._longest :]
        tails = (line[-self._longest :].rpartition(self._opening) for line in lines)
        return [message for _, opened, message in tails if opened]
