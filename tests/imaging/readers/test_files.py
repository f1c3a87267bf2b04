"""Quirks of NIfTI, NRRD and MetaImage files, and their checksums."""

import gzip
import hashlib
import re
import subprocess
import sys

import nibabel as nib
import numpy as np
import pytest
import SimpleITK as sitk

from tests.imaging.heads import (
    AFFINE,
    IMAGE,
    LABELS,
    TUMOUR,
    assert_reads_as,
    itk,
    load,
    nifti,
    noted,
    patched,
    save,
    turned,
)
from tumorhet.errors import InputError, LimitError
from tumorhet.imaging import source_digest
from tumorhet.imaging._readers._blocks._nifti import read_nifti


def written(tmp_path, image, name="image.nii"):
    nib.save(image, tmp_path / name)
    return tmp_path / name


@pytest.mark.parametrize("kind", [nib.Nifti1Image, nib.Nifti2Image, nib.Nifti1Pair, nib.Nifti2Pair])
@pytest.mark.parametrize("order", "<>")
def test_headers_and_voxels_match_nibabel(tmp_path, kind, order):
    rng = np.random.default_rng(0)
    for number, dtype in enumerate(["u1", "i1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"]):
        steps = rng.uniform(0.5, 4, 3) * rng.choice([-1, 1], 3)
        affine = turned(np.diag([*steps, 1]), rng.uniform(-180, 180, 3), rng.normal(0, 90, 3))
        header = kind.header_class(endianness=order)
        image = kind(rng.uniform(3, 900, (5, 4, 3)), None, header, dtype=dtype)
        (image.set_qform if number % 2 else image.set_sform)(affine, code=1)
        image.header.extensions.append(nib.nifti1.Nifti1Extension("comment", b"some text"))
        path = written(tmp_path, image, f"{dtype}{kind.valid_exts[0]}")
        ours, theirs = read_nifti(path, None), nib.load(path)
        np.testing.assert_allclose(ours.true(ours.data), theirs.get_fdata(), rtol=1e-12)
        np.testing.assert_allclose(ours.grid.affine, theirs.affine, atol=1e-5)
        np.testing.assert_allclose(ours.grid.affine, affine, atol=1e-3)


@pytest.mark.parametrize("slope", [0.25, -2.0])
def test_slope_and_intercept_give_true_values(tmp_path, slope):
    stored = (IMAGE * np.sign(slope) + 100).astype(np.int16)
    path = patched(save(tmp_path / "image.nii", stored), 112, "2f", slope, -100 * slope)
    for source in (path, nib.load(path)):
        assert_reads_as(load(source, nifti(LABELS)), IMAGE * abs(slope), TUMOUR)


@pytest.mark.parametrize("slope", [0, np.nan])
def test_an_unset_slope_means_no_scaling(tmp_path, slope):
    path = patched(save(tmp_path / "image.nii", IMAGE), 112, "2f", slope, 50)
    assert_reads_as(load(path, nifti(LABELS)), IMAGE, TUMOUR)


def test_metres_become_millimetres(tmp_path):
    in_metres = np.diag([1e-3, 1e-3, 1e-3, 1]) @ AFFINE
    image = nifti(IMAGE, in_metres)
    image.header.set_xyzt_units("meter", "sec")
    nrrd = save(tmp_path / "image.nrrd", IMAGE, in_metres)
    nrrd.write_bytes(nrrd.read_bytes().replace(b"kinds:", b'space units: "m" "m" "m"\nkinds:', 1))
    for source in (image, written(tmp_path, image), nrrd):
        scan = load(source, nifti(LABELS))
        assert_reads_as(scan, IMAGE, TUMOUR)
        assert noted(scan, "to millimetres")


def test_a_sheared_sform_is_used_with_a_warning(tmp_path):
    affine = AFFINE.copy()
    affine[0, 1] = 0.01
    scan = load(save(tmp_path / "image.nii", IMAGE, affine), nifti(LABELS))
    assert_reads_as(scan, IMAGE, TUMOUR, affine=affine)
    assert noted(scan, "sheared")


def test_the_sform_wins_over_the_qform_unless_it_is_unusable(tmp_path):
    image = nifti(IMAGE)
    image.set_qform(turned(AFFINE, (0, 0, 180)), code=1)
    scan = load(written(tmp_path, image), nifti(LABELS))
    assert_reads_as(scan, IMAGE, TUMOUR)
    assert noted(scan, "disagree; the sform was used")
    image.set_qform(AFFINE, code=1)
    scan = load(patched(written(tmp_path, image), 280, "12f", *[0] * 12), nifti(LABELS))
    assert_reads_as(scan, IMAGE, TUMOUR)
    assert noted(scan, "the qform was used")


def test_files_with_no_orientation_say_so(tmp_path):
    nrrd = tmp_path / "image.nrrd"
    head = "NRRD0004\ntype: short\ndimension: 3\nsizes: 34 38 12\nendian: big\nencoding: raw\n\n"
    nrrd.write_bytes(head.encode() + IMAGE.astype(">i2").tobytes("F"))
    analyze = written(tmp_path, nib.AnalyzeImage(IMAGE, np.eye(4)), "old.hdr")
    for image in (save(tmp_path / "image.nii", IMAGE, None), nrrd, analyze, nifti(IMAGE, None)):
        scan = load(image, save(tmp_path / "mask.nii", LABELS, None))
        assert_reads_as(scan, IMAGE, TUMOUR, affine=np.eye(4))
        assert noted(scan, "no orientation") and not scan.oriented


def test_a_fourth_axis_of_length_one_is_accepted(tmp_path):
    image = save(tmp_path / "image.nii", IMAGE[..., None])
    assert_reads_as(load(image, nifti(LABELS[..., None, None])), IMAGE, TUMOUR)


@pytest.mark.parametrize("form", [".nii", ".nii.gz", ".nrrd", ".mha", "nibabel", "vector"])
def test_a_real_fourth_axis_needs_an_index(tmp_path, form):
    volumes = [IMAGE, IMAGE * 2, IMAGE * 3]
    source = tmp_path / f"image{form}"
    if form == "nibabel":
        source = nifti(np.stack(volumes, axis=-1))
    elif form == "vector":
        source = sitk.Compose([itk(volume) for volume in volumes])
    elif ".nii" in form:
        save(source, np.stack(volumes, axis=-1))
    else:
        sitk.WriteImage(sitk.JoinSeries([itk(volume) for volume in volumes]), str(source))
    for index in (None, 3):
        with pytest.raises(InputError, match=r"3 volumes.*--volume-index, from 0 to 2"):
            load(source, nifti(LABELS), volume_index=index)
    assert_reads_as(load(source, nifti(LABELS), volume_index=1), IMAGE * 2, TUMOUR)


def test_an_index_without_a_fourth_axis_is_refused():
    with pytest.raises(InputError, match="no fourth axis"):
        load(IMAGE, LABELS, volume_index=2)


def test_compression_is_told_from_content_not_name(tmp_path):
    plain = save(tmp_path / "image.nii", IMAGE).read_bytes()
    halves = gzip.compress(plain[:9000]) + gzip.compress(plain[9000:])
    for name, content in (("a.nii.gz", plain), ("b.nii", halves)):
        (tmp_path / name).write_bytes(content)
        scan = load(tmp_path / name, nifti(LABELS))
        assert_reads_as(scan, IMAGE, TUMOUR)
        assert noted(scan, "despite its name")


@pytest.mark.parametrize("name", ["x.nii.gz", "x.nrrd", "x.mha"])
@pytest.mark.parametrize("position", [-2, -6, -3000])
def test_a_wrong_byte_in_compressed_data_is_caught(tmp_path, name, position):
    path = save(tmp_path / name, IMAGE, compress=True)
    content = bytearray(path.read_bytes())
    content[position] ^= 0x10
    path.write_bytes(content)
    with pytest.raises(InputError, match=name):
        load(path, nifti(LABELS))


def test_the_named_file_is_read_when_its_twin_is_beside_it(tmp_path):
    for name, gain in (("x.nii", 1), ("x.nii.gz", 2)):
        save(tmp_path / name, IMAGE * gain)
    for name, gain in (("x.nii", 1), ("x.nii.gz", 2)):
        assert_reads_as(load(tmp_path / name, nifti(LABELS)), IMAGE * gain, TUMOUR)


def test_backslashes_count_as_separators(tmp_path):
    path = save(tmp_path / "tête 1.nrrd", IMAGE)
    windows = f"{tmp_path}\\tête 1.nrrd"
    assert_reads_as(load(windows, nifti(LABELS)), IMAGE, TUMOUR)
    assert source_digest(windows) == source_digest(path)


@pytest.mark.parametrize(
    ("side", "error", "words"),
    [(30000, LimitError, "over the limit"), (1000, InputError, "truncated")],
)
def test_a_header_that_claims_too_much_is_refused_before_memory_is_taken(
    tmp_path, monkeypatch, side, error, words
):
    plain = patched(save(tmp_path / "x.nii", IMAGE), 42, "3h", side, side, side)
    (tmp_path / "x.nii.gz").write_bytes(gzip.compress(plain.read_bytes()))
    for name, compress in (("a.nrrd", False), ("b.nrrd", True), ("a.mha", False), ("b.mha", True)):
        path = save(tmp_path / name, IMAGE, compress=compress)
        path.write_bytes(path.read_bytes().replace(b"34 38 12", b"%d %d %d" % ((side,) * 3), 1))
    zeros = np.zeros
    monkeypatch.setattr(
        np, "zeros", lambda n, *a: zeros(n, *a) if np.prod(n) < 1e6 else pytest.fail("allocated")
    )
    for path in tmp_path.iterdir():
        with pytest.raises(error, match=words):
            load(path, LABELS)


@pytest.mark.parametrize(
    ("name", "content"),
    [("x.nii", b""), ("x.nii.gz", b"<html>" * 99), ("x.png", b"?" * 200), ("x.mha", b"?" * 200)],
)
def test_files_that_are_no_image_are_named(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=name):
        load(tmp_path / name, LABELS)


def test_a_single_files_digest_is_its_sha256(tmp_path):
    for name in ("x.nii.gz", "x.nrrd", "x.mha"):
        path = save(tmp_path / name, IMAGE)
        assert source_digest(path) == hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.mark.parametrize(
    "entry", ["LIST\n" + "\n".join(f"s{k:02}.raw" for k in range(12)), "s%02d.raw 0 11 1"]
)
@pytest.mark.parametrize("suffix", [".nhdr", ".mhd"])
def test_a_header_may_name_a_file_for_each_slice(tmp_path, suffix, entry):
    header = save(tmp_path / f"x{suffix}", IMAGE)
    header.write_text(header.read_text().replace("x.raw", entry))
    for k in range(12):
        (tmp_path / f"s{k:02}.raw").write_bytes(IMAGE[:, :, k].tobytes("F"))
    assert_reads_as(load(header, nifti(LABELS)), IMAGE, TUMOUR)
    digest = source_digest(header)
    (tmp_path / "s11.raw").write_bytes(b"other")
    assert source_digest(header) != digest
    (tmp_path / "s11.raw").unlink()
    with pytest.raises(InputError, match=r"s11\.raw.*does not exist"):
        source_digest(header)


def test_a_stripped_nifti_scan_imports_no_heavy_library(tmp_path):
    script = """
import sys
from tumorhet.imaging import ScanOptions, load_scan, source_digest
scan = load_scan(*sys.argv[1:])
scan.scale("zscore"), scan.region(margin=1).picture(), source_digest(sys.argv[1])
print(*{"SimpleITK", "skimage", "scipy.ndimage", "pandas"} & sys.modules.keys())
"""
    paths = save(tmp_path / "a.nii.gz", IMAGE), save(tmp_path / "b.nii.gz", LABELS)
    assert subprocess.check_output([sys.executable, "-c", script, *paths]).split() == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"NDims = 3", b"NDims = 93"),
        (b"NDims", b"NDimz"),
        (b"Spacing = 1.5 2 3", b"Spacing = 1.5 2"),
        (b"CompressedDataSize = ", b"CompressedDataSize = 99999"),
    ],
)
def test_a_metaimage_header_with_wrong_counts_is_refused(tmp_path, capfd, old, new):
    path = save(tmp_path / "x.mha", IMAGE, compress=True)
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    with pytest.raises(InputError, match=r"header of .*x\.mha is damaged"):
        load(path, LABELS)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("line", [b"CompressedDataSize = 900\n", b""])
def test_a_metaimage_with_too_small_a_compressed_size_is_read_to_its_checksum(tmp_path, line):
    path = save(tmp_path / "x.mha", IMAGE, compress=True)
    path.write_bytes(re.sub(rb"CompressedDataSize = \d+\n", line, path.read_bytes()))
    assert_reads_as(load(path, nifti(LABELS)), IMAGE, TUMOUR)
