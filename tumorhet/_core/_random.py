"""Random streams named by what they are for, so that order of work cannot matter."""

import hashlib
import json
from typing import TypeAlias

import numpy as np

Rng: TypeAlias = np.random.Generator | np.random.SeedSequence | int | None


def keyed_rng(seed: int, *key: str | int | float) -> np.random.Generator:
    """The stream that belongs to this seed and key, the same on every machine."""
    return np.random.default_rng(keyed_seed(seed, *key))


def keyed_seed(seed: int, *key: str | int | float) -> int:
    digest = hashlib.sha256(json.dumps([int(seed), *key]).encode()).digest()
    return int.from_bytes(digest, "little")
