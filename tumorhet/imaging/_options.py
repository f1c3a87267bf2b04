"""How a scan and its mask are to be read."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal

from tumorhet.errors import UsageError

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

    label: str | None = None
    label_scheme: str | None = None
    mask_threshold: float | None = None
    trust_indices: bool = False
    volume_index: int | None = None
    series: str | None = None
    second_label: str | None = None
    combine: Literal["overlap", "union"] = "overlap"
    bias_correct: bool = False
    resample: bool = False
    register: bool = False
    isotropic: bool = False
    mask_volume_index: int | None = None
    trust_masks: bool = False

    def __post_init__(self) -> None:
        tidy = {
            "label": _label(self.label, "--label"),
            "second_label": _label(self.second_label, "--second-label"),
            "label_scheme": _scheme(self.label_scheme),
            "mask_threshold": _threshold(self.mask_threshold),
            "volume_index": _index(self.volume_index, "--volume-index"),
            "mask_volume_index": _index(self.mask_volume_index, "--mask-volume-index"),
            "series": _series(self.series),
        }
        for name in (
            "trust_indices",
            "trust_masks",
            "bias_correct",
            "resample",
            "register",
            "isotropic",
        ):
            value = getattr(self, name)
            if value not in (True, False):
                raise UsageError(f"--{name.replace('_', '-')} is {value!r}. Give True or False.")
            tidy[name] = bool(value)
        if self.combine not in ("overlap", "union"):
            raise UsageError(f"--combine is {self.combine!r}. Give overlap or union.")
        for name, value in tidy.items():
            object.__setattr__(self, name, value)


def _label(value: object, flag: str) -> str | None:
    if value is None:
        return None
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    many = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    items = []
    for item in value if many else [value]:  # type: ignore[attr-defined]
        if isinstance(item, Real) and not isinstance(item, bool) and float(item).is_integer():
            item = str(int(float(item)))
        if not isinstance(item, str):
            raise UsageError(f"{flag} holds {item!r}. Give whole numbers or names.")
        items.append(item.strip())
    text = ",".join(items)
    if not all(part.strip() for part in text.split(",")):
        raise UsageError(f"{flag} is {text!r}, with an empty entry. Give labels such as 1,4.")
    return text


def _scheme(value: object) -> str | None:
    if value is None:
        return None
    name = str(value).strip().lower()
    name = _SAME_LABELS.get(name, name)
    if name not in LABEL_SCHEMES:
        raise UsageError(f"--label-scheme is {value!r}. Give one of {', '.join(LABEL_SCHEMES)}.")
    return name


def _threshold(value: object) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise UsageError(f"--mask-threshold is {value!r}. Give a number above 0, such as 0.5.")
    return float(value)


def _index(value: object, flag: str) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 0:
        raise UsageError(f"{flag} is {value!r}. Give a whole number from 0.")
    return int(value)


def _series(value: object) -> str | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, str | Integral) or not str(value).strip():
        raise UsageError(f"--series is {value!r}. Give an entry of the folder's list, such as 5.")
    return str(value).strip()
