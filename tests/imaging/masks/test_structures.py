"""Segments that are no tumour, and masks with a fourth axis."""

import numpy as np
import pydicom
import pytest

from tests.imaging.dicoms import item, outlines, rtstruct, seg, series
from tests.imaging.heads import (
    AFFINE,
    IMAGE,
    LABELS,
    TUMOUR,
    assert_reads_as,
    ellipsoid,
    itk,
    load,
    nifti,
    noted,
    turned,
)
from tumorhet.errors import InputError
from tumorhet.imaging._masks import kind_of

SCAN = nifti(IMAGE)
ORGAN = ellipsoid((10, 12, 3), (3, 3, 1.5))
BRAIN = IMAGE != 0


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("tumour", "GTV, GTVp1, GTV_Brain, Brain tumor, BrainMet, TV, oedema, Ring enhancing, ET"),
        ("doubtful", "PTV_60, CTV, GTV+5mm, AN, Segment_1, masseter, Vol2016"),
        ("other", "*Skull, Cochlea_L, Z_external, BrainStem, Brain-GTV, normal tissue, non-tumor"),
    ],
)
def test_what_a_name_says(kind, names):
    for name in names.split(", "):
        assert kind_of(name, None, otherwise="doubtful") == kind, name


@pytest.mark.parametrize(
    ("name", "declared", "region"),
    [
        ("Z_external", "CONTROL", BRAIN),
        ("Brain", "ORGAN", BRAIN),
        ("Cochlea", "", ORGAN),
        ("Struktur 7", "", ORGAN),
        ("PTV", "PTV", np.roll(TUMOUR, 2, 0)),
        ("GTV couch", "SUPPORT", ORGAN),
    ],
)
@pytest.mark.parametrize("label", [None, "GTV"])
def test_another_roi_changes_no_number(tmp_path, name, declared, region, label):
    regions = {name: outlines(region), "GTV": outlines(TUMOUR)}
    scan = load(SCAN, rtstruct(tmp_path / "rs", regions, [declared, "ORGAN"]), label=label)
    assert_reads_as(scan, IMAGE, TUMOUR)
    assert scan.repairs == () and noted(scan, "not taken as tumour") == (label is None)


def test_tumour_that_was_not_chosen_stays_out_of_the_reference(tmp_path):
    regions = {"GTV": outlines(TUMOUR), "Edema": outlines(ORGAN)}
    scan = load(SCAN, rtstruct(tmp_path / "rs", regions), label="GTV")
    assert_reads_as(scan, IMAGE, TUMOUR, TUMOUR | ORGAN)


@pytest.mark.parametrize("names", [("a", "b"), ("CTV", "PTV"), ("Cochlea",)])
def test_a_structure_set_with_no_clear_tumour_needs_a_label(tmp_path, names):
    path = rtstruct(tmp_path / "rs", dict.fromkeys(names, outlines(TUMOUR)))
    with pytest.raises(InputError, match=rf"not clear.*“{names[0]}”.*--label"):
        load(SCAN, path)
    assert_reads_as(load(SCAN, path, label=names[0]), IMAGE, TUMOUR)


def test_an_roi_on_other_planes_or_on_none_blocks_nothing(tmp_path):
    tilted = outlines(ORGAN, turned(AFFINE, (12, 0, 0)))
    regions = {"GTV": outlines(TUMOUR), "Eye": tilted, "Lens": tilted + outlines(ORGAN)}
    path = rtstruct(tmp_path / "rs", regions)
    assert_reads_as(load(SCAN, path, label="GTV"), IMAGE, TUMOUR)
    assert load(SCAN, path, label="Eye").voxels == pytest.approx(ORGAN.sum(), rel=0.2)
    with pytest.raises(InputError, match="neither on the slices"):
        load(SCAN, path, label="Lens")


def test_each_roi_has_its_own_frame_of_reference(tmp_path):
    path = rtstruct(tmp_path / "rs", {"GTV_MR": outlines(TUMOUR), "GTV_CT": outlines(ORGAN)})
    dataset, folder = pydicom.dcmread(path), series(tmp_path / "scan")
    dataset.StructureSetROISequence[1].ReferencedFrameOfReferenceUID = "9.9"
    dataset.save_as(path)
    for label in (None, "GTV_MR"):
        scan = load(folder, path, label=label)
        assert_reads_as(scan, IMAGE, TUMOUR)
        assert scan.repairs == ()
    assert "another frame of reference" in load(folder, path, label="GTV_CT").repairs[0]
    with pytest.raises(InputError, match="not clear"):
        load(SCAN, path)
    related = item(FrameOfReferenceRelationshipSequence=[item(RelatedFrameOfReferenceUID="9.9")])
    dataset.ReferencedFrameOfReferenceSequence = [related]
    dataset.save_as(path)
    with pytest.raises(InputError, match="FrameOfReferenceRelationshipSequence"):
        load(folder, path, label="GTV_CT")


@pytest.mark.parametrize("label", [None, "lump"])
@pytest.mark.parametrize("told_by", ["name", "type", "category"])
def test_a_background_or_organ_segment_changes_no_number(tmp_path, label, told_by):
    regions = {"Background" if told_by == "name" else "x": ~TUMOUR, "lump": TUMOUR}
    dataset = pydicom.dcmread(path := seg(tmp_path / "seg", regions))
    first = dataset.SegmentSequence[0]
    if told_by == "type":
        first.SegmentedPropertyTypeCodeSequence[0].CodeValue = "125040"
    if told_by == "category":
        first.SegmentedPropertyCategoryCodeSequence[0].CodeValue = "123037004"
    dataset.save_as(path)
    assert_reads_as(load(SCAN, path, label=label), IMAGE, TUMOUR)


def test_slicers_terminology_marks_an_organ():
    mask = itk((TUMOUR + 2 * ORGAN).astype(np.uint8))
    for number, code in enumerate(["85756007", "123037004"]):
        tags = f"Status:done|TerminologyEntry:General Anatomy list~SCT^{code}^Some~SCT^1^Thing|"
        for key, value in {"Name": f"s{number}", "LabelValue": number + 1, "Tags": tags}.items():
            mask.SetMetaData(f"Segment{number}_{key}", str(value))
    assert_reads_as(load(SCAN, mask), IMAGE, TUMOUR)


def test_a_lone_segment_with_an_organs_name_is_measured_with_a_warning(tmp_path):
    scan = load(SCAN, seg(tmp_path / "seg", {"Liver": TUMOUR}))
    assert_reads_as(scan, IMAGE, TUMOUR)
    assert "not marked as a tumour" in scan.repairs[0]


def test_a_negative_label_is_tumour_only_if_chosen():
    mask = nifti(TUMOUR.astype(np.int8) - ORGAN)
    for label in (None, 1):
        assert_reads_as(load(SCAN, mask, label=label), IMAGE, TUMOUR)
    assert_reads_as(load(SCAN, mask, label=-1), IMAGE, ORGAN, TUMOUR | ORGAN)


def stacked(*volumes):
    return nifti(np.stack(volumes, axis=-1).astype(np.int16))


def test_a_one_hot_mask_is_read_as_labels_whichever_volume_the_image_gives():
    image, mask = stacked(IMAGE, 2 * IMAGE), stacked(~TUMOUR, TUMOUR)
    for index in (0, 1):
        assert_reads_as(load(image, mask, volume_index=index), IMAGE * (index + 1), TUMOUR)
    parts = stacked(*(value == LABELS for value in (0, 1, 2, 4)))
    assert_reads_as(load(SCAN, parts, label=3), IMAGE, LABELS == 4, LABELS)
    assert_reads_as(load(SCAN, mask, volume_index=1), IMAGE, TUMOUR)


def test_volumes_that_overlap_need_their_own_index_unless_they_match_the_images():
    image, nested = stacked(IMAGE, 2 * IMAGE), [LABELS == 4, TUMOUR, LABELS > 1]
    for index in (None, 3):
        with pytest.raises(InputError, match=r"3 volumes.*--mask-volume-index"):
            load(image, stacked(*nested), volume_index=0, mask_volume_index=index)
    assert_reads_as(
        load(image, stacked(*nested), volume_index=0, mask_volume_index=1), IMAGE, TUMOUR
    )
    scan = load(image, stacked(*nested[:2]), volume_index=1)
    assert_reads_as(scan, 2 * IMAGE, TUMOUR)
    assert "--mask-volume-index" in scan.repairs[0]
    with pytest.raises(InputError, match="no fourth axis"):
        load(SCAN, nifti(LABELS), mask_volume_index=1)
