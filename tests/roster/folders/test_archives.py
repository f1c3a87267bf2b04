"""Synthetic DICOM archives, as TCIA, IDC and a PACS export them."""

from pathlib import Path

import pydicom
import pytest

import tumorhet
from tests.imaging import dicoms
from tests.imaging.heads import IMAGE, LABELS
from tests.roster.build import assert_reads_back, said
from tumorhet._roster import TableOptions, load_cohort
from tumorhet._roster._folders._descriptions import described_sequence
from tumorhet.errors import InputError

EXPORTS = {
    "TCIA": "Collection/{patient}/{date}-MR BRAIN/{number}.000000-{number}/1-{at}.dcm",
    "IDC": "collection/{patient}/{study}/MR_{uid}/{at}.dcm",
    "PACS": "DICOM/{serial}",
}


class Archive:
    def __init__(self, root, export="TCIA"):
        self.root, self.export, self.serial = root, EXPORTS[export], 0

    def _write(self, datasets, patient, date, number):
        study = f"1.2.{ord(patient)}.{date}"
        names = {"patient": patient, "date": date, "number": number, "study": study}
        for at, dataset in enumerate(datasets):
            dataset.PatientID, dataset.StudyDate, dataset.SeriesNumber = patient, date, number
            dataset.StudyInstanceUID, dataset.SeriesInstanceUID = study, f"{study}.{number}"
            dataset.FrameOfReferenceUID = f"{study}.0"
            for roi in dataset.get("StructureSetROISequence", []):
                roi.ReferencedFrameOfReferenceUID = f"{study}.0"
            self.serial += 1
            path = self.export.format(at=at, serial=self.serial, uid=f"{study}.{number}", **names)
            dicoms.write(self.root / path, dataset)
        return f"{study}.{number}"

    def series(self, patient, number, description, date="20200105", array=IMAGE[:, :, :2]):
        return self._write(
            dicoms.slices(array, SeriesDescription=description), patient, date, number
        )

    def mask(self, patient, on, number=90, name="GTV", date="20200105", kind="RTSTRUCT"):
        scratch = self.root / "scratch"
        if kind == "SEG":
            dataset = pydicom.dcmread(dicoms.seg(scratch, {name: LABELS > 0}))
            dataset.ReferencedSeriesSequence[0].SeriesInstanceUID = on
        else:
            dataset = pydicom.dcmread(dicoms.rtstruct(scratch, {name: dicoms.outlines(LABELS > 0)}))
            if on:
                study = dicoms.item(RTReferencedSeriesSequence=[dicoms.item(SeriesInstanceUID=on)])
                frame = dicoms.item(RTReferencedStudySequence=[study])
                dataset.ReferencedFrameOfReferenceSequence = [frame]
        scratch.unlink()
        self._write([dataset], patient, date, number)

    def load(self, **options):
        return load_cohort(self.root, options=TableOptions(**options))


def numbers(cohort, column="image"):
    """The number of each id's series in a TCIA export, or None."""
    paths = [Path(p).parent if column == "mask" else Path(p) for p in cohort.table[column]]
    found = [int(path.name.split(".")[0]) if path.name else None for path in paths]
    return dict(zip(cohort.table["id"], found, strict=True))


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_is_measured_from_the_series_that_each_mask_refers_to(tmp_path, export):
    archive = Archive(tmp_path / "archive", export)
    for patient, kind, gain in (("a", "SEG", 2), ("b", "RTSTRUCT", 3)):
        archive.series(patient, 3, "AX T2", array=IMAGE)
        archive.mask(patient, archive.series(patient, 4, "AX T2", array=IMAGE * gain), kind=kind)
    seen = []
    cohort = load_cohort(archive.root, progress=lambda *counts: seen.append(counts))
    assert (cohort.problems, cohort.warnings, cohort.assembled) == ((), (), True)
    assert seen[-1] == (50, 50) and ("series" in cohort.editable()) == (export == "PACS")
    assert_reads_back(cohort, tmp_path)
    for row, gain in zip(cohort.table.itertuples(), (2, 3), strict=True):
        scan = tumorhet.ScanOptions(series=row.series or None)
        measured = tumorhet.measure(row.image, row.mask, scan=scan)
        assert measured.raw_mean == pytest.approx(gain * IMAGE[..., 7][LABELS[..., 7] > 0].mean())


def test_ambiguity_is_listed_and_options_settle_it(tmp_path):
    archive = Archive(tmp_path)
    t2 = archive.series("a", 1, "T2")
    archive.mask("a", t2, 91, "first reader")
    archive.mask("a", t2, 92, "second reader")
    for patient, on in (("b", None), ("c", "1.2.9")):
        archive.series(patient, 1, "T2 thick")
        archive.series(patient, 2, "T2 thin")
        archive.mask(patient, on, name="second reader")
    archive.series("d", 1, "T2")
    cohort = archive.load()
    assert not any(problem.fatal for problem in cohort.problems)
    assert said(cohort.problems, "mask of a", "first reader", "second reader", "--mask-name")
    assert said(cohort.problems, "image of b", "T2 thick", "T2 thin", "--image-name")
    assert said(cohort.problems, "image for c", "not in the folder", "T2 thin")
    assert said(cohort.problems, "for d", "No SEG or RTSTRUCT")
    assert numbers(archive.load(mask_name="second"), "mask")["a"] == 92
    thin = archive.load(image_name="thin")
    assert numbers(thin) == {"a": None, "b": 2, "c": 2, "d": None}
    assert said(thin.warnings, "shares its frame of reference: b, c")


def test_sequences_come_from_descriptions(tmp_path):
    archive = Archive(tmp_path)
    for patient in "ab":
        t2, enhanced = archive.series(patient, 1, "T2"), archive.series(patient, 2, "T1 +C")
        archive.mask(patient, enhanced, 91)
        if patient == "a":
            followed = archive.load()
            assert numbers(followed) == {"a": 2} and said(followed.warnings, "'T1 +C' (1)")
            archive.mask(patient, t2, 92)
    both = archive.load(sequence="t2,t1ce")
    assert (numbers(both), numbers(both, "image_t1ce")) == ({"a": 1, "b": 1}, {"a": 2, "b": 2})
    assert numbers(both, "mask") == {"a": 92, "b": 91} and said(both.warnings, "reference: b.")
    assert numbers(archive.load()) == {"a": 1, "b": 1}
    assert numbers(archive.load(sequence="t1ce"), "mask") == {"a": 91, "b": 91}
    with pytest.raises(InputError, match=r"no FLAIR image\. Choose from t1ce, t2"):
        archive.load(sequence="flair")


def test_visits_go_by_the_date_of_the_scan_and_not_of_its_mask(tmp_path):
    archive = Archive(tmp_path, "PACS")
    for scanned, drawn in (("20200301", "20210101"), ("20191201", "20210102")):
        archive.mask("a", archive.series("a", 1, "T2", scanned), date=drawn)
        archive.series("a", 2, "FLAIR", scanned)
    cohort = archive.load(repeats="change", sequence="t2,flair")
    assert [visit.name for visit in cohort.visits["a"]] == ["2019-12-01", "2020-03-01"]
    assert cohort.table["series_flair"].tolist() == ["1.2.97.20191201.2", "1.2.97.20200301.2"]
    assert list(archive.load().left_out) == ["a_2020-03-01"]
    assert_reads_back(cohort, tmp_path, repeats="change")


def test_series_without_masks(tmp_path):
    Archive(tmp_path).series("a", 1, "T2")
    with pytest.raises(InputError, match="1 DICOM series, but no SEG or RTSTRUCT"):
        load_cohort(tmp_path)


@pytest.mark.parametrize(
    ("sequence", "descriptions"),
    [
        ("t2", ["AX T2 FSE", "t2_tse_tra", "T2W post gad"]),
        ("flair", ["Ax T2 FLAIR", "t2_tirm_tra_dark-fluid"]),
        ("t1", ["T1 FLAIR", "T1 pre-contrast", "t1_mprage_cor", "T1 post-op", "T1 w/o contrast"]),
        ("t1ce", ["AX T1 +C", "POST GD T1", "t1_mprage_KM", "T1c", "pre-op SPGR contrast"]),
        ("t1ce", ["T1 POST no FS", "AX T1 +C non fat sat", "T1post w/o FS", "T1 POST presat"]),
        ("t1", ["T1 posterior fossa", "T1 POST FOSSA", "T1 C-SPINE", "T1 no FS", "T1 WO"]),
        ("t1", ["T1_noncontrast", "T1 no gad", "T1 PRE", "T1 precontrast", "T1 post-biopsy"]),
        ("t2", ["SAG T2 T10-L2", "T2 T1-T4"]),
        ("", ["T1 pre and post", "T1 W/WO contrast", "T1 T2 map"]),
        ("t2star", ["T2* GRE", "t2_fl2d_tra_hemo"]),
        ("stir", ["T2 STIR"]),
        ("", ["Axial", ""]),
    ],
)
def test_descriptions(sequence, descriptions):
    assert {described_sequence(text, ["stir"]) for text in descriptions} == {sequence}


@pytest.mark.parametrize("name", ["dicom_rtstruct_sarcoma_T2", "dicom_seg_bitpacking_phantom"])
def test_real_archives(real_data, name):
    folder = (real_data / "formats" / name).resolve()
    cohort = load_cohort(folder)
    (row,) = cohort.table.itertuples()
    assert (Path(row.image), Path(row.mask).parent) == (folder / "image", folder / "mask")
    assert cohort.problems == ()


def test_a_real_mask_that_refers_to_a_series_from_before_cropping(real_data):
    folder = (real_data / "formats/dicom_rtstruct_with_nifti_twin/dicom").resolve()
    with pytest.raises(InputError, match=r"t1 with --sequence.*STS_002.*not in the folder"):
        load_cohort(folder)
    cohort = load_cohort(folder, options=TableOptions(sequence="t1"))
    assert cohort.table["image"].tolist() == [str(folder / "image")]


def two_studies(root, **second):
    """One Patient ID in two folders, the second with these attributes changed."""
    for folder, date, fields in (("x", "20200105", {}), ("y", "20210105", second)):
        archive = Archive(root / folder)
        archive.mask("a", archive.series("a", 1, "T2", date), date=date)
        for path in archive.root.rglob("*.dcm"):
            dataset = pydicom.dcmread(path)
            dataset.update(dicoms.item(**{"IssuerOfPatientID": "NORTH", **fields}))
            dataset.save_as(path)
    return load_cohort(root)


@pytest.mark.parametrize(
    ("fields", "ids", "warning"),
    [
        ({"IssuerOfPatientID": "SOUTH", "PatientName": ""}, ["a_NORTH", "a_SOUTH"], "kept apart"),
        (
            {"PatientName": "B^B", "PatientBirthDate": "19800101"},
            ["a_person1", "a_person2"],
            "apart",
        ),
        ({"PatientName": "Married^Zebedee"}, ["a_2020-01-05"], "not the same in all the scans"),
        ({"IssuerOfPatientID": "SOUTH"}, ["a_2020-01-05"], "belong to one patient"),
    ],
)
def test_two_people_with_one_id_are_kept_apart(tmp_path, fields, ids, warning):
    cohort = two_studies(tmp_path / "archive", **fields)
    assert cohort.table["id"].tolist() == ids and cohort.problems == ()
    assert said(cohort.warnings, warning)
    assert not any(said(cohort.warnings, word) for word in (dicoms.SURNAME, "Married", "1980"))
    assert_reads_back(cohort, tmp_path)
    assert len(load_cohort(cohort.editable().assign(patient="a")).table) == 1


def test_a_linked_folder_is_followed_once(tmp_path):
    for folder, patient in (("archive", "a"), ("store", "b")):
        archive = Archive(tmp_path / folder)
        archive.mask(patient, archive.series(patient, 1, "T2"))
    links = {"archive/more": "store", "archive/Again": "archive/Collection", "store/up": "."}
    for link, target in links.items():
        (tmp_path / link).symlink_to(tmp_path / target)
    cohort = load_cohort(tmp_path / "archive")
    assert numbers(cohort) == {"a": 1, "b": 1} and cohort.problems == ()
    assert "Again" not in cohort.table["image"][0]


def test_a_surface_beside_a_mask_is_passed_over(tmp_path):
    archive = Archive(tmp_path)
    on = archive.series("a", 1, "T2")
    archive.mask("a", on)
    archive._write(
        [dicoms.instance(pydicom.uid.SurfaceSegmentationStorage, "SEG")], "a", "20200105", 91
    )
    assert numbers(archive.load(), "mask") == {"a": 90}
