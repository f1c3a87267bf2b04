"""A synthetic cohort of head phantoms with a known answer."""

import os
from pathlib import Path
from warnings import warn

import numpy as np
import pandas as pd

from tumorhet._core import csv_bytes, keyed_rng
from tumorhet.cohort._store import publish
from tumorhet.errors import TumorhetWarning, UsageError
from tumorhet.imaging import head_phantom

_SPREAD_BETWEEN_PATIENTS = 0.12
_CENSORED_SHARE = 0.2


def synthetic_cohort(
    folder: str | os.PathLike[str],
    *,
    patients: int = 24,
    effect: float = 0.5,
    site_effect: float = 0.0,
    site_imbalance: float = 0.0,
    skull: bool = False,
    seed: int = 0,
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
    if patients < 1 or min(effect, site_effect) <= -1 or not 0 <= site_imbalance <= 1:
        raise UsageError(
            "A synthetic cohort needs at least 1 patient, effects above -1 and a site imbalance "
            "from 0 to 1."
        )
    files, rows = {}, []
    for number in range(patients):
        patient = f"synthetic-{number + 1:02d}"
        rng = keyed_rng(seed, "synthetic", patient)
        short = number % 2 == 0
        at_b = short if rng.random() < site_imbalance else number // 2 % 2 == 1
        contrast = rng.lognormal(0, _SPREAD_BETWEEN_PATIENTS)
        contrast *= (1 + effect * short) * (1 + site_effect * at_b)
        image, mask = f"scans/{patient}_t2.nii.gz", f"scans/{patient}_mask.nii.gz"
        files[image], files[mask] = head_phantom(contrast=contrast, skull=skull, rng=rng)
        days = rng.uniform(60, 360) if short else 380 + rng.exponential(400)
        censored = rng.random() < _CENSORED_SHARE
        rows.append(
            {"id": patient, "image": image, "mask": mask}
            | {"survival_days": round(days * (rng.uniform(0.6, 1) if censored else 1))}
            | {"event": int(not censored), "site": "B" if at_b else "A"}
            | {"age": round(float(np.clip(rng.normal(60, 10), 25, 90)))}
        )
    files["cohort.csv"] = csv_bytes(pd.DataFrame(rows))
    for message in publish(Path(folder), files, outdated=lambda name: False):
        warn(message, TumorhetWarning, stacklevel=2)
    return Path(folder) / "cohort.csv"
