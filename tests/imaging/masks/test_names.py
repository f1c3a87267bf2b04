"""Label names that nnU-Net, BIDS and MITK keep, and the regions of BraTS's releases."""

import json

import numpy as np
import pytest
import SimpleITK as sitk

from tests.imaging.dicoms import outlines, rtstruct, seg
from tests.imaging.heads import (
    IMAGE,
    LABELS,
    TUMOUR,
    assert_reads_as,
    ellipsoid,
    itk,
    load,
    nifti,
    noted,
    save,
)
from tumorhet.errors import InputError
from tumorhet.imaging import sidecar_of, source_digest, source_stats
from tumorhet.imaging._masks._anatomy import part_of, points_both_ways
from tumorhet.imaging._readers import require_label_scheme

SCAN = nifti(IMAGE)
ORGAN = ellipsoid((10, 12, 3), (3, 3, 1.5))
WITH_ORGAN = (TUMOUR + 2 * ORGAN).astype(np.uint8)
CORE = np.isin(LABELS, (1, 4))
RENUMBERED = np.array([0, 2, 1, 0, 3], np.uint8)[LABELS]
"""As the Decathlon numbers BraTS: oedema, then the core's dark and enhancing parts."""
DECATHLON = {"0": "background", "1": "edema", "2": "non-enhancing tumor", "3": "enhancing tumour"}
REGIONS = {"background": 0, "whole tumor": [1, 2, 3], "tumor core": [2, 3], "enhancing tumor": [3]}


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, np.ndarray):
        return save(path, content)
    path.write_text(content if isinstance(content, str) else json.dumps(content))
    return path


def nnunet(folder, labels, names):
    put(folder / "dataset.json", {"labels": names})
    return put(folder / "labelsTr/c_1.nii", labels)


def bids(folder, ending, labels):
    return put(folder / f"sub-01/anat/sub-01_{ending}.nii", labels)


@pytest.mark.parametrize(
    "names",
    [
        {"background": 0, "tumor": 1, "ignore": 2},
        {"background": "0", "cancer": "1", "pancreas": "2"},
        {"0": "background", "1": "Tumour", "2": "Ventricle"},
        {"background": 0, "kidney": [1, 2], "tumor": 1},
    ],
)
def test_what_dataset_json_calls_no_tumour_changes_no_number(tmp_path, names):
    mask = nnunet(tmp_path, WITH_ORGAN, names)
    for label in (None, 1):
        scan = load(SCAN, mask, label=label)
        assert_reads_as(scan, IMAGE, TUMOUR)
        assert scan.repairs == ()
    assert load(SCAN, mask, label=2).voxels == ORGAN.sum()
    with pytest.raises(InputError, match=r"not clear.*--label"):
        load(SCAN, put(mask, ORGAN * np.uint8(2)))


@pytest.mark.parametrize(
    ("names", "label", "expected"),
    [
        (DECATHLON, "edema", LABELS == 2),
        (DECATHLON, "oedema,et", LABELS > 1),
        (DECATHLON, "core", CORE),
        (DECATHLON, None, TUMOUR),
        (REGIONS, "Tumor core", CORE),
        (REGIONS, "core", CORE),
        (REGIONS, "enhancing", LABELS == 4),
        (REGIONS, None, TUMOUR),
    ],
)
def test_regions_follow_the_data_sets_names_and_no_scheme_overrides_them(
    tmp_path, names, label, expected
):
    mask = nnunet(tmp_path, RENUMBERED, names)
    scan = load(SCAN, mask, label=label)
    assert_reads_as(scan, IMAGE, expected, LABELS)
    assert scan.repairs == ()
    with pytest.raises(InputError, match=r"contradicts.*dataset\.json.*Leave out --label-scheme"):
        load(SCAN, mask, label=label, label_scheme="brats2023")


def test_a_scheme_that_agrees_is_used_and_an_unknown_part_needs_one(tmp_path):
    names = {"NCR/NET": 1, "swelling": 2, "GD-enhancing tumor": 4, "ignore": 5}
    mask = nnunet(tmp_path, LABELS + np.uint8(5) * ORGAN, names)
    with pytest.raises(InputError, match="Give --label-scheme"):
        load(SCAN, mask, label="core")
    assert_reads_as(load(SCAN, mask, label="core", label_scheme="brats2018"), IMAGE, CORE, LABELS)
    assert "merged" in load(SCAN, mask).repairs[0]


def test_a_segs_numbers_contradict_only_a_scheme_that_is_used(tmp_path):
    path = seg(tmp_path / "seg", {"Edema": LABELS == 2, "Necrosis": CORE})
    assert load(SCAN, path, label="edema", label_scheme="brats2017").voxels == (LABELS == 2).sum()
    with pytest.raises(InputError, match="contradicts"):
        load(SCAN, path, label="core", label_scheme="brats2017")
    assert_reads_as(load(SCAN, path, label="core"), IMAGE, CORE, LABELS)


def test_which_part_a_name_stands_for():
    parts = {
        "Peritumoral edema": "oedema",
        "surrounding non-enhancing FLAIR hyperintensity": "oedema",
        "necrotic tumor core": "necrosis",
        "NETC": "non-enhancing",
        "whole_tumor": "whole",
        **dict.fromkeys(("tumor", "Tumor+edema", "Tumor without edema", "enhancing vessel")),
    }
    assert {name: part_of(name) for name in parts} == parts


def test_names_do_not_apply_to_a_threshold_and_damaged_ones_stop_nothing(tmp_path):
    mask = nnunet(tmp_path, TUMOUR * np.uint8(2), {"liver": 1, "tumor": 2})
    assert_reads_as(load(SCAN, mask, mask_threshold=0.5), IMAGE, TUMOUR)
    assert load(SCAN, put(mask, TUMOUR * np.uint8(255)), label=1).voxels == TUMOUR.sum()
    for content in ("{", "[]", '{"labels": {"a": null}}'):
        put(tmp_path / "dataset.json", content)
        assert "dataset.json cannot be read" in load(SCAN, mask).repairs[0]


def test_side_files_are_part_of_the_masks_checksum_and_not_of_the_images(tmp_path):
    plain = source_digest(put(tmp_path / "plain.nii", WITH_ORGAN))
    for mask, side in (
        (bids(tmp_path, "dseg", WITH_ORGAN), tmp_path / "dseg.tsv"),
        (bids(tmp_path, "mask", WITH_ORGAN), tmp_path / "sub-01/anat/sub-01_mask.json"),
        (put(tmp_path / "labelsTs/a.nii", WITH_ORGAN), tmp_path / "dataset.json"),
    ):
        assert source_digest(mask) == plain
        digests = {put(side, content) and source_digest(mask) for content in ("{}", "{ }")}
        assert len(digests - {plain}) == 2 and list(source_stats(mask)) == [mask, side]
    put(tmp_path / "sub-01/anat/sub-01_T2w.json", {})
    for image in (bids(tmp_path, "T2w", IMAGE), put(tmp_path / "imagesTs/a.nii", IMAGE)):
        assert list(source_stats(image)) == [image]


def test_the_nearest_bids_table_whose_entities_fit_names_the_labels(tmp_path):
    mask = bids(tmp_path / "manual", "desc-a_dseg", WITH_ORGAN)
    right, wrong = (f"index\tname\n{a}\tTumor\n{b}\tVentricle\n" for a, b in ("12", "21"))
    put(tmp_path / "dseg.tsv", wrong)
    put(tmp_path / "manual/desc-b_dseg.tsv", wrong)
    put(tmp_path / "manual/dseg.tsv", right)
    assert_reads_as(load(SCAN, mask), IMAGE, TUMOUR)
    own = "\ufeffindex\tname\tabbreviation\tmapping\r\n1\tx\tX1\t7\r\n2\ty\tn/a\t3\r\n\r\n"
    put(tmp_path / "manual/dseg.tsv", wrong)
    mask.with_suffix(".tsv").write_bytes(own.encode())
    for label in (None, "x1"):
        assert_reads_as(load(SCAN, mask, label=label), IMAGE, TUMOUR)


def test_bids_standard_labels(tmp_path):
    tissues = (7 * TUMOUR + 3 * ORGAN).astype(np.uint8)
    scan = load(SCAN, bids(tmp_path, "dseg", tissues))
    assert_reads_as(scan, IMAGE, TUMOUR)
    assert scan.labels == ("Lesion",) and "no dseg.tsv" in scan.repairs[0]
    assert "White Matter" in load(SCAN, bids(tmp_path, "dseg", LABELS)).repairs[0]
    for ending, labels in (("dseg", TUMOUR * np.uint8(1)), ("desc-tumor_dseg", tissues)):
        scan = load(SCAN, bids(tmp_path, ending, labels))
        assert (scan.voxels, scan.repairs) == (np.count_nonzero(labels), ())
    stem = load(SCAN, bids(tmp_path, "label-BS_mask", ORGAN * np.uint8(1)))
    assert "“Brainstem”" in stem.repairs[0]
    put(tmp_path / "dseg.tsv", "index\tname\n7\tGlioma")
    assert_reads_as(load(SCAN, bids(tmp_path, "dseg", tissues)), IMAGE, TUMOUR)


def test_a_label_map_names_the_volumes_of_a_probabilistic_mask(tmp_path):
    mask = bids(tmp_path, "probseg", np.stack([ORGAN, TUMOUR], -1) * 0.9)
    put(mask.with_suffix(".json"), {"LabelMap": ["CSF", "L"]})
    assert_reads_as(load(SCAN, mask, mask_threshold=0.5), IMAGE, TUMOUR)


@pytest.mark.parametrize(
    ("fields", "warns"),
    [
        ({"Sources": ["bids:raw:sub-01/anat/sub-01_T1w.nii.gz"]}, True),
        ({"RawSources": "sub-01/anat/sub-01_FLAIR.nii"}, True),
        ({"Sources": ["sub-01_T2w.nii"], "SpatialReference": "sub-01_T1w.nii"}, True),
        ({"Sources": ["sub-01_T1w.nii.gz", "sub-01_T2w.nii.gz"]}, False),
        ({"Sources": ["sub-01_desc-first_mask.nii"], "SpatialReference": "orig"}, False),
    ],
)
def test_a_sidecar_may_say_that_the_mask_was_drawn_on_another_sequence(tmp_path, fields, warns):
    mask = bids(tmp_path, "label-tumor_mask", LABELS)
    put(mask.with_suffix(".json"), fields)
    assert noted(load(bids(tmp_path, "T2w", IMAGE), mask), "another sequence") == warns


def mitk(path, groups, *, old=False):
    """Each group is its voxels and the names of its values."""
    layers = [itk(voxels.astype(np.uint16)) for voxels, _ in groups]
    image = sitk.Compose(layers) if layers[1:] else layers[0]
    if old:
        for layer, (_, names) in enumerate(groups):
            for at, (value, name) in enumerate({0: "Exterior", **names}.items()):
                image.SetMetaData(
                    f"org.mitk.label_{layer:03}_{at:05}",
                    f'<?xml version="1.0"?>\n<Label>\n<property key="name"><string value="{name}"/>'
                    f'</property><property key="value"><unsigned value="{value}"/></property>'
                    "</Label>\n",
                )
    else:
        described = [
            {"labels": [{"name": name, "value": v} for v, name in names.items()] or None}
            for _, names in groups
        ]
        image.SetMetaData("org.mitk.multilabel.segmentation.labelgroups", json.dumps(described))
    sitk.WriteImage(image, str(path))
    return path


@pytest.mark.parametrize("old", [False, True])
def test_mitk_label_groups(tmp_path, old):
    one = mitk(tmp_path / "a.nrrd", [(WITH_ORGAN, {1: "Tumor ä", 2: "Ventricle"})], old=old)
    groups = [(IMAGE != 0, {1: "Brain"}), (LABELS * 0, {}), (2 * TUMOUR, {2: "Tumor ä"})]
    three = mitk(tmp_path / "b.nrrd", groups, old=old)
    for mask in (one, three, sitk.ReadImage(three)):
        for label in (None, "tumor Ä"):
            assert_reads_as(load(SCAN, mask, label=label), IMAGE, TUMOUR)
    assert_reads_as(load(SCAN, three, mask_volume_index=2), IMAGE, TUMOUR)
    with pytest.raises(InputError, match="contradicts"):
        load(SCAN, one, label="oedema", label_scheme="brats2017")
    one.write_bytes(one.read_bytes().replace(b"value", b"worth"))
    assert "names are damaged" in load(SCAN, one).repairs[0]


@pytest.mark.parametrize("name", ["Tumor without edema", "GTV w/o oedema", "Contralateral lesion"])
def test_a_name_that_points_both_ways_is_for_the_user_to_choose(tmp_path, name):
    regions = {name: CORE, "Edema": LABELS == 2}
    contours = {key: outlines(inside) for key, inside in regions.items()}
    for path in (seg(tmp_path / "seg", regions), rtstruct(tmp_path / "rs", contours)):
        with pytest.raises(InputError, match=rf"not clear.*“{name}”.*“Edema”.*--label"):
            load(SCAN, path)
        assert_reads_as(load(SCAN, path, label=name), IMAGE, CORE, LABELS)
    assert load(SCAN, seg(tmp_path / "lone", {name: CORE})).voxels == CORE.sum()


def test_names_that_point_one_way():
    names = "Brain minus GTV, Normal brain-GTV, non-tumor, tumour-free liver, Lesion no 2, NET"
    assert not any(map(points_both_ways, names.split(", ")))


@pytest.mark.parametrize(
    ("name", "enhancing"),
    [
        ("VSD.Brain_3more.XX.O.OT.54517.mha", 4),
        ("Brats18_CBICA_AAA_1_seg.nii", 4),
        ("BraTS2021_00000_seg.nii", 4),
        ("UPENN-GBM-00001_11_segm.nii", 4),
        ("UCSF-PDGM-0004_tumor_segmentation.nii", 4),
        ("BraTS-GLI-00000-000-seg.nii", 3),
        ("BraTS-GLI-00005-100-seg.nii", 3),
        ("BraTS-PED-00001-000-seg.nii", None),
        ("p01_seg.nii", None),
    ],
)
def test_a_release_gives_the_scheme_where_it_is_certain(tmp_path, name, enhancing):
    mask = put(tmp_path / name, np.array([0, 1, 2, 0, enhancing or 3], np.uint8)[LABELS])
    if enhancing is None:
        with pytest.raises(InputError, match="Give --label-scheme"):
            require_label_scheme([(str(mask), "core")], None)
        with pytest.raises(InputError, match="Give --label-scheme"):
            load(SCAN, mask, label="core")
    scheme = None if enhancing else "brats2023"
    require_label_scheme([(str(mask), "core")], scheme)
    scan = load(SCAN, mask, label="core", label_scheme=scheme)
    assert_reads_as(scan, IMAGE, CORE, LABELS)
    assert scan.labels == ("1", str(enhancing or 3)) and scan.repairs == ()


def test_a_release_is_overruled_with_a_warning_and_never_fits_other_numbers(tmp_path):
    mask = put(tmp_path / "Brats18_a_1_seg.nii", LABELS)
    assert "brats2017" in load(SCAN, mask, label="core", label_scheme="brats2024").repairs[0]
    with pytest.raises(InputError, match=r"brats2017 does not use: 3.*--label as numbers"):
        load(SCAN, put(mask, RENUMBERED), label="core")
    assert_reads_as(load(SCAN, mask, label="2,3"), IMAGE, CORE, LABELS)


def test_no_scheme_is_asked_for_where_a_mask_may_have_names(tmp_path):
    named = nnunet(tmp_path, RENUMBERED, DECATHLON)
    for mask, label in ((named, "core"), ("a.seg.nrrd", "edema"), ("a.nii", "1"), ("a.nii", None)):
        assert require_label_scheme([("b.nii", "core"), (str(mask), label)], None) is None


def test_a_plus_sign_joins_labels_unless_it_is_part_of_a_name(tmp_path):
    mask = nnunet(tmp_path, LABELS, {"rim+dark": 2, "dark": 1, "rim": 4})
    for label in ("dark+rim", "1 + 4"):
        assert load(SCAN, mask, label=label).voxels == CORE.sum()
    assert load(SCAN, mask, label="rim+dark").voxels == (LABELS == 2).sum()
    with pytest.raises(InputError, match=r"label dark\+4"):
        load(SCAN, mask, label="dark+4")


def test_what_a_files_name_says_is_in_its_sidecars_meaning():
    names = ["BraTS-GLI-00001-000-seg", "BraTS-GLI-00001-100-seg", "sub-1_dseg", "a", "b"]
    meanings = [sidecar_of(f"{name}.nii").meaning for name in names]
    assert len(set(meanings)) == 4 and meanings[3] == meanings[4]
