"""Random streams named by what they are for, so that no result depends on the order of work."""

import hashlib
import secrets
from typing import TypeAlias

import numpy as np

from acmest import checks

Seed: TypeAlias = int | np.random.Generator | None


def resolve_seed(seed: Seed) -> int:
    """The user's seed; or one that the result can report, drawn from the user's generator or afresh."""
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**31))
    return secrets.randbelow(2**31) if seed is None else checks.whole_number("seed", seed, 0, 2**128)


def digest(*parts: object) -> int:
    """A 128-bit name for some arrays and plain values, the same on every machine."""
    hashed = hashlib.blake2b(digest_size=16)
    for part in parts:
        content = part.astype("<f8").tobytes() if isinstance(part, np.ndarray) else repr(part).encode()
        hashed.update(len(content).to_bytes(8, "little") + content)
    return int.from_bytes(hashed.digest(), "little")


def stream(seed: int, *purpose: object) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(digest(seed, *purpose))))
