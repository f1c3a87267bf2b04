"""However a table was saved, it reads as the clean file does or says why it cannot."""

import codecs
import csv
import gzip
import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from tests.roster.build import load, said, times, write
from tumorhet._core import limits
from tumorhet._roster import TableOptions, load_cohort
from tumorhet.errors import InputError, LimitError

ROWS = [
    ["id", "image", "mask", "survival_days", "event", "site", "age"],
    ["007", "a é.nii", "a_seg.nii", 1283.5, 1, "Zürich", 52.25],
    ["NA", "b.nii", "b_seg.nii", 150, 0, "Leeds, UK", 61],
    ["p3", "c.nii", "c_seg.nii", None, None, None, 47.125],
]


def as_text(rows=ROWS, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return text.getvalue()


def as_workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def as_stata(version):
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0]).fillna({"site": ""})
    frame["event"] = pd.Categorical(["Dead", "Alive", None])
    data = io.BytesIO()
    frame.to_stata(data, write_index=False, version=version)
    return data.getvalue()


CLEAN = as_text()
FILLED = [["NA" if cell is None else cell for cell in row] for row in ROWS]
HEADER, BODY = CLEAN.split("\n", 1)
COMMAS = [[str(c).replace(".", ",") if isinstance(c, float) else c for c in row] for row in ROWS]
SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "two byte-order marks": codecs.BOM_UTF8 + CLEAN.encode("utf-8-sig"),
    "utf-16": as_text(delimiter="\t").encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "one windows byte in utf-8": CLEAN.encode().replace("ü".encode(), b"\xfc"),
    "semicolons and decimal commas": as_text(COMMAS, delimiter=";"),
    "quoted decimal commas": as_text(COMMAS),
    "separator line": "sep=;\n" + as_text(delimiter=";"),
    "bars": as_text(delimiter="|"),
    "all quoted": as_text(quoting=csv.QUOTE_ALL),
    "windows lines": as_text(lineterminator="\r\n") + "\x1a",
    "old mac lines": as_text(lineterminator="\r"),
    "title": "Glioma study, 2020; second export\n\n" + CLEAN,
    "padded title": "Survival,,,,,,\n,,,,,,\n" + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,,,,\n \n"),
    "empty columns": as_text([[None, *row, None] for row in ROWS]),
    "padding": as_text([[f" {'' if c is None else c}\xa0" for c in row] for row in ROWS]),
    "letter case": "ID,Image,MASK,Survival (Days),Event,site,age\n" + BODY,
    "comments": f"# id,image,mask as of May\n{HEADER}\n# second batch\n{BODY}",
    "commented header": "# " + CLEAN,
    "repeated header": as_text([*ROWS[:2], [name.upper() for name in ROWS[0]], *ROWS[2:]]),
    "rows reversed": as_text([ROWS[0], *ROWS[:0:-1]]),
    "protected id": CLEAN.replace("007", '="007"'),
    "whole numbers with a point": CLEAN.replace("150,0", "150.0,0.0").replace(",61", ",61.0"),
    "spaces": as_text(FILLED, delimiter=" "),
    "aligned with spaces": as_text(FILLED, delimiter=" ").replace(".nii ", ".nii    ") + "  ",
    "stata 10": as_stata(114),
    "stata 14": as_stata(118),
    "xlsx with decimal commas": as_workbook(data=COMMAS),
    "xlsx": as_workbook(data=ROWS),
    "xlsx with title and notes": as_workbook(notes=[["By the"]], data=[["Study"], [], *ROWS]),
}


def test_the_clean_file(tmp_path):
    cohort = load(tmp_path, CLEAN)
    assert times(cohort) == [(1283.5, 1), (150, 0), (None, None)]
    assert cohort.table["id"].tolist() == ["007", "NA", "p3"]
    assert cohort.table["site"].tolist() == ["Zürich", "Leeds, UK", ""]
    assert cohort.table["age"].tolist() == ["52.25", "61", "47.125"]
    assert cohort.warnings == ()


@pytest.mark.parametrize("form", SAVED_AS)
def test_another_form_reads_as_the_clean_file(tmp_path, form):
    cohort = load(tmp_path, SAVED_AS[form])
    pd.testing.assert_frame_equal(cohort.table, load(tmp_path, CLEAN).table, check_exact=True)
    assert cohort.problems == ()


def test_a_code_page_is_assumed_aloud_and_can_be_named(tmp_path):
    data = CLEAN.replace("Zürich", "Łódź").encode("cp1250")
    assert said(load(tmp_path, data).warnings, "Windows-1252", "--encoding")
    cohort = load(tmp_path, data, encoding="cp1250")
    assert (cohort.table["site"][0], cohort.warnings) == ("Łódź", ())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (HEADER, "no patients"),
        (b"\x5c\x01\0\0" + bytes(400), "not a text table"),
        (CLEAN.encode("utf-16")[:-1], "damaged"),
        (gzip.compress(CLEAN.encode()), "gzip"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "Save it as xlsx"),
        (b"$FL2@(#) IBM SPSS", "SPSS.*CSV"),
        (as_stata(118)[:400], "Stata"),
        ("id image mask site age\na a.nii m.nii   52", "spaces, but row 2"),
        (as_workbook(data=ROWS)[:900], "damaged"),
        (CLEAN.replace('UK"', "UK"), "row 3.*quotation mark"),
        ("id,image\na,a.nii", "no mask column.*'id', 'image'"),
        ("id,image,mask,Mask\na,a.nii,1.nii,2.nii", "2 different columns called 'mask'"),
    ],
    ids=range(13),
)
def test_an_unusable_file_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"cohort.csv.*{cause}"):
        load(tmp_path, content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: No such file"):
        load_cohort(tmp_path / "absent.csv")


def test_a_shifted_row_is_not_read(tmp_path):
    cohort = load(tmp_path, "id,image,mask,survival_months,event\na,a.nii,m.nii,12,1,0")
    assert said(cohort.problems, "row 2 has more cells") and cohort.problems[0].fatal
    assert cohort.table["survival_days"].isna().all()


def test_rows_that_are_cut_commented_or_swallowed_are_mentioned(tmp_path):
    assert said(load(tmp_path, CLEAN + "p4,d.nii,m.nii,12").warnings, "1 row shorter", "(5)")
    assert said(load(tmp_path, CLEAN.replace("p3", "#p3")).warnings, "1 row starting with #")
    ditto = 'id,image,mask,site\na,a.nii,m.nii,"\nb,b.nii,m.nii,"\n'
    assert said(load(tmp_path, ditto).warnings, "row 2", "whole rows")


def test_a_stray_quote_in_a_tab_separated_file_loses_no_row(tmp_path):
    cohort = load(tmp_path, 'id\timage\tmask\tnote\na\ta.nii\tm\t"big\nb\tb.nii\tm\tsmall\n')
    assert cohort.table["note"].tolist() == ['"big', "small"]


def test_two_sheets_of_patients_need_a_choice(tmp_path):
    path = write(tmp_path / "book.xlsx", as_workbook(first=ROWS[:2], second=[ROWS[0], ROWS[2]]))
    with pytest.raises(InputError, match=r"'first', 'second'.*--sheet"):
        load_cohort(path)
    with pytest.raises(InputError, match="no sheet 'third'"):
        load_cohort(path, options=TableOptions(sheet="third"))
    assert times(load_cohort(path, options=TableOptions(sheet="Second"))) == [(150, 0)]


def test_a_formula_without_a_result_is_mentioned(tmp_path):
    rows = [ROWS[0][:5], ["a", "a.nii", "m.nii", "=100+50", 1]]
    assert said(load(tmp_path, as_workbook(data=rows)).warnings, "formulas without stored")


@pytest.mark.parametrize("form", ["csv", "xlsx", "frame"])
@pytest.mark.parametrize(("limit", "size"), [("ROWS", 3), ("COLUMNS", 7), ("CELLS", 21)])
def test_size_limits_are_exact(tmp_path, monkeypatch, form, limit, size):
    source = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    if form != "frame":
        source = write(tmp_path / "table", CLEAN if form == "csv" else SAVED_AS["xlsx"])
    monkeypatch.setattr(limits, f"MAX_TABLE_{limit}", size)
    assert len(load_cohort(source).table) == 3
    monkeypatch.setattr(limits, f"MAX_TABLE_{limit}", size - 1)
    with pytest.raises(LimitError, match=f"limit of {size - 1} {limit.lower()}"):
        load_cohort(source)


def test_a_file_over_the_byte_limit_is_refused(tmp_path):
    with open(tmp_path / "sparse.csv", "wb") as file:
        file.truncate(limits.MAX_TABLE_BYTES + 1)
    with pytest.raises(LimitError, match="larger than the limit"):
        load_cohort(tmp_path / "sparse.csv")


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TABLE_BYTES", 100_000)
    path = write(tmp_path / "book.xlsx", SAVED_AS["xlsx"])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings2.xml", " " * 100_000)
    with pytest.raises(LimitError, match="unpacks"):
        load_cohort(path)


@pytest.mark.parametrize("delimiter", "\t ,")
def test_row_names_as_r_writes_them(tmp_path, delimiter):
    rows = [ROWS[0], *([str(number), *row] for number, row in enumerate(FILLED[1:], 4))]
    cohort = load(tmp_path, as_text(rows, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC))
    pd.testing.assert_frame_equal(
        cohort.table.drop(columns="column_1"), load(tmp_path, CLEAN).table
    )


def test_a_decimal_comma_in_every_row_is_not_taken_for_row_names(tmp_path):
    cohort = load(tmp_path, "id,image,mask,survival_months\n1,a.nii,m.nii,12,5\n2,b.nii,m.nii,3,5")
    assert said(cohort.problems, "row 2 has more cells")


def test_single_precision_in_stata_keeps_its_digits(tmp_path):
    frame = pd.DataFrame([["a", "a.nii", "m.nii", 11.76]], columns=[*ROWS[0][:3], "age"])
    frame.astype({"age": "float32"}).to_stata(tmp_path / "cohort.dta", write_index=False)
    assert load_cohort(tmp_path / "cohort.dta").table["age"][0] == "11.76"


def test_a_point_in_a_workbooks_text_may_mark_thousands(tmp_path):
    def read(time, age, **options):
        rows = [[*ROWS[0][:4], "age"], ["a", "a.nii", "m.nii", time, age]]
        return load(tmp_path, as_workbook(data=rows), **options)

    assert times(read("1.506", "39,5")) == [(1506, 1)]
    assert times(read(1.506, "39,5")) == times(read(1.506, 39, decimal=",")) == [(1.506, 1)]
    assert said(read("1.506", 39).problems, "1.506 or 1506", "--decimal")
    assert [read(9, age, decimal=",").table["age"][0] for age in ("2.100", 2.125)] == [
        "2100",
        "2.125",
    ]


def test_a_table_that_is_counted_first_is_read_whole_or_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("tumorhet._sheets._grid._CELLS_KEPT_UNCOUNTED", 10)
    assert len(load(tmp_path, CLEAN).table) == 3
    monkeypatch.setattr(limits, "MAX_TABLE_CELLS", 19)
    with pytest.raises(LimitError):
        load(tmp_path, CLEAN)
