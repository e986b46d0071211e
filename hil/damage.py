"""What a bad cable does to bytes."""

import random
from collections.abc import Callable

Damage = Callable[[bytes], bytes]
"""What a cable makes of the bytes that are put into it."""


class Noise:
    """Seeded damage: each byte is corrupted, or lost, with these chances."""

    def __init__(self, corrupt: float = 0.0, lose: float = 0.0, seed: int = 0) -> None:
        if not (corrupt >= 0 and lose >= 0 and corrupt + lose <= 1):
            raise ValueError("the chances of corruption and loss must add up to between 0 and 1")
        self._corrupt, self._either = corrupt, corrupt + lose
        self._chance = random.Random(seed)

    def __call__(self, data: bytes) -> bytes:
        damaged = bytearray()
        for byte in data:
            luck = self._chance.random()
            if luck >= self._either:
                damaged.append(byte)
            elif luck < self._corrupt:
                damaged.append(byte ^ self._chance.randrange(1, 256))
        return bytes(damaged)


def cut(data: bytes) -> bytes:
    """The damage of a cable that carries nothing."""
    return b""
