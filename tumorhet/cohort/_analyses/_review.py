"""The few scans to look at first. Nothing here drops anyone."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from tumorhet._core import counted
from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._pivotal import pivotal
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._measure import FEW_PIXELS, Record, SequenceRecord, by_sequence
from tumorhet.cohort._settings import MeasureSettings
from tumorhet.cohort._store import Results
from tumorhet.cohort._wording import number, sequence_name

# Iglewicz and Hoaglin's rule: a distance from the median, in SDs estimated from the MAD.
_OUTLYING, _MAD_TO_SD = 3.5, 1.4826
_FEWEST_TO_COMPARE = 6
# Below this, the cohort's tumours do not stand out on the sequence, and outlines tell nothing.
_CLEAR_EDGES = 0.25
_FRAGILE_SHARE = 1 / 3
# A doubt of 1 is at a rule's threshold. These two say less about the scan than any outlier does.
_PIVOTAL_DOUBT, _REPAIR_DOUBT = 0.9, 0.5


@dataclass(frozen=True, kw_only=True)
class ReviewRow:
    id: str
    reason: str


class _Doubt(NamedTuple):
    id: str
    size: float
    reason: str


@dataclass(frozen=True)
class _Rule:
    name: str
    unit: str
    value: Callable[[Record, SequenceRecord], float | None]
    least_sd: float
    """So that a cohort from one protocol does not make outliers of trifles."""
    logged: bool = True
    each_sequence: bool = False
    advice: str = ""


_ON_THE_TUMOUR = " Check that the mask lies on the tumour."
_RULES = (
    _Rule("tumour area", " mm²", lambda record, _: record.area_mm2, 0.35),
    _Rule("pixel spacing", " mm", lambda record, _: max(record.stored_spacing[:2]), 0.1),
    _Rule("slice thickness", " mm", lambda record, _: record.stored_spacing[2], 0.1),
    _Rule("volume of reference tissue", " ml", lambda _, s: s.reference_ml, 0.1, True, True),
    _Rule("reference tissue's SD over its mean", "", lambda _, s: s.reference_cv, 0.15, True, True),
    _Rule(
        "tumour's contrast with the reference tissue",
        " SD",
        lambda _, scan: scan.contrast,
        0.25,
        logged=False,
        each_sequence=True,
        advice=_ON_THE_TUMOUR,
    ),
)


def scans_to_review(records: Mapping[str, Record], settings: MeasureSettings) -> list[ReviewRow]:
    """What can be said before any test is run."""
    return _ranked(list(_of_scans(records, settings)))


def _rows(study: Study) -> list[ReviewRow]:
    decisive = [_Doubt(key, _PIVOTAL_DOUBT, reason) for key, reason in pivotal(study)]
    return _ranked([*_of_scans(study.gathered.records, study.measuring), *decisive])


def _ranked(doubts: list[_Doubt]) -> list[ReviewRow]:
    reasons: dict[str, list[str]] = {}
    for doubt in sorted(doubts, key=lambda doubt: (-doubt.size, doubt.id)):
        reasons.setdefault(doubt.id, []).append(doubt.reason)
    return [ReviewRow(id=key, reason=" ".join(texts)) for key, texts in reasons.items()]


def _of_scans(records: Mapping[str, Record], settings: MeasureSettings) -> Iterator[_Doubt]:
    sequences = by_sequence(records)
    by_range = (settings.tree, settings.linkage) == ("intensity", "single")
    for name, scans in sequences.items():
        on = f" on {sequence_name(name)}" if len(sequences) > 1 else ""
        for rule in _RULES:
            if rule.each_sequence or name == next(iter(sequences)):
                values = {key: rule.value(records[key], scan) for key, scan in scans.items()}
                yield from _outliers(rule, pd.Series(values, dtype=float), on * rule.each_sequence)
        for key, scan in scans.items():
            if by_range and scan.owed_to_extremes > _FRAGILE_SHARE:
                yield _Doubt(
                    key,
                    _PIVOTAL_DOUBT + scan.owed_to_extremes / 10,
                    f"The length{on} hangs on a few pixels: without at most {FEW_PIXELS} at each "
                    f"end, the tree is {scan.owed_to_extremes:.0%} shorter.",
                )
    yield from _strayed(records)
    for key, record in records.items():
        yield from (
            _Doubt(key, _REPAIR_DOUBT, f"Repaired: {repair}") for repair in record.evidence.repairs
        )


def _strayed(records: Mapping[str, Record]) -> Iterator[_Doubt]:
    """Outlines whose agreement with the image is nearer to none than to the cohort's."""
    agreement = pd.Series(
        {key: r.evidence.edge_agreement for key, r in records.items()}, dtype=float
    )
    usual = agreement.median()
    if len(records) >= _FEWEST_TO_COMPARE and abs(usual) >= _CLEAR_EDGES:
        doubt = 2 * (1 - agreement / usual)
        for key in agreement.index[doubt > 1]:
            yield _Doubt(
                key,
                doubt[key],
                f"The outline follows the image's edges poorly: {number(agreement[key], 2)}, "
                f"against a median of {number(usual, 2)}.{_ON_THE_TUMOUR}",
            )


def _outliers(rule: _Rule, values: pd.Series, on: str) -> Iterator[_Doubt]:
    values = values[values > 0] if rule.logged else values.dropna()
    if len(values) < _FEWEST_TO_COMPARE:
        return
    scaled = np.log(values) if rule.logged else values
    distance = (scaled - scaled.median()).abs()
    doubt = distance / max(_MAD_TO_SD * distance.median(), rule.least_sd) / _OUTLYING
    for key in values.index[doubt > 1]:
        yield _Doubt(
            key,
            doubt[key],
            f"The {rule.name}{on} is {number(values[key])}{rule.unit}, against a median of "
            f"{number(values.median())}.{rule.advice}",
        )


def _finding(results: Results) -> str:
    return (
        f"Look at {counted(len(results.review), 'scan')} first, starting with "
        f"{results.review['id'].iloc[0]}. No one is left out for being on this list."
    )


REVIEW = Analysis("review", ReviewRow, _rows, _finding)
