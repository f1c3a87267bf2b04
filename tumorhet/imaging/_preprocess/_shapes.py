"""Shapes within slices. SciPy's own functions for these are several times slower."""

import numpy as np


def filled(slices: np.ndarray) -> np.ndarray:
    """A slice, or each of a stack, with its holes filled."""
    from scipy import ndimage

    in_plane, border = ndimage.generate_binary_structure(slices.ndim, 1), [(1, 1), (1, 1)]
    if slices.ndim == 3:
        in_plane, border = in_plane & [False, True, False], [*border, (0, 0)]
    outside, _ = ndimage.label(np.pad(~slices, border, constant_values=True), in_plane)
    return outside[1:-1, 1:-1] != outside[0, 0]


def grown(slices: np.ndarray, pixels: int = 1) -> np.ndarray:
    """The shape with each pixel's four neighbours added, this many times over."""
    for _ in range(pixels):
        before, slices = slices, slices.copy(order="K")
        slices[1:] |= before[:-1]
        slices[:-1] |= before[1:]
        slices[:, 1:] |= before[:, :-1]
        slices[:, :-1] |= before[:, 1:]
    return slices


def opened(slices: np.ndarray) -> np.ndarray:
    """The shape without specks, or lines that are under three pixels wide."""
    return grown(~grown(~slices))


def enclosed(slices: np.ndarray) -> np.ndarray:
    """The pixels that have some of the shape to their left, right, front and back."""
    seen = np.logical_or.accumulate
    across = seen(slices, 0) & seen(slices[::-1], 0)[::-1]
    return across & seen(slices, 1) & seen(slices[:, ::-1], 1)[:, ::-1]


def sides(slices: np.ndarray) -> list[np.ndarray]:
    """The four sides of a stack of slices."""
    return [slices[0], slices[-1], slices[:, 0], slices[:, -1]]


def rim(slices: np.ndarray) -> np.ndarray:
    """The values on all four sides."""
    return np.concatenate(sides(slices), axis=None)
