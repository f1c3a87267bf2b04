"""Joining by id. The public layouts here are synthetic rows under those layouts' headers."""

import openpyxl
import pandas as pd
import pytest

from tests.roster.build import assert_reads_back, joined, said, scans, survival, times
from tumorhet._roster import load_cohort
from tumorhet.errors import InputError

TCGA = "TCGA-ZZ-0001 TCGA-ZZ-0002"
BIOTAB = """\
bcr_patient_uuid|bcr_patient_barcode|vital_status|last_contact_days_to|death_days_to
bcr_patient_uuid|bcr_patient_barcode|vital_status|days_to_last_followup|days_to_death
CDE_ID:|CDE_ID:2003301|CDE_ID:5|CDE_ID:3008273|CDE_ID:3165475
u1|TCGA-ZZ-0001|Dead|[Not Available]|487
u2|TCGA-ZZ-0002|Alive|974|[Not Applicable]"""
LAYOUTS = {
    "BraTS": ("x y", "BraTS19ID|Age|Survival\nx|60.463|487\ny|52.5|ALIVE (974 days later)"),
    "cBioPortal patient": (
        TCGA,
        """\
#Patient Identifier|Overall Survival Status|Overall Survival (Months)|Disease Free (Months)
#STRING|STRING|NUMBER|NUMBER
PATIENT_ID|OS_STATUS|OS_MONTHS|DFS_MONTHS
TCGA-ZZ-0001|1:DECEASED|16|3
TCGA-ZZ-0002|0:LIVING|32|4""",
    ),
    "cBioPortal web": (
        TCGA,
        """\
Study ID|Patient ID|Sample ID|Overall Survival (Months)|Overall Survival Status
gbm|TCGA-ZZ-0001|TCGA-ZZ-0001-01|16|1:DECEASED
gbm|TCGA-ZZ-0001|TCGA-ZZ-0001-02|16|1:DECEASED
gbm|TCGA-ZZ-0002|TCGA-ZZ-0002-01|32|0:LIVING""",
    ),
    "GDC": (
        TCGA,
        "cases.case_id|cases.submitter_id|demographic.days_to_death|demographic.submitter_id|"
        """demographic.vital_status|diagnoses.days_to_last_follow_up|treatments.treatment_type
u1|TCGA-ZZ-0001|487|d1|Dead|300.0|Surgery
u2|TCGA-ZZ-0002|'--|d2|Alive|'--|Surgery
u2|TCGA-ZZ-0002|'--|d2|Alive|974.0|Radiation""",
    ),
    "TCGA biotab": (TCGA, BIOTAB),
    "UPENN-GBM": (
        "UPENN-GBM-90001_11 UPENN-GBM-90002_11",
        """\
ID|Survival_from_surgery_days_UPDATED|Survival_Status|Survival_Censor
UPENN-GBM-90001_11|487|Deceased|Not Available
UPENN-GBM-90001_21|100|Deceased|Not Available
UPENN-GBM-90002_11|Not Available|Lost to Follow-up|974""",
    ),
    "UCSF-PDGM": (
        "UCSF-PDGM-0901 UCSF-PDGM-0902",
        "ID|Age at MRI|1-dead 0-alive|OS|BraTS21 ID\nUCSF-PDGM-901|60|1|487|\n"
        "UCSF-PDGM-902|50|0|974|BraTS2021_90000",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_known_layouts(tmp_path, layout):
    ids, text = LAYOUTS[layout]
    cohort = joined(tmp_path, ids, text.replace("|", "\t"))
    assert times(cohort) == [(487, 1), (974, 0)]
    assert said(cohort.notes, f"({layout} layout): id from") and cohort.assembled
    assert not said(cohort.warnings, "CDE_ID") and not said(cohort.warnings, "bcr_")
    assert_reads_back(cohort, tmp_path)


def test_cbioportal_with_its_columns_reordered(tmp_path):
    lines = LAYOUTS["cBioPortal patient"][1].splitlines()
    text = "\n".join("\t".join(line.split("|")[::-1]) for line in lines)
    assert times(joined(tmp_path, TCGA, text)) == [(487, 1), (974, 0)]


def test_tcga_cdr_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "ExtraEndpoints"
    book.active.append([None, "bcr_patient_barcode", "PFI.1", "PFI.time.1"])
    sheet = book.create_sheet("TCGA-CDR")
    names = "bcr_patient_barcode vital_status last_contact_days_to death_days_to OS OS.time PFI"
    sheet.append([None, *names.split()])
    sheet.append([1, "TCGA-ZZ-0001", "Dead", "#N/A", 400, 1, 487, 0])
    sheet.append([2, "TCGA-ZZ-0002", "Alive", "#N/A", "#N/A", 0, "#N/A", 1])
    book.save(tmp_path / "cdr.xlsx")
    cohort = load_cohort(scans(*TCGA.split()), clinical=tmp_path / "cdr.xlsx")
    assert times(cohort) == [(487, 1), (None, 0)]
    assert_reads_back(cohort, tmp_path)


def test_older_upenn_has_times_of_death_alone(tmp_path):
    text = "ID,Survival_from_surgery_days\nUPENN-GBM-90001_11,487\nUPENN-GBM-90002_11,Not Available"
    cohort = joined(tmp_path, "UPENN-GBM-90001_11 UPENN-GBM-90002_11", text)
    assert times(cohort) == [(487, 1), (None, None)] and said(cohort.warnings, "no event column")


def test_another_endpoint_does_not_borrow_the_layouts_event(tmp_path):
    text = "PATIENT_ID,OS_STATUS,OS_MONTHS,DFS_STATUS,DFS_MONTHS\na,0:LIVING,32,1:Recurred,16"
    with pytest.raises(InputError, match="--event-column"):
        joined(tmp_path, "a", text, time_column="DFS_MONTHS")
    options = {"event_column": "DFS_STATUS", "event_values": "1:Recurred"}
    assert times(joined(tmp_path, "a", text, time_column="DFS_MONTHS", **options)) == [(487, 1)]


def test_options_describe_any_other_layout(tmp_path):
    text = "Stand: Mai;\nNr;Dauer;Tod\na;1,5;ja\nb;2;nein"
    with pytest.raises(InputError, match="--id-column"):
        joined(tmp_path, "a b", text)
    with pytest.raises(InputError, match=r"no column 'Zeit' for --time-column.*'Dauer'"):
        joined(tmp_path, "a b", text, id_column="nr", time_column="Zeit")
    options = {"id_column": "nr", "time_column": "dauer", "event_column": "tod"}
    cohort = joined(tmp_path, "a b", text, time_unit="years", event_values="ja", **options)
    assert times(cohort) == [(547.875, 1), (730.5, 0)]


def test_unmatched_ids_are_counted_and_listed_and_their_faults_ignored(tmp_path):
    cohort = joined(tmp_path, "a b c", "id,survival_days,event\na,5,1\nx,-1,9\nx,3,1\ny,4,1\n,2,1")
    assert times(cohort) == [(5, 1), (None, None), (None, None)]
    assert said(cohort.warnings, "no row for 2 scans: b, c.")
    assert said(cohort.warnings, "2 ids with no scan: x, y.")
    assert said(cohort.warnings, "1 row with no id (6)")


def test_faults_in_a_matched_row_belong_to_the_scan(tmp_path):
    cohort = joined(tmp_path, "sub-a sub-b", "id,survival_days,event\na,-5,1\nb,3,1\nb,4,1")
    assert [(p.id, p.fatal) for p in cohort.problems] == [("sub-a", True), ("sub-b", True)]


@pytest.mark.parametrize(
    ("scan", "row"),
    [
        ("sub-01", "01"),
        ("01", "sub-01"),
        ("sub-01_ses-1", "sub-01"),
        ("sub-UPENNGBM00001", "UPENN-GBM-00001"),
        ("BraTS19_CBICA_AAB_1", "brats19_cbica_aab_1"),
        ("UCSF-PDGM-0004_nifti", "UCSF-PDGM-004"),
        ("UCSF-PDGM-0315", "UCSF-PDGM-0433_FU007d"),
        ("TCGA-02-0001_1998.01.01", "TCGA-02-0001"),
        ("TCGA-02-0001", "TCGA.02.0001.01A"),
        ("UPENN-GBM-00001", "UPENN-GBM-00001_11"),
        ("BraTS-GLI-00005-100", "BraTS-GLI-00005"),
    ],
)
def test_one_id_written_in_two_ways_is_matched_aloud(tmp_path, scan, row):
    cohort = joined(tmp_path, scan, f"id,survival_days,event\n{row},5,1\nother,6,0")
    assert times(cohort) == [(5, 1)] and said(cohort.warnings, f"{scan} = {row}")


@pytest.mark.parametrize(
    ("scan", "row"),
    [
        ("007", "7"),
        ("1-11", "11-1"),
        ("../x", "x"),
        ("UPENN-GBM-00001_21", "UPENN-GBM-00001_11"),
        ("UCSF-PDGM-0433_FU007d", "UCSF-PDGM-433"),
    ],
)
def test_different_ids_are_not_matched(tmp_path, scan, row):
    cohort = joined(tmp_path, scan, f"id,survival_days,event\n{row},5,1")
    assert survival(cohort) == {scan: (None, None)}
    assert said(cohort.problems, "matches a scan", scan, row) and cohort.problems[0].fatal
    assert said(cohort.problems, "leading zeros") == (scan == "007")


def test_a_row_with_its_own_scan_is_lent_to_no_other(tmp_path):
    cohort = joined(tmp_path, "p-1 p1", "id,survival_days,event\np1,5,1")
    assert survival(cohort) == {"p-1": (None, None), "p1": (5, 1)}


def test_scans_that_share_a_clinical_row_are_one_patient(tmp_path):
    assert list(joined(tmp_path, "p-1 p_1", "id,survival_days\nP1,5").left_out) == ["p_1"]


def test_a_patient_column_links_scans_to_rows():
    clinical = pd.DataFrame({"id": ["x", "y"], "survival_days": [5, 6], "event": [1, 0]})
    cohort = load_cohort(scans("s1", "s2", patient_id=["y", "x"]), clinical=clinical)
    assert times(cohort) == [(6, 0), (5, 1)]


def test_name_clashes_lose_nothing(tmp_path):
    own = scans("a", "b", site=["x", "y"], Sex=["F", ""], survival_days=[5, 99], time=["am", "pm"])
    clinical = pd.DataFrame(
        {"id": ["a", "b"], "SITE": ["x", "z"], "sex": ["F", "M"], "label": "GBM", "os_days": [5, 6]}
    )
    cohort = load_cohort(own, clinical=clinical)
    assert times(cohort) == [(5, 1), (6, 1)]
    assert cohort.table.loc[1, cohort.users_columns].to_dict() == {
        "site": "y",
        "Sex": "M",
        "survival_days_cohort": "99",
        "time": "pm",
        "SITE_clinical": "z",
        "label_clinical": "GBM",
    }
    assert said(cohort.warnings, "Both tables", "differ for 1 scan: b.")
    assert_reads_back(cohort, tmp_path)


def test_a_clinical_table_of_covariates_leaves_survival_alone():
    clinical = pd.DataFrame({"id": ["a"], "IDH": ["wild"]})
    cohort = load_cohort(scans("a", survival_days=[5], event=[0]), clinical=clinical)
    assert times(cohort) == [(5, 0)] and cohort.column("idh")[0] == "wild"


def test_rows_for_each_form_are_merged_where_the_columns_in_use_agree(tmp_path):
    rows = ["a,base,50,,", "a,end,,360,0", "b,base,61,,", "b,end,61,570,1"]
    cohort = joined(
        tmp_path, "a b", "\n".join(["record_id,redcap_event_name,age,os_days,death", *rows])
    )
    assert times(cohort) == [(360, 0), (570, 1)] and cohort.column("age").tolist() == ["50", "61"]
    assert said(cohort.warnings, "differ in 'redcap_event_name'")
    with pytest.raises(InputError, match=r"differ in it for a, b \('base \| end' for a\)"):
        cohort.column("redcap_event_name")


def test_xena_has_a_row_for_each_sample(tmp_path):
    rows = ["TCGA-ZZ-0001-01,1,TCGA-ZZ-0001,487", "TCGA-ZZ-0001-11,1,TCGA-ZZ-0001,487"]
    text = "\n".join(["sample,OS,_PATIENT,OS.time", *rows, "TCGA-ZZ-0002-01,0,TCGA-ZZ-0002,974"])
    assert times(joined(tmp_path, TCGA, text)) == [(487, 1), (974, 0)]


@pytest.mark.parametrize("ages", [("", "", ""), (",age", ",39", ",41")])
def test_cells_that_look_like_column_names_are_data(tmp_path, ages):
    text = "participant_id,group,visit{}\na,control,baseline{}\nb,patient,followup{}".format(*ages)
    assert joined(tmp_path, "a b", text).column("group").tolist() == ["control", "patient"]
