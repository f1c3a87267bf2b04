"""A synthetic cohort of head phantoms with a known answer."""

import os
from copy import deepcopy
from pathlib import Path
from warnings import warn

import numpy as np
import pandas as pd

from tumorhet._core import csv_bytes, keyed_rng
from tumorhet.cohort._store import publish
from tumorhet.errors import TumorhetWarning, UsageError
from tumorhet.imaging import head_phantom

_SPREAD_BETWEEN_PATIENTS = 0.12
_SPREAD_BETWEEN_VISITS = 0.06
_CENSORED_SHARE = 0.2
_PATCH_MM = 6.0


def synthetic_cohort(
    folder: str | os.PathLike[str],
    *,
    patients: int = 24,
    effect: float = 0.5,
    site_effect: float = 0.0,
    site_imbalance: float = 0.0,
    skull: bool = False,
    seed: int = 0,
    arrangement: float | None = None,
    t1ce_effect: float | None = None,
    change: float | None = None,
    change_effect: float = 0.0,
    site_gamma: float = 0.0,
) -> Path:
    """Write a cohort of synthetic head scans with a known answer.

    Every other patient dies within a year.

    Parameters
    ----------
    folder : path
        Where the scans, masks and cohort.csv go.
    patients : int
        How many.
    effect : float
        Short survivors' tumours have 1 + `effect` times the contrast; 0 gives a null cohort.
    site_effect : float
        Tumours at site B have 1 + `site_effect` times the contrast of those at A.
    site_imbalance : float
        From 0, where site is unrelated to survival, to 1, where every short survivor is at B.
    skull : bool
        Leave the skull on.
    seed : int
        Fixes every random draw.
    arrangement : float, optional
        Move each slice's tumour pixels into patches, which leaves every histogram as it was.
        Short survivors have 1 + `arrangement` times as many patches along each direction.
    t1ce_effect : float, optional
        Add a T1 post-contrast scan, in which short survivors' tumours have 1 + this times the
        contrast. The table then has the columns image_t2 and image_t1ce as well.
    change : float, optional
        Add a second visit, at which every tumour has 1 + `change` times its first contrast.
    change_effect : float
        At that visit, short survivors' contrast is multiplied by 1 + `change_effect` too.
    site_gamma : float
        The scanner at site B raises every intensity to the power 1 + `site_gamma`. Its tumours
        are the same, and their pixels keep their order.

    Returns
    -------
    Path
        The cohort table.

    Examples
    --------
    >>> import tempfile, tumorhet
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = tumorhet.synthetic_cohort(folder, patients=2)
    ...     len(table.read_text().splitlines())
    3
    """
    effects = [effect, site_effect, arrangement, t1ce_effect, change, change_effect, site_gamma]
    if patients < 1 or min(size or 0 for size in effects) <= -1 or not 0 <= site_imbalance <= 1:
        raise UsageError(
            "A synthetic cohort needs at least 1 patient, effects above -1 and a site imbalance "
            "from 0 to 1."
        )
    files, rows = {}, []
    effect_on = {"t2": effect} | ({} if t1ce_effect is None else {"t1ce": t1ce_effect})
    for number in range(patients):
        patient = f"synthetic-{number + 1:02d}"
        rng = keyed_rng(seed, "synthetic", patient)
        short = number % 2 == 0
        at_b = short if rng.random() < site_imbalance else number // 2 % 2 == 1
        own = rng.lognormal(0, _SPREAD_BETWEEN_PATIENTS)
        patch_mm = None if arrangement is None else _PATCH_MM / (1 + arrangement * short)
        anatomy, scans = deepcopy(rng), []
        for visit in [1] if change is None else [1, 2]:
            name = patient if change is None else f"{patient}-visit{visit}"
            paths = {sequence: f"scans/{name}_{sequence}.nii.gz" for sequence in effect_on}
            row: dict[str, object] = {
                "id": name,
                "image": paths["t2"],
                "mask": f"scans/{name}_mask.nii.gz",
            }
            for sequence, size in effect_on.items():
                contrast = own * ((1 + size * short) * (1 + site_effect * at_b))
                # A patient's several scans replay one anatomy, and each draws its own noise.
                scanner = None
                if change is not None or sequence != "t2":
                    scanner = keyed_rng(seed, "synthetic", patient, visit, sequence)
                    contrast *= scanner.lognormal(0, _SPREAD_BETWEEN_VISITS)
                if visit == 2:
                    contrast *= (1 + (change or 0)) * (1 + change_effect * short)
                files[paths[sequence]], files[str(row["mask"])] = head_phantom(
                    contrast=contrast,
                    skull=skull,
                    rng=deepcopy(anatomy) if scanner else rng,
                    scanner=scanner,
                    sequence=sequence,
                    patch_mm=patch_mm,
                    gamma=1 + site_gamma * at_b,
                )
            if len(paths) > 1:
                row |= {f"image_{sequence}": path for sequence, path in paths.items()}
            scans.append(row | ({} if change is None else {"patient": patient, "visit": visit}))
        clinical = _clinical(short, at_b, rng)
        rows += [row | clinical for row in scans]
    files["cohort.csv"] = csv_bytes(pd.DataFrame(rows))
    for message in publish(Path(folder), files, outdated=lambda name: False):
        warn(message, TumorhetWarning, stacklevel=2)
    return Path(folder) / "cohort.csv"


def _clinical(short: bool, at_b: bool, rng: np.random.Generator) -> dict[str, object]:
    days = rng.uniform(60, 360) if short else 380 + rng.exponential(400)
    censored = rng.random() < _CENSORED_SHARE
    return {
        "survival_days": round(days * (rng.uniform(0.6, 1) if censored else 1)),
        "event": int(not censored),
        "site": "B" if at_b else "A",
        "age": round(float(np.clip(rng.normal(60, 10), 25, 90))),
    }
