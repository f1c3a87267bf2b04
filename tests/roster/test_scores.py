"""Tables that name no scans, columns as numbers, and DataFrames that hold images."""

import nibabel
import numpy as np
import pandas as pd
import pytest
import SimpleITK as sitk

from tests.roster.build import said, scans, times, write
from tumorhet._core._csv import csv_bytes
from tumorhet._roster import TableOptions, load_cohort
from tumorhet.cohort._exclude import without
from tumorhet.errors import InputError


def scores(folder, text, **options):
    path = write(folder / "features.csv", text.replace("|", "\n"))
    return load_cohort(path, scans=False, options=TableOptions(**options))


@pytest.mark.parametrize("form", ["csv", "semicolons", "frame"])
def test_every_digit_survives(tmp_path, form):
    rng = np.random.default_rng(0)
    values = np.r_[rng.normal(size=60) * 10.0 ** rng.integers(-30, 30, 60), 1.283, 2.0, np.nan]
    table = pd.DataFrame({"id": [f"{n:03}" for n in range(len(values))], "x": values})
    source = {
        "csv": write(tmp_path / "a.csv", csv_bytes(table)),
        "semicolons": write(tmp_path / "b.csv", table.to_csv(index=False, sep=";", decimal=",")),
        "frame": table,
    }[form]
    np.testing.assert_array_equal(load_cohort(source, scans=False).numbers("X"), values)


def test_scores_join_a_clinical_table_and_may_have_a_label():
    table = pd.DataFrame({"id": ["a", "b"], "label": ["low", "high"], "x": [1.5, 2]})
    clinical = pd.DataFrame({"id": ["b", "a"], "os_days": [6, 5], "event": [0, 1], "series": 3})
    cohort = load_cohort(table, clinical=clinical, scans=False)
    assert (times(cohort), cohort.warnings) == ([(5, 1), (6, 0)], ())
    assert cohort.column("label").tolist() == ["low", "high"]
    assert list(cohort.editable()) == ["id", "survival_days", "event", "label", "x", "series"]
    assert cohort.numbers("survival_days").tolist() == [5, 6]


def test_visits_and_readers_of_scores(tmp_path):
    cohort = scores(tmp_path, "patient,visit,x|a,2,5|a,1,4|b,1,3", repeats="change")
    assert [visit.id for visit in cohort.visits["a"]] == ["a_1", "a_2"] and cohort.problems == ()
    readers = "id,reader,x|a,Ann,5|a,Bo,4"
    assert said(scores(tmp_path, readers).problems, "several rows", "--repeats all")
    assert scores(tmp_path, readers, repeats="all").patient_of == {"a_Ann": "a", "a_Bo": "a"}


def test_scores_need_ids_or_paths(tmp_path):
    cohort = scores(tmp_path, "Image,Mask,x|d/a.nii,d/a_seg.nii,1|d/b.nii,d/b_seg.nii,2")
    assert (cohort.table["id"].tolist(), cohort.extra_columns) == (["a", "b"], ("x",))
    with pytest.raises(InputError, match="--id-column"):
        scores(tmp_path, "Nr,x|a,1")
    with pytest.raises(InputError, match="is a folder"):
        load_cohort(tmp_path, scans=False)


def test_a_cell_that_is_no_number_is_named(tmp_path):
    text = "id;x|a;1,5|b;1.283|c;NP|d;-"
    cohort = scores(tmp_path, text)
    with pytest.raises(InputError, match=r"csv, row 4, column 'x': 'NP', for c.*-values NP"):
        cohort.numbers("x")
    np.testing.assert_array_equal(without(cohort, ("c",))[0].numbers("x"), [1.5, 1283, np.nan])
    told = scores(tmp_path, text, missing_values="NP")
    np.testing.assert_array_equal(told.numbers("x"), [1.5, 1283, np.nan, np.nan])


def test_a_clinical_cell_is_named_in_its_own_table(tmp_path):
    clinical = write(tmp_path / "clinical.csv", 'id,ki67,size\nz,1,1\na,<5,"1,283"\na,<5,')
    cohort = load_cohort(scans("a"), clinical=clinical)
    with pytest.raises(InputError, match=r"clinical.csv, row \d, column 'ki67': '<5'"):
        cohort.numbers("ki67")
    with pytest.raises(InputError, match=r"row 3, column 'size': '1,283'.*--decimal"):
        cohort.numbers("size")


def holding(image):
    table = scans("a").astype(object)
    table.at[0, "image"] = image
    return table


@pytest.fixture
def stored(tmp_path):
    nibabel.Nifti1Image(np.ones((3, 3, 3), "f4"), np.eye(4)).to_filename(tmp_path / "a.nii.gz")
    return nibabel.load(tmp_path / "a.nii.gz")


def test_an_image_as_nibabel_loaded_it_stands_for_its_file(tmp_path, stored):
    assert load_cohort(holding(stored)).table["image"][0] == str(tmp_path / "a.nii.gz")


@pytest.mark.parametrize(
    "change",
    [
        lambda image: image.get_fdata().fill(0),
        lambda image: image.affine.fill(2),
        lambda image: image.header.set_zooms((2, 2, 2)),
        lambda image: image.set_filename("other.nii"),
        lambda image: image.slicer[:2],
        lambda image: np.ones((3, 3, 3)),
        lambda image: sitk.Image(3, 3, 3, sitk.sitkUInt8),
    ],
)
def test_any_other_object_is_refused_in_one_line(stored, change):
    changed = change(stored)
    with pytest.raises(InputError, match=r"^[^\n]{,40}the image of 'a' [^\n]{,90}give the path.$"):
        load_cohort(holding(stored if changed is None else changed))


def test_a_row_for_each_region_becomes_a_column_for_each():
    table = pd.DataFrame(
        {"id": list("baa"), "region": ["rim", "rim", "core"], "x": [3, 2, 1.5], "age": [6, 5, 5]}
    )
    cohort = load_cohort(table.set_index(["id", "region"]), scans=False)
    assert (cohort.regions, cohort.problems, cohort.warnings) == (("core", "rim"), (), ())
    numbers = [cohort.numbers(name) for name in cohort.extra_columns]
    assert cohort.extra_columns == ("age", "core_x", "rim_x")
    np.testing.assert_array_equal(numbers, [[5, 6], [1.5, np.nan], [2, 3]])
    twice = pd.concat([table, table.assign(x=9)])
    assert said(load_cohort(twice, scans=False).problems, "several rows", "core_x")
    assert load_cohort(table[:2], scans=False).extra_columns == ("region", "x", "age")


@pytest.mark.parametrize(
    ("text", "repeats"),
    [
        (text, repeats)
        for text in (
            "id,patient,visit,image,mask,arm|z,a,1,1,m,x|y,a,2,2,m,x|b,b,1,3,m,y",
            "patient,visit,image_flair,mask,arm|a,2020-02-01,1,m,x|a,2020-01-01,2,m,x|b,,3,m,y",
            "Image,Mask,arm|a.nii,a_m.nii,x|b.nii,b_m.nii,y",
        )
        for repeats in ("first", "all", "change")
    ]
    + [("id,image,mask,arm|a,1,r1,x|a,1,r2,x|b,2,r1,y", "all")],
)
def test_scores_beside_their_cohort_table_are_the_same_cohort(tmp_path, text, repeats):
    path = write(tmp_path / "cohort.csv", text.replace("|", "\n"))
    options = TableOptions(repeats=repeats, sequence="flair" if "flair" in text else "t2")
    analysed = load_cohort(path, options=options)
    measured = load_cohort(path, options=options, every_row=True).table[["id"]].assign(x=1)
    again = load_cohort(measured, clinical=path, scans=False, options=TableOptions(repeats=repeats))
    assert again.problems == () and again.table[["id", "arm"]].equals(analysed.table[["id", "arm"]])
    for name in ("patient_of", "visits", "unpaired", "left_out"):
        assert getattr(again, name) == getattr(analysed, name)


def test_scores_of_patients_beside_a_table_of_their_regions():
    batch = scans("a", "a", label=[1, 2], arm="x")
    cohort = load_cohort(pd.DataFrame({"id": ["a"], "x": 1}), clinical=batch, scans=False)
    assert (cohort.problems, cohort.column("arm").tolist()) == ((), ["x"])


def test_spellings_of_one_category_and_drawn_lines(tmp_path):
    text = "```|id,region,x,site|---,---,---,---|a,Core,1,Zürich|a,rim,2,Zu\u0308rich|b,core,3,|```"
    cohort = scores(tmp_path, text)
    assert (cohort.regions, cohort.numbers("core_x").tolist()) == (("core", "rim"), [1, 3])
    assert cohort.column("site").tolist() == ["Zürich", ""]
