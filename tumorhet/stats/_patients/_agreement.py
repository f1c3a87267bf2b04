"""How well a patient's several rows agree: two readers, say, or scan and rescan."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tumorhet.errors import InputError
from tumorhet.stats._patients._estimate import Estimate
from tumorhet.stats._patients._inputs import level_codes, one_column


def icc(values: ArrayLike, patients: ArrayLike, *, confidence: float = 0.95) -> Estimate:
    """The one-way intraclass correlation of single rows, ICC(1,1) of Shrout and Fleiss (1979).

    Any difference between a patient's rows counts against it, a reader's bias included. Patients
    with one row are left out. The interval is from the F distribution: it is exact for normal
    scores and equal numbers of rows, and otherwise uses their effective number.
    """
    score = one_column(values, "The score")
    codes = level_codes(patients, len(score), "patients")
    repeated = np.bincount(codes)[codes] > 1
    score = score[repeated]
    _, codes, sizes = np.unique(codes[repeated], return_inverse=True, return_counts=True)
    if len(sizes) < 2:
        raise InputError("Agreement needs at least 2 patients who each have several rows.")
    if not np.ptp(score):
        raise InputError("Agreement cannot be measured, because every row has the same score.")
    means = np.bincount(codes, score) / sizes
    df_between, df_within = len(sizes) - 1, len(score) - len(sizes)
    between = sizes @ (means - score.mean()) ** 2 / df_between
    within = np.sum((score - means[codes]) ** 2) / df_within
    rows = (len(score) - sizes @ sizes / len(score)) / df_between
    tail = (1 - confidence) / 2
    scaled = between / np.append(1, special.fdtri(df_between, df_within, [1 - tail, tail]))
    return Estimate(*((scaled - within) / (scaled + (rows - 1) * within)).tolist())
