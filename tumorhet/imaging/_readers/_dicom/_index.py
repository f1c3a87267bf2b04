"""What a DICOM archive holds, from its headers alone."""

import hashlib
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import pydicom
from pydicom.tag import Tag

from tumorhet.errors import InputError
from tumorhet.imaging._masks import private
from tumorhet.imaging._readers._dicom._headers import (
    discreet,
    identity_of,
    is_aside,
    is_surface,
    some_tags,
)
from tumorhet.imaging._readers._paths import as_path, folder_files, reading

_KEYWORDS = (
    "SpecificCharacterSet ImageType SOPClassUID SOPInstanceUID StudyDate Modality "
    "SeriesDescription PatientName PatientID PatientBirthDate StudyInstanceUID SeriesInstanceUID "
    "SeriesNumber FrameOfReferenceUID NumberOfFrames Rows IssuerOfPatientID PatientSex"
)
_TAGS = {keyword: Tag(keyword) for keyword in _KEYWORDS.split()}
_RT_SERIES = (
    "ReferencedFrameOfReferenceSequence",
    "RTReferencedStudySequence",
    "RTReferencedSeriesSequence",
)
_SERIES_ROUTES = (
    _RT_SERIES,
    ("ReferencedSeriesSequence",),
    ("StudiesContainingOtherReferencedInstancesSequence", "ReferencedSeriesSequence"),
)
_INSTANCE_ROUTES = (
    (*_RT_SERIES, "ContourImageSequence"),
    ("ReferencedSeriesSequence", "ReferencedInstanceSequence"),
    ("SourceImageSequence",),
    ("PerFrameFunctionalGroupsSequence", "DerivationImageSequence", "SourceImageSequence"),
    ("ROIContourSequence", "ContourSequence", "ContourImageSequence"),
)
_FILES_TO_A_REPORT = 100


class Person(NamedTuple):
    """What may tell apart two people with one Patient ID. A field that is not given is empty."""

    issuer: str = ""
    name: str = ""
    """A checksum, as `born` is, so that neither can reach a message."""
    born: str = ""
    sex: str = ""


@dataclass(frozen=True)
class DicomSeries:
    """Text that a header omits is empty."""

    patient: str
    study_date: str
    """As YYYY-MM-DD."""
    study_uid: str
    uid: str
    number: int | None
    description: str
    modality: str
    frame_of_reference: str
    files: int
    localizer: bool
    """Whether it is a localizer or a secondary capture."""
    path: Path
    """Its one file, or the deepest folder that holds all its files."""
    selector: str | None = None
    """The `series` option that picks it, if `path` holds others."""
    person: Person = field(default=Person(), repr=False)


@dataclass(frozen=True)
class DicomMask:
    path: Path
    kind: Literal["SEG", "RTSTRUCT"]
    patient: str
    study_date: str
    study_uid: str
    description: str
    frame_of_reference: str
    """Empty unless it has just one."""
    series_uids: tuple[str, ...]
    """The series on which it says that it was drawn, which the archive may lack."""
    segments: tuple[str, ...]
    is_surface: bool = False
    person: Person = field(default=Person(), repr=False)


@dataclass(frozen=True)
class DicomIndex:
    series: tuple[DicomSeries, ...]
    masks: tuple[DicomMask, ...]
    unreadable: tuple[Path, ...]


@dataclass
class _Group:
    """The files of one series, so far."""

    first: DicomSeries
    is_slice: bool
    """Whether it is a single file of a single frame."""
    uids: list[str]
    folders: set[Path] = field(default_factory=set)
    instances: list[str] = field(default_factory=list)
    has_scan: bool = False


def index_dicom(
    folder: str | os.PathLike[str], progress: Callable[[int, int], None] | None = None
) -> DicomIndex:
    """Every image series, SEG and RTSTRUCT at any depth. `progress` is given (done, total)."""
    root = as_path(folder)
    with reading(root, "a folder"):
        every = folder_files(root)
    groups: dict[tuple[object, ...], _Group] = {}
    mask_files, masks, unreadable = [], [], []
    with discreet():
        for done, file in enumerate(every):
            if progress and not done % _FILES_TO_A_REPORT:
                progress(done, len(every))
            try:
                with reading(file, "DICOM"):
                    dataset = some_tags(file, list(_TAGS.values()))
                    if dataset is not None and _raw(dataset, "Modality") in ("SEG", "RTSTRUCT"):
                        mask_files.append(file)
                    elif dataset is not None:
                        _add(groups, file, dataset)
            except InputError:
                unreadable.append(file)
        joined = _joined(list(groups.values()))
        owners = {uid: group.first.uid for group in joined for uid in group.uids + group.instances}
        for file in mask_files:
            try:
                with reading(file, "DICOM"):
                    masks.append(_mask(file, owners))
            except InputError:
                unreadable.append(file)
    if progress:
        progress(len(every), len(every))
    return DicomIndex(_located(joined), tuple(masks), tuple(sorted(unreadable)))


def _raw(dataset: pydicom.Dataset, keyword: str) -> str:
    """An ASCII attribute, without the cost of pydicom's conversion."""
    element = dataset.get_item(_TAGS[keyword])
    value = element.value if element is not None else None
    return (value.decode("latin-1") if isinstance(value, bytes) else str(value or "")).strip("\0 ")


def _add(groups: dict[tuple[object, ...], _Group], file: Path, dataset: pydicom.Dataset) -> None:
    if _TAGS["Rows"] not in dataset:
        if "Image Storage" in pydicom.uid.UID(_raw(dataset, "SOPClassUID")).name:
            raise ValueError("an image's header is cut short")
        return
    if _raw(dataset, "Modality") == "RTDOSE":
        return
    uid = _raw(dataset, "SeriesInstanceUID")
    key = (_raw(dataset, "PatientID"), uid or file.parent)
    if group := groups.get(key):
        group.is_slice = False
    else:
        is_slice = _raw(dataset, "NumberOfFrames") in ("", "1")
        group = groups[key] = _Group(_series(file, dataset), is_slice, [uid])
    group.folders.add(file.parent)
    group.instances.append(_raw(dataset, "SOPInstanceUID"))
    group.has_scan = group.has_scan or not is_aside(dataset)


def _study(dataset: pydicom.Dataset) -> dict[str, Any]:
    date = re.fullmatch(r"(\d{4})\D?(\d\d)\D?(\d\d)", _raw(dataset, "StudyDate"))
    return {
        "patient": str(dataset.get("PatientID") or "").strip(),
        "study_date": "-".join(date.groups()) if date else "",
        "study_uid": _raw(dataset, "StudyInstanceUID"),
        "description": private(identity_of(dataset), str(dataset.get("SeriesDescription") or "")),
        "person": _person(dataset),
    }


def _person(dataset: pydicom.Dataset) -> Person:
    name = " ".join(sorted(re.findall(r"[^\W_]+", str(dataset.get("PatientName") or "").lower())))
    name, born = (
        text and hashlib.sha256(text.encode(errors="replace")).hexdigest()
        for text in (name, _raw(dataset, "PatientBirthDate"))
    )
    issuer = str(dataset.get("IssuerOfPatientID") or "").strip()
    sex = _raw(dataset, "PatientSex")
    return Person(issuer, name, born, sex if sex in ("M", "F") else "")


def _series(file: Path, dataset: pydicom.Dataset) -> DicomSeries:
    number = _raw(dataset, "SeriesNumber")
    return DicomSeries(
        **_study(dataset),
        uid=_raw(dataset, "SeriesInstanceUID"),
        number=int(number) if re.fullmatch(r"[+-]?[0-9]+", number) else None,
        modality=_raw(dataset, "Modality"),
        frame_of_reference=_raw(dataset, "FrameOfReferenceUID"),
        files=1,
        localizer=False,
        path=file,
    )


def _joined(groups: list[_Group]) -> list[_Group]:
    """Slices that differ in their series UID alone are one series, as they are when read."""
    kin: dict[object, list[_Group]] = defaultdict(list)
    for group in groups:
        first = group.first
        key = (first.patient, first.study_uid, first.number, first.description, first.person)
        kin[key if group.is_slice else id(group)].append(group)
    for whole, *rest in kin.values():
        for group in rest:
            whole.uids += group.uids
            whole.folders |= group.folders
            whole.instances += group.instances
            whole.has_scan |= group.has_scan
    return [same[0] for same in kin.values()]


def _located(groups: list[_Group]) -> tuple[DicomSeries, ...]:
    tenants = Counter(
        folder for group in groups for folder in {a for f in group.folders for a in (f, *f.parents)}
    )
    found = []
    for group in groups:
        series = replace(group.first, files=len(group.instances), localizer=not group.has_scan)
        if series.files > 1:
            path = Path(os.path.commonpath(list(group.folders)))
            selector = series.uid or str(series.number or 0)
            series = replace(series, path=path, selector=selector if tenants[path] > 1 else None)
        found.append(series)
    return tuple(sorted(found, key=lambda s: (s.patient, s.study_date, s.number or 0, s.uid)))


def _mask(file: Path, owners: dict[str, str]) -> DicomMask:
    dataset = pydicom.dcmread(file, stop_before_pixels=True, force=True)
    named = [uid for route in _SERIES_ROUTES for uid in _dig(dataset, *route, "SeriesInstanceUID")]
    series = [owners.get(uid, uid) for uid in named]
    for route in _INSTANCE_ROUTES:
        if any(uid in owners for uid in series):
            break
        instances = _dig(dataset, *route, "ReferencedSOPInstanceUID")
        series = [owners[uid] for uid in instances if uid in owners] or series
    frames = set(_dig(dataset, "StructureSetROISequence", "ReferencedFrameOfReferenceUID"))
    frames = frames or set(_dig(dataset, "FrameOfReferenceUID"))
    names = [
        *_dig(dataset, "SegmentSequence", "SegmentLabel"),
        *_dig(dataset, "StructureSetROISequence", "ROIName"),
    ]
    identity = identity_of(dataset)
    return DicomMask(
        path=file,
        kind=dataset.Modality,
        **_study(dataset),
        frame_of_reference=frames.pop() if len(frames) == 1 else "",
        series_uids=tuple(dict.fromkeys(series)),
        segments=tuple(private(identity, name.strip()) for name in names),
        is_surface=is_surface(dataset),
    )


def _dig(dataset: pydicom.Dataset, *route: str) -> Iterator[str]:
    """The values at the end of a route through nested sequences."""
    items = [dataset]
    for keyword in route[:-1]:
        items = [inner for item in items for inner in item.get(keyword) or []]
    return (str(value) for item in items if (value := item.get(route[-1])))
