"""From sources to Scans: read, choose labels, align, check and preprocess."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

from tumorhet._core import Rng
from tumorhet.errors import InputError, UsageError
from tumorhet.imaging import _believable
from tumorhet.imaging._content import voxel_digest
from tumorhet.imaging._lesions import with_lesion
from tumorhet.imaging._map import Storage
from tumorhet.imaging._masks import Segment
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._options import ScanOptions
from tumorhet.imaging._placing import (
    Drawing,
    labels_on,
    read_drawing,
    read_reference,
    region_on,
    registration,
    relate_sequence,
    require_cover,
    require_region,
    sequence_on,
)
from tumorhet.imaging._preprocess import Foreground, Given, Tissue
from tumorhet.imaging._readers import read_image, reading
from tumorhet.imaging._scan import Scan
from tumorhet.imaging._source import Source, is_array
from tumorhet.imaging._volume import Turn, Volume
from tumorhet.imaging._voxel_set import VoxelSet, union

_DEFAULTS = ScanOptions()
_STEPS = ("bias_correct", "resample", "isotropic")


def load_scan(
    image: Source,
    mask: Source,
    *,
    options: ScanOptions = _DEFAULTS,
    second_mask: Source | None = None,
    mask_image: Source | None = None,
    second_mask_image: Source | None = None,
    reference_mask: Source | None = None,
    rng: Rng = None,
) -> Scan:
    """Read an image and place its mask on it.

    Every image or mask may be a path, a nibabel or SimpleITK image, or an array indexed
    ``[x, y, z]`` whose third axis counts axial slices.

    Parameters
    ----------
    image : path, image or array
        The scan to measure. A path may be NIfTI, NRRD, MetaImage or MGZ, or a DICOM file, folder
        or zip.
    mask : path, image or array
        The tumour's labels. It may also be a DICOM SEG or RTSTRUCT, or a ``.seg.nrrd``.
    options : ScanOptions, optional
        Which labels are tumour, and how to read and preprocess the files.
    second_mask : path, image or array, optional
        Another mask, joined with the first as ``options.combine`` says.
    mask_image, second_mask_image : path, image or array, optional
        The sequence on which each mask was drawn, if that was not `image`. With
        ``options.register`` it is registered rigidly to `image`, and its mask follows it.
    reference_mask : path, image or array, optional
        The tissue that sets the scale, drawn on `image`, in place of the tissue that would be
        found. Every label in it counts, but the tumour is left out.
    rng : int or numpy.random.Generator, optional
        Chooses the voxels that registration samples. Nothing else is random.

    Returns
    -------
    Scan
        The image and its tumour on one grid.

    Raises
    ------
    InputError
        If a source cannot be read, the mask cannot be placed on the image, or its region cannot
        be a tumour there and ``options.trust_masks`` is off.

    Examples
    --------
    >>> from tumorhet.imaging import ScanOptions, load_scan
    >>> stem = "sample_data/scans/synthetic-01"
    >>> scan = load_scan(
    ...     f"{stem}_t2.nii.gz", f"{stem}_mask.nii.gz", options=ScanOptions(label="1,4")
    ... )
    >>> scan.labels, scan.spacing
    (('1', '4'), (1.75, 1.75, 6.0))
    """
    (scan,) = load_scans(
        [image],
        mask,
        options=options,
        second_mask=second_mask,
        mask_image=mask_image,
        second_mask_image=second_mask_image,
        reference_mask=reference_mask,
        rng=rng,
    )
    assert isinstance(scan, Scan)
    return scan


def load_scans(
    images: Sequence[Source],
    mask: Source,
    *,
    options: ScanOptions = _DEFAULTS,
    second_mask: Source | None = None,
    mask_image: Source | None = None,
    second_mask_image: Source | None = None,
    reference_mask: Source | None = None,
    rng: Rng = None,
    series: Sequence[str | None] | None = None,
    volume_indices: Sequence[int | None] | None = None,
) -> list[Scan | InputError]:
    """As `load_scan`, for several sequences that share a mask.

    Every Scan has the first image's grid, region and slice indices, and its own reference tissue.
    A failure of the first image or of a mask is raised; that of a later image takes its place in
    the list. An entry of `series` or `volume_indices` stands in for the option, for that image.
    """
    if not isinstance(options, ScanOptions):
        raise UsageError(f"options is a {type(options).__name__}. Give a ScanOptions.")
    if not images or {len(x) for x in (series, volume_indices) if x is not None} - {len(images)}:
        raise UsageError("Give at least one image, and a series or volume index for each or none.")
    unset = [None] * len(images)
    first, *later = (
        _Request(source, selector or options.series, index)
        for source, selector, index in zip(
            images, series or unset, volume_indices or unset, strict=True
        )
    )
    stored = first.read(options)
    if second_mask is None and (options.second_label or second_mask_image is not None):
        raise InputError(
            f"{stored.name} has no second mask, which --second-label and --second-mask-image "
            "need. Give one; it may be the same file as the first."
        )
    own = options if first.index is None else replace(options, volume_index=first.index)
    drawings = [read_drawing(first.source, stored, mask, mask_image, own, rng, second=False)]
    if second_mask is not None:
        drawings.append(
            read_drawing(
                first.source, stored, second_mask, second_mask_image, own, rng, second=True
            )
        )
    reference = None
    if reference_mask is not None:
        reference = read_reference(first.source, stored, reference_mask, own)
    patient = _Patient(stored, drawings, reference, options)
    scans: list[Scan | InputError] = [patient.first_scan(first.source, alone=not later)]
    for position, request in enumerate(later):
        try:
            request.refuse_repeat([first, *later[:position]])
            scans.append(patient.later_scan(request, rng))
        except InputError as error:
            scans.append(error.with_traceback(None))
    all_read = all(isinstance(scan, Scan) for scan in scans)
    if options.volume_index and patient.most_volumes == 1 and all_read:
        raise InputError(
            f"{stored.name} has no fourth axis, so no volume {options.volume_index}. "
            "Leave out --volume-index; for DICOM, choose with --series."
        )
    return scans


@dataclass(frozen=True, eq=False)
class _Request:
    """One image, and which of its volumes to read."""

    source: Source
    series: str | None
    index: int | None
    """Its own volume index, if it has one."""

    def read(self, options: ScanOptions) -> Volume:
        index = options.volume_index if self.index is None else self.index
        stored = read_image(self.source, "image", index, self.series)
        if self.index and stored.volumes == 1:
            raise InputError(
                f"{stored.name} has no fourth axis, so no volume {self.index}. "
                "Check that the file holds every sequence."
            )
        return stored

    def refuse_repeat(self, earlier: list["_Request"]) -> None:
        """One --series would pick the same volume for every sequence in a shared folder."""
        taken = {other._folder for other in earlier if other.series == self.series}
        if self.series and self._folder and self._folder in taken:
            raise InputError(
                f"{self.source!s} is given for two sequences with the same --series, so they would "
                "be one volume. Give each sequence a folder of its own."
            )

    @property
    def _folder(self) -> str | None:
        source = self.source
        is_folder = isinstance(source, str | os.PathLike) and os.path.isdir(source)
        return os.path.realpath(str(source)) if is_folder else None


@dataclass(frozen=True)
class _Prepared:
    """An upright image on its own grid, after any preprocessing."""

    tissue: Tissue
    doubts: Sequence[str]
    digest: str | None = None


class _Patient:
    """The first image with its masks, which later sequences follow."""

    def __init__(
        self,
        stored: Volume,
        drawings: list[Drawing],
        reference: Drawing | None,
        options: ScanOptions,
    ) -> None:
        self.reference = reference
        self.stored, self.drawings, self.options = stored, drawings, options
        self.most_volumes = max(stored.volumes, *(drawing.volumes for drawing in drawings))
        upright = _upright(stored)
        for drawing in drawings:
            _spare_outlines(drawing, upright)
        self.first = self._prepare(upright)
        self.grid = self.first.tissue.volume.grid
        self.tumour = require_region(drawings, self.first.tissue.volume, options.combine)

    def first_scan(self, source: Source, *, alone: bool) -> Scan:
        stored, notes = self.stored, []
        registered = any(drawing.registered for drawing in self.drawings)
        if self.options.register and not registered and alone:
            notes.append(f"{stored.name}: nothing was registered, since no mask image was given.")
        if not stored.grid.located and not is_array(source):
            notes.append(
                Repair(f"{stored.name} has no orientation; its third axis was taken as axial.")
            )
        notes = [*stored.notes, *(note for d in self.drawings for note in d.notes), *notes]
        storage = Storage(stored.grid, stored.grid)
        return self._scan(self.first.tissue.volume, self.first, storage, notes, registered)

    def later_scan(self, request: _Request, rng: Rng) -> Scan:
        options = self.options
        stored = request.read(options)
        self.most_volumes = max(self.most_volumes, stored.volumes)
        grid, notes = relate_sequence(
            stored,
            self.stored,
            is_bare=is_array(request.source),
            trusted=options.trust_indices,
            trust_header=options.trust_masks,
        )
        if options.register:
            motion, note = registration(self.stored, replace(stored, grid=grid), rng)
            grid, notes = replace(grid, affine=motion @ grid.affine), (*notes, note)
        placed = replace(stored, grid=grid)
        require_cover(placed, self.stored, self.tumour, self.grid, trusted=options.trust_masks)
        prepared = self._prepare(_upright(placed))
        volume, more = sequence_on(prepared.tissue.volume, self.grid, self.tumour)
        storage = Storage(stored.grid, grid)
        return self._scan(
            volume, prepared, storage, [*stored.notes, *notes, *more], options.register
        )

    def _prepare(self, volume: Volume) -> _Prepared:
        options, drawings = self.options, self.drawings
        tissue = self._tissue(volume)
        region = region_on(drawings, volume.grid, options.combine)
        masks = " and ".join(drawing.mask.name for drawing in drawings)
        doubts = _believable.check_region(tissue, region, masks, trusted=options.trust_masks)
        if not any(getattr(options, step) for step in _STEPS):
            return _Prepared(tissue, doubts)
        from tumorhet.imaging._preprocess import preprocess

        with reading(volume.name, "a scan to preprocess"):
            changed, foreground = preprocess(volume, tissue.foreground, tissue.labelled, options)
        return _Prepared(self._tissue(changed, foreground), doubts, voxel_digest(volume))

    def _tissue(self, volume: Volume, foreground: Foreground | None = None) -> Tissue:
        given, drawn = None, self.reference
        if drawn:
            given = Given(drawn.mask.name, drawn.placed(drawn.chosen, volume.grid), drawn.notes)
        return Tissue(volume, labels_on(self.drawings, volume.grid), foreground, given)

    def _scan(
        self,
        volume: Volume,
        prepared: _Prepared,
        storage: Storage,
        notes: list[str],
        registered: bool,
    ) -> Scan:
        first, *second = self.drawings
        grid = self.stored.grid
        scan = Scan(
            volume,
            self.tumour,
            prepared.tissue,
            storage,
            descending=Turn.upright(grid).flips[2],
            oriented=grid.located and not grid.is_identity,
            labels=first.labels + tuple(f"second:{x}" for d in second for x in d.labels),
            notes=[*notes, *prepared.doubts],
            steps=("register",) * registered + tuple(s for s in _STEPS if getattr(self.options, s)),
            digest=prepared.digest,
        )
        return with_lesion(scan, self.options.lesions)


def _upright(stored: Volume) -> Volume:
    return replace(stored.turned(Turn.upright(stored.grid)), identity=(), notes=())


def _spare_outlines(drawing: Drawing, volume: Volume) -> None:
    """Leave in the reference tissue any unchosen labels that are too large to be tumour."""
    if not drawing.others:
        return
    grid = volume.grid
    labelled = labels_on([drawing], grid)
    head = _believable.head_filled_by(Tissue(volume, labelled), labelled)
    if head is None:
        return

    def placed(*segments: Segment) -> VoxelSet:
        return union([drawing.placed((segment,), grid) for segment in segments])

    kept = tuple(segment for segment in drawing.others if not head.is_filled(placed(segment)))
    # A map of tissue classes fills the head with labels that are each small enough.
    if head.is_filled(placed(*kept, *drawing.chosen)) and not head.is_filled(
        placed(*drawing.chosen)
    ):
        kept = ()
    if kept == drawing.others:
        return
    drawing.others = kept
    drawing.notes += (
        Repair(
            f"{drawing.mask.name}: labels that were not chosen fill most of the head, so they "
            "were taken as no tumour and left in the reference tissue."
        ),
    )
