"""Real downloads, against a separate reading of each with pandas."""

import numpy as np
import pandas as pd
import pytest

from tests.roster.build import assert_reads_back, pairs, said, scans
from tumorhet._roster import TableOptions, load_cohort
from tumorhet.errors import InputError


def brats2018(path):
    table = pd.read_csv(path, index_col="BraTS18ID")
    return table["Survival"], pd.Series(1, table.index)


def brats2020(path):
    text = pd.read_csv(path, index_col="Brats20ID")["Survival_days"]
    return text.str.extract(r"(\d+)")[0], ~text.str.startswith("ALIVE")


def cbioportal(path):
    table = pd.read_table(path, skiprows=4, index_col="PATIENT_ID", na_values="[Not Available]")
    return table["OS_MONTHS"] * 365.25 / 12, table["OS_STATUS"].str[0]


def cbioportal_web(path):
    table = pd.read_table(path).drop_duplicates("Patient ID").set_index("Patient ID")
    table = table.dropna(subset="Overall Survival (Months)")
    days = table["Overall Survival (Months)"] * 365.25 / 12
    return days, table["Overall Survival Status"].str[0]


def gdc(path):
    table = pd.read_table(path, na_values="'--").drop_duplicates("case_submitter_id")
    table = table.set_index("case_submitter_id")
    event = table["vital_status"].map({"Dead": 1, "Alive": 0})
    return table["days_to_death"].where(event == 1, table["days_to_last_follow_up"]), event


def upenn(path):
    table = pd.read_csv(path, index_col="ID", na_values="Not Available")
    death = table["Survival_from_surgery_days_UPDATED"]
    return death.fillna(table["Survival_Censor"]), death.notna()


DOWNLOADS = [
    ("brats2018_survival_data.csv", brats2018, 163, 163),
    ("brats2020_survival_info.csv", brats2020, 236, 235),
    ("cbioportal_gbm_tcga_data_clinical_patient.txt", cbioportal, 596, 492),
    ("cbioportal_lgg_web_export.tsv", cbioportal_web, 196, 51),
    ("gdc_clinical_TCGA-OV.tsv", gdc, 579, 345),
    ("UPENN-GBM_clinical_info_v2.1.csv", upenn, 671, 644),
]
ISPY = "ispy1_clinical_and_outcomes.xlsx"


@pytest.mark.parametrize(("name", "read", "patients", "deaths"), DOWNLOADS)
def test_a_download_joins_unedited(real_data, tmp_path, name, read, patients, deaths):
    path = real_data / "clinical" / name
    days, event = (column.astype(float).sort_index() for column in read(path))
    cohort = load_cohort(scans(*days.index), clinical=path, options=TableOptions(repeats="all"))
    assert cohort.problems == () and not said(cohort.warnings, "no row")
    assert cohort.table["id"].tolist() == days.index.tolist()
    np.testing.assert_allclose(cohort.table["survival_days"], days, rtol=1e-12)
    np.testing.assert_array_equal(cohort.table["event"], event)
    assert (len(cohort.table), cohort.table["event"].sum()) == (patients, deaths)
    assert_reads_back(load_cohort(scans(*days.index), clinical=path), tmp_path)


def test_the_messages_lead_to_the_deaths_of_ispy1(real_data):
    source, options = scans(*map(str, range(1001, 1240))), {}

    def read(**more):
        options.update(more)
        clinical = real_data / "clinical" / ISPY
        return load_cohort(source, clinical=clinical, options=TableOptions(**options))

    with pytest.raises(InputError, match=r"'TCIA Outcomes Subset'.*--sheet"):
        read()
    assert said(read(sheet="TCIA Outcomes Subset").notes, "matched 221")
    assert said(read(time_column="survDtD2 (tx)").problems, "--time-unit")
    assumed = read(time_unit="days")
    assert assumed.deaths_assumed and said(assumed.warnings, "--event-column", "'sstat'", "'8': 40")
    (problem,) = read(event_column="sstat").problems
    assert "'7', '8', '9': list those that mean death with --event-values" in problem.message
    cohort = read(event_values="8")
    assert (cohort.problems, cohort.deaths_assumed) == ((), False)
    assert (cohort.table["event"].count(), cohort.table["event"].sum()) == (221, 40)


def test_no_clinical_table_goes_untested(real_data):
    present = {path.name for path in (real_data / "clinical").iterdir()}
    assert present == {ISPY, *(name for name, *_ in DOWNLOADS)}


def test_every_cohort_table_is_read(real_data):
    paths = sorted(real_data.glob("*/cohort.csv"))
    assert paths
    for path in paths:
        listed = pd.read_csv(path).sort_values("id")
        cohort = load_cohort(path, options=TableOptions(repeats="all"))
        assert cohort.problems == () and cohort.table["id"].tolist() == listed["id"].tolist()
        assert all(said([warning], "--repeats all") for warning in cohort.warnings), path
        for column in {"survival_days", "event", "age"} & set(listed):
            np.testing.assert_array_equal(cohort.numbers(column), listed[column])


def test_upenn_has_630_patients(real_data):
    path = real_data / "clinical/UPENN-GBM_clinical_info_v2.1.csv"
    cohort = load_cohort(scans(*pd.read_csv(path)["ID"]), clinical=path)
    assert len(cohort.table) == 630 and all(id.endswith("_21") for id in cohort.left_out)
    assert said(cohort.warnings, "3 patients died at an uncertain date")


def test_the_brats_folder_matches_its_own_table(real_data):
    folder = real_data / "brats"
    cohort = load_cohort(folder, clinical=real_data / "clinical/brats2018_survival_data.csv")
    listed = pd.read_csv(folder / "cohort.csv").sort_values("id")
    assert said(cohort.notes, "BraTS layout, 23 scans") and cohort.problems == ()
    for column in ("image", "mask"):
        assert cohort.table[column].tolist() == [str(folder / path) for path in listed[column]]
    deaths = listed["survival_days"].where(listed["event"] == 1)
    np.testing.assert_array_equal(cohort.table["survival_days"], deaths)


def test_a_brats_2015_case(real_data):
    assert list(pairs(load_cohort(real_data / "formats/mha_brats2015")).values()) == [
        ("VSD.Brain.XX.O.MR_T2.54515.mha", "VSD.Brain_3more.XX.O.OT.54517.mha")
    ]
