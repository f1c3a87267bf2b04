"""A tree as a bounded number of line segments, however many leaves it has."""

import html
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from tumorhet._core import Floats, Ints

GRID = 500


class Drawable(Protocol):
    """The arrays of a tree that its drawing needs."""

    @property
    def parent(self) -> Ints: ...

    @property
    def depth(self) -> Floats: ...

    @property
    def n_children(self) -> Ints: ...

    @property
    def leaves_below(self) -> Ints: ...


def grid_segments(tree: Drawable, shown: NDArray[np.bool_] | None = None) -> Ints:
    """Segments of shape (m, 2, 2) for the edges above `shown` vertices (default: all).

    x runs across the leaves and y down from the root, each from 0 to GRID. Segments that overlap
    on the grid are joined, so ties and sheer size cost nothing to draw.
    """
    is_leaf = tree.n_children == 0
    centre = np.cumsum(is_leaf) - is_leaf + tree.leaves_below / 2
    x = np.rint(centre * GRID / tree.leaves_below[0]).astype(np.intp)
    y = np.rint(tree.depth * GRID / (tree.depth.max() or 1.0)).astype(np.intp)
    child = np.arange(1, len(x)) if shown is None else np.flatnonzero(shown[1:]) + 1
    parent = tree.parent[child]
    drops = _joined_runs(x[child], y[parent], y[child])
    bars = _joined_runs(y[parent], x[parent], x[child])[:, :, ::-1]
    return np.concatenate([drops, bars])


def _joined_runs(line: Ints, one_end: Ints, other_end: Ints) -> Ints:
    """The union of intervals on each grid line, as segments of (line, position) points."""
    # The lines are laid end to end, with a space between them.
    ends = np.sort([one_end, other_end], axis=0) + line * (GRID + 2)
    start, stop = np.sort(ends[:, one_end != other_end], axis=1)
    apart = np.ones(len(start) + 1, bool)
    apart[1:-1] = start[1:] > stop[:-1]
    joined = np.column_stack([start[apart[:-1]], stop[apart[1:]]])
    return np.stack(np.divmod(joined, GRID + 2), axis=-1)


def _svg_path(segments: np.ndarray) -> str:
    return "".join(f"M{a:g} {b:g}L{c:g} {d:g}" for a, b, c, d in segments.reshape(-1, 4).tolist())


def tree_html(tree: Drawable) -> str:
    path = _svg_path(grid_segments(tree) * [1, 0.3])
    caption = html.escape(repr(tree)[1:-1])
    return (
        f'<figure><svg width="508" height="158" viewBox="-4 -4 508 158" role="img" '
        f'aria-label="{caption}"><path d="{path}" stroke="currentColor" stroke-width="0.7"/></svg>'
        f"<figcaption>{caption}</figcaption></figure>"
    )
