"""BraTS and BIDS folders, built of empty files: pairing goes by name alone."""

import pytest

from tests.roster.build import assert_reads_back, pairs, said, times, touch, write
from tumorhet._core import limits
from tumorhet._roster import TableOptions, load_cohort
from tumorhet.errors import InputError, LimitError


def found(folder, **options):
    return load_cohort(folder, options=TableOptions(**options))


OLD, VSD = "t1 t1ce t2 flair", "T1 T1c T2 Flair"
NEW = "t1n t1c t2w t2f"
# The id; the image's path; its words for T1, enhanced T1, T2 and FLAIR; the mask's path.
NAMINGS = [
    (
        "HG_0001",
        "Image_Data/HG/0001/VSD.Brain.XX.O.MR_{0}/VSD.Brain.XX.O.MR_{0}.687.mha",
        VSD,
        "Image_Data/HG/0001/VSD.Brain_3more.XX.XX.OT/VSD.Brain_3more.XX.XX.OT.6560.mha",
    ),
    ("BRATS_HG0001", "p/BRATS_HG0001_{}.mha", "T1 T1C T2 FLAIR", "p/BRATS_HG0001_truth.mha"),
    (
        "brats_tcia_pat153_0109",
        "HGG/{id}/VSD.Brain.XX.O.MR_{0}.1/VSD.Brain.XX.O.MR_{0}.1.mha",
        VSD,
        "HGG/{id}/VSD.Brain_3more.XX.O.OT.2/VSD.Brain_3more.XX.O.OT.2.mha",
    ),
    ("Brats17_2013_2_1", "HGG/{id}/{id}_{}.nii.gz", OLD, "HGG/{id}/{id}_seg.nii.gz"),
    ("BraTS19_TCIA10_1_1", "LGG/{id}/{id}_{}.nii.gz", OLD, "LGG/{id}/{id}_seg.nii.gz"),
    ("BraTS20_Training_001", "{id}/{id}_{}.nii", OLD, "{id}/{id}_seg.nii"),
    ("BraTS2021_00000", "{id}/{id}_{}.nii.gz", OLD, "{id}/{id}_seg.nii.gz"),
    ("BraTS-GLI-00000-000", "{id}/{id}-{}.nii.gz", NEW, "{id}/{id}-seg.nii.gz"),
    ("BraTS-GLI-00005-100", "data/{id}/{id}-{}.nii.gz", NEW, "data/{id}/{id}-seg.nii.gz"),
    (
        "UPENN-GBM-00001_11",
        "images_structural/{id}/{id}_{}.nii.gz",
        "T1 T1GD T2 FLAIR",
        "images_segm/{id}_segm.nii.gz",
    ),
    (
        "UCSF-PDGM-0004",
        "{id}_nifti/{id}_{}.nii.gz",
        "T1 T1c T2 FLAIR",
        "{id}_nifti/{id}_tumor_segmentation.nii.gz",
    ),
    ("own é 1", "{id}_{}.nrrd", OLD, "{id}_seg.nrrd"),
]


@pytest.mark.parametrize(("id", "image", "words", "mask"), NAMINGS, ids=[n[0] for n in NAMINGS])
def test_brats_namings(tmp_path, id, image, words, mask):
    images = [image.format(word, id=id) for word in words.split()]
    mask = mask.format(id=id)
    touch(tmp_path, *images, mask, "README.txt", f"._{id}_t2.nii.gz", f"{id}_T2_bias.nii.gz")
    for sequence, expected in zip(OLD.split(), images, strict=True):
        cohort = found(tmp_path, sequence=sequence)
        assert cohort.table[["id", "image", "mask"]].to_numpy().tolist() == [
            [id, str(tmp_path / expected), str(tmp_path / mask)]
        ]
        assert (cohort.problems, cohort.warnings) == ((), ())
    default = found(tmp_path)
    assert default.table["image"][0] == str(tmp_path / images[2]) and default.assembled
    assert_reads_back(default, tmp_path)


def test_one_number_in_two_grades_is_two_patients(tmp_path):
    for grade in ("HGG", "LGG"):
        case = tmp_path / grade / "brats_2013_pat0001_1"
        touch(case, "VSD.Brain.XX.O.MR_T2.1.mha", "VSD.Brain_3more.XX.O.OT.2.mha")
    assert list(pairs(found(tmp_path))) == ["HGG_brats_2013_pat0001_1", "LGG_brats_2013_pat0001_1"]


def test_ambiguous_and_missing_files_cost_one_patient_each(tmp_path):
    touch(tmp_path, "a_t2.nii", "a_t2.nii.gz", "a_seg.nii", "b_t2.nii.gz", "c_seg.nii")
    touch(tmp_path, "d_t2.nii.gz", "d_seg.nii")
    cohort = found(tmp_path)
    assert pairs(cohort) == {
        "a": ("", "a_seg.nii"),
        "b": ("b_t2.nii.gz", ""),
        "c": ("", "c_seg.nii"),
        "d": ("d_t2.nii.gz", "d_seg.nii"),
    }
    assert [(p.id, p.fatal) for p in cohort.problems] == [(id, False) for id in "abc"]
    assert said(cohort.problems, "a_t2.nii, a_t2.nii.gz", "--image-name")
    assert pairs(found(tmp_path, image_name=".gz"))["a"][0] == "a_t2.nii.gz"
    assert_reads_back(cohort, tmp_path)


def test_upenn_prefers_corrected_masks_and_says_where_there_is_none(tmp_path):
    one, two = "UPENN-GBM-00001_11", "UPENN-GBM-00002_11"
    touch(tmp_path, f"images_segm/{one}_segm.nii.gz")
    for id in (one, two):
        touch(tmp_path, f"{id}_T2.nii.gz", f"automated_segm/{id}_automated_approx_segm.nii.gz")
    cohort = found(tmp_path)
    assert ["approx" in mask for mask in cohort.table["mask"]] == [False, True]
    assert said(cohort.warnings, "automatic mask", two)
    assert all("approx" in mask for mask in found(tmp_path, mask_name="automated").table["mask"])


def test_a_folders_own_table_is_used_unless_the_layout_is_public(tmp_path):
    touch(tmp_path, "a_t2.nii", "a_seg.nii")
    write(tmp_path / "cohort.csv", "id,image,mask,survival_days,event\na,a_t2.nii,a_seg.nii,5,1")
    cohort = found(tmp_path)
    assert times(cohort) == [(5, 1)] and said(cohort.notes, "neither") and not cohort.assembled
    assert said(found(tmp_path, sequence="flair").warnings, "--sequence", "no effect")
    touch(tmp_path, "BraTS2021_00000_t2.nii", "BraTS2021_00000_seg.nii")
    cohort = found(tmp_path)
    assert list(pairs(cohort)) == ["BraTS2021_00000"]
    assert said(cohort.notes, "cohort.csv is not read") and said(cohort.warnings, "a_t2.nii")


def test_unusable_folders(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no scans in a known layout"):
        found(tmp_path)
    touch(tmp_path, "a_flair.nii", "a_seg.nii")
    with pytest.raises(InputError, match=r"no T2 image.*--sequence"):
        found(tmp_path)
    monkeypatch.setattr(limits, "MAX_TABLE_ROWS", 1)
    with pytest.raises(LimitError):
        found(tmp_path)


def test_links_are_followed_but_not_in_circles(tmp_path):
    touch(tmp_path, "store/a_t2.nii", "store/a_seg.nii", "study/notes.txt")
    (tmp_path / "study/a").symlink_to(tmp_path / "store")
    (tmp_path / "store/back").symlink_to(tmp_path / "study")
    assert pairs(found(tmp_path / "study")) == {"a": ("a_t2.nii", "a_seg.nii")}


def bids(folder, *names, under=""):
    for name in names:
        levels = [part for part in name.split("_") if part.startswith(("sub-", "ses-"))]
        touch(folder / under, "/".join([*levels, "anat", f"{name}.nii.gz"]))


def masks(folder, *names):
    bids(folder, *names, under="derivatives/manual")


def stems(cohort):
    return {id: [name.split(".")[0] for name in pair] for id, pair in pairs(cohort).items()}


@pytest.mark.parametrize(
    "mask",
    [
        "desc-tumor_mask",
        "space-orig_label-L_mask",
        "space-T2w_dseg",
        "T2w_label-braintumour_seg",
        "T2w_lesion-manual",
    ],
)
def test_bids_takes_the_tumour_mask_in_the_images_space(tmp_path, mask):
    bids(tmp_path, "sub-01_T1w", "sub-01_T2w", "sub-01_FLAIR")
    masks(tmp_path, f"sub-01_{mask}", "sub-01_desc-brain_mask", "sub-01_desc-preproc_T2w")
    masks(tmp_path, "sub-01_space-MNI152Lin_desc-tumor_mask", "sub-01_space-T1w_desc-tumor_mask")
    bids(tmp_path, "sub-01_dseg", under="derivatives/fmriprep")
    clinical = write(tmp_path / "participants.tsv", "participant_id\tos_days\tdead\nsub-01\t5\t1")
    cohort = load_cohort(tmp_path, clinical=clinical)
    assert stems(cohort) == {"sub-01": ["sub-01_T2w", f"sub-01_{mask}"]}
    assert times(cohort) == [(5, 1)] and cohort.warnings == ()
    assert said(cohort.notes, f"sub-*_{mask}.nii.gz (1)")


def test_bids_never_takes_a_brain_or_template_mask_for_want_of_another(tmp_path):
    bids(tmp_path, "sub-01_T2w")
    masks(tmp_path, "sub-01_desc-brain_mask", "sub-01_space-MNI152Lin_desc-tumor_mask")
    cohort = found(tmp_path)
    assert stems(cohort) == {"sub-01": ["sub-01_T2w", ""]}
    assert said(cohort.problems, "no mask", "desc-brain_mask")


def test_bids_contrast_and_a_mask_from_another_sequence(tmp_path):
    bids(tmp_path, "sub-01_T1w", "sub-01_ce-gad_T1w", "sub-01_T2w")
    masks(tmp_path, "sub-01_space-T1w_mask")
    assert stems(found(tmp_path, sequence="t1"))["sub-01"][0] == "sub-01_T1w"
    assert stems(found(tmp_path, sequence="t1ce"))["sub-01"][0] == "sub-01_ce-gad_T1w"
    assert said(found(tmp_path).warnings, "drawn on another sequence", "sub-01")


def test_bids_runs_and_raters_are_never_guessed(tmp_path):
    bids(tmp_path, *(f"sub-{s}_run-{run}_T2w" for s in "ab" for run in "12"))
    bids(tmp_path, "sub-c_T2w", "sub-d_run-1_T2w")
    masks(tmp_path, "sub-a_run-2_mask", "sub-b_mask", "sub-d_run-2_mask", "sub-e_mask")
    masks(tmp_path, "sub-c_desc-rater1_mask", "sub-c_desc-rater2_mask")
    cohort = found(tmp_path)
    assert stems(cohort) == {
        "sub-a": ["sub-a_run-2_T2w", "sub-a_run-2_mask"],
        "sub-b": ["", "sub-b_mask"],
        "sub-c": ["sub-c_T2w", ""],
        "sub-d": ["sub-d_run-1_T2w", ""],
    }
    assert [problem.id for problem in cohort.problems] == ["sub-b", "sub-c", "sub-d"]
    assert said(cohort.warnings, "no anatomical image", "sub-e")
    assert stems(found(tmp_path, mask_name="rater2"))["sub-c"][1] == "sub-c_desc-rater2_mask"


def test_bids_sessions(tmp_path):
    sessions = ["sub-a_ses-1", "sub-a_ses-2", "sub-b_ses-1", "sub-c_ses-1", "sub-c_ses-2"]
    bids(tmp_path, *(f"{session}_T2w" for session in sessions))
    masks(tmp_path, "sub-a_ses-1_mask", "sub-a_ses-2_mask", "sub-b_mask", "sub-c_ses-2_mask")
    cohort = found(tmp_path)
    assert stems(cohort) == {
        "sub-a_ses-1": ["sub-a_ses-1_T2w", "sub-a_ses-1_mask"],
        "sub-b": ["sub-b_ses-1_T2w", "sub-b_mask"],
        "sub-c_ses-2": ["sub-c_ses-2_T2w", "sub-c_ses-2_mask"],
    }
    assert (list(cohort.left_out), cohort.problems) == (["sub-a_ses-2", "sub-c_ses-1"], ())
