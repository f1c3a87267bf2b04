"""Folders whose side files name their labels, from the folder to the measured voxels."""

import pytest

import tumorhet
from tests.imaging.heads import IMAGE, LABELS, TUMOUR
from tests.imaging.masks.test_names import DECATHLON, RENUMBERED, WITH_ORGAN, bids, put
from tests.roster.build import pairs, said, touch
from tumorhet._roster import TableOptions, load_cohort
from tumorhet.errors import InputError


def voxels(source, out, **scan):
    options = tumorhet.ScanOptions(**scan)
    results = tumorhet.analyze(source, out=out, scan=options, report=False, jobs=1)
    return results.patients["voxels"].tolist()


def test_a_run_follows_dataset_json_through_its_saved_table_and_its_cache(tmp_path):
    study, out = tmp_path / "study", tmp_path / "out"
    put(study / "imagesTr/c_0000.nii", IMAGE)
    put(study / "labelsTr/c.nii", RENUMBERED)
    put(study / "dataset.json", {"modality": {"0": "T2"}, "labels": DECATHLON})
    for source in (study, out / "cohort.csv"):
        assert voxels(source, out, label="edema") == [(LABELS == 2).sum()]
    swapped = DECATHLON | {"1": "enhancing tumour", "3": "edema"}
    put(study / "dataset.json", {"modality": {"0": "T2"}, "labels": swapped})
    assert voxels(study, out, label="edema") == [(LABELS == 4).sum()]


def test_a_bids_table_keeps_a_ventricle_out_and_marks_a_map_of_tissues(tmp_path):
    bids(tmp_path / "study", "T2w", IMAGE)
    for pipeline, names in (("manual", "Tumor\n2\tVentricle"), ("auto", "GM\n2\tSoft Tissue")):
        folder = tmp_path / "study/derivatives" / pipeline
        bids(folder, "dseg", WITH_ORGAN)
        put(folder / "dseg.tsv", f"index\tname\n1\t{names}\n")
    assert voxels(tmp_path / "study", tmp_path / "out") == [TUMOUR.sum()]


@pytest.mark.parametrize(
    ("ending", "fields"),
    [("label-BS_mask", {}), ("label-CBM_mask", {}), ("label-liver_mask", {}), ("mask", "Brain")],
)
def test_a_mask_of_another_structure_is_taken_only_when_it_is_named(tmp_path, ending, fields):
    mask = f"derivatives/manual/sub-01/anat/sub-01_{ending}"
    touch(tmp_path, "sub-01/anat/sub-01_T2w.nii", f"{mask}.nii")
    put(tmp_path / f"{mask}.json", fields and {"Type": fields})
    assert said(load_cohort(tmp_path).problems, ending, "--mask-name")
    assert load_cohort(tmp_path, options=TableOptions(mask_name=ending)).problems == ()


def test_a_sidecars_sources_choose_the_mask_and_the_run_or_give_a_warning(tmp_path):
    def mask(name, source):
        stem = f"derivatives/manual/sub-01/anat/sub-01_desc-{name}_mask"
        touch(tmp_path, f"{stem}.nii", f"sub-01/anat/sub-01_{source}.nii")
        put(tmp_path / f"{stem}.json", {"Sources": [f"bids:raw:sub-01/anat/sub-01_{source}.nii"]})

    touch(tmp_path, "sub-01/anat/sub-01_run-1_T2w.nii")
    mask("a", "T1w")
    assert said(load_cohort(tmp_path).warnings, "drawn on another sequence", "sub-01")
    mask("b", "run-2_T2w")
    cohort = load_cohort(tmp_path)
    assert pairs(cohort) == {"sub-01": ("sub-01_run-2_T2w.nii", "sub-01_desc-b_mask.nii")}
    assert cohort.warnings == ()


def test_a_brats_folder_gives_its_scheme_or_is_asked_once_before_any_scan_is_read(tmp_path):
    put(tmp_path / "known/Brats18_X_1_1_t2.nii", IMAGE)
    put(tmp_path / "known/Brats18_X_1_1_seg.nii", LABELS)
    assert voxels(tmp_path / "known", tmp_path / "a", label="enhancing") == [(LABELS == 4).sum()]
    # Empty files could not be read.
    names = (f"BraTS-PED-0000{n}-000-{kind}.nii" for n in "12" for kind in ("t2w", "seg"))
    touch(tmp_path / "unknown", *names)
    with pytest.raises(InputError, match=r"Nothing says which labels.*--label-scheme"):
        voxels(tmp_path / "unknown", tmp_path / "b", label="enhancing")
