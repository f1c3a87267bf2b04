"""A DICOM segmentation (SEG)."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pydicom

from tumorhet.errors import InputError
from tumorhet.imaging import _volume
from tumorhet.imaging._masks import Kind, Mask, Segment, kind_of, kind_of_category
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._readers._dicom import _headers as files
from tumorhet.imaging._readers._dicom._decode import decode
from tumorhet.imaging._readers._dicom._files import File
from tumorhet.imaging._volume import Grid, Volume
from tumorhet.imaging._voxel_set import VoxelSet, skips_slices, union

_BACKGROUND_CODE = "125040"
_COARSER = 1.5


def read_seg(file: File, dataset: pydicom.Dataset, image: Volume, threshold: float | None) -> Mask:
    if files.is_surface(dataset):
        raise InputError(
            f"{file} is a surface segmentation, a mesh with no voxels. Open it in 3D Slicer, "
            "and export it as a labelmap on its image."
        )
    if not files.has_pixels(dataset):
        raise _volume.truncated(file)
    count = files.frame_count(file, dataset)
    grid, slices = _seg_grid(file, dataset, count, image)
    kind = dataset.get("SegmentationType")
    full = float(dataset.get("MaximumFractionalValue") or 255)
    background = _background(dataset) if kind == "LABELMAP" else None
    pieces: dict[int, list[VoxelSet]] = defaultdict(list)
    levels: set[int] = set()
    for index, pixels in enumerate(decode(file, range(count))):
        plane, start = pixels[:, :, None], (0, 0, slices[index])
        if kind == "LABELMAP":
            for value in set(np.unique(pixels).tolist()) - {background}:
                pieces[value].append(VoxelSet.trimmed(plane == value, start))
            continue
        inside = plane != 0
        if kind == "FRACTIONAL":
            levels.update(np.unique(plane[inside]).tolist())
            inside = inside if threshold is None else plane / full >= threshold
        group, keyword = "SegmentIdentificationSequence", "ReferencedSegmentNumber"
        number = int(files.attribute(dataset, index, group, keyword))
        pieces[number].append(VoxelSet.trimmed(inside, start))
    notes = _fraction_notes(file, np.array(sorted(levels)) / full, threshold)
    names = {
        int(s.SegmentNumber): str(s.get("SegmentLabel") or "") for s in dataset.SegmentSequence
    }
    numbers = sorted((names.keys() - {background}) | pieces.keys())
    kinds = {int(item.SegmentNumber): _kind(item) for item in dataset.SegmentSequence}
    segments = []
    for number in numbers:
        voxel_set = union(pieces[number])
        segment = Segment.of_voxels(
            number,
            voxel_set,
            names.get(number, ""),
            kinds.get(number, "tumour" if number else "other"),
        )
        note = Repair(f"{file}: segment {number} skips slices, which were left empty.")
        segments.append(replace(segment, notes=(note,) * skips_slices(voxel_set, 2)))
    frame = str(dataset.get("FrameOfReferenceUID", ""))
    return Mask(str(file), grid, tuple(segments), notes, frame=frame)


def _background(dataset: pydicom.Dataset) -> int | None:
    """A label map's padding value; or else 0, unless it describes 0 as something else."""
    if (padding := dataset.get("PixelPaddingValue")) is not None:
        return int(padding)
    zero = [item for item in dataset.SegmentSequence if item.SegmentNumber == 0]
    return None if zero and _code(zero[0], "Type") != _BACKGROUND_CODE else 0


def _code(item: pydicom.Dataset, part: str) -> str:
    return str((item.get(f"SegmentedProperty{part}CodeSequence") or [{}])[0].get("CodeValue", ""))


def _kind(item: pydicom.Dataset) -> Kind:
    """Segment 0 of a label map is most often the background, so is tumour only if it says so."""
    is_background = _code(item, "Type") == _BACKGROUND_CODE
    declared = "other" if is_background else kind_of_category(_code(item, "Category"))
    name = str(item.get("SegmentLabel") or "")
    return kind_of(name, declared, otherwise="tumour" if item.SegmentNumber else "other")


def _fraction_notes(file: File, fractions: np.ndarray, threshold: float | None) -> tuple[str, ...]:
    if not fractions.size or (threshold is None and fractions.size == 1):
        return ()
    if threshold is None or threshold > fractions[-1]:
        raise InputError(
            f"{file} is a fractional segmentation, with values from {fractions[0]:.3g} to "
            f"{fractions[-1]:.3g}. Give a --mask-threshold in that range."
        )
    return (f"{file}: fractions of {threshold:g} or more were taken as inside.",)


def _seg_grid(
    file: File, dataset: pydicom.Dataset, count: int, image: Volume
) -> tuple[Grid, np.ndarray]:
    """The grid that holds the frames, and each one's slice. Empty frames are usually left out."""
    described = len(dataset.get("PerFrameFunctionalGroupsSequence") or [])
    sheets = [s for n in range(min(count, described)) if (s := files.sheet_of(file, dataset, n))]
    if len(sheets) < count:
        raise InputError(f"{file} does not say where its frames lie. Export it with positions.")
    first = sheets[0]
    origins = np.array([sheet.origin for sheet in sheets])
    fit = files.fit_stack(origins, first.axes, _likely_steps(first, origins, image))
    if fit is None or not all(first.matches(sheet) for sheet in sheets):
        raise InputError(f"The frames of {file} do not lie on one grid. Export it as NIfTI.")
    affine, slices = fit
    shape = (*first.shape, int(slices.max()) + 1)
    _volume.check_size(str(file), shape)
    return _volume.checked_grid(str(file), shape, affine, True), slices


def _likely_steps(first: files.Sheet, origins: np.ndarray, image: Volume) -> list[float]:
    """The spacing of the frames' grid, which is optional in a SEG: guesses, the best first."""
    gaps = np.diff(np.sort(origins @ first.normal))
    least = gaps[gaps > 0.01].min(initial=np.inf)
    parallel = np.abs(image.grid.normals @ first.normal) > 0.999
    theirs = np.abs(first.normal @ image.grid.affine[:3, :3])[parallel].tolist()
    # Thickness is not spacing when slices have gaps or overlap.
    own = [least if least < _COARSER * first.thickness else first.thickness, first.thickness]
    # Frames much thicker than the image's slices were drawn on another series.
    is_coarser = all(first.thickness > _COARSER * max(step, image.thickness) for step in theirs)
    guesses = [*own, *theirs] if is_coarser else [*theirs, *own]
    return [step for step in (first.between, *guesses, least) if 0 < step < np.inf] or [1.0]
