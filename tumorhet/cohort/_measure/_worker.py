"""The task that a worker runs: one patient's files in, a record out."""

import warnings
from dataclasses import dataclass

import numpy as np

from tumorhet._core import keyed_rng
from tumorhet.cohort._measure._card import patient_card
from tumorhet.cohort._measure._measurement import measure_sources
from tumorhet.cohort._measure._record import Draw, Failure, Record, Score, SequenceRecord
from tumorhet.cohort._measure._variants import measure_variants
from tumorhet.cohort._settings import MeasureSettings
from tumorhet.errors import InputError, TumorhetError
from tumorhet.imaging import source_digest
from tumorhet.stats import first_order


@dataclass(frozen=True)
class PatientTask:
    id: str
    sequence: str
    files: dict[str, str]
    """Paths by their role: image, mask and the optional others."""
    digests: dict[str, str]
    settings: MeasureSettings
    sensitivity: str


def measure_patient(task: PatientTask) -> Record | Failure:
    """The patient's record, or the reason that there is none."""
    try:
        with warnings.catch_warnings(action="ignore"):
            record = _record(task)
        for role, path in task.files.items():
            if source_digest(path) != task.digests[role]:
                raise InputError(f"{path} changed while it was read. Run again once it is whole.")
    except TumorhetError as error:
        return Failure(str(error))
    except MemoryError:
        return Failure(
            f"Memory ran out on {task.files['image']}. Use fewer --jobs, or crop the image."
        )
    except ImportError as error:
        return Failure(f"The installation is incomplete ({error}). Install tumorhet again.")
    except Exception as error:
        # One patient must never cost the others their run.
        # The error's own text is left out, because it may quote a header.
        return Failure(
            f"An unexpected {type(error).__name__} came from {task.files['image']} with "
            f"{task.files['mask']}. Check that both open in a viewer, and report this."
        )
    return record


def _record(task: PatientTask) -> Record:
    settings = task.settings
    scan, measured = measure_sources(task.files, settings, task.id)
    try:
        scanner_scale = scan.scale("zscore")
    except InputError:
        scanner_scale = None
    tree = measured.tree
    scaled_depth = tree.depth / np.sqrt(tree.n_vertices)
    draws = tuple(Draw(**row) for row in measured.to_dict()["lengths"])
    sequence = SequenceRecord(
        pixels=measured.pixels,
        dropped=measured.region.dropped,
        raw_mean=measured.raw_mean,
        scale=measured.scale,
        scanner_scale=scanner_scale,
        reference=None if scanner_scale is None else scan.reference,
        content=scan.content_digest(),
        tree_length=measured.tree_length,
        w_vertex=float(keyed_rng(settings.seed, "vertex", task.id).choice(scaled_depth)),
        w_mean=float(np.sqrt(np.mean(scaled_depth**2))),
        draws=draws,
        scores=tuple(Score("length", draw.percent, draw.expected_length) for draw in draws),
        features=first_order(measured.region.values / measured.scale),
        variants=tuple(measure_variants(scan, measured, settings, task.sensitivity)),
    )
    return Record(
        slice=measured.slice,
        voxels=measured.voxels,
        spacing=tuple(map(float, scan.spacing)),
        obliquity=float(scan.obliquity),
        labels=measured.labels,
        steps=scan.steps,
        warnings=measured.warnings,
        sensitivity=task.sensitivity,
        sequences={task.sequence: sequence},
        card=patient_card(measured),
    )
