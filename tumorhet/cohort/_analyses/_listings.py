"""The tables that list patients and their measurements, and conclude nothing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._study import Study
from tumorhet.cohort._measure import PATCH_ROWS, Patch
from tumorhet.cohort._store import BLANK, Percent, from_json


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
    morans_i: float = BLANK
    glcm_contrast: float = BLANK
    grey_levels: int | None = None
    lesions: int | None = None
    rim_share: float = BLANK


@dataclass(frozen=True, kw_only=True)
class LengthRow:
    id: str
    percent: Percent
    leaves: int
    length: float
    expected_length: float


@dataclass(frozen=True, kw_only=True)
class ScoreRow:
    id: str
    sequence: str
    measure: str
    percent: Percent
    value: float


@dataclass(frozen=True, kw_only=True)
class ChangeRow:
    patient: str
    sequence: str
    measure: str
    percent: Percent
    first: float
    last: float
    ratio: float
    first_id: str
    last_id: str


@dataclass(frozen=True, kw_only=True)
class ReferenceRow:
    id: str
    sequence: str
    scale: float
    scanner_scale: float
    reference_cv: float
    reference_ml: float
    reference: str


@dataclass(frozen=True)
class _OfScan:
    id: str
    sequence: str


@dataclass(frozen=True)
class PatchRow(Patch, _OfScan):
    """The id and the sequence come first, since fields are inherited from the last base on."""


def _patients(study: Study) -> Iterator[PatientRow]:
    outcomes = study.cohort.table.set_index("id")[["survival_days", "event"]].to_dict("index")
    for patient, record in study.gathered.records.items():
        first, (x, y, z) = record.first, record.spacing
        lengths = {draw.percent: draw.expected_length for draw in first.draws}
        yield PatientRow(
            id=patient,
            group="" if patient in study.reasons else study.plan.outcome.group[patient],
            **outcomes[patient],
            slice=record.slice,
            pixels=first.pixels,
            scale=first.scale,
            tree_length=first.tree_length,
            score=np.log(lengths.get(study.measuring.score_percent, BLANK)),
            voxels=record.voxels,
            raw_mean=first.raw_mean,
            area_mm2=record.area_mm2,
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
            morans_i=first.features["morans_i"],
            glcm_contrast=first.features["glcm_contrast"],
            grey_levels=first.grey_levels,
            lesions=record.lesions,
            rim_share=BLANK if first.rim_share is None else first.rim_share,
        )


def _lengths(study: Study) -> Iterator[LengthRow]:
    for patient, record in study.gathered.records.items():
        yield from (LengthRow(id=patient, **vars(draw)) for draw in record.first.draws)


def _scores(study: Study) -> Iterator[ScoreRow]:
    for key, record in study.gathered.records.items():
        for name, sequence in record.sequences.items():
            yield from (ScoreRow(id=key, sequence=name, **vars(s)) for s in sequence.scores)


def _references(study: Study) -> Iterator[ReferenceRow]:
    for key, record in study.gathered.records.items():
        for name, scan in record.sequences.items():
            yield ReferenceRow(
                id=key,
                sequence=name,
                scale=scan.scale,
                scanner_scale=scan.scanner_scale or BLANK,
                reference_cv=scan.reference_cv or BLANK,
                reference_ml=scan.reference_ml or BLANK,
                reference=scan.reference or "",
            )


def _changes(study: Study) -> Iterator[ChangeRow]:
    scores = study.scan_scores
    for patient, (first, *_, last) in study.cohort.visits.items():
        if first.id in scores.index and last.id in scores.index:
            ends = scores.loc[[first.id, last.id]].dropna(axis=1)
            for member, before, after in zip(ends, *ends.to_numpy(), strict=True):
                yield ChangeRow(
                    patient=patient,
                    **vars(member),
                    first=before,
                    last=after,
                    ratio=after / before,
                    first_id=first.id,
                    last_id=last.id,
                )


def _patches(study: Study) -> Iterator[PatchRow]:
    for key, record in study.gathered.records.items():
        for name in record.sequences:
            listed = record.files.get(f"{name}/{PATCH_ROWS}", b"[]")
            for patch in from_json(tuple[Patch, ...], listed):
                yield PatchRow(id=key, sequence=name, **vars(patch))


ANALYSES = (
    Analysis("patients", PatientRow, _patients),
    Analysis("lengths", LengthRow, _lengths),
    Analysis("scores", ScoreRow, _scores),
    Analysis("references", ReferenceRow, _references),
    Analysis("changes", ChangeRow, _changes),
    Analysis("patches", PatchRow, _patches),
)
