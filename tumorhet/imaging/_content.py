"""A hash by which one scan is found under two names."""

import hashlib

import numpy as np

from tumorhet.imaging._volume import Volume


def voxel_digest(volume: Volume) -> str:
    with np.errstate(over="ignore"):
        sample = volume.true(volume.sample).astype("<f4")
    # Some writers store NaN as 0; adding 0 makes -0 and 0 the same bytes.
    sample[~np.isfinite(sample)] = 0
    sample += np.float32(0)
    return hashlib.sha256(repr(volume.grid.shape).encode() + sample.tobytes()).hexdigest()
