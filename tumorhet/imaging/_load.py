"""From sources to a Scan: read, choose labels, align, combine and preprocess."""

from dataclasses import dataclass, replace

import numpy as np

from tumorhet._core import Rng
from tumorhet.errors import InputError, UsageError
from tumorhet.imaging import _align
from tumorhet.imaging._labels import choose
from tumorhet.imaging._mask import patch_of
from tumorhet.imaging._options import ScanOptions
from tumorhet.imaging._patch import Patch, overlap, union
from tumorhet.imaging._preprocess import find_foreground
from tumorhet.imaging._readers import read_image, read_mask, reading
from tumorhet.imaging._scan import Scan, voxel_digest
from tumorhet.imaging._source import Source, is_array, is_simpleitk
from tumorhet.imaging._volume import Grid, Turn, Volume

_DEFAULTS = ScanOptions()
_NOTED_OBLIQUITY = 1.0


@dataclass(frozen=True)
class _Drawing:
    """One mask's voxels on their own grid, whose affine leads to the image's space."""

    name: str
    grid: Grid
    tumour: Patch
    labelled: Patch
    labels: tuple[str, ...]
    notes: tuple[str, ...]
    registered: bool
    volumes: int


def load_scan(
    image: Source,
    mask: Source,
    *,
    options: ScanOptions = _DEFAULTS,
    second_mask: Source | None = None,
    mask_image: Source | None = None,
    second_mask_image: Source | None = None,
    rng: Rng = None,
) -> Scan:
    """Read an image and place its mask on it.

    Every image or mask may be a path, a nibabel or SimpleITK image, or an array indexed
    ``[x, y, z]`` whose third axis counts axial slices.

    Parameters
    ----------
    image : path, image or array
        The scan to measure. A path may be NIfTI, NRRD, MetaImage, or a DICOM file or folder.
    mask : path, image or array
        The tumour's labels. It may also be a DICOM SEG or RTSTRUCT, or a ``.seg.nrrd``.
    options : ScanOptions, optional
        Which labels are tumour, and how to read and preprocess the files.
    second_mask : path, image or array, optional
        Another mask, joined with the first as ``options.combine`` says.
    mask_image, second_mask_image : path, image or array, optional
        The sequence on which each mask was drawn, if that was not `image`. With
        ``options.register`` it is registered rigidly to `image`, and its mask follows it.
    rng : int or numpy.random.Generator, optional
        Chooses the voxels that registration samples. Nothing else is random.

    Returns
    -------
    Scan
        The image and its tumour on one grid.

    Raises
    ------
    InputError
        If a source cannot be read, or the mask cannot be placed on the image.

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
    if not isinstance(options, ScanOptions):
        raise UsageError(f"options is a {type(options).__name__}. Give a ScanOptions.")
    stored = read_image(image, "image", options.volume_index, options.series)
    if second_mask is None and (options.second_label or second_mask_image is not None):
        raise InputError(
            f"{stored.name} has no second mask, which --second-label and --second-mask-image "
            "need. Give one; it may be the same file as the first."
        )
    drawings = [_drawing(image, stored, mask, mask_image, options, rng, second=False)]
    if second_mask is not None:
        drawings.append(
            _drawing(image, stored, second_mask, second_mask_image, options, rng, second=True)
        )
    if options.volume_index and max(stored.volumes, *(d.volumes for d in drawings)) == 1:
        raise InputError(
            f"{stored.name} has no fourth axis, so no volume {options.volume_index}. "
            "Leave out --volume-index; for DICOM, choose with --series."
        )
    turn = Turn.upright(stored.grid)
    volume = replace(stored.turned(turn), identity=(), notes=())
    steps = ["register"] if any(drawing.registered for drawing in drawings) else []
    notes = [*stored.notes, *(note for drawing in drawings for note in drawing.notes)]
    if options.register and not steps:
        notes.append(f"{stored.name}: nothing was registered, since no mask image was given.")

    foreground = digest = None
    if options.bias_correct or options.resample:
        from tumorhet.imaging._preprocess import preprocess

        digest = voxel_digest(volume)
        labelled = union([_align.place(d.labelled, d.grid, volume.grid) for d in drawings])
        with reading(stored.name, "a scan to preprocess"):
            volume, foreground = preprocess(
                volume, find_foreground(volume, labelled), labelled, options
            )
        steps += [step for step in ("bias_correct", "resample") if getattr(options, step)]

    tumour, labelled = _combine(drawings, volume, options.combine)
    labels = drawings[0].labels + tuple(f"second:{x}" for d in drawings[1:] for x in d.labels)
    scan = Scan(
        volume,
        tumour,
        labelled,
        descending=turn.flips[2],
        oriented=stored.grid.located and not stored.grid.is_identity,
        labels=labels,
        notes=tuple(dict.fromkeys(notes)),
        steps=tuple(steps),
        foreground=foreground,
        digest=digest,
    )
    if not stored.grid.located and not is_array(image):
        scan.notes += (f"{stored.name} has no orientation; its third axis was taken as axial.",)
    if scan.obliquity >= _NOTED_OBLIQUITY:
        scan.notes += (f"{stored.name}: the slices are {scan.obliquity:.1f}° from axial.",)
    return scan


def _drawing(
    image_source: Source,
    image: Volume,
    source: Source,
    drawn_on: Source | None,
    options: ScanOptions,
    rng: Rng,
    *,
    second: bool,
) -> _Drawing:
    role = "second mask" if second else "mask"
    base, base_source = image, image_source
    if drawn_on is not None:
        base = read_image(drawn_on, f"{role} image", options.volume_index, None)
        base_source = drawn_on
        if not (base.grid.located and image.grid.located) and (
            base.grid.located or image.grid.located or base.grid.shape != image.grid.shape
        ):
            raise InputError(
                f"{base.name} cannot be related to {image.name}, since one has no position. "
                "Give both with their headers."
            )
    mask = read_mask(source, role, base, options)
    mask = replace(mask, identity=mask.identity + base.identity + image.identity)
    label, flag = (options.second_label, "--second-label") if second else (options.label, "--label")
    choice = choose(mask, label, options.label_scheme, flag)

    bare = is_array(source) or is_array(base_source)
    shape = base.grid.shape
    from_itk = is_simpleitk(source) or is_simpleitk(base_source)
    if bare and from_itk and shape == shape[::-1] and not options.trust_indices:
        raise InputError(
            f"{mask.name} and {base.name} pair an array with a SimpleITK image, whose arrays run "
            "[z, y, x], and their size does not show the order. Give both as images, or order "
            "the array [x, y, z] and set trust_indices."
        )
    if is_array(base_source) and mask.grid.located and not options.trust_indices:
        bare = False
    grid, notes = _align.mask_grid(mask, base, by_index=bare or options.trust_indices)
    notes = (*(base.notes if base is not image else ()), *mask.notes, *choice.notes, *notes)

    tumour = patch_of(choice.segments)
    others = [s for s in mask.segments if not s.is_outline and s not in choice.segments]
    labelled = union([tumour, patch_of(others)]) if others else tumour
    registered = options.register and base is not image
    if base is not image:
        _align.check_coverage(tumour, grid, mask, base)
    if registered:
        from tumorhet.imaging._preprocess import register

        with reading(base.name, "a scan to register"):
            motion, note = register(image, base, np.random.default_rng(rng))
        grid = replace(grid, affine=motion @ grid.affine)
        notes += (note,)
    elif base is not image:
        notes += (f"{mask.name} was placed by its header alone, since --register is off.",)
    notes += _align.check_coverage(tumour, grid, mask, image)
    if not registered and _align.lattice_map(grid, image.grid) is None:
        notes += (f"{mask.name} is on another grid, and was placed by nearest neighbour.",)
    return _Drawing(
        mask.name,
        grid,
        tumour,
        labelled,
        choice.labels,
        notes,
        registered,
        max(mask.volumes, base.volumes),
    )


def _combine(drawings: list[_Drawing], volume: Volume, how: str) -> tuple[Patch, Patch]:
    """The region, and everything that has any label, on the volume's grid."""
    tumours, labelled = [], []
    for drawing in drawings:
        tumour = _align.place(drawing.tumour, drawing.grid, volume.grid)
        if not tumour.inside.size:
            raise InputError(
                f"The region in {drawing.name} covers no voxel centre of {volume.name}. "
                f"Mask: {drawing.grid.describe()}. Image: {volume.grid.describe()}. "
                "Check that they belong together, or choose a larger region with --label."
            )
        tumours.append(tumour)
        same = drawing.labelled is drawing.tumour
        labelled.append(
            tumour if same else _align.place(drawing.labelled, drawing.grid, volume.grid)
        )
    if len(tumours) == 1 or how == "union":
        return union(tumours), union(labelled)
    shared = overlap(*tumours)
    if not shared.inside.size:
        raise InputError(
            f"The regions in {drawings[0].name} and {drawings[1].name} do not overlap. "
            "Check --label and --second-label, or give --combine union."
        )
    return shared, union(labelled)
