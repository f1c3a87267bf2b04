"""A DICOM structure set (RTSTRUCT): contours, filled by where they lie and never by slice UID."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pydicom

from tumorhet.errors import InputError
from tumorhet.imaging import _volume
from tumorhet.imaging._mask import Mask, Segment
from tumorhet.imaging._patch import Patch, union
from tumorhet.imaging._readers._dicom import _headers as files
from tumorhet.imaging._volume import Grid, Volume

_OUTLINE_TYPES = ("EXTERNAL", "SUPPORT", "FIXATION", "BOLUS")
_OUTLINE_NAMES = ("body", "external", "skin", "couch")
_ON_SLICE = 0.25
"""A contour within this fraction of the slice spacing is on that slice."""
_HOLE_SHARE = 0.9
_OFF_CENTRE = 1e-4
"""Sends a pixel centre that is on a contour the same way, whatever the rounding."""


@dataclass(frozen=True, eq=False)
class _Contour:
    points: np.ndarray
    exclusive: bool


def read_rtstruct(file: Path, dataset: pydicom.Dataset, image: Volume) -> Mask:
    if not image.grid.located:
        raise InputError(
            f"The contours in {file} cannot be placed on {image.name}, which has no position. "
            "Give the DICOM series, or a file that keeps its geometry."
        )
    _require_complete(file, dataset)
    contours, skipped = _contours(dataset)
    every = [contour.points for group in contours.values() for contour in group]
    grid, axis = _grid(file, every, image)
    to_index = np.linalg.inv(grid.affine)
    types = {
        int(item.ReferencedROINumber): item.get("RTROIInterpretedType")
        for item in dataset.get("RTROIObservationsSequence") or []
    }
    notes = [f"{file}: {skipped} point(s) or open line(s) were skipped."] if skipped else []
    segments = []
    for item in dataset.StructureSetROISequence:
        number, name = int(item.ROINumber), str(item.get("ROIName") or "").strip()
        patch = _fill(str(file), contours[number], to_index, axis)
        outline = types.get(number) in _OUTLINE_TYPES or name.lower() in _OUTLINE_NAMES
        segments.append(Segment.of_patch(number, patch, name, outline))
        filled = np.asarray(patch.inside.any(axis=tuple({0, 1, 2} - {axis})))
        if outline:
            notes.append(f"{file}: ROI {number} outlines the body or equipment; it is no label.")
        elif filled.sum() > 2 and not (filled[1:] & filled[:-1]).any():
            notes.append(f"{file}: ROI {number} skips slices, which were left empty.")
    frames = [
        str(i.get("ReferencedFrameOfReferenceUID", "")) for i in dataset.StructureSetROISequence
    ]
    frame = image.frame if image.frame in frames else next(iter(frames), "")
    return Mask(str(file), grid, tuple(segments), tuple(notes), frame=frame or image.frame)


def _require_complete(file: Path, dataset: pydicom.Dataset) -> None:
    """pydicom reads a file that is cut short as one with fewer contours."""
    element = dataset.get_item("ROIContourSequence", keep_deferred=True)
    cut = element is None
    if isinstance(element, pydicom.dataelem.RawDataElement):
        deflated = dataset.file_meta.TransferSyntaxUID.is_deflated
        cut = not deflated and element.value_tell + element.length > file.stat().st_size
    if cut:
        raise InputError(f"{file} is truncated, or has no contours. Copy or export it again.")


def _contours(dataset: pydicom.Dataset) -> tuple[dict[int, list[_Contour]], int]:
    contours = defaultdict(list)
    skipped = 0
    for roi in dataset.ROIContourSequence:
        for item in roi.get("ContourSequence") or []:
            kind = item.get("ContourGeometricType")
            points = _points(item) * np.diag(_volume.LPS_TO_RAS)[:3]
            if kind in ("CLOSED_PLANAR", "CLOSEDPLANAR_XOR") and len(points) > 2:
                contours[int(roi.ReferencedROINumber)].append(_Contour(points, "XOR" in kind))
            else:
                skipped += 1
    return contours, skipped


def _points(item: pydicom.Dataset) -> np.ndarray:
    # Parsing the text at once is many times faster than pydicom's object for each number.
    element = item.get_item("ContourData")
    numbers = [] if element is None else element.value or []
    if isinstance(numbers, bytes):
        numbers = numbers.strip(b"\0 ").split(b"\\")
    points = np.array(numbers, dtype=np.float64).reshape(-1, 3)
    if not (np.abs(points) < 1e6).all():
        raise ValueError("a coordinate is out of range")
    return points


def _grid(file: Path, contours: list[np.ndarray], image: Volume) -> tuple[Grid, int]:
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


def _fill(name: str, contours: list[_Contour], to_index: np.ndarray, axis: int) -> Patch:
    if not contours:
        return Patch.empty()
    indices = [contour.points @ to_index[:3, :3].T + to_index[:3, 3] for contour in contours]
    _volume.check_size(name, (np.ptp(np.concatenate(indices), axis=0) + 1).astype(int).tolist())
    by_slice = defaultdict(list)
    for contour, index in zip(contours, indices, strict=True):
        polygon = np.delete(index, axis, axis=1) + _OFF_CENTRE
        by_slice[round(index[0, axis])].append((polygon, contour.exclusive))
    pieces = []
    for depth, polygons in by_slice.items():
        corners = np.concatenate([polygon for polygon, _ in polygons])
        low = np.floor(corners.min(axis=0)).astype(int)
        shape = tuple(np.ceil(corners.max(axis=0)).astype(int) - low + 1)
        shapes = [(_interior(polygon - low, shape), exclusive) for polygon, exclusive in polygons]
        inside = np.expand_dims(_merge(shapes), axis)
        pieces.append(Patch.trimmed(inside, np.insert(low, axis, depth).tolist()))
    return union(pieces)


def _merge(shapes: list[tuple[np.ndarray, bool]]) -> np.ndarray:
    """A contour inside another is a hole; one that only overlaps or repeats another adds to it."""
    shapes = sorted(shapes, key=lambda pair: -np.count_nonzero(pair[0]))
    inside = np.zeros_like(shapes[0][0])
    for position, (shape, exclusive) in enumerate(shapes):
        if exclusive:
            inside ^= shape
        elif not any(np.array_equal(shape, earlier) for earlier, _ in shapes[:position]):
            is_hole = np.count_nonzero(inside & shape) >= _HOLE_SHARE * np.count_nonzero(shape)
            inside[shape] = not is_hole
    return inside


def _interior(polygon: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Pixel centres inside by the even-odd rule, from where each edge crosses each row.

    scikit-image tests every pixel against every edge, which takes minutes for a body outline.
    """
    start, end = polygon, np.roll(polygon, -1, axis=0)
    first = np.ceil(np.minimum(start[:, 0], end[:, 0])).astype(int)
    counts = np.ceil(np.maximum(start[:, 0], end[:, 0])).astype(int) - first
    edge = np.repeat(np.arange(len(polygon)), counts)
    rows = first[edge] + np.arange(edge.size) - (np.cumsum(counts) - counts)[edge]
    run = (end - start)[edge]
    crossings = start[edge, 1] + (rows - start[edge, 0]) * run[:, 1] / run[:, 0]
    toggles = np.zeros(shape, bool)
    np.logical_xor.at(toggles, (rows, np.ceil(crossings).astype(int).clip(0, shape[1] - 1)), True)
    return np.logical_xor.accumulate(toggles, axis=1)
