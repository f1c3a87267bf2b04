"""Checking the arrays that a test is given: a row for each patient."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from tumorhet._core import Bools, Floats, Ints, counted
from tumorhet.errors import InputError, TumorhetWarning
from tumorhet.stats._permutation import FEWEST_IN_GROUP


def as_columns(data: ArrayLike) -> Floats:
    values = np.asarray(data, dtype=float)
    if values.ndim and not len(values):
        raise InputError("No patient has all the values that this test needs.")
    if values.ndim not in (1, 2) or not values.size or not np.all(np.isfinite(values)):
        raise InputError("A test needs finite numbers, a row for each patient. Drop missing ones.")
    return values.reshape(len(values), -1)


def group_codes(groups: ArrayLike, n: int) -> Ints:
    labels = level_codes(groups, n, "groups")
    sizes = np.bincount(labels)
    if len(sizes) < 2 or sizes.min() < FEWEST_IN_GROUP:
        raise InputError(
            f"A comparison needs two or more groups of at least {FEWEST_IN_GROUP} patients; "
            f"the sizes are {sizes.tolist()}."
        )
    return labels


def stratum_codes(strata: ArrayLike | None, n: int) -> Ints | None:
    return None if strata is None else level_codes(strata, n, "strata")


def level_codes(levels: ArrayLike, n: int, what: str) -> Ints:
    given = np.asarray(levels)
    try:
        if given.shape == (n,) and np.all(given == given):
            return np.unique(given, return_inverse=True)[1]
    except TypeError:
        pass
    raise InputError(f"{what} needs one level for each of the {n} patients, with none missing.")


def covariate_columns(covariates: ArrayLike | None, n: int) -> Floats:
    """The covariates as a matrix with a row for each patient. It may have no columns."""
    if covariates is None or np.shape(covariates) == (n, 0):
        return np.empty((n, 0))
    given = as_columns(covariates)
    if len(given) != n:
        raise InputError(f"covariates needs a row for each of the {n} patients.")
    return given


def indicators(codes: Ints) -> Floats:
    """A column for each level, which is 1 for the patients who have it."""
    return np.eye(codes.max() + 1)[codes]


def told_apart(covariates: Floats) -> Ints:
    """With covariates no two patients count as alike, so that any covariates share relabellings."""
    return np.arange(len(covariates)) * bool(covariates.size)


def one_column(data: ArrayLike, what: str, n: int | None = None) -> Floats:
    values = as_columns(data)
    if values.shape != (n or len(values), 1):
        raise InputError(f"{what} needs one number for each patient.")
    return values[:, 0]


def times_and_events(time: ArrayLike, event: ArrayLike) -> tuple[Floats, Floats]:
    times = one_column(time, "The time")
    events = one_column(event, "The event", len(times))
    if not np.all((events == 0) | (events == 1)):
        raise InputError("Survival analysis needs events of 0 or 1.")
    return times, events


def labelled_only(
    groups: ArrayLike, strata: ArrayLike | None, *data: ArrayLike
) -> tuple[ArrayLike, ArrayLike | None, list[ArrayLike]]:
    """The arguments without the patients whose group or stratum is the empty string.

    That is how a run's tables mark a patient who is in no group.
    """
    given = [groups, *data] if strata is None else [groups, strata, *data]
    if np.ndim(groups) != 1 or len({np.shape(part)[:1] for part in given}) > 1:
        return groups, strata, list(data)  # the test's own checks say what is wrong
    blank = _blank(groups) if strata is None else _blank(groups) | _blank(strata)
    if not blank.any():
        return groups, strata, list(data)
    warnings.warn(
        f"Left out {counted(int(blank.sum()), 'patient')} whose group or stratum is empty.",
        TumorhetWarning,
        stacklevel=3,
    )
    return (
        np.asarray(groups)[~blank],
        None if strata is None else np.asarray(strata)[~blank],
        [np.asarray(part)[~blank] for part in data],
    )


def _blank(levels: ArrayLike) -> Bools:
    return np.array([isinstance(level, str) and not level.strip() for level in np.asarray(levels)])


def compared_within(labels: ArrayLike, strata: ArrayLike | None) -> Bools:
    """Which patients are in a stratum that holds more than one label: a group, or an outcome."""
    n = len(np.asarray(labels))
    blocks = strata_or_one(strata, n)
    cells = np.unique(np.column_stack([blocks, level_codes(labels, n, "labels")]), axis=0)
    return np.bincount(cells[:, 0])[blocks] > 1


def strata_or_one(strata: ArrayLike | None, n: int) -> Ints:
    """With no strata, everyone is in stratum 0."""
    return np.zeros(n, np.intp) if strata is None else level_codes(strata, n, "strata")
