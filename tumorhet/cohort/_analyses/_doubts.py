"""Reasons to look at a scan. A new rule is a function here, and its entry in `_RULES`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from tumorhet.cohort._measure import (
    FEW_PIXELS,
    FEWEST_TO_COMPARE,
    LEAST_OUTLINE_FIT,
    NOISE_BELOW,
    Record,
    SequenceRecord,
    by_sequence,
    outlines_tell,
    uses_reference,
)
from tumorhet.cohort._settings import MeasureSettings
from tumorhet.cohort._wording import number, on_sequence

# The list is sorted by these sizes. A rule may add up to 1, for how clear the case is.
_MISPLACED, _UNLIKE, PIVOTAL, _REPAIRED = 4.0, 1.0, 0.9, 0.5
# Iglewicz and Hoaglin's rule: a distance from the median, in SDs estimated from the MAD.
_OUTLYING, _MAD_TO_SD = 3.5, 1.4826
_FRAGILE_SHARE = 1 / 3


class Doubt(NamedTuple):
    id: str
    size: float
    reason: str


@dataclass(frozen=True)
class _Scans:
    records: Mapping[str, Record]
    settings: MeasureSettings

    def sequences(self) -> Iterator[tuple[str, dict[str, SequenceRecord]]]:
        """Words such as " on T2" if there are several sequences, and each one's scans."""
        every = by_sequence(self.records)
        for name, scans in every.items():
            yield on_sequence(name, every), scans


def doubts_of(records: Mapping[str, Record], settings: MeasureSettings) -> list[Doubt]:
    return [doubt for rule in _RULES for doubt in rule(_Scans(records, settings))]


def _misplaced(cohort: _Scans) -> Iterator[Doubt]:
    evidence = {key: record.evidence for key, record in cohort.records.items()}
    if not outlines_tell(list(evidence.values())):
        return
    for key, found in evidence.items():
        if found.outline_fit < LEAST_OUTLINE_FIT:
            yield Doubt(
                key,
                _MISPLACED + 1 - found.outline_fit,
                "The outline cuts across the image's edges, and would follow them far better "
                f"{found.better_mm:.0f} mm away. Check that the mask lies on the tumour.",
            )


def _fragile(cohort: _Scans) -> Iterator[Doubt]:
    if (cohort.settings.tree, cohort.settings.linkage) != ("intensity", "single"):
        return
    for on, scans in cohort.sequences():
        for key, scan in scans.items():
            if scan.owed_to_extremes > _FRAGILE_SHARE:
                yield Doubt(
                    key,
                    PIVOTAL + scan.owed_to_extremes / 10,
                    f"The length{on} hangs on a few pixels: without at most {FEW_PIXELS} at each "
                    f"end, the tree is {scan.owed_to_extremes:.0%} shorter. Look for fat, fluid, "
                    "a vessel or an artefact inside the outline.",
                )


def _noisy(cohort: _Scans) -> Iterator[Doubt]:
    for on, scans in cohort.sequences():
        for key, scan in scans.items():
            if scan.variance_kept is not None and scan.variance_kept < NOISE_BELOW:
                yield Doubt(
                    key,
                    PIVOTAL,
                    f"The region{on} is mostly noise, so its patches mean little. Check the "
                    "scan's quality, and that the mask lies on tissue.",
                )


def _noted(cohort: _Scans) -> Iterator[Doubt]:
    settings = cohort.settings
    for key, record in cohort.records.items():
        yield from (Doubt(key, _REPAIRED, note) for note in record.evidence.repairs)
        if uses_reference(settings):
            notes = record.evidence.scale_notes[settings.normalize]
            yield from (Doubt(key, PIVOTAL, note) for note in notes)


@dataclass(frozen=True)
class _Unlike:
    """A rule that lists the scans in which a positive quantity is far from the cohort's."""

    name: str
    unit: str
    value: Callable[[Record, SequenceRecord], float | None]
    least_factor: float
    """So that a cohort from one protocol does not make outliers of trifles."""
    advice: str
    of_reference: bool = False

    def __call__(self, cohort: _Scans) -> Iterator[Doubt]:
        if self.of_reference and not uses_reference(cohort.settings):
            return
        for on, scans in cohort.sequences():
            values = {key: self.value(cohort.records[key], scan) for key, scan in scans.items()}
            yield from self._outliers(pd.Series(values, dtype=float), on * self.of_reference)
            if not self.of_reference:
                return

    def _outliers(self, values: pd.Series, on: str) -> Iterator[Doubt]:
        values = values[values > 0]
        if len(values) < FEWEST_TO_COMPARE:
            return
        distance = np.abs(np.log(values / values.median()))
        limit = max(_OUTLYING * _MAD_TO_SD * distance.median(), np.log(self.least_factor))
        for key in values.index[distance > limit]:
            yield Doubt(
                key,
                _UNLIKE + 1 - limit / distance[key],
                f"The {self.name}{on} is {number(values[key])}{self.unit}, where "
                f"{number(values.median())}{self.unit} is usual in this cohort. {self.advice}",
            )


_PROTOCOL = "Check that this is the same kind of series as the others."
_RULES: tuple[Callable[[_Scans], Iterator[Doubt]], ...] = (
    _misplaced,
    _fragile,
    _noisy,
    _noted,
    _Unlike(
        "tumour area",
        " mm²",
        lambda record, _: record.area_mm2,
        3.4,
        "Check that the mask holds the whole tumour, and nothing else.",
    ),
    _Unlike(
        "pixel spacing", " mm", lambda record, _: max(record.stored_spacing[:2]), 1.4, _PROTOCOL
    ),
    _Unlike("slice thickness", " mm", lambda record, _: record.stored_spacing[2], 1.4, _PROTOCOL),
    _Unlike(
        "volume of reference tissue",
        " ml",
        lambda _, scan: scan.reference_ml,
        1.4,
        "Check its outline on the contact sheet, and how much of the body the scan covers.",
        of_reference=True,
    ),
    _Unlike(
        "variation in the reference tissue",
        "% of its mean",
        lambda _, scan: scan.reference_cv and 100 * scan.reference_cv,
        1.7,
        "Check the sequence, and that the reference's outline holds no air.",
        of_reference=True,
    ),
)
