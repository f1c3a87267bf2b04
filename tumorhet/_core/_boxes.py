"""Boxes within an array."""

import numpy as np

Box = tuple[slice, ...]


def forwards(data: np.ndarray) -> Box:
    """The index that undoes a view's flips, so that it runs the way memory does."""
    return tuple(slice(None, None, -1 if stride < 0 else 1) for stride in data.strides)


def bounding_box(data: np.ndarray) -> Box:
    """The smallest box round the voxels that have any bit set."""
    if not data.size:
        return (slice(0, 0),) * data.ndim
    flips = forwards(data)
    # An unsigned maximum along memory is several times faster than any().
    bits = data[flips].view(f"u{data.itemsize}")
    box = [slice(None)] * data.ndim
    for axis in np.argsort(bits.strides)[::-1]:
        others = tuple(other for other in range(data.ndim) if other != axis)
        used = np.flatnonzero(bits[tuple(box)].max(axis=others))
        if not used.size:
            return (slice(0, 0),) * data.ndim
        box[axis] = slice(int(used[0]), int(used[-1]) + 1)
    return tuple(
        slice(size - side.stop, size - side.start) if flip.step < 0 else side
        for side, flip, size in zip(box, flips, data.shape, strict=True)
    )
