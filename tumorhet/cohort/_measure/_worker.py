"""The task that a worker runs: one patient's files in, a plain record out."""

import warnings
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from tumorhet._core import keyed_rng
from tumorhet.cohort._measure._card import patient_card
from tumorhet.cohort._measure._measurement import measure_sources
from tumorhet.cohort._measure._variants import measure_variants
from tumorhet.cohort._settings import MeasureSettings
from tumorhet.errors import InputError, TumorhetError
from tumorhet.imaging import source_digest
from tumorhet.stats import first_order

Record: TypeAlias = dict[str, Any]
"""A patient's measurement, in types that JSON holds."""


@dataclass(frozen=True)
class PatientTask:
    id: str
    files: dict[str, str]
    """Paths by their role: image, mask and the optional others."""
    digests: dict[str, str]
    settings: MeasureSettings
    sensitivity: str


def measure_patient(task: PatientTask) -> Record | str:
    """The patient's record, or the reason that there is none."""
    try:
        with warnings.catch_warnings(action="ignore"):
            record = _record(task)
        for role, path in task.files.items():
            if source_digest(path) != task.digests[role]:
                raise InputError(f"{path} changed while it was read. Run again once it is whole.")
    except TumorhetError as error:
        return str(error)
    except MemoryError:
        return f"Memory ran out on {task.files['image']}. Use fewer --jobs, or crop the image."
    except ImportError as error:
        return f"The installation is incomplete ({error}). Install tumorhet again."
    except Exception as error:
        # One patient must never cost the others their run.
        # The error's own text is left out, because it may quote a header.
        return (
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
    return measured.to_dict() | {
        "scanner_scale": scanner_scale,
        "reference": None if scanner_scale is None else scan.reference,
        "spacing": [float(size) for size in scan.spacing],
        "obliquity": float(scan.obliquity),
        "dropped": measured.region.dropped,
        "steps": list(scan.steps),
        "content": scan.content_digest(),
        "w_vertex": float(keyed_rng(settings.seed, "vertex", task.id).choice(scaled_depth)),
        "w_mean": float(np.sqrt(np.mean(scaled_depth**2))),
        "features": first_order(measured.region.values / measured.scale),
        "card": patient_card(measured),
        "sensitivity": task.sensitivity,
        "variants": measure_variants(scan, measured, settings, task.sensitivity),
    }
