"""One seed, split by unit and by purpose, so that no draw depends on the order of the others."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    PARTS = 0
    NOISE = 1
    OSCILLATOR = 2
    REFERENCE = 3
    SKY = 4
    HOLDOVER = 5
    TRIGGER = 6


def generator(seed: int, number: int, stream: Stream, occasion: int = 0) -> np.random.Generator:
    sequence = np.random.SeedSequence(seed, spawn_key=(number, stream, occasion))
    return np.random.Generator(np.random.SFC64(sequence))
