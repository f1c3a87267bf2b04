"""Indexing an archive of DICOM files."""

import pydicom
import pytest
from pydicom import uid

from tests.imaging import dicoms
from tests.imaging.dicoms import item, outlines, rtstruct, seg, series, slices
from tests.imaging.heads import IMAGE, LABELS, TUMOUR, assert_reads_as, load, nifti
from tumorhet.errors import InputError
from tumorhet.imaging import index_dicom


def edited(path, **fields):
    dataset = pydicom.dcmread(path)
    dataset.update(item(**fields))
    dataset.save_as(path)
    return path


@pytest.mark.parametrize("flat", [False, True])
def test_each_record_reads_exactly_its_series(tmp_path, flat):
    gains = {("a", 5): 1, ("a", 6): 2, ("b", 5): 3}
    for (patient, number), gain in gains.items():
        fields = {"PatientID": patient, "SeriesInstanceUID": f"1.2.9.{gain}"}
        fields["SeriesDescription"] = f"T2 {dicoms.SURNAME}"
        for index, dataset in enumerate(slices(IMAGE * gain, number=number, **fields)):
            folder = tmp_path if flat else tmp_path / patient / "study" / str(number)
            dicoms.write(folder / f"I{index}{gain}", dataset)
    (tmp_path / "LICENSE").write_text("not a scan")
    dicoms.write(tmp_path / "DICOMDIR", dicoms.instance(uid.MediaStorageDirectoryStorage, ""))
    dicoms.write(tmp_path / "report", dicoms.instance(uid.BasicTextSRStorage, "SR"))
    calls = []
    index = index_dicom(tmp_path, lambda *counts: calls.append(counts))
    assert calls == [(0, 39), (39, 39)] and index.masks == index.unreadable == ()
    assert [(found.patient, found.number) for found in index.series] == list(gains)
    for found, gain in zip(index.series, gains.values(), strict=True):
        assert (found.study_date, found.modality, found.files) == ("2020-01-01", "MR", 12)
        assert found.description == "T2 ***" and not found.localizer
        assert (found.path == tmp_path) == (found.selector is not None) == flat
        scan = load(found.path, nifti(LABELS), series=found.selector)
        assert_reads_as(scan, IMAGE * gain, TUMOUR)


def test_masks_name_their_series_by_its_uid_or_by_its_instances(tmp_path):
    datasets = slices()
    series(tmp_path / "scan", datasets)
    seg(tmp_path / "a", {"core": LABELS == 4, "oedema": LABELS == 2})
    for name in "bcd":
        rtstruct(tmp_path / name, {"GTV": outlines(TUMOUR)})
    for name, series_uid in (("b", "1.2.3.6.5"), ("c", "7.7.7")):
        images = [item(ReferencedSOPInstanceUID=datasets[3].SOPInstanceUID)] * (name == "c")
        target = item(SeriesInstanceUID=series_uid, ContourImageSequence=images)
        study = item(RTReferencedSeriesSequence=[target])
        frames = [item(RTReferencedStudySequence=[study])]
        edited(tmp_path / name, ReferencedFrameOfReferenceSequence=frames)
    index = index_dicom(tmp_path)
    assert [found.uid for found in index.series] == ["1.2.3.6.5"]
    assert [(m.path.name, m.kind, m.series_uids, m.segments) for m in index.masks] == [
        ("a", "SEG", ("1.2.3.6.5",), ("core", "oedema")),
        ("b", "RTSTRUCT", ("1.2.3.6.5",), ("GTV",)),
        ("c", "RTSTRUCT", ("1.2.3.6.5",), ("GTV",)),
        ("d", "RTSTRUCT", (), ("GTV",)),
    ]
    assert {(m.patient, m.frame_of_reference) for m in index.masks} == {("synthetic", dicoms.FRAME)}


def test_slices_with_a_uid_each_are_one_series_and_localizers_are_marked(tmp_path):
    datasets = slices()
    for dataset in datasets:
        dataset.SeriesInstanceUID = uid.generate_uid()
    series(tmp_path, datasets + slices(number=1, ImageType=["ORIGINAL", "LOCALIZER"])[:3])
    dicoms.enhanced(tmp_path / "enhanced", slices(IMAGE * 2))
    localizer, joined, enhanced = index_dicom(tmp_path).series
    assert localizer.localizer and joined.files == 12 and enhanced.path.name == "enhanced"
    assert_reads_as(load(joined.path, nifti(LABELS), series=joined.selector), IMAGE, TUMOUR)


def test_damaged_files_are_listed_and_a_missing_folder_is_refused(tmp_path):
    victim = series(tmp_path) / "IM003.dcm"
    victim.write_bytes(victim.read_bytes()[:600])
    index = index_dicom(tmp_path)
    assert index.unreadable == (victim,) and index.series[0].files == 11
    with pytest.raises(InputError, match="does not exist"):
        index_dicom(tmp_path / "gone")


def test_real_masks_are_paired_with_their_series(real_data):
    index = index_dicom(real_data / "formats")
    assert len(index.masks) == len(index.series) == 3
    for mask in index.masks:
        (own,) = (s for s in index.series if s.path == mask.path.parent.parent / "image")
        assert mask.frame_of_reference == own.frame_of_reference
        # The twin's series was given a new UID after its contours were drawn.
        assert (mask.series_uids == (own.uid,)) != ("twin" in str(mask.path))
