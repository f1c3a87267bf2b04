"""A DICOM structure set (RTSTRUCT): contours, filled by where they lie and never by slice UID."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pydicom

from tumorhet.errors import InputError
from tumorhet.imaging import _volume
from tumorhet.imaging._masks import Kind, Mask, Segment, kind_of
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._readers._dicom import _headers as files
from tumorhet.imaging._readers._dicom._contours import Contour, fill
from tumorhet.imaging._readers._dicom._files import File, size_of
from tumorhet.imaging._readers._paths import reading
from tumorhet.imaging._volume import Grid, Volume
from tumorhet.imaging._voxel_set import VoxelSet, skips_slices

_KINDS: dict[str, Kind | None] = {"GTV": "tumour", "CTV": "doubtful", "PTV": "doubtful"}
_KINDS |= dict.fromkeys(("", "NONE", "UNDEFINED", "UNKNOWN", "CAVITY"))
"""What an ROI's type says. Every other type is an organ, a dose level or equipment."""
_NEVER_TUMOUR = ("EXTERNAL", "SUPPORT", "FIXATION", "BOLUS")
_CLOSED = ("CLOSED_PLANAR", "CLOSEDPLANAR_XOR")
_ON_SLICE = 0.25
"""A contour within this fraction of the slice spacing is on that slice."""


def read_rtstruct(file: File, dataset: pydicom.Dataset, image: Volume) -> Mask:
    """Each ROI is read by itself, so that one which is not wanted cannot stop another."""
    if not image.grid.located or image.grid.lacks:
        problem = f"lacks {image.grid.lacks}" if image.grid.located else "has no position"
        raise InputError(
            f"The contours in {file} cannot be placed on {image.name}, which {problem}. "
            "Give the DICOM series, or a file that keeps its geometry."
        )
    _require_complete(file, dataset)
    contours: dict[int, list[pydicom.Dataset]] = defaultdict(list)
    for roi in dataset.ROIContourSequence:
        contours[int(roi.ReferencedROINumber)] += roi.get("ContourSequence") or []
    types = {
        int(item.ReferencedROINumber): str(item.get("RTROIInterpretedType") or "").upper()
        for item in dataset.get("RTROIObservationsSequence") or []
    }
    rois = dataset.StructureSetROISequence
    kinds = [_kind(roi, types.get(int(roi.ROINumber), "")) for roi in rois]
    frames = [str(roi.get("ReferencedFrameOfReferenceUID") or "") for roi in rois]
    # An image that names no frame could be in any of those that hold tumour.
    likely = {frame for frame, kind in zip(frames, kinds, strict=True) if frame and kind != "other"}
    segments = []
    for roi, kind, frame in zip(rois, kinds, frames, strict=True):
        number, name = int(roi.ROINumber), str(roi.get("ROIName") or "").strip()
        elsewhere = bool(frame) and (frame != image.frame if image.frame else len(likely) > 1)
        segment = Segment.of_voxels(number, VoxelSet.empty(), name, kind)
        try:
            if elsewhere:
                _refuse_transform(file, dataset, number)
            with reading(f"ROI {number} of {file}", "contours"):
                segment = _filled(file, segment, contours[number], image)
        except InputError as error:
            segment = replace(segment, fault=error.with_traceback(None))
        segments.append(replace(segment, elsewhere=elsewhere))
    every = [item.get("ContourGeometricType") for group in contours.values() for item in group]
    skipped = sum(kind not in _CLOSED for kind in every)
    notes = [f"{file}: {skipped} point(s) or open line(s) were skipped."] if skipped else []
    if not image.frame and not image.grid.affine[:3, 3].any():
        doubt = "has its origin at 0. If that was reset, the contours are in the wrong place"
        notes.append(Repair(f"{image.name} {doubt}."))
    return Mask(
        str(file), image.grid, tuple(segments), tuple(notes), frame=image.frame, is_plan=True
    )


def _kind(roi: pydicom.Dataset, declared: str) -> Kind:
    """Most structures in a treatment plan are no tumour, so an unknown one is doubted."""
    if declared in _NEVER_TUMOUR:
        return "other"
    name = str(roi.get("ROIName") or "")
    return kind_of(name, _KINDS.get(declared, "other"), otherwise="doubtful")


def _refuse_transform(file: File, dataset: pydicom.Dataset, number: int) -> None:
    for frame in dataset.get("ReferencedFrameOfReferenceSequence") or []:
        if frame.get("FrameOfReferenceRelationshipSequence"):
            raise InputError(
                f"ROI {number} of {file} is in another frame of reference, and the file's "
                "FrameOfReferenceRelationshipSequence is not applied. Export the structure on "
                "this image, or give the series on which it was drawn as the mask image."
            )


def _filled(file: File, empty: Segment, items: list[pydicom.Dataset], image: Volume) -> Segment:
    closed = [item for item in items if item.get("ContourGeometricType") in _CLOSED]
    contours = [Contour(_points(item), "XOR" in item.ContourGeometricType) for item in closed]
    contours = [contour for contour in contours if len(contour.points)]
    if not contours:
        return empty
    grid, axis = _grid(file, [contour.points for contour in contours], image)
    voxel_set = fill(str(file), contours, grid, axis)
    notes = []
    if len(closed) < len(items):
        notes.append(Repair(f"{file}: ROI {empty.number} has points or lines that are not closed."))
    if skips_slices(voxel_set, axis):
        notes.append(Repair(f"{file}: ROI {empty.number} skips slices, which were left empty."))
    segment = Segment.of_voxels(empty.number, voxel_set, empty.name, empty.kind)
    return replace(segment, grid=None if grid is image.grid else grid, notes=tuple(notes))


def _require_complete(file: File, dataset: pydicom.Dataset) -> None:
    """pydicom reads a file that is cut short as one with fewer contours."""
    element = dataset.get_item("ROIContourSequence", keep_deferred=True)
    cut = element is None
    if isinstance(element, pydicom.dataelem.RawDataElement):
        deflated = dataset.file_meta.TransferSyntaxUID.is_deflated
        cut = not deflated and element.value_tell + element.length > size_of(file)
    if cut:
        raise InputError(f"{file} is truncated, or has no contours. Copy or export it again.")


def _points(item: pydicom.Dataset) -> np.ndarray:
    # Parsing the text at once is many times faster than pydicom's object for each number.
    element = item.get_item("ContourData")
    numbers = [] if element is None else element.value or []
    if isinstance(numbers, bytes):
        numbers = numbers.strip(b"\0 ").split(b"\\")
    points = np.array(numbers, dtype=np.float64).reshape(-1, 3)
    if not (np.abs(points) < 1e6).all():
        raise ValueError("a coordinate is out of range")
    points += np.array(item.get("ContourOffsetVector") or (0, 0, 0), dtype=np.float64)
    return points * np.diag(_volume.LPS_TO_RAS)[:3]


def _grid(file: File, contours: list[np.ndarray], image: Volume) -> tuple[Grid, int]:
    """A grid with every contour in one of its slices, and the axis that counts those slices."""
    to_index = np.linalg.inv(image.grid.affine)
    indices = [points @ to_index[:3, :3].T + to_index[:3, 3] for points in contours]
    for axis in (2, 1, 0):
        depths = (index[:, axis] for index in indices)
        if all(np.abs(depth - np.rint(depth[0])).max() <= _ON_SLICE for depth in depths):
            return image.grid, axis
    # They were drawn on another series: rebuild its slices, with pixels finer than the image's.
    areas = [
        np.cross(points - points[0], np.roll(points - points[0], -1, 0)).sum(0)
        for points in contours
    ]
    normal = max(areas, key=lambda area: float(area @ area))
    if not normal.any():
        raise ValueError("the contours have no area")
    normal = normal / np.linalg.norm(normal)
    columns = image.grid.affine[:3, :3].T
    across = columns[np.abs(image.grid.normals @ normal).argmin()]
    across = across - normal * (across @ normal)
    axes = np.array([across, np.cross(normal, across)]) / np.linalg.norm(across)
    axes *= image.grid.spacing.min() / 2
    depths_mm = np.array([(points @ normal).mean() for points in contours])
    gaps = np.diff(np.sort(depths_mm))
    gaps = gaps[gaps > 0.05]
    step = gaps[gaps < 1.5 * gaps.min()].mean() if gaps.size else np.abs(columns @ normal).max()
    flat = all(np.ptp(points @ normal) <= _ON_SLICE * step for points in contours)
    fit = files.fit_stack(np.outer(depths_mm, normal), axes, [step]) if flat else None
    if fit is None:
        raise InputError(
            f"The contours in {file} lie neither on the slices of {image.name} nor on any even "
            "stack of planes. Give the series on which they were drawn as the mask image."
        )
    affine, slices = fit
    inplane = np.concatenate(contours) @ np.linalg.inv(affine[:3, :3]).T[:, :2]
    # If the planes are parallel to the image's, the cells then fall on its pixel centres.
    anchor = np.linalg.solve(affine[:3, :3], image.grid.affine[:3, 3])[:2]
    low = np.floor(inplane.min(axis=0) - anchor) + anchor
    affine[:3, 3] += low @ axes
    shape = (*np.ceil(inplane.max(axis=0) - low + 1).astype(int), int(slices.max()) + 1)
    _volume.check_size(str(file), shape)
    return _volume.checked_grid(str(file), shape, affine, True), 2
