"""What a DICOM frame's stored values mean."""

from dataclasses import dataclass

import numpy as np
import pydicom

from tumorhet.errors import InputError
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._readers._dicom._files import File
from tumorhet.imaging._readers._dicom._headers import attribute

_RESCALE = "PixelValueTransformationSequence"


@dataclass(frozen=True, eq=False)
class Meaning:
    slope: float = 1.0
    intercept: float = 0.0
    table: np.ndarray | None = None
    """The true values of the stored ones from `first` on, in place of the slope and intercept."""
    first: int = 0
    padding: tuple[float, float] | None = None
    """The range of stored values that are no part of the image."""
    remarks: tuple[str, ...] = ()
    mapped: tuple[tuple[float, float], ...] = ()
    """The ranges of stored values to which a real-world mapping gives a meaning, if it says."""

    def unmapped(self, stored: np.ndarray) -> np.ndarray:
        outside = np.full(stored.shape, bool(self.mapped))
        for first, last in self.mapped:
            outside &= (stored < first) | (stored > last)
        return outside

    @property
    def is_linear(self) -> bool:
        return self.table is None and self.padding is None

    def true(self, stored: np.ndarray) -> np.ndarray:
        if self.table is None:
            values = (stored * self.slope + self.intercept).astype(np.float32)
        else:
            values = self.table.take(stored.astype(np.intp) - self.first, mode="clip")
        if self.padding:
            values[(stored >= self.padding[0]) & (stored <= self.padding[1])] = np.nan
        if self.mapped:
            values[self.unmapped(stored)] = np.nan
        return values


def meaning_of(file: File, dataset: pydicom.Dataset, frame: int) -> Meaning:
    _refuse_unread(file, dataset)
    slope = float(attribute(dataset, frame, _RESCALE, "RescaleSlope") or 1)
    intercept = float(attribute(dataset, frame, _RESCALE, "RescaleIntercept") or 0)
    table, first, remarks = None, 0, list[str]()
    mapped: tuple[tuple[float, float], ...] = ()
    if tables := attribute(dataset, frame, _RESCALE, "ModalityLUTSequence"):
        table, first = _modality_table(dataset, tables[0])
        remarks.append("its modality look-up table was applied")
    elif (slope, intercept) == (1, 0) and (mapping := _real_world(file, dataset, frame)):
        slope, intercept, mapped = mapping
        remarks += ["its real-world value mapping was applied"] * ((slope, intercept) != (1, 0))
    if padding := _padding(dataset):
        remarks.append("pixels marked as padding were left out")
    if dataset.get("LossyImageCompression") == "01":
        remarks.append(Repair("it has been through lossy compression"))
    if dataset.get("AnatomicalOrientationType") == "QUADRUPED":
        remarks.append(Repair("its directions are a quadruped's, and were read as a person's"))
    return Meaning(slope, intercept, table, first, padding, tuple(remarks), mapped)


def _refuse_unread(file: File, dataset: pydicom.Dataset) -> None:
    if dataset.get("PhotometricInterpretation") == "MONOCHROME1":
        raise InputError(
            f"{file} has the photometric interpretation MONOCHROME1, so its values may run from "
            "bright to dark. Export it as MONOCHROME2, or convert it to NIfTI with air darkest."
        )
    high, bits = dataset.get("HighBit"), dataset.get("BitsStored")
    if high is not None and bits and high != bits - 1:
        raise InputError(
            f"{file} has a HighBit of {high:d} with {bits:d} bits stored, which the standard no "
            "longer allows. Convert it to NIfTI."
        )


def _signed(dataset: pydicom.Dataset, value: int | bytes) -> int:
    """A 16-bit stored value, whichever of the two possible types its writer declared."""
    number = int.from_bytes(value, "little") if isinstance(value, bytes) else int(value) % 2**16
    return number - 2**16 if dataset.get("PixelRepresentation") and number >= 2**15 else number


def _padding(dataset: pydicom.Dataset) -> tuple[float, float] | None:
    for kind in ("", "Float", "DoubleFloat"):
        ends = [dataset.get(f"{kind}PixelPadding{part}") for part in ("Value", "RangeLimit")]
        given = [end if kind else _signed(dataset, end) for end in ends if end is not None]
        # Zeros round a scan are already its background.
        if ends[0] is not None and any(given):
            return min(given), max(given)
    return None


def _modality_table(dataset: pydicom.Dataset, item: pydicom.Dataset) -> tuple[np.ndarray, int]:
    count, first, _ = item.LUTDescriptor
    count, entries = count % 2**16 or 2**16, item.LUTData
    if isinstance(entries, bytes):
        order = ">" if dataset.original_encoding[1] is False else "<"
        entries = np.frombuffer(entries, f"{order}u2" if len(entries) >= 2 * count else "u1")
    return np.array(entries, np.float32, ndmin=1)[:count].reshape(count), _signed(dataset, first)


def _real_world(
    file: File, dataset: pydicom.Dataset, frame: int
) -> tuple[float, float, tuple[tuple[float, float], ...]] | None:
    """The slope, the intercept and the ranges of stored values that they apply to."""
    keyword = "RealWorldValueMappingSequence"
    own = (dataset.get("PerFrameFunctionalGroupsSequence") or [])[frame : frame + 1]
    holders = [*own, *(dataset.get("SharedFunctionalGroupsSequence") or []), dataset]
    items: list[pydicom.Dataset] = next(
        (holder.get(keyword) for holder in holders if holder.get(keyword)), []
    )
    lines = {(i.get("RealWorldValueSlope"), i.get("RealWorldValueIntercept")) for i in items}
    if not lines:
        return None
    slope, intercept = lines.pop()
    if lines or not slope:
        raise InputError(
            f"{file} has a {keyword} that is not one straight line. Convert it to NIfTI in the "
            "units that you want."
        )
    ranges = tuple(_mapped_range(dataset, item) for item in items)
    is_stated = all(first < last for first, last in ranges)
    return float(slope), float(intercept or 0), ranges if is_stated else ()


def _mapped_range(dataset: pydicom.Dataset, item: pydicom.Dataset) -> tuple[float, float]:
    def end(which: str) -> float:
        keyword = f"RealWorldValue{which}ValueMapped"
        if (exact := item.get(f"DoubleFloat{keyword}")) is not None:
            return float(exact)
        # Sixteen bits cannot state the range of wider pixels.
        is_stated = item.get(keyword) is not None and dataset.BitsAllocated <= 16
        return _signed(dataset, item.get(keyword)) if is_stated else np.nan

    return end("First"), end("Last")
