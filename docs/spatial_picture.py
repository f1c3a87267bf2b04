"""Draws spatial.png, from three synthetic tumours: python docs/spatial_picture.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage

from tumorhet.trees import spatial_tree

y, x = np.mgrid[-32:33, -32:33]
inside = np.hypot(x / 30, y / 26) < 1
slope = np.where(inside, (x + y / 2) / 12, 0)
texture = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=inside.shape), 3.5)
shuffled = np.zeros(inside.shape)
shuffled[inside] = np.sort(slope[inside])[texture[inside].argsort().argsort()]
tumours = {
    "A. A gentle slope": slope / 3,
    "B. A steep slope": slope,
    "C. B's pixels, in patches": shuffled,
}

figure = Figure((8, 4.6), layout="constrained")
panels = figure.subplots(2, 3)
for (title, image), (above, below) in zip(tumours.items(), panels.T, strict=True):
    tree = spatial_tree(image, inside)
    grey = above.imshow(np.where(inside, image, np.nan), cmap="gray", vmin=-3.5, vmax=3.5)
    patches = below.imshow(tree.patch_map, cmap="RdBu_r", vmin=-3.5, vmax=3.5)
    below.contour(inside, [0.5], colors="black", linewidths=0.6)
    above.set_title(title)
    below.set_title(f"spread {tree.spread:.1f}, patchiness {tree.patchiness:.2f}", fontsize=10)
    above.set_axis_off()
    below.set_axis_off()
figure.colorbar(grey, ax=panels[0], label="Scaled intensity", shrink=0.8)
figure.colorbar(patches, ax=panels[1], label="Patch map", shrink=0.8)
figure.savefig(Path(__file__).with_name("spatial.png"), dpi=110)
