"""Several sequences of each patient, from tables and folders."""

from pathlib import Path

import pandas as pd
import pytest

from tests.roster.build import assert_reads_back, load, said, scans, touch
from tumorhet._roster import TableOptions, load_cohort
from tumorhet.errors import InputError

TABLE = """id,Image T2w,image_T1Gd,image_ADC,mask,grade,image_quality
a,a2.nii,a1.nii,aa.nii,a.nii,high,good/fair
b,b2.nii,,ba.nii,b.nii,low,/"""


def names(cohort):
    rows = cohort.table.to_dict("records")
    return [{name: Path(i.path).name for name, i in cohort.images(row).items()} for row in rows]


@pytest.mark.parametrize("given", ["T2w, T2_FLAIR,t1+c,T2*,t2", ["t2", "t2f", "T1Gd", "t2star"]])
def test_names_are_folded_and_keep_their_order(given):
    assert TableOptions(sequence=given).sequence == "t2,flair,t1ce,t2star"


def test_a_column_for_each_sequence(tmp_path):
    cohort = load(tmp_path, TABLE, sequence="adc,t1ce")
    assert names(cohort) == [{"adc": "aa.nii", "t1ce": "a1.nii"}, {"adc": "ba.nii", "t1ce": ""}]
    assert cohort.table["image"][0] == str(tmp_path / "aa.nii")
    assert cohort.table["image_t1ce"].tolist() == [str(tmp_path / "a1.nii"), ""]
    assert (cohort.sequences, cohort.problems, cohort.warnings) == (("adc", "t1ce"), (), ())
    assert cohort.extra_columns == ("grade", "image_quality")
    (tmp_path / "out").mkdir()
    assert_reads_back(cohort, tmp_path / "out")
    assert load_cohort(tmp_path / "out/saved.csv").table["image"][0] == str(tmp_path / "a2.nii")


def test_one_sequence_of_several(tmp_path):
    assert names(load(tmp_path, TABLE)) == [{"t2": "a2.nii"}, {"t2": "b2.nii"}]
    cohort = load(tmp_path, TABLE, sequence="t1ce")
    assert [(p.id, p.fatal) for p in cohort.problems] == [("b", False)]
    assert_reads_back(cohort, tmp_path)


def test_the_image_column_stays_the_default(tmp_path):
    text = "id,image,image_t2,image_flair,mask\na,plain.nii,t2.nii,flair.nii,m.nii"
    cohort = load(tmp_path, text)
    assert names(cohort) == [{"t2": "plain.nii"}] and said(cohort.warnings, "'image_t2'")
    both = load(tmp_path, text, sequence="flair,t2")
    assert names(both) == [{"flair": "flair.nii", "t2": "t2.nii"}] and both.extra_columns == ()
    assert_reads_back(both, tmp_path)


@pytest.mark.parametrize(
    ("header", "sequence", "message"),
    [
        ("image,image_flair", "t2,flair", "no column image_t2"),
        ("image_t1,image_flair", "t2", "no column image_t2.*'image_t1', 'image_flair'"),
        ("image_t1c,image_t1gd", "t1ce", "'image_t1c', 'image_t1gd', which are all t1ce"),
    ],
)
def test_a_sequence_needs_one_column(tmp_path, header, sequence, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, f"id,mask,{header}\na,m.nii,1.nii,2.nii", sequence=sequence)


def test_one_file_is_not_two_sequences_unless_it_holds_both(tmp_path):
    text = "id,mask,image_t2,image_flair{}\na,m.nii,dicom,dicom{}"
    cohort = load(tmp_path, text.format("", ""), sequence="t2,flair")
    assert said(cohort.problems, "'a' (t2) and 'a' (flair) have the same image")
    cohort = load(tmp_path, text.format(",series_flair,series_t2", ",4,3"), sequence="t2,flair")
    images = cohort.images(cohort.table.iloc[0])
    assert (images["t2"].series, images["flair"].series, cohort.problems) == ("3", "4", ())
    assert_reads_back(cohort, tmp_path)


def test_columns_of_paths_do_not_pass_to_the_results():
    clinical = pd.DataFrame({"id": ["a"], "report": ["C:\\Users\\a.pdf"], "seen": ["1/2/2020"]})
    cohort = load_cohort(scans("a", folder="/data/a", t1="a_t1.nii.gz"), clinical=clinical)
    assert cohort.extra_columns == ("seen",)


@pytest.mark.parametrize(
    ("image", "words", "mask"),
    [
        ("sub-{0}_{1}.nii", ("t2", "flair"), "sub-{0}_seg.nii"),
        ("sub-{0}/anat/sub-{0}_{1}.nii", ("T2w", "FLAIR"), "derivatives/m/sub-{0}_mask.nii"),
    ],
)
def test_a_folder_gives_each_sequence(tmp_path, image, words, mask):
    t2, flair = words
    touch(tmp_path, *(path.format(id, t2) for id in "abc" for path in (image, mask)))
    touch(
        tmp_path,
        image.format("a", flair),
        image.format("c", flair),
        image.format("c", flair) + ".gz",
    )
    cohort = load_cohort(tmp_path, options=TableOptions(sequence="t2,flair"))
    assert [row["flair"] for row in names(cohort)] == [f"sub-a_{flair}.nii", "", ""]
    assert cohort.problems == () and said(cohort.warnings, "could be the FLAIR image of sub-c")
    assert_reads_back(cohort, tmp_path)
    with pytest.raises(InputError, match="no T1CE image"):
        load_cohort(tmp_path, options=TableOptions(sequence="t2,t1ce"))
