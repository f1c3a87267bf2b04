"""Whatever the input, the result is a sound table or one of the project's own errors."""

import io
import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.roster.build import assert_reads_back, scans, touch, write
from tests.roster.test_join import LAYOUTS
from tests.sheets.test_files import SAVED_AS, as_text
from tumorhet._roster import CORE_COLUMNS, TableOptions, load_cohort
from tumorhet.errors import InputError

NAMES = [
    *("id", "ID", "image", "mask", "label", "patient_id", "site", "#", ""),
    *("survival_days", "survival_months", "time", "OS", "OS.time", "OS_MONTHS", "days_to_death"),
    *("days_to_last_follow_up", "event", "status", "censored", "OS_STATUS", "vital_status"),
    *("patient", "visit", "image_t2", "date of diagnosis", "date of death", "last contact", "pfs"),
]
VALUES = [
    *("a", "b", "A", "sub-a", "007", "TCGA-02-0001", "UPENN-GBM-1_21", "~/x", "..", "/"),
    *("0", "1", "2", "-0", "1.5", "1,5", "1,283", "1.283", "1e999", "1e-999", "²", "٣"),
    *("", "NA", "'--", "Dead", "Alive", "ALIVE (3 days later)", "#x", "=1", "'=1", '"'),
    *("2020-01-05", "01/02/2020", "13/02/20", "pre", "DOD"),
]
names = st.sampled_from(NAMES) | st.text(max_size=3)
values = st.sampled_from(VALUES) | st.text(max_size=4)
typed = values | st.none() | st.floats() | st.integers() | st.booleans() | st.dates()
typed |= st.timedeltas() | st.binary(max_size=2) | st.lists(st.integers(), max_size=2)
options = st.just(TableOptions()) | st.builds(
    TableOptions,
    id_column=st.sampled_from([None, "site"]),
    time_column=st.sampled_from([None, "time", "none", "#"]),
    event_column=st.sampled_from([None, "censored", "none"]),
    time_unit=st.sampled_from([None, "years"]),
    repeats=st.sampled_from(["first", "change"]),
    event_values=st.sampled_from([(), ("2",)]),
    decimal=st.sampled_from([None, ",", "."]),
    encoding=st.sampled_from([None, "utf-16", "shift-jis", "utf-7"]),
)


@st.composite
def tables(draw, cells):
    header = ["id", "image", "mask", *draw(st.lists(names, max_size=4))]
    row = st.lists(cells, min_size=len(header), max_size=len(header))
    return [header, *draw(st.lists(row, min_size=1, max_size=4))]


@st.composite
def damaged(draw, originals):
    data = draw(st.sampled_from(originals))
    data = bytearray(data if isinstance(data, bytes) else data.encode())
    pieces = st.binary(max_size=4) | st.sampled_from([b'"', b",", b"\n", b"\t", b"#", b"9" * 9])
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        data[start : start + draw(st.integers(0, 12))] = draw(pieces)
    return bytes(data)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def check(source, **arguments):
    try:
        cohort = load_cohort(source, **arguments)
    except InputError as error:
        assert str(error)
        return None
    table = cohort.table
    assert tuple(table.columns[: len(CORE_COLUMNS)]) == CORE_COLUMNS and table.columns.is_unique
    assert table["id"].tolist() == sorted(set(table["id"]) - {""})
    assert table["survival_days"].dropna().between(0, 44_000).all()
    assert table["event"].dropna().isin([0, 1]).all()
    text = table.drop(columns=["survival_days", "event"]).to_numpy().ravel()
    assert all(isinstance(cell, str) for cell in text)
    return cohort


def check_both_roles(source, options):
    check(source, options=options)
    check(scans("a", "b", "007", "TCGA-ZZ-0001", site="x"), clinical=source, options=options)


SAMPLES = [*SAVED_AS.values(), *(text for _, text in LAYOUTS.values())]


@settings(max_examples=200)
@given(damaged(SAMPLES) | st.binary(max_size=60), options)
def test_damaged_files(folder, data, options):
    check_both_roles(write(folder / "table", data), options)


@given(st.data())
def test_workbooks_with_damaged_parts(folder, data):
    with zipfile.ZipFile(io.BytesIO(SAVED_AS["xlsx"])) as original:
        parts = {name: original.read(name) for name in original.namelist()}
    name = data.draw(st.sampled_from(["xl/worksheets/sheet1.xml", "xl/workbook.xml"]))
    parts[name] = data.draw(damaged([parts[name]]))
    with zipfile.ZipFile(folder / "book.xlsx", "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    check(folder / "book.xlsx")


@settings(max_examples=100)
@given(tables(values), st.sampled_from(",;\t"), options)
def test_odd_cells(folder, rows, delimiter, options):
    check_both_roles(write(folder / "table", as_text(rows, delimiter=delimiter)), options)


@given(tables(typed), options)
def test_odd_dataframes(rows, options):
    check_both_roles(pd.DataFrame(rows[1:], columns=rows[0], dtype=object), options)


@settings(max_examples=100)
@given(tables(st.sampled_from(VALUES)))
def test_row_order_does_not_matter_and_the_saved_table_reads_back(folder, rows):
    cohort = check(write(folder / "table", as_text(rows)))
    if cohort and len(cohort.table) and not any(problem.fatal for problem in cohort.problems):
        reverse = load_cohort(write(folder / "table", as_text([rows[0], *rows[:0:-1]])))
        pd.testing.assert_frame_equal(reverse.table, cohort.table)
        assert_reads_back(cohort, folder)


WORDS = ["sub-a", "ses-1", "T2w", "t2", "seg", "mask", "run-1", "space-", "-", "brats", "é", "{"]
file_names = st.lists(st.sampled_from(WORDS), min_size=1, max_size=4).map("_".join)
places = st.sampled_from(["", "HGG/", "sub-a/anat/", "derivatives/x/sub-a/", "images/", "masks/"])


@given(st.lists(st.tuples(places, file_names), max_size=6))
def test_odd_folders(tmp_path_factory, files):
    root = tmp_path_factory.mktemp("folder")
    touch(root, "sub-a/anat/sub-a_T2w.nii", *(f"{place}{name}.nii" for place, name in files))
    check(root)
    check(root / "sub-a")
    (root / "sub-a/anat/sub-a_T2w.nii").unlink()
    check(root)
