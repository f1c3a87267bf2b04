"""A small synthetic head, and NIfTI, NRRD and MetaImage files of it."""

import struct
from types import SimpleNamespace

import nibabel as nib
import numpy as np
import SimpleITK as sitk
from scipy.spatial.transform import Rotation

from tumorhet.imaging import ScanOptions, load_scan

SHAPE = (34, 38, 12)
AFFINE = np.array([[1.5, 0, 0, -24.0], [0, 2.0, 0, -31.0], [0, 0, 3.0, 7.0], [0, 0, 0, 1]])
LPS = np.diag([-1.0, -1, 1, 1])


def ellipsoid(centre, radii, shape=SHAPE):
    axes = np.ogrid[tuple(slice(size) for size in shape)]
    return sum(((x - c) / r) ** 2 for x, c, r in zip(axes, centre, radii, strict=True)) <= 1


def head():
    """A stripped brain and labels 1, 2 and 4 in its right front, largest on slice 7."""
    brain = ellipsoid((16.5, 18.5, 5.5), (15, 17, 7))
    labels = np.zeros(SHAPE, np.uint8)
    for value, radii in ((2, (5, 6, 2.5)), (4, (3, 4, 1.5)), (1, (1.5, 2, 0.5))):
        labels[ellipsoid((21, 22, 7), radii)] = value
    image = np.random.default_rng(0).normal(400, 40, SHAPE) + 90.0 * labels
    return (image * brain).astype(np.int16), labels


def with_skull():
    """A head in noisy air, its labels, and where the head is."""
    shape, centre = (64, 72, 12), (32, 36, 5.5)
    rng = np.random.default_rng(1)
    whole = ellipsoid(centre, (24, 28, 30), shape)
    labels = ellipsoid((38, 42, 6), (5, 6, 3), shape).astype(np.uint8)
    signal = 500.0 * whole
    signal[ellipsoid(centre, (21, 25, 28), shape)] = 30
    signal[ellipsoid(centre, (18, 22, 26), shape)] = 400
    noise = rng.normal(0, 15, (2, *shape))
    return np.hypot(signal + 300.0 * labels + noise[0], noise[1]).astype(np.int16), labels, whole


def turned(affine, degrees, shift=(0, 0, 0)):
    motion = np.eye(4)
    motion[:3, :3] = Rotation.from_euler("xyz", degrees, degrees=True).as_matrix()
    motion[:3, 3] = shift
    return motion @ affine


def nifti(array, affine=AFFINE):
    return nib.Nifti1Image(array, affine, dtype=array.dtype)


def stored_as(image, codes):
    """The same scan with its axes in this order, by nibabel."""
    start, end = nib.io_orientation(image.affine), nib.orientations.axcodes2ornt(codes)
    return image.as_reoriented(nib.orientations.ornt_transform(start, end))


def itk(array, affine=AFFINE):
    lps = LPS @ affine
    spacing = np.linalg.norm(lps[:3, :3], axis=0)
    image = sitk.GetImageFromArray(array.T)
    image.SetSpacing(spacing)
    image.SetOrigin(lps[:3, 3])
    image.SetDirection((lps[:3, :3] / spacing).ravel())
    return image


def save(path, array, affine=AFFINE, compress=False):
    if path.suffix in (".nrrd", ".nhdr", ".mha", ".mhd"):
        sitk.WriteImage(itk(array, affine), str(path), compress)
    else:
        nib.save(nifti(array, affine), path)
    return path


def mgz(path, array, affine=AFFINE):
    nib.save(nib.MGHImage(array, affine), path)
    return path


def patched(path, offset, form, *values):
    content = bytearray(path.read_bytes())
    struct.pack_into("<" + form, content, offset, *values)
    path.write_bytes(content)
    return path


def load(image, mask, **settings):
    keys = ("second_mask", "mask_image", "second_mask_image", "reference_mask", "rng")
    sources = {key: settings.pop(key) for key in keys if key in settings}
    return load_scan(image, mask, options=ScanOptions(**settings), **sources)


def naive(image, inside, labels=None, affine=AFFINE):
    """The answers for a stripped scan stored right, anterior, superior, in plain NumPy."""
    index = int(inside.sum(axis=(0, 1)).argmax())
    tissue = image[(image != 0) & ((inside if labels is None else labels) == 0)].astype(float)
    return SimpleNamespace(
        slice=index,
        values=image[:, :, index][inside[:, :, index]],
        everything=image[inside],
        positions=nib.affines.apply_affine(affine, np.argwhere(inside)),
        zscore=tissue.std(),
        median=np.median(tissue),
    )


def assert_reads_as(scan, image, inside, labels=None, affine=AFFINE):
    expected = naive(image, inside, labels, affine)
    assert scan.voxels == inside.sum()
    np.testing.assert_allclose(scan.region().values, expected.values, rtol=1e-6)
    np.testing.assert_allclose(scan.region("all").values, expected.everything, rtol=1e-6)
    np.testing.assert_allclose(scan.region("all").positions, expected.positions, atol=1e-3)
    np.testing.assert_allclose(scan.scale("zscore"), expected.zscore, rtol=1e-6)
    np.testing.assert_allclose(scan.scale("median"), expected.median, rtol=1e-6)


def noted(scan, words):
    return any(words in note for note in scan.notes)


IMAGE, LABELS = head()
IMAGE.flags.writeable = LABELS.flags.writeable = False
TUMOUR = LABELS > 0
