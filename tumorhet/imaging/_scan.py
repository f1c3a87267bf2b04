"""An image with its mask in place."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tumorhet.errors import UsageError
from tumorhet.imaging._align import place
from tumorhet.imaging._content import voxel_digest
from tumorhet.imaging._cutting import cut_region
from tumorhet.imaging._lesions import Lesions
from tumorhet.imaging._map import Storage, nifti_bytes
from tumorhet.imaging._notes import sort_notes
from tumorhet.imaging._preprocess import ReferenceTissue, Tissue
from tumorhet.imaging._region import Region
from tumorhet.imaging._scalings import SCALINGS, Scaling
from tumorhet.imaging._volume import Volume
from tumorhet.imaging._voxel_set import VoxelSet

_NOTED_OBLIQUITY = 1.0
_MOST_OBLIQUE = 55.0
"""Some plane of every 3-D grid is within this many degrees of axial."""


class Scan:
    """An image and its tumour on one grid. `load_scan` makes it.

    Attributes
    ----------
    notes : tuple of str
        Repairs made while reading, and warnings.
    repairs : tuple of str
        Those notes that tell of something that could move a number.
    labels : tuple of str
        The labels used, as numbers or names.
    steps : tuple of str
        The preprocessing applied, in order.
    voxels : int
        The size of the whole region.
    spacing : tuple of float
        Millimetres from left to right, from front to back, and through the slice.
    stored_spacing : tuple of float
        The same for the image as it was stored, before any resampling.
    obliquity : float
        Degrees between the slices and the axial plane.
    oriented : bool
        Whether the source says which way the patient lies.

    Examples
    --------
    >>> from tumorhet.imaging import load_scan
    >>> stem = "sample_data/scans/synthetic-01"
    >>> scan = load_scan(f"{stem}_t2.nii.gz", f"{stem}_mask.nii.gz")
    >>> scan.labels, scan.reference
    (('1', '2', '4'), 'non-zero')
    """

    def __init__(
        self,
        volume: Volume,
        tumour: VoxelSet,
        tissue: Tissue,
        storage: Storage,
        *,
        descending: bool,
        oriented: bool,
        labels: tuple[str, ...],
        notes: Sequence[str],
        steps: tuple[str, ...] = (),
        digest: str | None = None,
    ) -> None:
        # The volume's axes point right, anterior and superior, however it was stored.
        self._volume = volume
        self._tumour = tumour
        self._tissue = tissue
        self._storage = storage
        self._descending = descending
        self._foreground = tissue.foreground
        self._digest = digest
        self._scales: dict[str, float] = {}
        across, along, through = map(float, volume.grid.spacing)
        normal = volume.grid.normals[2]
        self.labels = labels
        self.steps = steps
        self.voxels = int(self._tumour.areas.sum())
        self.spacing = (across, along, through)
        self.obliquity = math.degrees(math.atan2(math.hypot(*normal[:2]), abs(normal[2])))
        self.oriented = oriented and self.obliquity < _MOST_OBLIQUE
        self.stored_spacing = storage.spacing
        if self.obliquity >= _NOTED_OBLIQUITY and volume.data is tissue.volume.data:
            notes = [*notes, f"{volume.name}: the slices are {self.obliquity:.1f}° from axial."]
        self.notes, self.repairs = sort_notes(notes)

    def __repr__(self) -> str:
        return f"Scan({self._volume.name!r}, labels={self.labels}, voxels={self.voxels})"

    @property
    def reference(self) -> str:
        """The tissue that sets the scale.

        It is "given" by a reference mask; "non-zero" if the scan shows no air, as when it is
        skull-stripped; or else "head", which stands for any part of the body.
        """
        if self._tissue.given:
            return "given"
        return "non-zero" if self._foreground.stripped else "head"

    def scale(self, normalize: str = "zscore") -> float:
        """The number that divides intensities and lengths, so that scanners can be compared.

        Parameters
        ----------
        normalize : {"zscore", "median", "none"}, default "zscore"
            The reference tissue's standard deviation, its median, or 1.

        Returns
        -------
        float
            The divisor, in the image's units.

        Raises
        ------
        InputError
            If there is no reference tissue, or its statistic is not positive.

        Examples
        --------
        >>> from tumorhet.imaging import load_scan
        >>> stem = "sample_data/scans/synthetic-01"
        >>> scan = load_scan(f"{stem}_t2.nii.gz", f"{stem}_mask.nii.gz")
        >>> scan.scale("median") > scan.scale("zscore") > scan.scale("none")
        True
        """
        scaling = _scaling(normalize)
        if normalize not in self._scales:
            self._scales[normalize] = self._tissue.scale(scaling) if scaling.of else 1.0
        return self._scales[normalize]

    def scale_notes(self, normalize: str = "zscore") -> tuple[str, ...]:
        """Warnings about the reference tissue, which matter only if that scale is used.

        Parameters
        ----------
        normalize : {"zscore", "median", "none"}, default "zscore"
            As for `scale`.

        Returns
        -------
        tuple of str
            Each reason to doubt the scale, with its remedy.

        Examples
        --------
        >>> from tumorhet.imaging import load_scan
        >>> stem = "sample_data/scans/synthetic-01"
        >>> load_scan(f"{stem}_t2.nii.gz", f"{stem}_mask.nii.gz").scale_notes()
        ()
        """
        return tuple(map(str, self._tissue.doubts(_scaling(normalize))))

    def reference_tissue(self) -> ReferenceTissue:
        """The size and intensities of the tissue that sets the scale.

        Returns
        -------
        volume_mm3, mean, sd : float
            As a named tuple. The mean and the standard deviation are in the image's units.

        Raises
        ------
        InputError
            If there is no reference tissue.

        Examples
        --------
        >>> from tumorhet.imaging import load_scan
        >>> stem = "sample_data/scans/synthetic-01"
        >>> scan = load_scan(f"{stem}_t2.nii.gz", f"{stem}_mask.nii.gz")
        >>> scan.reference_tissue().sd == scan.scale("zscore")
        True
        """
        return self._tissue.summary

    def map_nifti(self, region: Region, per_pixel: ArrayLike) -> bytes:
        """A value for each of a region's pixels, as an image that overlays the scan in a viewer.

        Parameters
        ----------
        region : Region
            A region of this scan.
        per_pixel : array_like, shape (n,)
            One number for each of ``region.values``.

        Returns
        -------
        bytes
            A ``.nii.gz`` file of float32 that is 0 outside the region. It has the size, axis order
            and position of the stored image; after resampling, each voxel has the nearest value.

        Examples
        --------
        >>> from tumorhet.imaging import load_scan
        >>> stem = "sample_data/scans/synthetic-01"
        >>> scan = load_scan(f"{stem}_t2.nii.gz", f"{stem}_mask.nii.gz")
        >>> import gzip, nibabel
        >>> region = scan.region()
        >>> content = scan.map_nifti(region, region.values / scan.scale())
        >>> nibabel.Nifti1Image.from_bytes(gzip.decompress(content)).shape
        (96, 112, 14)
        """
        values = VoxelSet(region._laid_out(per_pixel, np.float32), region._pixels.start)
        return nifti_bytes(values, self._volume.grid, self._storage)

    def content_digest(self) -> str:
        """A hash of the image's voxels, by which one scan can be found under two names.

        Returns
        -------
        str
            A SHA-256 in hexadecimal. It does not change with the file's format, type or axis
            order, nor with the mask or preprocessing.

        Examples
        --------
        >>> from tumorhet.imaging import load_scan
        >>> stem = "sample_data/scans/synthetic-01"
        >>> scan = load_scan(f"{stem}_t2.nii.gz", f"{stem}_mask.nii.gz")
        >>> len(scan.content_digest())
        64
        """
        self._digest = self._digest or voxel_digest(self._tissue.volume)
        return self._digest

    def region(self, slice: str | int = "largest", *, offset: int = 0, margin: int = 0) -> Region:
        """The tumour's pixels on one slice, or on all.

        Parameters
        ----------
        slice : {"largest", "all"} or int, default "largest"
            The axial slice with most tumour, the whole volume, or a slice's index from 0 as
            the file stores it.
        offset : int, default 0
            Move this many slices toward superior.
        margin : {-1, 0, 1}, default 0
            Shrink or grow the mask by a pixel within each slice.

        Returns
        -------
        Region
            The pixels' intensities and positions.

        Raises
        ------
        InputError
            If the region has fewer than two pixels, or they are all equal.

        Examples
        --------
        >>> from tumorhet.imaging import load_scan
        >>> stem = "sample_data/scans/synthetic-01"
        >>> scan = load_scan(f"{stem}_t2.nii.gz", f"{stem}_mask.nii.gz")
        >>> scan.region(offset=1).slice - scan.region().slice
        1
        >>> len(scan.region("all").values) == scan.voxels
        True
        """
        return cut_region(self, slice, offset, margin)

    @property
    def _is_stripped(self) -> bool:
        """Whether tissue with no air is set in padding. A crop that shows no air is not."""
        return self.reference == "non-zero" and self._foreground.padded

    @cached_property
    def _given(self) -> VoxelSet | None:
        """The reference mask on the tumour's grid, which a later sequence need not share."""
        tissue = self._tissue
        return tissue.given and place(tissue.given.voxels, tissue.volume.grid, self._volume.grid)

    @cached_property
    def _lesions(self) -> Lesions:
        """The lesions of the whole mask. A copy from `_with_tumour` keeps them."""
        return Lesions.find(self._tumour, self.spacing)

    def _with_tumour(self, tumour: VoxelSet) -> "Scan":
        """The same image and reference tissue, with only this part of the mask as its tumour."""
        part = copy.copy(self)
        part._tumour, part.voxels = tumour, tumour.count
        return part


def _scaling(normalize: str) -> Scaling:
    if normalize not in SCALINGS:
        raise UsageError(f"--normalize is {normalize!r}. Choose from {', '.join(SCALINGS)}.")
    return SCALINGS[normalize]
