"""Named random streams."""

import hashlib
from collections.abc import Iterator

import numpy as np


def random_stream(seed: int, replication: int, name: str) -> np.random.Generator:
    """Return a new generator that depends on these three values and on nothing else.

    Draws for one purpose therefore never shift the draws for another, in any process.
    """
    digest = hashlib.sha256(f"{seed}/{replication}/{name}".encode()).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest, "big")))


def uniforms(random: np.random.Generator) -> Iterator[float]:
    """Yield what `random.random()` would, call after call, but drawn in batches for speed."""
    while True:
        yield from random.random(1024).tolist()
