"""One seed, split by name, so that no random draw depends on the order of the others."""

import hashlib

import numpy as np


def split_seed(seed: int, *names: object) -> int:
    """The seed of the part that ``names`` identify, such as ``("noise", "AB017", 3)``."""
    text = "\0".join(map(str, (seed, *names)))
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=16).digest())


def generator(seed: int, *names: object) -> np.random.Generator:
    """The random stream of the part that ``names`` identify."""
    return np.random.Generator(np.random.SFC64(split_seed(seed, *names)))
