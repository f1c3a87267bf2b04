"""DICOM attributes that change what a value means, compressions, and what else a folder holds."""

import zipfile
import zlib
from pathlib import Path

import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
from pydicom import uid
from pydicom.encaps import encapsulate

from tests.imaging import dicoms
from tests.imaging.dicoms import item, seg, series, slices
from tests.imaging.heads import (
    AFFINE,
    IMAGE,
    LABELS,
    TUMOUR,
    assert_reads_as,
    load,
    nifti,
    noted,
    stored_as,
    with_skull,
)
from tumorhet.errors import InputError
from tumorhet.imaging._readers._dicom import _decode

MASK = nifti(LABELS)


def changed(datasets, **fields):
    for dataset in datasets:
        dataset.update(item(**fields))
    return datasets


@pytest.mark.parametrize(
    ("values", "attributes"),
    [
        ([-2000], {"PixelPaddingValue": ("SS", -2000)}),
        ([-2000], {"PixelPaddingValue": ("US", 2**16 - 2000)}),
        ([4000, 4090], {"PixelPaddingValue": ("SS", 4095), "PixelPaddingRangeLimit": ("SS", 4000)}),
    ],
)
def test_padding_is_no_part_of_the_image(tmp_path, values, attributes):
    image, labels, _ = with_skull()
    padded = image.copy()
    padded[:6] = np.resize(values, padded[:6].shape)
    datasets = slices(padded)
    for dataset in datasets:
        for keyword, (kind, value) in attributes.items():
            dataset.add_new(keyword, kind, value)
    scan = load(series(tmp_path, datasets), labels)
    assert scan.scale() == pytest.approx(load(nifti(image[6:]), labels[6:]).scale(), rel=1e-6)
    assert noted(scan, "padding")


def test_a_modality_table_is_applied_and_a_display_table_is_not(tmp_path):
    entries = (np.arange(1000) ** 1.5).astype("<u2")
    table = item()
    table.add_new("LUTDescriptor", "US", [1000, 100, 16])
    table.add_new("LUTData", "OW", entries.tobytes())
    scan = load(series(tmp_path / "a", slices(ModalityLUTSequence=[table])), MASK)
    assert_reads_as(scan, entries[(IMAGE - 100).clip(0, 999)], TUMOUR)
    assert_reads_as(
        load(series(tmp_path / "b", slices(VOILUTSequence=[table])), MASK), IMAGE, TUMOUR
    )


def test_a_real_world_mapping_stands_in_for_an_absent_rescaling(tmp_path):
    line = [item(RealWorldValueSlope=0.25, RealWorldValueIntercept=0.0)]
    for name, fields, gain in (("a", {}, 0.25), ("b", {"RescaleSlope": 3}, 3)):
        folder = series(tmp_path / name, slices(RealWorldValueMappingSequence=line, **fields))
        assert_reads_as(load(folder, MASK), IMAGE * gain, TUMOUR)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"PhotometricInterpretation": "MONOCHROME1"}, "MONOCHROME1"),
        ({"BitsStored": 12, "HighBit": 15}, "HighBit"),
        ({"PixelSpacing": None}, "pixel spacing"),
        (
            {"RealWorldValueMappingSequence": [item(RealWorldValueLUTData=[0.0, 1.0])]},
            "RealWorldValueMappingSequence",
        ),
    ],
)
def test_what_is_not_applied_is_refused_by_name(tmp_path, fields, words):
    with pytest.raises(InputError, match=words):
        load(series(tmp_path, changed(slices(), **fields)), MASK)


def test_lossy_compression_is_a_repair(tmp_path):
    assert "lossy" in load(series(tmp_path, slices(LossyImageCompression="01")), MASK).repairs[0]


def sagittal(**fields):
    image = stored_as(nifti(IMAGE), "PIR")
    return slices(np.asarray(image.dataobj), image.affine, **fields)[:1]


@pytest.mark.parametrize(
    "strays",
    [
        lambda: sagittal(ImageType=["DERIVED", "SECONDARY", "LOCALIZER"]),
        sagittal,
        lambda: slices(IMAGE * 2, ImageType=["ORIGINAL", "LOCALIZER"])[3:4],
        lambda: slices(IMAGE * 2, number=1, SeriesDescription="3-plane scout"),
        lambda: slices(IMAGE * 2, number=99, SOPClassUID=uid.SecondaryCaptureImageStorage)[:1],
        lambda: slices(
            number=99, SOPClassUID=uid.SecondaryCaptureImageStorage, PixelSpacing=[0, 0]
        ),
    ],
)
@pytest.mark.parametrize("wanted", [None, 5])
def test_a_localizer_or_capture_is_skipped_with_a_note(tmp_path, strays, wanted):
    scan = load(series(tmp_path, slices() + strays()), MASK, series=wanted)
    assert_reads_as(scan, IMAGE, TUMOUR)
    assert wanted or noted(scan, "localizer or secondary capture")


def test_a_secondary_capture_is_read_when_it_is_alone_or_asked_for(tmp_path):
    series(tmp_path, slices(IMAGE * 2, number=9, SOPClassUID=uid.SecondaryCaptureImageStorage))
    assert_reads_as(load(tmp_path, MASK), IMAGE * 2, TUMOUR)
    assert_reads_as(load(series(tmp_path, prefix="b"), MASK, series=9), IMAGE * 2, TUMOUR)


def test_a_faulty_series_stops_only_itself_and_is_never_replaced(tmp_path):
    colour = changed(slices(number=7)[:1], PhotometricInterpretation="PALETTE COLOR")
    series(tmp_path, slices() + slices(number=6, PixelSpacing=[0, 0]) + colour)
    assert_reads_as(load(tmp_path, MASK, series=5), IMAGE, TUMOUR)
    for wanted, words in ((None, "voxel size"), (6, "voxel size"), (7, "in colour")):
        with pytest.raises(InputError, match=words):
            load(tmp_path, MASK, series=wanted)


@pytest.mark.parametrize("numbered", [False, True])
def test_slices_with_a_series_each_are_joined_where_they_are_one_even_stack(tmp_path, numbered):
    datasets = slices()
    for index, dataset in enumerate(datasets):
        dataset.SeriesInstanceUID = uid.generate_uid()
        dataset.SeriesNumber += index * numbered
    scan = load(series(tmp_path, datasets), MASK)
    assert_reads_as(scan, IMAGE, TUMOUR)
    assert "were joined" in scan.repairs[0]
    (tmp_path / "IM004.dcm").unlink()
    with pytest.raises(InputError, match="11 volumes" if numbered else "slice 4 is missing"):
        load(tmp_path, MASK)


def test_a_zip_may_hold_scan_mask_and_strays(tmp_path):
    folder = series(tmp_path / "loose")
    seg(folder / "seg", {"tumour": TUMOUR})
    with zipfile.ZipFile(path := tmp_path / "case.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in folder.iterdir():
            archive.write(file, f"../study/{file.name}")
        archive.writestr("__MACOSX/._IM000.dcm", bytes(128) + b"DICM")
        archive.writestr("LICENSE", "not a scan")
    assert_reads_as(load(path, path), IMAGE, TUMOUR)
    assert sorted(entry.name for entry in tmp_path.iterdir()) == ["case.zip", "loose"]


def jpeg(tmp_path, dataset, syntax):
    if syntax == uid.JPEGLSLossless:
        dataset.compress(syntax)
        return dataset
    writer = sitk.ImageFileWriter()
    writer.SetImageIO("GDCMImageIO")
    writer.SetCompressor("JPEG")
    writer.Execute(sitk.GetImageFromArray(dataset.pixel_array), str(tmp_path / "j.dcm"), True, -1)
    coded = pydicom.dcmread(tmp_path / "j.dcm")
    assert coded.file_meta.TransferSyntaxUID == syntax
    dataset["PixelData"], dataset.file_meta.TransferSyntaxUID = coded["PixelData"], syntax
    return dataset


@pytest.mark.parametrize("syntax", [uid.JPEGLosslessSV1, uid.JPEGLSLossless])
def test_jpeg_is_read_with_no_extra_and_no_users_path_reaches_itk(
    tmp_path, monkeypatch, capfd, syntax
):
    stored = slices(IMAGE - 500, RescaleSlope=2, RescaleIntercept=1000)
    folder = series(tmp_path / "tête", [jpeg(tmp_path, dataset, syntax) for dataset in stored])
    read, seen = sitk.ReadImage, []

    def as_on_windows(path, **options):
        seen.append(Path(path).read_bytes())
        assert path.isascii()
        return read(path, **options)

    monkeypatch.setattr(_decode, "_has_codec", lambda _: False)
    monkeypatch.setattr(sitk, "ReadImage", as_on_windows)
    monkeypatch.setattr(_decode.tempfile, "gettempdir", lambda: str(folder))
    monkeypatch.setenv("PUBLIC", str(tmp_path))
    assert_reads_as(load(folder, MASK), IMAGE * 2, TUMOUR)
    assert len(seen) == 12 and dicoms.SURNAME.encode() not in b"".join(seen)
    (code,) = pydicom.encaps.generate_frames(stored[7].PixelData, number_of_frames=1)
    stored[7].PixelData = encapsulate([code[:600]])
    with pytest.raises(InputError, match=r"IM007\.dcm is truncated"):
        load(series(folder, stored), MASK)
    assert capfd.readouterr() == ("", "")


def run_length(content):
    runs = b"".join(
        bytes([len(part := content[n : n + 128]) - 1]) + part for n in range(0, len(content), 128)
    )
    return np.array([1, 64] + [0] * 14, "<u4").tobytes() + runs


def recoded_seg(path, syntax, code):
    dataset = pydicom.dcmread(seg(path, {"tumour": TUMOUR}))
    dataset.PixelData = encapsulate([code(frame) for frame in dataset.pixel_array])
    dataset["PixelData"].is_undefined_length = True
    dataset.file_meta.TransferSyntaxUID = syntax
    pydicom.dcmwrite(path, dataset, implicit_vr=False, little_endian=True, force_encoding=True)
    return path


def packed(frame):
    return np.packbits(frame, bitorder="little").tobytes()


@pytest.mark.parametrize(
    ("syntax", "code"),
    [
        (uid.RLELossless, lambda frame: run_length(frame.tobytes())),
        (uid.RLELossless, lambda frame: run_length(packed(frame))),
        ("1.2.840.10008.1.2.8.1", lambda frame: zlib.compress(packed(frame), wbits=-15)),
    ],
)
def test_a_seg_with_run_length_or_deflated_frames_is_read(tmp_path, syntax, code):
    assert_reads_as(load(nifti(IMAGE), recoded_seg(tmp_path / "seg", syntax, code)), IMAGE, TUMOUR)


@pytest.mark.parametrize(
    ("syntax", "name"),
    [("1.2.840.10008.1.2.4.110", "JPEG XL Lossless"), (uid.JPEG2000Lossless, "JPEG 2000")],
)
def test_a_compression_that_cannot_be_decoded_is_named(tmp_path, syntax, name):
    with pytest.raises(InputError, match=rf"compressed as {name}.*pip install '\.\[codecs\]'"):
        load(nifti(IMAGE), recoded_seg(tmp_path / "seg", syntax, packed))


@pytest.mark.parametrize(("thickness", "frames"), [(9, [1, 2]), (7.2, [1, 2]), (9, [2])])
def test_a_seg_without_its_spacing_keeps_its_own_thick_slices(tmp_path, thickness, frames):
    coarse = AFFINE @ [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 3, 1], [0, 0, 0, 1]]
    inside = TUMOUR[:, :, 7:8] & np.isin(np.arange(4), frames)
    dataset = pydicom.dcmread(path := seg(tmp_path / "seg", {"tumour": inside}, affine=coarse))
    measures = dataset.SharedFunctionalGroupsSequence[0].PixelMeasuresSequence[0]
    measures.pop("SpacingBetweenSlices", None)
    measures.SliceThickness = thickness
    dataset.save_as(path)
    assert_reads_as(load(nifti(IMAGE), path), IMAGE, inside.repeat(3, axis=2))


@pytest.mark.parametrize("slopes", [(0.5,), (0.5, 2.0)])
def test_values_outside_a_real_world_mappings_range_are_left_out(tmp_path, slopes):
    stored = IMAGE.copy()
    stored[20:22, 22, 7] = stored[10, 18, 5] = 4095
    datasets, gains = slices(stored), np.resize(slopes, IMAGE.shape[2])
    for dataset, gain in zip(datasets, gains, strict=True):
        line = item(RealWorldValueSlope=float(gain), RealWorldValueIntercept=0.0)
        line.add_new("RealWorldValueFirstValueMapped", "SS", 0)
        line.add_new("RealWorldValueLastValueMapped", "SS", 4094)
        dataset.RealWorldValueMappingSequence = [line]
    scan = load(series(tmp_path, datasets), MASK)
    expected = load(nifti(np.where(stored > 4094, np.nan, stored * gains)), MASK)
    np.testing.assert_allclose(scan.region().values, expected.region().values)
    assert scan.scale() == pytest.approx(expected.scale()) and noted(scan, "3 stored values")


def test_a_label_maps_described_segment_0_is_kept(tmp_path):
    path = seg(tmp_path / "seg", {"Tumour": TUMOUR}, "LABELMAP")
    assert_reads_as(load(nifti(IMAGE), path), IMAGE, TUMOUR)
    dataset = pydicom.dcmread(path)
    dataset.pop("PixelPaddingValue", None)
    background, tumour = dataset.SegmentSequence
    background.SegmentLabel = "rest"
    background.SegmentedPropertyTypeCodeSequence = tumour.SegmentedPropertyTypeCodeSequence
    dataset.save_as(path)
    assert_reads_as(load(nifti(IMAGE), path), IMAGE, TUMOUR)
    background.SegmentLabel, tumour.SegmentLabel = "Tumour", "Background"
    dataset.PixelData = (1 - dataset.pixel_array).tobytes()
    dataset.save_as(path)
    for label in (None, 0, "tumour"):
        assert_reads_as(load(nifti(IMAGE), path, label=label), IMAGE, TUMOUR)


def test_a_surface_segmentation_is_named_and_stops_no_other_mask(tmp_path):
    dicoms.write(tmp_path / "mesh", dicoms.instance(uid.SurfaceSegmentationStorage, "SEG"))
    with pytest.raises(InputError, match=r"surface segmentation.*labelmap"):
        load(nifti(IMAGE), tmp_path)
    seg(tmp_path / "seg", {"Tumour": TUMOUR})
    assert_reads_as(load(nifti(IMAGE), tmp_path), IMAGE, TUMOUR)
