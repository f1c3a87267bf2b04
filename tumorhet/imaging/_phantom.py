"""A synthetic head with a tumour in it."""

import gzip

import nibabel as nib
import numpy as np
from scipy import ndimage

_SHAPE = (96, 112, 14)
_SPACING = np.array([1.75, 1.75, 6.0])
_BRAIN_RADII = np.array([68.0, 84.0, 44.0])

# Intensities are relative to white matter.
_BONE, _SCALP, _NOISE = 0.25, 1.5, 0.04
# The tumour's oedema, enhancing rim and necrosis: outer radius as a share, and BraTS 2018 label.
_PARTS = ((1.0, 2), (0.68, 4), (0.4, 1))
# Grey matter, fluid, the tumour's mean, and each part's offset from that.
_SEQUENCES = {
    "t2": (1.3, 2.3, 1.8, (0.0, -0.3, 0.55)),
    "t1ce": (0.8, 0.35, 1.1, (-0.2, 0.55, -0.35)),
}


def head_phantom(
    *,
    contrast: float,
    skull: bool,
    rng: np.random.Generator,
    scanner: np.random.Generator | None = None,
    sequence: str = "t2",
    patch_mm: float | None = None,
    gamma: float = 1.0,
) -> tuple[bytes, bytes]:
    """An image and its mask, each as the bytes of a .nii.gz file.

    `contrast` multiplies the differences within the tumour. `rng` draws the anatomy, and `scanner`,
    if given, the noise and gain. With `patch_mm`, each slice's tumour pixels change places to form
    patches smoothed over that width, which leaves its histogram exactly as it was. The scanner
    raises every intensity to the power `gamma`.
    """
    grey, fluid, tumour_mean, offsets = _SEQUENCES[sequence]
    scanner = scanner or rng
    origin = -(np.array(_SHAPE) - 1) / 2 * _SPACING
    position = np.moveaxis(np.indices(_SHAPE), 0, -1) * _SPACING + origin

    def texture(width_mm: float) -> np.ndarray:
        field = ndimage.gaussian_filter(rng.normal(size=_SHAPE), width_mm / _SPACING, mode="wrap")
        return field / field.std()

    def radius(centre: object, radii: object) -> np.ndarray:
        return np.sqrt(np.sum(((position - np.asarray(centre)) / np.asarray(radii)) ** 2, axis=-1))

    head = radius(0, _BRAIN_RADII * rng.uniform(0.96, 1.02))
    brain = head < 1
    folds = head + 0.07 * texture(3)
    tissue = np.select([folds > 1.03, folds > 0.8], [fluid, grey], 1.0)
    for side in (-1, 1):
        tissue[radius([8 * side, 4, 0], [5, 24, 14]) < 1] = fluid

    centre = [rng.choice([-1, 1]) * rng.uniform(26, 32), rng.uniform(-24, 24), rng.uniform(-5, 5)]
    extent = radius(centre, rng.uniform(22, 30) * np.array([0.95, 1.15, 0.8]))
    extent *= 1 + 0.09 * texture(6)
    mask, offset = np.zeros(_SHAPE, np.uint8), np.zeros(_SHAPE)
    for (outer, label), brightness in zip(_PARTS, offsets, strict=True):
        part = brain & (extent < outer)
        mask[part], offset[part] = label, brightness
    tumour = tumour_mean + contrast * (offset + 0.1 * texture(2.5))
    tissue = ndimage.gaussian_filter(np.where(mask > 0, tumour, tissue), (0.5, 0.5, 0))

    tissue = np.where(brain, tissue, np.select([head < 1.07, head < 1.14], [_BONE, _SCALP], 0))
    real, imaginary = scanner.normal(0, _NOISE, (2, *_SHAPE))
    gain = np.exp(scanner.uniform(np.log(80), np.log(800)))
    image = np.maximum(np.rint(gain * np.hypot(tissue + real, imaginary) ** gamma), 1)
    if patch_mm is not None:
        inside = np.nonzero(mask)
        values, order = image[inside], np.lexsort((texture(patch_mm)[inside], inside[2]))
        image[tuple(axis[order] for axis in inside)] = values[np.lexsort((values, inside[2]))]
    affine = nib.affines.from_matvec(np.diag(_SPACING), origin)
    stored = np.minimum(image if skull else image * brain, np.iinfo(np.int16).max)
    return _nifti(stored.astype(np.int16), affine), _nifti(mask, affine)


def _nifti(voxels: np.ndarray, affine: np.ndarray) -> bytes:
    image = nib.Nifti1Image(voxels, affine)
    image.header.set_xyzt_units("mm")
    image.header["descrip"] = b"synthetic phantom"
    return gzip.compress(image.to_bytes(), compresslevel=6, mtime=0)
