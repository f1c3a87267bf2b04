"""The columns of the clinical tables that public collections offer."""

from __future__ import annotations

from dataclasses import dataclass

from tumorhet._sheets import Sheet


@dataclass(frozen=True)
class KnownTable:
    """A public table's columns, each as the `name_key` of its spellings.

    `follow_up` holds the time of the living, where `time` is for the dead alone. `sign` is a
    column that marks the layout, where the others are common names.
    """

    name: str
    id: tuple[str, ...]
    time: tuple[str, ...]
    unit: str = "days"
    event: tuple[str, ...] = ()
    follow_up: tuple[str, ...] = ()
    sign: tuple[str, ...] = ()


PATIENT_KEYS = ("patientid", "patient", "subjectid", "subject", "participantid", "participant")
_BRATS_IDS = tuple(f"brats{year}id" for year in (17, 18, 19, 20, 21, "subject"))
_TCGA_IDS = ("bcrpatientbarcode",)
_GDC_IDS = ("casesubmitterid", "casessubmitterid", "submitterid")
ID_KEYS = (
    "id",
    "scanid",
    *PATIENT_KEYS,
    *_TCGA_IDS,
    *_GDC_IDS,
    *_BRATS_IDS,
    "caseid",
    "case",
    "usubjid",
    "recordid",
)
OWN_TIMES = ("survivaldays", "survivalmonths")
# Marks a saved table whose events were not read, but assumed.
ASSUMED_COLUMN = "event_assumed"
DEATH = ("daystodeath", "deathdaysto", "demographicdaystodeath")
LAST_SEEN = (
    "daystolastfollowup",
    "lastcontactdaysto",
    "diagnosesdaystolastfollowup",
    "daystolastcontact",
)
VITAL = ("vitalstatus", "demographicvitalstatus")
_UPENN_TIMES = ("survivalfromsurgerydaysupdated", "survivalfromsurgerydays")

# The first that fits is taken: TCGA-CDR has biotab's columns too, and its own are curated.
KNOWN_TABLES = (
    KnownTable("BraTS", _BRATS_IDS, ("survivaldays", "survival")),
    KnownTable("cBioPortal patient", ("patientid",), ("osmonths",), "months", ("osstatus",)),
    KnownTable(
        "cBioPortal web",
        ("patientid",),
        ("overallsurvivalmonths",),
        "months",
        ("overallsurvivalstatus",),
    ),
    KnownTable("TCGA-CDR", _TCGA_IDS, ("ostime",), event=("os",)),
    KnownTable("UCSC Xena", ("patient",), ("ostime",), event=("os",), sign=("sample",)),
    KnownTable("GDC", _GDC_IDS, DEATH, event=VITAL, follow_up=LAST_SEEN),
    KnownTable("TCGA biotab", _TCGA_IDS, DEATH, event=VITAL, follow_up=LAST_SEEN),
    KnownTable(
        "UPENN-GBM", ("id",), _UPENN_TIMES, event=("survivalstatus",), follow_up=("survivalcensor",)
    ),
    KnownTable("UPENN-GBM", ("id",), _UPENN_TIMES),
    KnownTable("UCSF-PDGM", ("id",), ("os",), event=("1dead0alive",)),
)


def known_table(sheet: Sheet) -> KnownTable | None:
    present = set(sheet.keys)
    if "id" in present and present.intersection(OWN_TIMES):
        return None
    for layout in KNOWN_TABLES:
        roles = (layout.id, layout.time, layout.event, layout.follow_up, layout.sign)
        if all(present.intersection(keys) for keys in roles if keys):
            return layout
    return None
