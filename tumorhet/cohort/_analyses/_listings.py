"""The tables that list patients and their measurements, and conclude nothing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._store import BLANK, Percent


@dataclass(frozen=True, kw_only=True)
class PatientRow:
    id: str
    group: str
    survival_days: float
    event: int | None
    slice: int | None
    pixels: int
    scale: float
    tree_length: float
    score: float
    voxels: int
    raw_mean: float
    area_mm2: float
    scanner_scale: float
    spacing_x: float
    spacing_y: float
    spacing_z: float
    obliquity: float
    dropped: int
    labels_used: str
    sd: float
    range: float
    skewness: float
    kurtosis: float
    entropy: float
    w_vertex: float
    w_mean: float


@dataclass(frozen=True, kw_only=True)
class LengthRow:
    id: str
    percent: Percent
    leaves: int
    length: float
    expected_length: float


@dataclass(frozen=True, kw_only=True)
class ExcludedRow:
    id: str
    reason: str
    status: str


def _patients(study: Study) -> Iterator[PatientRow]:
    outcomes = study.cohort.table.set_index("id")[["survival_days", "event"]].to_dict("index")
    for patient, record in study.gathered.records.items():
        first, (x, y, z) = record.first, record.spacing
        (middle,) = (d for d in first.draws if d.percent == study.measuring.score_percent)
        yield PatientRow(
            id=patient,
            group=study.design.group[patient],
            **outcomes[patient],
            slice=record.slice,
            pixels=first.pixels,
            scale=first.scale,
            tree_length=first.tree_length,
            score=np.log(middle.expected_length),
            voxels=record.voxels,
            raw_mean=first.raw_mean,
            area_mm2=first.pixels * x * y,
            scanner_scale=first.scanner_scale or BLANK,
            spacing_x=x,
            spacing_y=y,
            spacing_z=z,
            obliquity=record.obliquity,
            dropped=first.dropped,
            labels_used=", ".join(record.labels),
            sd=first.features["sd"],
            range=first.features["range"],
            skewness=first.features["skewness"],
            kurtosis=first.features["kurtosis"],
            entropy=first.features["entropy"],
            w_vertex=first.w_vertex,
            w_mean=first.w_mean,
        )


def _lengths(study: Study) -> Iterator[LengthRow]:
    for patient, record in study.gathered.records.items():
        yield from (LengthRow(id=patient, **vars(draw)) for draw in record.first.draws)


def _excluded(study: Study) -> list[ExcludedRow]:
    reasons = {
        "measured": study.design.reasons,
        "failed": {key: failure.reason for key, failure in study.gathered.failures.items()},
        "repeat": {key: f"Not measured: {why}." for key, why in study.cohort.left_out.items()},
    }
    rows = {
        key: ExcludedRow(id=key, reason=why, status=status)
        for status in reasons
        for key, why in reasons[status].items()
    }
    return [rows[key] for key in sorted(rows)]


PATIENTS = Analysis("patients", PatientRow, _patients)
LENGTHS = Analysis("lengths", LengthRow, _lengths)
EXCLUDED = Analysis("excluded", ExcludedRow, _excluded)
