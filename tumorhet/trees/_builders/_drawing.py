"""The few branches of a spatial tree that are worth drawing, and the pixels that lie on them."""

from dataclasses import dataclass

import numpy as np

from tumorhet._core import Ints
from tumorhet.trees._builders._islands import Islands
from tumorhet.trees._builders._spatial import SpatialTree, added_length
from tumorhet.trees._preorder import preorder


@dataclass(frozen=True, eq=False)
class PatchDrawing:
    """Labels tie branches to places: 1, 2, … are bright, -1, -2, … dark, and 0 is neither."""

    pixels: Ints
    """The label of each masked pixel, in the order of `image[mask]`."""
    bright: Ints
    """A row for each branch: its place, its parent's place, its base, its tip and its label."""
    dark: Ints


def draw_patches(spatial: SpatialTree, *, labelled: int, drawn: int, height: int) -> PatchDrawing:
    """Label the side branches of each tree that add most to its length, the largest first.

    The rows hold those, the `drawn` largest branches, and the ones from which they grow. Bases and
    tips run from 0 to `height`. A pixel on both a bright and a dark branch takes the sign that it
    has in the patch map.
    """
    on_pixels, rows = [], []
    for islands, sign in (spatial._bright, 1), (spatial._dark, -1):
        branches = islands.branches
        added = np.bincount(branches.limb[branches.of_island], added_length(spatial, islands))
        added[branches.trunk] = 0
        largest = np.argsort(-added, kind="stable")[: min(labelled, np.count_nonzero(added))]
        label = np.zeros(len(added), np.intp)
        label[largest] = sign * np.arange(1, len(largest) + 1)
        label = label[branches.limb]
        on_pixels.append(label[branches.of_island[islands.of_pixel]])
        rows.append(_rows(islands, label, drawn, height))
    bright, dark = on_pixels
    is_darker = spatial.patch_map.take(spatial._pixels) < 0
    pixels = np.where((dark < 0) & (is_darker | (bright == 0)), dark, bright)
    return PatchDrawing(pixels[np.argsort(spatial._pixels)], *rows)


def _rows(islands: Islands, label: Ints, drawn: int, height: int) -> Ints:
    branches, depth = islands.branches, islands.level - islands.level[-1]
    parent, left_to_right = branches.parent, _left_to_right(islands)
    weight = np.bincount(branches.of_island, islands.edge_length * islands.size)
    heaviest = left_to_right[np.argsort(-weight[left_to_right], kind="stable")]
    is_shown = label != label[parent]
    is_shown[heaviest[: min(drawn, np.count_nonzero(weight))]] = True
    while not is_shown[parent[is_shown]].all():
        is_shown[parent[is_shown]] = True

    shown = left_to_right[is_shown[left_to_right]]
    place, tip = np.zeros(len(parent), np.intp), np.zeros(len(parent))
    place[shown] = np.arange(len(shown))
    np.maximum.at(tip, branches.of_island, depth)
    ends = np.array([depth[branches.fork[shown]], tip[shown]]) * height / (tip.max() or 1)
    columns = [place[shown], place[parent[shown]], *np.rint(ends), label[shown]]
    return np.column_stack(columns).astype(np.intp)


def _left_to_right(islands: Islands) -> Ints:
    """The branches in the order of their tips in `Islands.tree`: each follows those it carries."""
    branches = islands.branches
    # Right to left is preorder, with the highest fork first, and at one fork the largest.
    from_right = np.lexsort((-branches.first, -islands.size[branches.first], branches.fork))
    return preorder(np.append(branches.parent[:-1], -1), np.argsort(from_right))[::-1]
