"""A synthetic head that is a function of place, so that it can be scanned in any position."""

import nibabel as nib
import numpy as np
from scipy import ndimage

from tests.imaging.heads import nifti
from tumorhet.imaging import AlignedScans, load_scan
from tumorhet.imaging._preprocess import Motion

SHAPE, SPACING = (48, 52, 16), np.array([2.5, 2.5, 6.0])
AFFINE = nib.affines.from_matvec(np.diag(SPACING), -(np.array(SHAPE) - 1) / 2 * SPACING)
CENTRE = (12, 10, 3)
STILL = np.eye(4)


def visit(motion=STILL, *, person=0, radius=14, centre=CENTRE, gain=1.0, skull=True):
    """An image and the mask of a round tumour, after the head has moved by `motion`."""
    indices = np.moveaxis(np.indices(SHAPE), 0, -1)
    places = nib.affines.apply_affine(np.linalg.solve(motion, AFFINE), indices)
    field = np.random.default_rng(person).normal(size=(24, 24, 24))
    texture = ndimage.map_coordinates(field, np.moveaxis(places, -1, 0) / 8 + 12, mode="mirror")
    head = np.linalg.norm(places / (40, 46, 30), axis=-1)
    inside = np.linalg.norm(places - centre, axis=-1) < radius
    brain = (400 + 70 * texture + 250 * inside) * (head < 1)
    noise = np.random.default_rng(round(100 * gain)).normal(0, 6, (2, *SHAPE))
    image = np.hypot(brain + 600 * (abs(head - 1.17) < 0.08) + noise[0], noise[1])
    image = gain * image * (skull | (head < 1))
    return nifti(image.astype(np.float32), AFFINE), nifti(inside.astype(np.uint8), AFFINE)


def aligned(first, last, motion=STILL):
    """Two visits with their motion given, not found."""
    return AlignedScans(load_scan(*first), load_scan(*last), Motion(motion, 0.0))


def ball_ml(radius):
    return 4 / 3 * np.pi * radius**3 / 1000
