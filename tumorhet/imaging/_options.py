"""How a scan and its mask are to be read."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from typing import Literal

from tumorhet._core import number, one_of, option, settle, whole

_BRATS_2017 = {"necrosis": (1,), "oedema": (2,), "enhancing": (4,), "core": (1, 4)}
LABEL_SCHEMES: dict[str, dict[str, tuple[int, ...]]] = {
    "brats2013": {
        "necrosis": (1,),
        "oedema": (2,),
        "non-enhancing": (3,),
        "enhancing": (4,),
        "core": (1, 3, 4),
        "whole": (1, 2, 3, 4),
    },
    "brats2017": {**_BRATS_2017, "whole": (1, 2, 4)},
    "brats2023": {**_BRATS_2017, "enhancing": (3,), "core": (1, 3), "whole": (1, 2, 3)},
    "brats2024": {
        "non-enhancing": (1,),
        "oedema": (2,),
        "enhancing": (3,),
        "cavity": (4,),
        "core": (1, 3),
        "whole": (1, 2, 3),
    },
}
_SAME_LABELS = {f"brats{year}": "brats2013" for year in (2014, 2015, 2016)} | {
    f"brats{year}": "brats2017" for year in (2018, 2019, 2020, 2021)
}


_scans = partial(option, panel="Reading and preprocessing scans")


def _label(value: object) -> str:
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    many = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    items = []
    for item in value if many else [value]:  # type: ignore[attr-defined]
        if isinstance(item, Real) and not isinstance(item, bool) and float(item).is_integer():
            item = str(int(float(item)))
        if not isinstance(item, str):
            raise ValueError("Give whole numbers or names.")
        items.append(item.strip())
    text = ",".join(items)
    if not all(part.strip() for part in text.split(",")):
        raise ValueError("That has an empty entry. Give labels such as 1,4.")
    return text


def _scheme(value: object) -> str:
    name = str(value).strip().lower()
    return one_of(LABEL_SCHEMES)(_SAME_LABELS.get(name, name))


def _series(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Integral) or not str(value).strip():
        raise ValueError("Give an entry of the folder's list, such as 5.")
    return str(value).strip()


def _lesions(value: object) -> str | int:
    word = str(value).strip().lower()
    if word.isdecimal() and int(word) > 0:
        return int(word)
    if word not in ("all", "largest"):
        raise ValueError("Give all, largest, or a lesion's place by size, from 1.")
    return word


@dataclass(frozen=True, kw_only=True)
class ScanOptions:
    """How `load_scan` reads a scan and its mask.

    Parameters
    ----------
    label : str, int or a list of them, optional
        Which labels are tumour: numbers such as ``"1,4"``, segment names, or a region of
        `label_scheme`. By default, every label that may be tumour.
    label_scheme : {"brats2013", "brats2017", "brats2023", "brats2024"}, optional
        What the numbers mean, so that `label` can name a region such as ``"core"``.
    mask_threshold : float, optional
        Mask values at or above this are tumour. A probability map needs it.
    trust_indices : bool, default False
        Pair image and mask voxel by voxel, whatever their headers say.
    volume_index : int, optional
        Which volume of a 4-D image to read, from 0.
    series : str, optional
        Which volume of a DICOM folder that holds several: its number, UID or description.
    second_label : str, int or a list of them, optional
        As `label`, for the second mask.
    combine : {"overlap", "union"}, default "overlap"
        How two masks make one region.
    bias_correct : bool, default False
        Remove the bias field with N4.
    resample : bool, default False
        Resample each slice to pixels of 1 mm.
    register : bool, default False
        Rigidly register the sequence on which a mask was drawn to the image.
    isotropic : bool, default False
        Resample to voxels of 1 mm in all three directions. Slice indices then count the new
        slices.
    mask_volume_index : int, optional
        Which volume of a 4-D mask to read, from 0. A mask whose volumes do not overlap needs
        none: they are its labels.
    trust_masks : bool, default False
        Measure a region even if it does not look like a tumour in this image.
    lesions : {"all", "largest"} or int, default "all"
        Which of the mask's separate lesions to measure. A number counts from 1, the largest.

    Raises
    ------
    UsageError
        If a value could suit no scan.

    Examples
    --------
    >>> from tumorhet.imaging import ScanOptions
    >>> ScanOptions(label=[1, 4]).label
    '1,4'
    >>> ScanOptions(label="core", label_scheme="brats2021").label_scheme
    'brats2017'
    """

    label: str | None = option(
        None,
        "Mask labels, by number or name. By default, all that may be tumour.",
        panel="What is measured",
        parse=_label,
        metavar="LABELS",
    )
    label_scheme: str | None = _scans(
        None, f"What labels mean: {', '.join(LABEL_SCHEMES)}.", parse=_scheme, metavar="NAME"
    )
    mask_threshold: float | None = _scans(
        None,
        "Cut a fractional mask here.",
        parse=number(lambda value: value > 0, "above 0, such as 0.5"),
        metavar="NUMBER",
    )
    trust_indices: bool = _scans(False, "Pair image and mask voxel by voxel.")
    volume_index: int | None = _scans(
        None, "The volume of a 4-D image, from 0.", parse=whole(0), metavar="N"
    )
    series: str | None = _scans(None, "The series in a DICOM folder with several.", parse=_series)
    second_label: str | None = _scans(
        None, "Labels of the second mask.", parse=_label, metavar="LABELS"
    )
    combine: Literal["overlap", "union"] = _scans(
        "overlap", "How two masks make one region.", choices=("overlap", "union")
    )
    bias_correct: bool = _scans(False, "Apply N4.", phrases={True: "N4 bias correction {n4}"})
    resample: bool = _scans(
        False, "Resample to 1 mm in plane.", phrases={True: "linear resampling to 1 mm in plane"}
    )
    register: bool = _scans(
        False,
        "Register the sequence that a mask was drawn on.",
        phrases={True: "rigid registration of the sequence on which each mask was drawn"},
    )
    isotropic: bool = _scans(
        False,
        "Resample to 1 mm in all three directions.",
        phrases={True: "linear resampling to 1 mm in all three directions"},
    )
    mask_volume_index: int | None = _scans(
        None, "The volume of a 4-D mask.", parse=whole(0), metavar="N"
    )
    trust_masks: bool = _scans(False, "Measure a region that does not look like a tumour.")
    lesions: str | int = option(
        "all",
        "Which of a mask's separate lesions to measure; 2 is the second largest.",
        panel="What is measured",
        parse=_lesions,
        metavar="all|largest|N",
        phrases={"largest": "Of several lesions in one mask, only the largest was measured."},
    )

    def __post_init__(self) -> None:
        settle(self)
