"""The task that a worker runs: one patient's files in, a record out."""

from __future__ import annotations

import base64
import sys
import warnings
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from tumorhet import imaging, stats
from tumorhet._core import Floats, keyed_rng
from tumorhet.cohort._measure._card import patient_card
from tumorhet.cohort._measure._evidence import evidence_of
from tumorhet.cohort._measure._measurement import Measurement, measure_scan, patch_map_nifti
from tumorhet.cohort._measure._record import FEW_PIXELS, Draw, Failure, Record, SequenceRecord
from tumorhet.cohort._measure._scores import (
    length_scores,
    spatial_scores,
)
from tumorhet.cohort._measure._variants import measure_variants
from tumorhet.cohort._settings import MeasureSettings
from tumorhet.errors import InputError, TumorhetError

if TYPE_CHECKING:
    from tumorhet.imaging import Scan

_UNUSED_EXTRAS = ("matplotlib", "scipy.cluster", "pydicom")


@dataclass(frozen=True)
class SequenceTask:
    name: str
    role: str
    """Its key in the task's files."""
    series: str | None
    volume_index: int | None


@dataclass(frozen=True)
class PatientTask:
    id: str
    sequences: tuple[SequenceTask, ...]
    files: dict[str, str]
    """Paths by their role: image, mask and the optional others."""
    digests: dict[str, str]
    settings: MeasureSettings
    sensitivity: str


def measure_patient(task: PatientTask) -> Record | Failure:
    image, mask = task.files["image"], task.files["mask"]
    try:
        with warnings.catch_warnings(action="ignore"):
            record = _record(task)
        for role, path in task.files.items():
            if imaging.source_digest(path) != task.digests[role]:
                raise InputError(f"{path} changed while it was read. Run again once it is whole.")
    except TumorhetError as error:
        return Failure(str(error))
    except MemoryError:
        return Failure(f"Memory ran out on {image}. Use fewer --jobs, or crop the image.")
    except ImportError as error:
        return Failure(f"The installation is incomplete ({error}). Install tumorhet again.")
    except Exception as error:
        # One patient must never cost the others their run.
        # The error's own text is left out, because it may quote a header.
        return Failure(
            f"An unexpected {type(error).__name__} came from {image} with {mask}. "
            "Check that both open in a viewer, and report this."
        )
    return record


def _record(task: PatientTask) -> Record:
    settings, roles = task.settings, [sequence.role for sequence in task.sequences]
    scans = imaging.load_scans(
        [task.files[role] for role in roles],
        **{role: path for role, path in task.files.items() if role not in roles},
        options=settings.scan,
        series=[sequence.series for sequence in task.sequences],
        volume_indices=[sequence.volume_index for sequence in task.sequences],
        rng=keyed_rng(settings.seed, "scan", task.id),
    )
    measured: dict[str, tuple[Scan, Measurement]] = {}
    failures = {}
    for sequence, scan in zip(task.sequences, scans, strict=True):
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
        card=patient_card(first),
    )


def _sequence_record(scan: Scan, measured: Measurement, task: PatientTask) -> SequenceRecord:
    settings, region, spatial = task.settings, measured.region, measured.spatial
    pixels, tree = region.on_grid(), measured.tree
    try:
        scanner_scale, tissue = scan.scale("zscore"), scan.reference_tissue()
    except InputError:
        scanner_scale, tissue = None, None
    scores = length_scores(tree, settings.percent) + (spatial_scores(spatial) if spatial else ())
    scaled_depth = tree.depth / np.sqrt(tree.n_vertices)
    distinct = np.unique(region.values)
    patch_map = None
    if settings.save_maps and spatial:
        patch_map = base64.b64encode(patch_map_nifti(scan, region, spatial)).decode()
    return SequenceRecord(
        pixels=measured.pixels,
        dropped=region.dropped,
        raw_mean=measured.raw_mean,
        scale=measured.scale,
        scanner_scale=scanner_scale,
        reference=tissue and scan.reference,
        reference_ml=tissue and tissue.volume_mm3 / 1000,
        reference_cv=tissue.sd / tissue.mean if tissue and tissue.mean > 0 else None,
        contrast=tissue and (measured.raw_mean - tissue.mean) / tissue.sd,
        grey_levels=round(np.ptp(distinct) / np.median(np.diff(distinct))) + 1,
        owed_to_extremes=_owed_to_extremes(region.values),
        content=scan.content_digest(),
        tree_length=measured.tree_length,
        w_vertex=float(keyed_rng(settings.seed, "vertex", task.id).choice(scaled_depth)),
        w_mean=float(np.sqrt(np.mean(scaled_depth**2))),
        draws=tuple(Draw(**row) for row in measured.to_dict()["lengths"]),
        scores=scores,
        features=stats.first_order(region.values / measured.scale)
        | {"morans_i": stats.morans_i(*pixels[:2])}
        | {"glcm_contrast": stats.cooccurrence_contrast(*pixels[:2])},
        variants=tuple(measure_variants(scan, measured, scores, settings, task.sensitivity)),
        patch_map=patch_map,
    )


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
