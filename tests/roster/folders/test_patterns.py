"""Folders that patterns describe: given ones, built-in ones and suggested ones."""

import json
import re
from pathlib import Path

import pytest

from tests.roster.build import assert_reads_back, pairs, said, scans, touch, write
from tumorhet._roster import TableOptions, load_cohort
from tumorhet.errors import InputError, UsageError

IDS = ("p_01", "p_02", "pat2")


def found(folder, **options):
    return load_cohort(folder, options=TableOptions(**options))


def build(folder, image, mask, *others):
    """The files of each id, and the table that they should give."""
    touch(
        folder,
        *(path.format(id, at) for at, id in enumerate(IDS) for path in (image, mask, *others)),
    )
    return [
        [id, *(str(folder / p.format(id, at)) for p in (image, mask))] for at, id in enumerate(IDS)
    ]


def rows(cohort):
    assert cohort.problems == ()
    return cohort.table[["id", "image", "mask"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "paths",
    [
        ("images/{}.nii.gz", "masks/{}.nii.gz"),
        ("Images/{}.nrrd", "Labels/{}.seg.nrrd"),
        ("images/{}.mha", "labels/{}_seg.mha"),
        ("images/{}_t2.nii", "masks/{}.nii", "images/{}_T2_FLAIR.nii"),
        ("images/{}_t2.nii", "masks/{}_t2.nii", "images/{}_t1.nii", "masks/{}_t1.nii"),
        ("T2/{}.nii", "masks/{}.nii", "FLAIR/{}.nii"),
        ("{}/T2.nii.gz", "{}/mask.nii.gz", "{}/T2_FLAIR.nii.gz", "{}/brain_mask.nii.gz"),
        ("{}_image.nrrd", "{}_label.nrrd"),
        ("{}/image.nii.gz", "{}/Segmentation.seg.nrrd"),
        ("scans/{}_t2.nii.gz", "scans/{}_mask.nii.gz", "scans/{}_brain_mask.nii.gz"),
        ("{0}/{0}-T2w.nii", "{0}/{0}-T2w_tumour_mask.nii"),
        ("{}_T2.nii", "{}_seg.nii", "{}_T2_FLAIR.nii", "{}_T1_post.nii"),
    ],
    ids=lambda paths: paths[1],
)
def test_layouts_found_unaided(tmp_path, paths):
    expected = build(tmp_path, *paths)
    cohort = found(tmp_path)
    assert rows(cohort) == expected and (cohort.warnings, cohort.extra_columns) == ((), ())
    assert_reads_back(cohort, tmp_path)


def test_our_own_sample():
    folder = Path(__file__).parents[3] / "sample_data"
    assert rows(found(folder / "scans")) == rows(load_cohort(folder / "cohort.csv"))


@pytest.mark.parametrize("mask", ["seg", "mask"])
@pytest.mark.parametrize(
    ("word", "name"), [("T2_FLAIR", "flair"), ("T1_Gd", "t1ce"), ("ADC", "adc")]
)
def test_a_sequence_is_no_part_of_the_id(tmp_path, word, name, mask):
    expected = build(tmp_path, f"{{}}_{word}.nii", f"{{}}_{mask}.nii", "{}_t1.nii")
    assert rows(found(tmp_path, sequence=name)) == expected
    with pytest.raises(InputError, match=r"no T2 image. Choose from .*t1"):
        found(tmp_path)


def test_t2_is_a_time_point_where_only_that_id_has_a_mask(tmp_path):
    touch(tmp_path, *(f"p_t{time}_{kind}.nii" for time in "12" for kind in ("flair", "seg")))
    assert list(pairs(found(tmp_path, sequence="flair"))) == ["p_t1", "p_t2"]


def test_brats_tcga_prefers_corrected_masks(tmp_path):
    one, two = "TCGA-02-0006_1996.08.23", "TCGA-02-0009_1997.06.14"
    touch(
        tmp_path,
        *(f"{id[:12]}/{id}_{k}.nii.gz" for id in (one, two) for k in ("t2", "GlistrBoost")),
    )
    touch(tmp_path, f"{one[:12]}/{one}_GlistrBoost_ManuallyCorrected.nii.gz")
    cohort = found(tmp_path)
    assert [mask[24:-7] for _, mask in pairs(cohort).values()] == [
        "GlistrBoost_ManuallyCorrected",
        "GlistrBoost",
    ]
    assert said(cohort.warnings, "automatic mask", two)


def test_bids_masks_without_a_suffix(tmp_path):
    touch(tmp_path, "sub-01/ses-preop/anat/sub-01_ses-preop_T1w.nii.gz")
    stem = "derivatives/tumor_masks/sub-01/anat/sub-01_space_"
    touch(tmp_path, f"{stem}T1_label-tumor.nii", f"{stem}MNI_label-tumor.nii")
    assert pairs(found(tmp_path, sequence="t1"))["sub-01"][1] == "sub-01_space_T1_label-tumor.nii"


def test_nnunet_channels(tmp_path):
    expected = build(tmp_path, "imagesTr/{}_0001.nii", "labelsTr/{}.nii", "imagesTr/{}_0000.nii")
    touch(tmp_path, "imagesTs/new_0001.nii")
    labels = {"background": 0, "brain": 1, "tumour": 2}
    given = {"channel_names": {"0": "T1c", "1": "T2w"}, "labels": labels}
    write(tmp_path / "dataset.json", json.dumps(given))
    cohort = found(tmp_path, sequence="t2,t1ce")
    assert rows(cohort) == expected and cohort.table["image_t1ce"][0].endswith("p_01_0000.nii")
    assert said(cohort.notes, "1 (brain), 2 (tumour)", "--label")
    with pytest.raises(InputError, match="Choose from t1ce, t2"):
        found(tmp_path, sequence="flair")
    write(tmp_path / "dataset.json", "{}")
    with pytest.raises(InputError, match=r"dataset\.json does not give"):
        found(tmp_path)


def test_the_decathlon_has_its_channels_in_one_file(tmp_path):
    expected = build(tmp_path, "imagesTr/{}.nii.gz", "labelsTr/{}.nii.gz")
    write(tmp_path / "dataset.json", json.dumps({"modality": {"0": "FLAIR", "1": "T2w"}}))
    cohort = found(tmp_path, sequence="t2,flair")
    images = cohort.images(cohort.table.iloc[0]).values()
    assert rows(cohort) == expected and [image.volume_index for image in images] == ["1", "0"]
    assert_reads_back(cohort, tmp_path)
    write(tmp_path / "dataset.json", json.dumps({"modality": {"0": "MRI"}}))
    assert rows(found(tmp_path)) == expected and "volume_index" not in found(tmp_path).table


@pytest.mark.parametrize(
    ("images", "masks", "paths"),
    [
        ("{id}.nii.gz", "{id}_roi.nii.gz", ("{}.nii.gz", "{}_roi.nii.gz")),
        ("{id}_mr", "{id}", ("{}_mr.nii.gz", "{}.nii.gz", "{}.json")),
        (".\\a (1)\\{id}.*", "b/{id}_*", ("a (1)/{}.nii.gz", "b/{}_x.nii", "a (1)/{}.json")),
        ("*/{id}/*", "*/{id}/{roi,voi}.nii", ("site{1}/{0}/mr.nii", "site{1}/{0}/voi.nii")),
        ("**/{id}/{id}_*_mr", "{id}", ("a/b/{0}/{0}_1_2_mr.nii", "{}.nii", "a/{}/x_1_mr.nii")),
        (
            "{id}/*{sequence}*",
            "{id}/roi",
            (
                "{}/ax_T2_tse.nii",
                "{}/roi.nii",
                "{}/ax_T2_FLAIR.nii",
                "{}/T2star.nii",
                "{0}/{0}.nii",
            ),
        ),
    ],
)
def test_given_patterns(tmp_path, images, masks, paths):
    expected = build(tmp_path, *paths)
    write(tmp_path / "cohort.csv", "id,image,mask\nother,a.nii,b.nii")
    assert rows(found(tmp_path, images=images, masks=masks)) == expected


def test_a_pattern_may_name_a_folder_of_dicom_files(tmp_path):
    touch(tmp_path, "a/T2/1.dcm", "a/T2/2.dcm", "a/roi.nii")
    assert pairs(found(tmp_path, images="{id}/{sequence}/", masks="{id}/roi")) == {
        "a": ("T2", "roi.nii")
    }


def test_visits_in_a_pattern(tmp_path):
    kinds = ("T2_FLAIR", "roi")
    touch(tmp_path, *(f"p_1_{visit}_{kind}.nii" for visit in ("v10", "v2") for kind in kinds))
    options = {
        "images": "{id}_{visit}_{sequence}",
        "masks": "{id}_{visit}_roi",
        "sequence": "flair",
    }
    cohort = found(tmp_path, repeats="change", **options)
    assert cohort.visits == {"p_1": (("p_1_v2", "v2", None), ("p_1_v10", "v10", None))}
    assert list(found(tmp_path, **options).left_out) == ["p_1_v10"]
    assert_reads_back(cohort, tmp_path, repeats="change")
    touch(tmp_path, "masks/p_1.nii")
    shared = found(tmp_path, **options | {"masks": "masks/{id}", "repeats": "all"})
    assert len(rows(shared)) == 2 and said(shared.warnings, "share their patient's one mask")


def test_patterns_that_pair_nothing(tmp_path):
    build(tmp_path, "mr/{}_a.nii", "roi/{}.nii")
    with pytest.raises(InputError, match=r"--images finds p_01_a, .* --masks finds p_01, "):
        found(tmp_path, images="mr/{id}", masks="roi/{id}")
    with pytest.raises(UsageError, match="describe a folder"):
        load_cohort(scans("a"), options=TableOptions(images="{id}", masks="{id}_roi"))


def suggested(folder):
    with pytest.raises(InputError, match="no scans in a known layout") as refusal:
        found(folder)
    images, masks = re.search(r'Try --images "(.*)" --masks "(.*)"', str(refusal.value)).groups()
    return str(refusal.value), found(folder, images=images, masks=masks)


@pytest.mark.parametrize(
    "paths",
    [
        ("mr/scan-{}.nii.gz", "contours/drawn_{}_final.nii.gz"),
        ("study/{}/MR/ax_T2_tse.nii", "study/{}/ROI/outline.nii", "study/{}/MR/ax_T1.nii"),
        ("site{1}/{0}/T2.nii", "site{1}/{0}/mask.nii"),
        ("{0}/series_{1}7.nrrd", "{0}/seg_{1}9.nrrd"),
        ("imagesTr/{}_0000.nii", "labelsTr/{}.nii"),
    ],
    ids=lambda paths: paths[0],
)
def test_an_unknown_folder_gets_a_pattern_that_works(tmp_path, paths):
    expected = build(tmp_path, *paths)
    message, cohort = suggested(tmp_path)
    assert rows(cohort) == expected
    assert paths[1].format(IDS[0], 0) in message and "pairs 3 scans" in message


def test_visit_folders_are_not_suggested_as_patients(tmp_path):
    visits = ("a/2020-01-05", "a/2020-06-01", "b/2021-02-03")
    touch(tmp_path, *(f"{visit}/{name}.nii" for visit in visits for name in ("T2", "mask")))
    assert suggested(tmp_path)[1].table["patient"].tolist() == ["a", "b"]
