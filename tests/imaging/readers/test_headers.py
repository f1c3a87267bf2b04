"""Every field of NIfTI, NRRD, MetaImage and MGH headers that moves a voxel or changes its value."""

import bz2
import gzip

import nibabel as nib
import numpy as np
import pytest
import scipy.io
import SimpleITK as sitk

from tests.imaging.heads import (
    IMAGE,
    LABELS,
    TUMOUR,
    assert_reads_as,
    itk,
    load,
    mgz,
    nifti,
    noted,
    patched,
    save,
    stored_as,
    turned,
)
from tumorhet.errors import InputError
from tumorhet.imaging import source_digest
from tumorhet.imaging._readers import read_image

MASK = nifti(LABELS)
RAW = IMAGE.astype("<i2").tobytes("F")
NRRD = {
    "type": "short",
    "dimension": 3,
    "space": "RAS",
    "sizes": "34 38 12",
    "space_directions": "(1.5,0,0) (0,2,0) (0,0,3)",
    "space_origin": "(-24,-31,7)",
    "endian": "little",
    "encoding": "raw",
}
UNORIENTED = {"space": None, "space_directions": None, "space_origin": None}
META = {
    "ObjectType": "Image",
    "NDims": 3,
    "TransformMatrix": "-1 0 0 0 -1 0 0 0 1",
    "Offset": "24 31 7",
    "ElementSpacing": "1.5 2 3",
    "DimSize": "34 38 12",
    "ElementType": "MET_SHORT",
}


def nrrd(path, content=RAW, **fields):
    lines = [f"{k.replace('_', ' ')}: {v}\n" for k, v in (NRRD | fields).items() if v is not None]
    path.write_bytes(f"NRRD0005\n{''.join(lines)}\n".encode() + content)
    return path


def meta(path, content=RAW, **fields):
    lines = [f"{key} = {value}\n" for key, value in (META | fields).items() if value is not None]
    path.write_bytes(f"{''.join(lines)}ElementDataFile = LOCAL\n".encode() + content)
    return path


def in_padded_members(content):
    return gzip.compress(content[:999]) + bytes(8) + gzip.compress(content[999:])


def assert_as_simpleitk_reads(path, index=None):
    ours, theirs = (read_image(s, "image", index, None) for s in (path, sitk.ReadImage(path)))
    np.testing.assert_array_equal(ours.data, theirs.data)
    assert ours.data.dtype == theirs.data.dtype and ours.volumes == theirs.volumes
    np.testing.assert_allclose(ours.grid.affine, theirs.grid.affine, atol=1e-9)


@pytest.mark.parametrize("suffix", [".nrrd", ".nhdr", ".mha", ".mhd"])
def test_every_type_and_rank_matches_simpleitk(tmp_path, suffix):
    rng = np.random.default_rng(0)
    for number, dtype in enumerate(["u1", "i1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"]):
        steps = rng.uniform(0.5, 4, 3) * rng.choice([-1, 1], 3)
        affine = turned(np.diag([*steps, 1]), rng.uniform(-180, 180, 3), rng.normal(0, 90, 3))
        parts = [itk(rng.uniform(0, 120, (5, 4, 3)).astype(dtype), affine) for _ in range(2)]
        flat = [part[:, :, 1] for part in parts]
        for image in (parts[0], flat[0], *map(sitk.Compose, (parts, flat)), sitk.JoinSeries(parts)):
            sitk.WriteImage(image, path := tmp_path / f"x{suffix}", bool(number % 2))
            assert_as_simpleitk_reads(path, 1)


@pytest.mark.parametrize(
    ("content", "fields"),
    [
        (gzip.compress(RAW[:9000]) + gzip.compress(RAW[9000:]) + b"\n", {"encoding": "gzip"}),
        (
            b"a\nb\n" + gzip.compress(b"xyz" + RAW),
            {"encoding": "gz", "line_skip": 2, "byte_skip": 3},
        ),
        (gzip.compress(b"xyz" + RAW), {"encoding": "gz", "byte_skip": -1}),
        (b"junk" + RAW, {"byte_skip": -1}),
        (bz2.compress(RAW), {"encoding": "bzip2"}),
        (RAW.hex("\n", 30).encode(), {"encoding": "hex"}),
        (" ".join(map(str, IMAGE.ravel("F"))).encode(), {"encoding": "ascii", "endian": None}),
        (IMAGE.astype(">u4").tobytes("F"), {"type": "unsigned int", "endian": "big"}),
        (IMAGE.astype("<i8").tobytes("F"), {"type": "signed long long int"}),
        (
            RAW,
            {
                "space": "left-anterior-superior",
                "space_directions": "(-1.5, 0, 0) (0, 2, 0) (0, 0, 3)",
                "space_origin": "(24,-31,7)",
            },
        ),
        (
            RAW,
            {
                "space": "RAST",
                "dimension": 4,
                "sizes": "1 34 38 12",
                "space_directions": "(0,0,0,2) (1.5,0,0,0) (0,2,0,0) (0,0,3,0)",
                "space_origin": "(-24,-31,7,0)",
            },
        ),
    ],
    ids=range(11),
)
def test_nrrd_encodings_skips_and_spaces(tmp_path, content, fields):
    scan = load(nrrd(tmp_path / "x.nrrd", content, **fields), MASK)
    assert_reads_as(scan, IMAGE, TUMOUR)
    assert scan.notes == ()


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"endian": None}, "endian"),
        ({"encoding": "zrl"}, "encoding"),
        ({"type": "block"}, "not plain numbers"),
        ({"space_units": '"mm" "mm" "m"'}, "space units"),
        ({"space_origin": None}, "lacks a space origin"),
        ({"space": "scanner-xyz"}, "no position"),
    ],
)
def test_nrrd_fields_that_cannot_be_applied_are_named(tmp_path, fields, words):
    with pytest.raises(InputError, match=words):
        load(nrrd(tmp_path / "x.nrrd", **fields), MASK)


@pytest.mark.parametrize(
    ("plain", "flipped"),
    [
        (
            {"space": "scanner-xyz"},
            {
                "space": "scanner-xyz",
                "space_directions": "(-1.5,0,0) (0,2,0) (0,0,3)",
                "space_origin": "(25.5,-31,7)",
            },
        ),
        (
            UNORIENTED | {"spacings": "1.5 2 3", "axis_mins": "1 1 1"},
            UNORIENTED | {"axis_mins": "52 1 1", "axis_maxs": "1 77 37"},
        ),
    ],
)
def test_two_files_in_one_space_without_anatomy_are_placed_by_it(tmp_path, plain, flipped):
    mask = nrrd(tmp_path / "m.nrrd", LABELS[::-1].tobytes("F"), type="uchar", **flipped)
    scan = load(nrrd(tmp_path / "x.nrrd", **plain), mask)
    assert_reads_as(scan, IMAGE, TUMOUR, affine=np.diag([1.5, 2, 3, 1]))
    assert not scan.oriented
    for other in ({"space": "3D-left-handed"}, UNORIENTED | {"spacings": "-1.5 2 3"}):
        with pytest.raises(InputError, match=r"is in .*, not the "):
            load(nrrd(tmp_path / "y.nrrd", **other), mask)


@pytest.mark.parametrize(
    ("content", "fields"),
    [
        (RAW, {"Comment": "line one\r\nline two", "origin": "a field of the user's"}),
        (RAW, {"Offset": None, "Position": "24 31 7 # mm"}),
        (RAW, {"ElementSpacing": None, "ElementSize": "1.5 2 3"}),
        (RAW, {"DistanceUnits": "cm", "Offset": "2.4 3.1 .7", "ElementSpacing": ".15 .2 .3"}),
        (b"junk" + RAW, {"HeaderSize": -1}),
        (IMAGE.astype(">i2").tobytes("F"), {"ElementByteOrderMSB": "True"}),
        (" ".join(map(str, IMAGE.ravel("F"))).encode(), {"BinaryData": "False"}),
        (
            (2 * IMAGE + 8).tobytes("F"),
            {"ElementToIntensityFunctionSlope": 0.5, "ElementToIntensityFunctionOffset": -4},
        ),
    ],
    ids=range(8),
)
def test_metaimage_fields(tmp_path, content, fields):
    assert_reads_as(load(meta(tmp_path / "x.mha", content, **fields), MASK), IMAGE, TUMOUR)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"Offset": None}, "lacks an Offset"),
        ({"TransformMatrix": None, "AnatomicalOrientation": "LPI"}, "no position"),
    ],
)
def test_a_metaimage_is_never_completed_with_a_default(tmp_path, fields, words):
    with pytest.raises(InputError, match=words):
        load(meta(tmp_path / "x.mha", **fields), MASK)


@pytest.mark.parametrize("name", ["x.nrrd", "x.nhdr", "x.mha", "x.mhd", "x.nii.gz"])
def test_no_file_needs_itk_which_cannot_open_every_path_on_windows(tmp_path, monkeypatch, name):
    (tmp_path / "a").mkdir()
    save(tmp_path / "a" / name, IMAGE, compress=True)
    folder = (tmp_path / "a").rename(tmp_path / "Müller 腫瘍")
    mask = save(tmp_path / "m.nii", LABELS)
    for reader in ("ReadImage", "ImageFileReader"):
        monkeypatch.delattr(sitk, reader)
    assert_reads_as(load(folder / name, mask), IMAGE, TUMOUR)


@pytest.mark.parametrize(
    "change",
    [
        lambda path: patched(path, 40, "5h", 4, 34, 38, 12, 0),
        lambda path: patched(path, 0, "i", 0),
        lambda path: path.write_bytes(gzip.compress(path.read_bytes()) + b"\r\n") and path,
        lambda path: path.rename(path.with_suffix("")),
        lambda path: patched(path, 40, "5h", 4, 34, 38, 12, -1),
        lambda path: patched(path, 0, "i", 540),
        lambda path: patched(path, 108, "f", np.nan),
        lambda path: path.write_bytes(in_padded_members(path.read_bytes())) and path,
    ],
)
def test_a_sound_nifti_with_an_oddity_is_read(tmp_path, change):
    assert_reads_as(load(change(save(tmp_path / "x.nii", IMAGE)), MASK), IMAGE, TUMOUR)


def test_a_quaternion_that_rounding_made_too_long_is_read(tmp_path):
    image = stored_as(nifti(IMAGE), "ARI")
    image.set_qform(image.affine, 1)
    image.set_sform(None, 0)
    nib.save(image, path := tmp_path / "x.nii")
    assert_reads_as(load(patched(path, 256, "3f", 0.707107, 0.707107, 0), MASK), IMAGE, TUMOUR)


def test_a_missing_voxel_size_and_another_template_are_repairs(tmp_path):
    path = patched(save(tmp_path / "x.nii", IMAGE, None), 88, "f", 0)
    assert any("voxel size is missing" in note for note in load(path, LABELS).repairs)
    image, mask = nifti(IMAGE), nifti(LABELS).slicer[2:]
    image.set_sform(image.affine, "scanner")
    mask.set_sform(mask.affine, "mni")
    assert "another frame" in load(image, mask).repairs[0]


@pytest.mark.parametrize(("intent", "words"), [(2003, "colours"), (3002, "CIFTI")])
def test_an_intent_that_is_no_scan_is_refused(tmp_path, intent, words):
    with pytest.raises(InputError, match=words):
        load(patched(save(tmp_path / "x.nii", IMAGE), 68, "h", intent), MASK)


def test_an_analyze_image_takes_its_position_from_spms_side_file(tmp_path):
    image = stored_as(nifti(IMAGE), "LAS")
    nib.save(nib.Spm2AnalyzeImage(image.dataobj, image.affine), path := tmp_path / "x.hdr")
    for source in (path, nib.load(path)):
        assert_reads_as(load(source, MASK), IMAGE, TUMOUR)
    digest = source_digest(path)
    scipy.io.savemat(tmp_path / "x.mat", {"M": np.eye(4)})
    assert source_digest(path) != digest
    with pytest.raises(InputError, match=r"x\.mat may hold the image's position"):
        load(path, MASK)
    (tmp_path / "x.mat").write_text("1 0 0 0\n")
    assert noted(load(path, LABELS[::-1]), "no orientation")


def test_analyze_files_of_different_orientation_are_not_paired(tmp_path):
    for name, array in (("x.hdr", IMAGE), ("m.hdr", LABELS)):
        nib.save(nib.AnalyzeImage(array, np.eye(4)), tmp_path / name)
    with pytest.raises(InputError, match="Analyze's orientation 3"):
        load(tmp_path / "x.hdr", patched(tmp_path / "m.hdr", 252, "b", 3))


def test_an_mgh_file_has_volumes_and_may_have_no_position(tmp_path):
    path = mgz(tmp_path / "x.mgh", np.stack([IMAGE, IMAGE * 2], -1))
    assert_reads_as(load(path, MASK, volume_index=1), IMAGE * 2, TUMOUR)
    with pytest.raises(InputError, match="no position"):
        load(patched(path, 28, "h", 0), MASK, volume_index=1)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("x.mat", b"\x08\x00\x00", "MATLAB.*niftiwrite"),
        ("x", b"MATLAB 5.0 MAT-file", "MATLAB"),
        ("x.png", b"\x89PNG", "PNG.*NIfTI"),
        ("x.tif", b"II*\0", "TIFF.*NIfTI"),
        ("x.PAR", b"# ===", "PAR/REC.*dcm2niix"),
        ("x.mnc", b"\x89HDF", "MINC.*mnc2nii"),
        ("x.npz", b"PK\x03\x04", "NumPy"),
        ("x.nrrd.bz2", b"BZh9", "Unpack"),
        ("x.nii.gz", b"version https://git-lfs.github.com/spec/v1\n", "Git LFS.*git lfs pull"),
        ("x.mha", b"/annex/objects/SHA256E", "datalad get"),
    ],
)
def test_another_well_known_format_is_named_with_a_remedy(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    for pair in ((tmp_path / name, MASK), (nifti(IMAGE), tmp_path / name)):
        with pytest.raises(InputError, match=words):
            load(*pair)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Offset", "ImagePosition"),
        ("Offset", "ImagePosition = 1 2 3\nOffset"),
        ("ElementSpacing =", "ElementSpacing:"),
        (" = ", " := "),
        ("0 0 0 -1 0 0 0 1", "0 0\n0 -1 0\n0 0 1"),
        ("34 38 12", "34.0 38 12 1 // voxels"),
        ("NDims", "CompressedDataSize = 9999999\nNDims"),
        ("LOCAL", "s%02d.raw"),
        ("LOCAL", "s%.2i.raw 1 12 1"),
        ("LOCAL", "whole.raw"),
    ],
)
def test_a_metaimage_in_any_spelling_is_what_simpleitk_reads(tmp_path, old, new):
    for at in range(IMAGE.shape[2]):
        (tmp_path / f"s{at + 1:02}.raw").write_bytes(IMAGE[:, :, at].astype("<i2").tobytes("F"))
    (tmp_path / "whole.raw.gz").write_bytes(gzip.compress(RAW))
    path = meta(tmp_path / "x.mhd", b"")
    path.write_bytes(path.read_text().replace(old, new).encode() + RAW * (old != "LOCAL"))
    assert_as_simpleitk_reads(path)


def test_one_unit_may_be_spelt_in_several_ways(tmp_path):
    assert_as_simpleitk_reads(nrrd(tmp_path / "x.nrrd", space_units='"" "mm" "millimeter"'))


def test_a_nrrd_whose_lines_end_in_a_carriage_return_is_what_simpleitk_reads(tmp_path):
    header = nrrd(tmp_path / "x.nrrd", b"").read_bytes()
    (tmp_path / "x.nrrd").write_bytes(header.replace(b"\n", b"\r") + RAW)
    assert_as_simpleitk_reads(tmp_path / "x.nrrd")


def test_a_nifti_in_bzip2_or_without_its_signature_is_read(tmp_path):
    content = nifti(IMAGE).to_bytes()
    (tmp_path / "x.nii.bz2").write_bytes(bz2.compress(content))
    (tmp_path / "x.nii").write_bytes(content[:344] + bytes(4) + content[348:])
    packed, unsigned = (
        read_image(tmp_path / name, "image", None, None) for name in ("x.nii.bz2", "x.nii")
    )
    np.testing.assert_array_equal([packed.data, unsigned.data], [IMAGE, IMAGE])
    assert packed.grid.located and not packed.notes
    assert not unsigned.grid.located and "Analyze" in unsigned.notes[0]
