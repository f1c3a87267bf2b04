"""Speed and scaling of the spatial and rank trees on synthetic tumours, on one core.

python benchmarks/spatial.py

Exits with status 1 if a goal is missed. Times are processor time, summed over any threads.
"""

import sys
import time
import timeit
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from tumorhet.trees import rank_tree, spatial_tree
from tumorhet.trees._builders._smoothing import _nearest

MOST_SLICE_MILLISECONDS = 20
MOST_GROWTH_PER_VOXEL = 2.5
SLICE_BOX = (56, 70)
BRATS_BOX = np.array([70, 90, 70])
BOX_MULTIPLES = (1, 3, 10)


def tumour(box: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Patches a few pixels wide with noise on top, and the ellipse that fills the box."""
    rng = np.random.default_rng(0)
    texture = ndimage.gaussian_filter(rng.normal(size=box), 3)
    image = np.rint(500 + 100 * texture / texture.std() + rng.normal(0, 20, box))
    axes = np.meshgrid(*(np.linspace(-1, 1, size + 2)[1:-1] for size in box), indexing="ij")
    return image, sum(axis**2 for axis in axes) < 1


def best_seconds(run: Callable[[], object], repeats: int) -> float:
    return min(timeit.repeat(run, timer=time.process_time, number=1, repeat=repeats))


def scores_and_map(image: np.ndarray, mask: np.ndarray, repeats: int) -> float:
    def run() -> object:
        _nearest.cache_clear()  # each patient has a new mask
        spatial = spatial_tree(image, mask)
        return spatial.patchiness, spatial.patch_map, rank_tree(image, mask).fragmentation

    return best_seconds(run, repeats)


def main() -> int:
    image, mask = tumour(SLICE_BOX)
    first = best_seconds(lambda: spatial_tree(image, mask), 1)
    with_map = scores_and_map(image, mask, 50)
    print(f"The first call, which imports Higra: {first:.2f} s")
    print(f"A slice of {mask.sum():,} pixels: {with_map * 1e3:.1f} ms")

    per_voxel = []
    for multiple in BOX_MULTIPLES:
        image, mask = tumour(tuple(np.rint(BRATS_BOX * multiple ** (1 / 3)).astype(int)))
        seconds = scores_and_map(image, mask, 2)
        per_voxel.append(seconds / mask.size)
        print(
            f"A box of {mask.size:>9,} voxels: {seconds:.2f} s, {per_voxel[-1] * 1e6:.2f} µs each"
        )

    goals = {
        "slice": with_map * 1e3 <= MOST_SLICE_MILLISECONDS,
        "linear time": max(per_voxel) / per_voxel[0] <= MOST_GROWTH_PER_VOXEL,
    }
    print(", ".join(f"{goal}: {'met' if met else 'MISSED'}" for goal, met in goals.items()))
    return int(not all(goals.values()))


if __name__ == "__main__":
    sys.exit(main())
