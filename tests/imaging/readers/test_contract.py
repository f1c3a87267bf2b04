"""What every reader must do, given the same oblique scan with unequal spacing."""

import shutil
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
import SimpleITK as sitk
from pydicom import uid

from tests.imaging import dicoms
from tests.imaging.heads import (
    AFFINE,
    IMAGE,
    TUMOUR,
    assert_reads_as,
    itk,
    load,
    mgz,
    nifti,
    save,
    turned,
)
from tumorhet.errors import InputError
from tumorhet.imaging import source_digest

OBLIQUE = turned(AFFINE, (12, 0, 7), (3, -4, 5))


def file(name, compress=False):
    return lambda folder, array: save(folder / name, array, OBLIQUE, compress)


def nifti2(folder, array):
    nib.save(nib.Nifti2Image(array, OBLIQUE), folder / "x.nii")
    return folder / "x.nii"


def dicom(syntax=uid.ExplicitVRLittleEndian):
    def write(folder, array):
        datasets = dicoms.slices(array.astype(np.int16), OBLIQUE)
        for dataset in datasets:
            if syntax.is_compressed:
                dataset.compress(syntax)
            dataset.file_meta.TransferSyntaxUID = syntax
        return dicoms.series(folder, datasets)

    return write


def zipped(folder, array):
    loose = dicom()(folder.parent / "loose" / "T2", array).parent
    return Path(shutil.make_archive(folder / "x", "zip", loose))


def slicer(folder, array):
    image = itk(array, OBLIQUE)
    for key, value in {"Name": "tumour", "Layer": "0", "LabelValue": "1"}.items():
        image.SetMetaData(f"Segment0_{key}", value)
    sitk.WriteImage(image, str(folder / "x.seg.nrrd"), True)
    return folder / "x.seg.nrrd"


def seg(kind):
    return lambda folder, array: dicoms.seg(folder / "x", {"tumour": array}, kind, OBLIQUE)


VOLUMES = {
    "nii": file("x.nii"),
    "nii.gz": file("x.nii.gz"),
    "hdr": file("x.hdr"),
    "img.gz": file("x.img.gz"),
    "nifti2": nifti2,
    "mgz": lambda folder, array: mgz(folder / "x.mgz", array, OBLIQUE),
    "nrrd": file("x.nrrd"),
    "nrrd-gzip": file("x.nrrd", True),
    "nhdr": file("x.nhdr", True),
    "mha": file("x.mha"),
    "mha-zlib": file("x.mha", True),
    "mhd": file("x.mhd"),
    "mhd-zlib": file("x.mhd", True),
    "dicom": dicom(),
    "dicom-implicit": dicom(uid.ImplicitVRLittleEndian),
    "dicom-deflated": dicom(uid.DeflatedExplicitVRLittleEndian),
    "dicom-rle": dicom(uid.RLELossless),
    "dicom-jpeg2000": dicom(uid.JPEG2000Lossless),
    "dicom-zip": zipped,
    "dicom-enhanced": lambda folder, array: dicoms.enhanced(
        folder / "x", dicoms.slices(array.astype(np.int16), OBLIQUE)[::-1]
    ),
    "nibabel": lambda folder, array: nifti(array, OBLIQUE),
    "nibabel-lazy": lambda folder, array: nib.load(save(folder / "x.nii.gz", array, OBLIQUE)),
    "nibabel-mgh": lambda folder, array: nib.MGHImage(array, OBLIQUE),
    "simpleitk": lambda folder, array: itk(array, OBLIQUE),
}
MASKS = {
    "array": lambda folder, array: array,
    "seg.nrrd": slicer,
    "seg-binary": seg("BINARY"),
    "seg-fractional": seg("FRACTIONAL"),
    "seg-labelmap": seg("LABELMAP"),
    "rtstruct": lambda folder, array: dicoms.rtstruct(
        folder / "x", {"tumour": dicoms.outlines(array, OBLIQUE)}
    ),
}
CASES = [("image", name) for name in VOLUMES] + [("mask", name) for name in VOLUMES | MASKS]
ON_DISK = [case for case in CASES if not case[1].startswith(("nibabel", "simpleitk", "array"))]


def sources(tmp_path, role, reader):
    folder = tmp_path / "a scan é 腫瘍"
    folder.mkdir()
    arrays = {"image": IMAGE, "mask": TUMOUR.astype(np.uint8)}
    pair = {key: nifti(array, OBLIQUE) for key, array in arrays.items()}
    pair[role] = (VOLUMES | MASKS)[reader](folder, arrays[role])
    return folder, pair


@pytest.mark.parametrize(("role", "reader"), CASES)
def test_every_reader_gives_the_same_scan(tmp_path, role, reader):
    scan = load(**sources(tmp_path, role, reader)[1])
    assert_reads_as(scan, IMAGE, TUMOUR, affine=OBLIQUE)
    assert scan.region().slice == 7
    assert scan.spacing == pytest.approx((1.5, 2, 3), abs=1e-4)
    assert scan.obliquity == pytest.approx(12, abs=1e-3)
    assert scan.oriented
    assert scan.content_digest() == load(IMAGE, TUMOUR).content_digest()
    assert len(scan.notes) == 1 and "12.0° from axial" in scan.notes[0]


@pytest.mark.parametrize(("role", "reader"), ON_DISK)
def test_every_reader_refuses_a_truncated_or_missing_file(tmp_path, capfd, role, reader):
    folder, pair = sources(tmp_path, role, reader)
    victim = max(
        folder.iterdir(),
        key=lambda path: (path.suffix not in (".nhdr", ".hdr"), path.stat().st_size),
    )
    digest, content = source_digest(pair[role]), victim.read_bytes()
    victim.write_bytes(content[: len(content) * 9 // 10])
    assert source_digest(pair[role]) != digest
    with pytest.raises(InputError, match=folder.name):
        load(**pair)
    shutil.rmtree(folder)
    for attempt in (lambda: load(**pair), lambda: source_digest(pair[role])):
        with pytest.raises(InputError, match="does not exist"):
            attempt()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("role", "reader"), [c for c in ON_DISK if c[0] == "image" or c[1] in MASKS]
)
def test_damage_anywhere_raises_only_input_errors(tmp_path, role, reader):
    folder, pair = sources(tmp_path, role, reader)
    victim = pair[role] if Path(pair[role]).is_file() else folder / "IM007.dcm"
    content = np.frombuffer(victim.read_bytes(), np.uint8)
    rng = np.random.default_rng(0)
    for _ in range(8):
        damaged = content.copy()
        damaged[rng.integers(min(content.size, 1200), size=3)] = rng.integers(256, size=3)
        victim.write_bytes(damaged.tobytes())
        try:
            scan = load(**pair)
            assert np.isfinite([*scan.region().values, scan.scale("zscore")]).all()
        except InputError as error:
            assert folder.name in str(error) or "in memory" in str(error)
