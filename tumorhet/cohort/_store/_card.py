"""What is kept of a patient so that a report can draw them with the scans gone."""

import re
from dataclasses import dataclass, replace

import numpy as np

DENDROGRAM_BOX = (180, 90)
"""Its width and height. Heights are on a square-root scale, since most merges are low."""
PATCH_LEVELS = 24
BRANCH_HEIGHT = 100

_RUN = re.compile(r"m(-?\d+) (-?\d+)([hv])(\d+)")


@dataclass(frozen=True, kw_only=True)
class SavedCard:
    """An entry of cards.json. Pictures are in base 64, and lines are SVG paths, ready to paste.

    The fields from `box` on describe the spatial tree, where there is one.
    """

    jpeg: str
    shape: tuple[int, ...]
    pixel_mm: tuple[float, ...]
    oriented: bool
    outline: str
    histogram: tuple[int, ...]
    range: tuple[float, ...]
    height: float
    tree: str
    """The dendrogram's branches outside `ltree`."""
    ltree: str
    ltree_percent: float
    reference: str = ""
    """The outline of the tissue that set the scale, if any did. Formats 1 and 2 lack it."""
    grid: int = 0
    """Format 1 alone has this. Its lines are their ends' coordinates, with trees on this grid."""
    box: tuple[int, ...] = ()
    """The left, top, width and height of the tumour in the picture, which both PNGs cover."""
    patch_map: str = ""
    """A PNG. `PATCH_LEVELS` stands for 0, and twice that for `patch_peak`."""
    patch_peak: float = 0.0
    patches: str = ""
    """A PNG of the largest patches' labels, as signed bytes."""
    bright: tuple[int, ...] = ()
    """Five numbers a branch: its place, its parent's place, its base, its tip and its label."""
    dark: tuple[int, ...] = ()

    def with_paths(self) -> "SavedCard":
        """This card, with the lines of format 1 turned into paths."""
        if not self.grid:
            return self
        outline, tree, ltree = (
            np.array(packed.split(), int).reshape(-1, 4).T
            for packed in (self.outline, self.tree, self.ltree)
        )
        rest, picked = dendrogram_paths(tree / self.grid, ltree / self.grid)
        edges = _elbows(outline, self.shape[::-1])
        return replace(self, grid=0, outline=_path(*edges), tree=rest, ltree=picked)


def outline_path(inside: np.ndarray) -> str:
    """The pixel edges between what is inside and the rest."""
    padded = np.pad(inside, 1)
    return _path(np.diff(padded, axis=1).T[:, 1:-1], np.diff(padded, axis=0)[:, 1:-1])


def dendrogram_paths(tree: np.ndarray, ltree: np.ndarray) -> tuple[str, str]:
    """A card's `tree` and `ltree`. Branches are as for `_elbows`, with x and depth from 0 to 1."""

    def edges(branches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scaled = branches * DENDROGRAM_BOX[0]
        scaled[1::2] = (1 - np.sqrt(1 - branches[1::2])) * DENDROGRAM_BOX[1]
        return _elbows(np.rint(scaled).astype(int), DENDROGRAM_BOX)

    whole, picked = edges(tree), edges(ltree)
    return _path(whole[0] & ~picked[0], whole[1] & ~picked[1]), _path(*picked)


def path_segments(path: str) -> np.ndarray:
    """A card's path as segments of shape (m, 2, 2)."""
    steps = [
        (int(x), int(y), int(length) * (way == "h"), int(length) * (way == "v"))
        for x, y, way, length in _RUN.findall(path)
    ]
    return np.cumsum(np.reshape(steps, (-1, 2)), axis=0).reshape(-1, 2, 2)


def _elbows(ends: np.ndarray, size: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The grid's edges under lines that run level from (x0, y0), then upright to (x1, y1).

    `ends` has a row for each of those four. Upright edges are by (x, y), and level ones by (y, x).
    """

    def covered(line: np.ndarray, a: np.ndarray, b: np.ndarray, lines: int, n: int) -> np.ndarray:
        # The grid's lines are laid end to end.
        turns = np.bincount(line * n + np.minimum(a, b), minlength=lines * n)
        turns -= np.bincount(line * n + np.maximum(a, b), minlength=lines * n)
        return np.cumsum(turns).reshape(lines, n)[:, :-1] > 0

    (x0, y0, x1, y1), columns, rows = ends, size[0] + 1, size[1] + 1
    return covered(x1, y0, y1, columns, rows), covered(y0, x0, x1, rows, columns)


def _path(upright: np.ndarray, level: np.ndarray) -> str:
    """Each run of edges as one stroke, moving from the last, which keeps the numbers short."""
    strokes = []
    for edges, order in (upright, 1), (level, -1):
        turns = np.diff(edges, prepend=False, append=False)
        points = np.column_stack(np.divmod(np.flatnonzero(turns), turns.shape[1]))
        strokes.append(points[:, ::order])
    steps = np.diff(np.concatenate([[[0, 0]], *strokes]), axis=0).reshape(-1, 4)
    numbers = np.column_stack([steps[:, :2], steps[:, 2] + steps[:, 3]]).ravel().tolist()
    form = "m%d %dv%d" * (len(strokes[0]) // 2) + "m%d %dh%d" * (len(strokes[1]) // 2)
    return form % tuple(numbers)
