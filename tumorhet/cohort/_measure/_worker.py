"""The task that a worker runs: one patient's files in, a record out."""

from __future__ import annotations

import math
import sys
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from tumorhet import stats
from tumorhet._core import Floats, keyed_rng
from tumorhet.cohort._measure._evidence import evidence_of
from tumorhet.cohort._measure._maps import scan_maps
from tumorhet.cohort._measure._measurement import Measurement, measure_scan
from tumorhet.cohort._measure._record import FEW_PIXELS, Draw, Failure, Record, SequenceRecord
from tumorhet.cohort._measure._scores import (
    length_scores,
    rank_scores,
    spatial_scores,
)
from tumorhet.cohort._measure._task import PatientTask, guarded
from tumorhet.cohort._measure._variants import measure_variants
from tumorhet.errors import InputError

if TYPE_CHECKING:
    from tumorhet.imaging import Scan

_UNUSED_EXTRAS = ("matplotlib", "scipy.cluster", "pydicom")


def measure_patient(task: PatientTask) -> Record | Failure:
    return guarded(lambda: _record(task), task)


def _record(task: PatientTask) -> Record:
    settings = task.settings
    measured: dict[str, tuple[Scan, Measurement]] = {}
    failures = {}
    for sequence, scan in zip(task.sequences, task.scans(), strict=True):
        try:
            if isinstance(scan, InputError):
                raise scan
            measured[sequence.name] = scan, measure_scan(scan, settings, task.id)
        except InputError as error:
            if not measured:
                raise
            failures[sequence.name] = Failure(str(error))
    scan, first = next(iter(measured.values()))
    return Record(
        slice=first.slice,
        voxels=first.voxels,
        lesions=first.lesions,
        spacing=tuple(map(float, scan.spacing)),
        stored_spacing=tuple(map(float, scan.stored_spacing)),
        obliquity=float(scan.obliquity),
        evidence=evidence_of({name: (s, m.region) for name, (s, m) in measured.items()}),
        labels=first.labels,
        steps=scan.steps,
        warnings=tuple(dict.fromkeys(note for _, m in measured.values() for note in m.warnings)),
        sensitivity=task.sensitivity,
        sequences={name: _sequence_record(*pair, task) for name, pair in measured.items()},
        failures=failures,
        files=_maps(measured) if settings.save_maps else {},
    )


def _maps(measured: dict[str, tuple[Scan, Measurement]]) -> dict[str, bytes]:
    return {
        f"{name}/{ending}": data
        for name, (scan, one) in measured.items()
        if one._mapped
        for ending, data in scan_maps(scan, one.region, one._mapped).items()
    }


def _sequence_record(scan: Scan, measured: Measurement, task: PatientTask) -> SequenceRecord:
    settings, region, spatial = task.settings, measured.region, measured.spatial
    pixels, tree = region.on_grid(), measured.tree
    try:
        scanner_scale, tissue = scan.scale("zscore"), scan.reference_tissue()
    except InputError:
        scanner_scale, tissue = None, None
    has_scale = not math.isnan(measured.scale)
    scores = length_scores(tree, settings.percent) if has_scale else ()
    scores += spatial_scores(spatial) if spatial else ()
    scores += rank_scores(measured.rank) if measured.rank else ()
    scaled_depth = tree.depth / np.sqrt(tree.n_vertices) if has_scale else np.array([math.nan])
    distinct = np.unique(region.values)
    return SequenceRecord(
        pixels=measured.pixels,
        steps=scan.steps,
        dropped=region.dropped,
        raw_mean=measured.raw_mean,
        scale=measured.scale,
        scanner_scale=scanner_scale,
        reference=tissue and scan.reference,
        reference_ml=tissue and tissue.volume_mm3 / 1000,
        reference_cv=tissue.sd / tissue.mean if tissue and tissue.mean > 0 else None,
        grey_levels=round(np.ptp(distinct) / np.median(np.diff(distinct))) + 1,
        owed_to_extremes=_owed_to_extremes(region.values),
        content=scan.content_digest(),
        tree_length=measured.tree_length,
        w_vertex=float(keyed_rng(settings.seed, "vertex", task.id).choice(scaled_depth)),
        w_mean=float(np.sqrt(np.mean(scaled_depth**2))),
        draws=tuple(Draw(**row) for row in measured._lengths),
        scores=scores,
        features=_first_order(region.values, measured.scale)
        | {"morans_i": stats.morans_i(*pixels[:2])}
        | {"glcm_contrast": stats.cooccurrence_contrast(*pixels[:2])},
        variants=tuple(measure_variants(scan, measured, scores, settings, task.sensitivity)),
        variance_kept=measured.rank.variance_kept if measured.rank else None,
        rim_share=measured.rim_share,
        card=measured._card,
    )


def _first_order(values: Floats, scale: float) -> dict[str, float]:
    """With no scale, those that need none are still given."""
    scaled = values if math.isnan(scale) else values / scale
    features = {"mean": float(scaled.mean())} | stats.first_order(scaled)
    return features | dict.fromkeys(("mean", "sd", "range") if math.isnan(scale) else (), math.nan)


def _owed_to_extremes(values: Floats) -> float:
    """The whole single-linkage tree's length is the range plus the largest gap."""
    ordered, few = np.sort(values), min(FEW_PIXELS, len(values) // 100)
    whole, without = (
        np.ptp(part) + np.diff(part).max() for part in (ordered, ordered[few : len(ordered) - few])
    )
    return float(1 - without / whole)


def start_worker() -> None:
    """Load Higra and nibabel without their optional extras, which are slow to import."""
    optional = [name for name in _UNUSED_EXTRAS if name not in sys.modules]
    hidden: dict[str, Any] = dict.fromkeys(optional)
    sys.modules.update(hidden)
    with suppress(ImportError):  # each patient's failure will say so
        import_module("higra")
        import_module("nibabel")
    for name in optional:
        del sys.modules[name]
