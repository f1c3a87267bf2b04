"""A DICOM series, classic or enhanced, as one volume."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import numpy as np
import pydicom
from pydicom.tag import Tag

from tumorhet.errors import InputError
from tumorhet.imaging import _volume
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._readers._dicom import _headers as files
from tumorhet.imaging._readers._dicom._decode import decode
from tumorhet.imaging._readers._dicom._files import File, below, files_at
from tumorhet.imaging._readers._dicom._series import (
    Frame,
    Series,
    choose_stack,
    frame_of,
    series_of,
)
from tumorhet.imaging._readers._paths import reading
from tumorhet.imaging._volume import Grid, Volume

_NOT_SCANS = ("SEG", "RTSTRUCT", "RTDOSE")
_MISSING_GAP = 1.5
_UID = re.compile(r"\d+(\.\d+){2,}")
_ASIDE = "unreadable localizer or secondary capture"


@dataclass
class _Contents:
    frames: list[Frame] = field(default_factory=list)
    unused: list[tuple[Series | None, str | InputError]] = field(default_factory=list)
    """For each other file, its series if it has one, and why it was skipped or what is wrong."""


def read_dicom_image(path: Path, series: str | None, *, may_choose: bool) -> Volume:
    with files.discreet(), files_at(path) as every:
        frames, notes = _choose(path, every, series, may_choose)
        grid = _grid(path, frames)
        data, slope, intercept, unmapped = _pixels(frames, grid)
    sheet, found = frames[0].sheet, frames[0].series
    if _volume.is_sheared(grid.affine):
        notes += (
            Repair(f"{path}: the slices are sheared, as by a tilted gantry; they were kept so."),
        )
    if len(uids := {frame.uid for frame in frames}) > 1:
        notes += (Repair(f"{path}: {len(uids)} series of one slice each were joined."),)
    if unmapped:
        where = "lie outside the range of its real-world value mapping, and were left out"
        notes += (Repair(f"{path}: {unmapped:,} stored values {where}."),)
    remarks = dict.fromkeys(remark for frame in frames for remark in frame.meaning.remarks)
    notes += tuple(type(remark)(f"{path}: {remark}.") for remark in remarks)
    return Volume(
        str(path),
        data,
        grid,
        slope,
        intercept,
        notes,
        frame=found.frame_of_reference,
        identity=found.identity,
        thickness=sheet.thickness,
    )


def _choose(
    path: Path, every: list[File], series: str | None, may_choose: bool
) -> tuple[list[Frame], tuple[str, ...]]:
    if series and _UID.fullmatch(series):
        # A flat archive may hold many patients; a glance at each file finds this series' own.
        own = [file for file in every if _may_belong(file, series)]
        if 1 < len(own) < len(every):
            with suppress(InputError):
                frames, notes = _choose(path, own, series, may_choose)
                if len(frames) > 1 and frames[0].uid == series:
                    return frames, notes
    contents = _gather(every)
    reasons = Counter(why for _, why in contents.unused if isinstance(why, str))
    skipped = ", ".join(f"{count} {why}" for why, count in sorted(reasons.items()))
    _refuse_faults(path, contents, series)
    if not contents.frames:
        swapped = " Check that the image and the mask are not swapped." * ("mask" in skipped)
        raise InputError(
            f"{path} holds no DICOM scan that can be used (files: {skipped or 'none'}). "
            f"Give a series' folder, or one image file.{swapped}"
        )
    frames, notes = choose_stack(path, contents.frames, series, may_choose)
    own_faults = [why for owner, why in contents.unused if owner == frames[0].series]
    if fault := next((why for why in own_faults if isinstance(why, InputError)), None):
        raise fault
    note = f"{path}: files were skipped: {skipped}."
    return frames, (Repair(note) if own_faults else note,) * bool(skipped) + notes


def _may_belong(file: File, series: str) -> bool:
    try:
        dataset = files.some_tags(file, [Tag("SeriesInstanceUID")])
        return dataset is not None and dataset.get("SeriesInstanceUID", series) == series
    except Exception:
        return True  # Reading it in full will say what is wrong.


def _gather(every: list[File]) -> _Contents:
    contents = _Contents()
    for file in every:
        dataset = files.header_of(file)
        if dataset is None:
            contents.unused.append((None, "not DICOM"))
            continue
        with reading(file, "DICOM"):
            series, is_aside = series_of(dataset), files.is_aside(dataset)
        try:
            with reading(file, "DICOM"):
                found = _frames(file, dataset, series)
        except InputError as error:
            if not series.uid:
                raise
            contents.unused.append((series, _ASIDE if is_aside else error))
            continue
        if isinstance(found, str):
            contents.unused.append((series, found))
        else:
            contents.frames += found
    return contents


def _refuse_faults(path: Path, contents: _Contents, wanted: str | None) -> None:
    """A series that cannot be read stops the rest only if it may be the one that is meant."""
    readable = {frame.series for frame in contents.frames}
    is_found = wanted is not None and any(series.answers_to(wanted) for series in readable)
    for series, why in contents.unused:
        is_named = wanted is not None and series is not None and series.answers_to(wanted)
        if isinstance(why, InputError):
            if wanted is None or is_named or not readable:
                raise why
        elif is_named and not is_found and readable:
            raise InputError(
                f"{path}: --series names files that cannot be used ({why}). Choose another."
            )


def _frames(file: File, dataset: pydicom.Dataset, series: Series) -> list[Frame] | str:
    """The file's frames, or why it is no part of a scan."""
    kind = dataset.get("SOPClassUID") or dataset.file_meta.get("MediaStorageSOPClassUID")
    if dataset.get("Modality") in _NOT_SCANS:
        return "mask or dose"
    if not files.has_pixels(dataset):
        # pydicom reads a header that is cut short without complaint.
        nameless = "Modality" not in dataset and kind != pydicom.uid.MediaStorageDirectoryStorage
        if (nameless and dataset.preamble) or (kind and "Image Storage" in kind.name):
            raise _volume.truncated(file)
        return "without pixels"
    if dataset.get("SamplesPerPixel") != 1 or "COLOR" in dataset.get(
        "PhotometricInterpretation", ""
    ):
        return "in colour"
    if "MOSAIC" in (dataset.get("ImageType") or []):
        return "mosaic (convert with dcm2niix)"
    count = files.frame_count(file, dataset)
    if count > max(len(dataset.get("PerFrameFunctionalGroupsSequence") or []), 1):
        return "without a position"
    frames = []
    for index in range(count):
        sheet = files.sheet_of(file, dataset, index)
        if sheet is None:
            return "without a position, orientation or pixel spacing"
        frames.append(frame_of(file, dataset, index, sheet, series))
    return frames


def _grid(path: Path, frames: list[Frame]) -> Grid:
    sheet = frames[0].sheet
    shape = (*sheet.shape, len(frames))
    _volume.check_size(str(path), shape)
    origins = np.array([frame.sheet.origin for frame in frames])
    gaps = np.diff(origins @ sheet.normal)
    step = gaps.mean() if gaps.size else sheet.between or sheet.thickness or 1.0
    fit = files.fit_stack(origins, sheet.axes, [step])
    if fit is not None and (fit[1] == np.arange(len(frames))).all():
        return _volume.checked_grid(str(path), shape, fit[0], True)
    raise _uneven(path, frames, gaps)


def _uneven(path: Path, frames: list[Frame], gaps: np.ndarray) -> InputError:
    usual = np.sort(gaps)[(gaps.size - 1) // 2]
    worst = int(gaps.argmax())
    if gaps[worst] < _MISSING_GAP * usual:
        return InputError(
            f"The slices of {path} do not form an even stack: they are {gaps.min():.3g} to "
            f"{gaps.max():.3g} mm apart, or shifted sideways. Resample the series to NIfTI."
        )
    before, after = (
        f"{below(frame.file, path)} (instance {frame.order[0]:g}"
        + (f", frame {frame.index + 1})" if frames[0].file == frames[-1].file else ")")
        for frame in frames[worst : worst + 2]
    )
    return InputError(
        f"{path}: slice {worst + 1} is missing. {before} and {after} are {gaps[worst]:.3g} mm "
        f"apart, where {usual:.3g} mm is usual. Copy or export the whole series again."
    )


def _pixels(frames: list[Frame], grid: Grid) -> tuple[np.ndarray, float, float, int]:
    """The values, their slope and intercept, and how many have no real-world value.

    They are the stored values if every slice has one rescaling, and otherwise the true ones.
    """
    rescalings = {(f.meaning.slope, f.meaning.intercept, f.meaning.mapped) for f in frames}
    shared = len(rescalings) == 1 and all(frame.meaning.is_linear for frame in frames)
    data, unmapped = None, 0
    in_file_order = sorted(enumerate(frames), key=lambda pair: (pair[1].file, pair[1].index))
    for file, group in groupby(in_file_order, key=lambda pair: pair[1].file):
        members = list(group)
        planes = decode(file, [frame.index for _, frame in members])
        for (position, frame), plane in zip(members, planes, strict=True):
            if frame.meaning.mapped:
                unmapped += int(np.count_nonzero(frame.meaning.unmapped(plane)))
            if not shared:
                plane = frame.meaning.true(plane)
            if data is None:
                data = np.zeros(grid.shape, plane.dtype, order="F")
            elif not np.can_cast(plane.dtype, data.dtype):
                data = data.astype(np.result_type(plane.dtype, data.dtype))
            data[:, :, position] = plane
    assert data is not None
    meaning = frames[0].meaning
    if shared and not unmapped:
        return data, meaning.slope, meaning.intercept, 0
    return meaning.true(data) if shared else data, 1.0, 0.0, unmapped
