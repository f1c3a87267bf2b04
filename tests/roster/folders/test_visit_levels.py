"""Folders with a level for the visit, and folders that only look so."""

import re

import pytest

from tests.roster.build import assert_reads_back, pairs, said, touch, write
from tests.roster.folders.test_patterns import found, suggested
from tumorhet._roster import load_cohort

PATIENTS = ("P01", "P02", "P03")


def build(folder, image, mask, visits, patients=PATIENTS):
    paths = (path.format(p=p, v=v) for p in patients for v in visits for path in (image, mask))
    touch(folder, *paths)


def following(folder, warnings):
    """The cohort that the patterns in a warning give."""
    images, masks = re.search(r'Try --images "(.*)" --masks "(.*)"', " ".join(warnings)).groups()
    return found(folder, images=images, masks=masks)


def assert_first_visits(cohort):
    assert cohort.problems == () and len(cohort.left_out) >= 3
    assert cohort.table["patient"].tolist() == list(PATIENTS)


@pytest.mark.parametrize(
    ("visits", "folder", "mask"),
    [
        (("0", "1"), "{p}/{v}/", "gtv"),
        (("t0", "t3"), "{p}/{p}_{v}/", "mask"),
        (("week-002", "week-012"), "{v}/{p}/", "seg"),
    ],
)
def test_ids_made_of_a_patients_folder_and_a_visit(tmp_path, visits, folder, mask):
    study = tmp_path / "study"
    build(study, folder + "{p}_{v}_t2.nii", folder + f"{{p}}_{{v}}_{mask}.nii", visits)
    rows = "".join(f"{p}_{v},100,1\n" for p in PATIENTS for v in visits)
    cohort = load_cohort(study, clinical=write(tmp_path / "c.csv", f"id,os_days,event\n{rows}"))
    assert list(pairs(cohort)) == [f"{p}_{visits[0]}" for p in PATIENTS]
    assert said(cohort.warnings, "{visit}", "--images")
    assert_reads_back(found(study, repeats="change"), tmp_path, repeats="change")
    apart = found(study, images="**/{id}_t2", masks=f"**/{{id}}_{mask}")
    assert len(apart.table) == 6


@pytest.mark.parametrize(
    "visits", [("t0", "t1"), ("t1", "t2", "t3"), ("week-000", "week-012"), ("1", "2")]
)
@pytest.mark.parametrize(
    "paths",
    [
        ("{p}/{v}/T2.nii", "{p}/{v}/mask.nii"),
        ("all/{p}/{v}/MR/{p}_{v}_ax.nii", "all/{p}/{v}/ROI/outline.nii"),
    ],
)
def test_the_suggested_pattern_has_the_visit(tmp_path, visits, paths):
    build(tmp_path, *paths, visits)
    message, cohort = suggested(tmp_path)
    assert f"pairs {3 * len(visits)} scans" in message
    assert_first_visits(cohort)


@pytest.mark.parametrize("folder", ["{p}/{v}/", "{v}/"])
def test_one_id_in_several_visits_folders_gets_a_pattern(tmp_path, folder):
    build(tmp_path, folder + "{p}_t2.nii", folder + "{p}_seg.nii", ("baseline", "followup"))
    assert_first_visits(following(tmp_path, found(tmp_path).warnings))


def test_ids_that_do_not_show_their_patient_get_a_warning(tmp_path):
    build(tmp_path, "{p}/{v}/x{v}{p}_t2.nii", "{p}/{v}/x{v}{p}_seg.nii", ("v1", "v2"))
    assert said(found(tmp_path).warnings, "different patient", "{visit}")


@pytest.mark.parametrize("sites", [("siteA", "siteB"), ("site1", "site2", "site3"), ("H1", "H2")])
def test_patients_who_are_numbered_within_a_site_stay_apart(tmp_path, sites):
    build(tmp_path, "{p}/{v}/{p}_{v}_t2.nii", "{p}/{v}/{p}_{v}_seg.nii", ("01", "02", "03"), sites)
    cohort = found(tmp_path)
    assert len(cohort.table) == 3 * len(sites) and not said(cohort.warnings, "{visit}")


def test_a_folder_for_each_sequence_is_no_visit(tmp_path):
    build(tmp_path, "{p}/{v}/scan.nii", "{p}/{v}/outline.nii", ("T1", "T2"))
    message, cohort = suggested(tmp_path)
    assert "{visit}" not in message
    assert all("/T2/" in path for column in ("image", "mask") for path in cohort.table[column])


def test_a_mask_that_is_passed_over_for_its_name_is_taken_by_the_suggested_pattern(tmp_path):
    build(tmp_path, "{p}/image.nii", "{p}/brain_seg.nii", [""])
    assert list(pairs(suggested(tmp_path)[1])) == list(PATIENTS)
