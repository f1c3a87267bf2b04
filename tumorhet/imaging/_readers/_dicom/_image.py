"""A DICOM series, classic or enhanced, as one volume."""

from itertools import groupby
from pathlib import Path

import numpy as np
import pydicom

from tumorhet.errors import InputError
from tumorhet.imaging import _volume
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._readers._dicom import _headers as files
from tumorhet.imaging._readers._dicom._series import Frame, choose_stack, frame_of, series_of
from tumorhet.imaging._readers._paths import reading
from tumorhet.imaging._volume import Grid, Volume

_NOT_SCANS = ("SEG", "RTSTRUCT", "RTDOSE")
_MISSING_GAP = 1.5


def read_dicom_image(path: Path, series: str | None, *, may_choose: bool) -> Volume:
    with files.discreet():
        frames, notes = _gather(path)
        frames, more = choose_stack(path, frames, series, may_choose)
        grid = _grid(path, frames)
        data, slope, intercept = _pixels(frames, grid)
    if _volume.is_sheared(grid.affine):
        more += (
            Repair(f"{path}: the slices are sheared, as by a tilted gantry; they were kept so."),
        )
    found = frames[0].series
    return Volume(
        str(path),
        data,
        grid,
        slope,
        intercept,
        notes + more,
        frame=found.frame_of_reference,
        identity=found.identity,
    )


def _gather(path: Path) -> tuple[list[Frame], tuple[str, ...]]:
    frames: list[Frame] = []
    skipped: list[str] = []
    for file, dataset in files.headers(path):
        with reading(file, "DICOM"):
            found = "not DICOM" if dataset is None else _frames(file, dataset)
        if isinstance(found, str):
            skipped.append(found)
        else:
            frames += found
    reasons = ", ".join(f"{skipped.count(why)} {why}" for why in sorted(set(skipped)))
    if not frames:
        swapped = " Check that the image and the mask are not swapped." * ("mask" in reasons)
        raise InputError(
            f"{path} holds no DICOM scan that can be used (files: {reasons or 'none'}). "
            f"Give a series' folder, or one image file.{swapped}"
        )
    return frames, (f"{path}: files were skipped: {reasons}.",) if skipped else ()


def _frames(file: Path, dataset: pydicom.Dataset) -> list[Frame] | str:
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
    series = series_of(dataset)
    frames = []
    for index in range(count):
        sheet = files.sheet_of(file, dataset, index)
        if sheet is None:
            return "without a position"
        frames.append(frame_of(file, dataset, index, sheet, series))
    return frames


def _grid(path: Path, frames: list[Frame]) -> Grid:
    sheet = frames[0].sheet
    shape = (*sheet.shape, len(frames))
    _volume.check_size(str(path), shape)
    origins = np.array([frame.sheet.origin for frame in frames])
    gaps = np.diff(origins @ sheet.normal)
    step = gaps.mean() if gaps.size else (*sheet.declared_steps, 1.0)[0]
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
        f"{frame.file.name} (instance {frame.order[0]:g}"
        + (f", frame {frame.index + 1})" if frames[0].file == frames[-1].file else ")")
        for frame in frames[worst : worst + 2]
    )
    return InputError(
        f"{path}: slice {worst + 1} is missing. {before} and {after} are {gaps[worst]:.3g} mm "
        f"apart, where {usual:.3g} mm is usual. Copy or export the whole series again."
    )


def _pixels(frames: list[Frame], grid: Grid) -> tuple[np.ndarray, float, float]:
    """Stored values if every slice has one rescaling, otherwise true ones."""
    rescalings = {(frame.slope, frame.intercept) for frame in frames}
    shared = len(rescalings) == 1
    data = None
    in_file_order = sorted(enumerate(frames), key=lambda pair: (pair[1].file, pair[1].index))
    for file, group in groupby(in_file_order, key=lambda pair: pair[1].file):
        members = list(group)
        planes = files.decode(file, [frame.index for _, frame in members])
        for (position, frame), plane in zip(members, planes, strict=True):
            if not shared:
                plane = (plane * frame.slope + frame.intercept).astype(np.float32)
            if data is None:
                data = np.zeros(grid.shape, plane.dtype, order="F")
            elif not np.can_cast(plane.dtype, data.dtype):
                data = data.astype(np.result_type(plane.dtype, data.dtype))
            data[:, :, position] = plane
    assert data is not None
    return (data, *rescalings.pop()) if shared else (data, 1.0, 0.0)
