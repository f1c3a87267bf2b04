"""Well-known files that are not read, and what to do with each."""

from pathlib import Path
from typing import NamedTuple

from tumorhet.errors import InputError


class _Foreign(NamedTuple):
    name: str
    remedy: str
    signatures: tuple[bytes, ...] = ()
    suffixes: tuple[str, ...] = ()


_PICTURE = (
    "A picture has no voxel size or position. Give the original scan, or stack the slices in "
    "3D Slicer and save them as NIfTI."
)
# These stand where an image should be, under its name.
_STAND_INS = (
    _Foreign(
        "a Git LFS pointer", "Fetch the image with git lfs pull.", (b"version https://git-lfs",)
    ),
    _Foreign("a git-annex pointer", "Fetch the image with datalad get.", (b"/annex/objects/",)),
    _Foreign(
        "a web page",
        "The download failed, perhaps for want of a login. Download it again.",
        (b"<!DOCTYPE html", b"<!doctype html", b"<html"),
    ),
)
_FORMATS = (
    _Foreign("a MATLAB file", "Save the array with MATLAB's niftiwrite.", (b"MATLAB",), (".mat",)),
    _Foreign("a PNG picture", _PICTURE, (b"\x89PNG",), (".png",)),
    _Foreign("a TIFF picture", _PICTURE, (b"II*\0", b"MM\0*"), (".tif", ".tiff")),
    _Foreign("a JPEG picture", _PICTURE, (b"\xff\xd8\xff",), (".jpg", ".jpeg")),
    _Foreign("a BMP or GIF picture", _PICTURE, (b"GIF8",), (".bmp", ".gif")),
    _Foreign("Philips PAR/REC", "Convert it with dcm2niix.", (), (".par", ".rec")),
    _Foreign("a MINC file", "Convert it with mnc2nii.", (b"CDF\x01",), (".mnc", ".mnc.gz")),
    _Foreign(
        "an AFNI data set", "Convert it with 3dAFNItoNIFTI.", (), (".head", ".brik", ".brik.gz")
    ),
    _Foreign("an MRtrix image", "Convert it with mrconvert.", (b"mrtrix",), (".mif", ".mif.gz")),
    _Foreign(
        "a NumPy file",
        "Load the array in Python and pass it in, or save it as NIfTI with nibabel.",
        (b"\x93NUMPY",),
        (".npy", ".npz"),
    ),
    _Foreign(
        "an HDF5 file", "Save the array as NIfTI with nibabel.", (b"\x89HDF",), (".h5", ".hdf5")
    ),
    _Foreign(
        "a VTK, GIPL or surface file",
        "Open it in 3D Slicer, and save it as a NIfTI or NRRD volume.",
        (b"# vtk",),
        (".vtk", ".vti", ".vtp", ".stl", ".gipl", ".gipl.gz"),
    ),
    _Foreign(
        "a 3D Slicer scene", "Save its volume and segmentation as NRRD.", (), (".mrb", ".mrml")
    ),
    _Foreign(
        "an archive other than zip",
        "Unpack it first.",
        (b"7z\xbc\xaf", b"Rar!", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"),
        (".tar", ".tar.gz", ".tgz", ".7z", ".rar", ".bz2", ".xz", ".zst"),
    ),
    _Foreign(
        "gzipped, and not named .nii.gz", "Rename it if it is NIfTI; or unpack it.", (b"\x1f\x8b",)
    ),
)


def stand_in(path: Path, start: bytes) -> InputError | None:
    return _refusal(path, start, _STAND_INS)


def other_format(path: Path, start: bytes) -> InputError | None:
    return _refusal(path, start, _FORMATS)


def _refusal(path: Path, start: bytes, kinds: tuple[_Foreign, ...]) -> InputError | None:
    for kind in kinds:
        if start.startswith(kind.signatures) or path.name.lower().endswith(kind.suffixes):
            return InputError(f"{path} is {kind.name}, which is not read. {kind.remedy}")
    return None
