"""How the verdict's own test behaves on simulated cohorts of the same design."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial, reduce

import numpy as np
from scipy import special

from tumorhet._core import Bools, Floats
from tumorhet.errors import InputError
from tumorhet.stats._patients._contrasts import Contrast
from tumorhet.stats._patients._inputs import indicators
from tumorhet.stats._patients._survival import Survival
from tumorhet.stats._permutation import Relabelled

# Cohorts in a block share their relabellings, which is what makes this quick.
_BLOCKS, _COHORTS_IN_BLOCK, _NULL_COHORTS_IN_BLOCK = 10, 50, 400
_MOST_ENUMERATED = 1000
# So many relabellings beyond a critical value fix it to about 3%.
_NULL_TAIL = 200
_MOST_ROUNDS, _NEAR_ENOUGH = 10, 0.025


def detectable_shift(
    contrast: Contrast,
    values: Floats,
    group: int,
    shifted: Bools,
    *,
    alpha: float,
    power: float,
    permutations: int,
    rng: np.random.Generator,
) -> float:
    """The least shift of one group's `shifted` scores that the test finds with this power.

    Simulated scores are normal, with each group's observed SD and the observed correlation between
    columns. It is NaN if no shift is enough, as with too few patients.

    Without groups, give `group` as 1. For a `Trend` the shift is that between the outcome's
    quartiles. For `Survival` it is the log hazard ratio for one SD of the `shifted` scores.
    """
    if contrast.least_p(permutations) > alpha:
        return math.nan
    if isinstance(contrast, Survival):
        return _detectable_hazard(contrast, values, shifted, alpha, power, permutations, rng)
    noise = _like(contrast, values, _BLOCKS * _COHORTS_IN_BLOCK, rng)
    signal = np.outer(contrast.signal(group), shifted)[:, None]
    error = contrast.differences(values)[1][group - 1, shifted].min()
    seed = int(rng.integers(2**63))

    def power_at(shift: float) -> float:
        return _rejected(contrast, noise + shift * signal, alpha, permutations, seed)

    return _least_enough(power_at, error, alpha, power)


def _detectable_hazard(
    contrast: Survival,
    values: Floats,
    shifted: Bools,
    alpha: float,
    power: float,
    permutations: int,
    rng: np.random.Generator,
) -> float:
    """Deal the observed rows of scores out to the observed outcomes, as a Cox model would.

    Each simulated cohort is then one of the verdict's own relabellings, so all of them share its
    critical value. Half have the hazard rise with the score, and half have it fall.
    """
    null = contrast.relabelled(values, min(permutations, math.ceil(_NULL_TAIL / alpha)), rng)
    critical = Relabelled(null.observed.max(), null.null.max(axis=1), null.exact).critical(alpha)
    score = np.mean(values[:, shifted] / values[:, shifted].std(axis=0), axis=1)
    signs = np.resize([1, -1], _BLOCKS * _COHORTS_IN_BLOCK)
    log_hazards, seed = np.outer(signs, score / score.std(ddof=1)), int(rng.integers(2**63))

    def power_at(shift: float) -> float:
        found = contrast.simulated(values, shift * log_hazards, np.random.default_rng(seed))
        return float(np.mean(found.max(axis=1) > critical))

    return _least_enough(power_at, contrast.deaths**-0.5, alpha, power)


def _least_enough(
    power_at: Callable[[float], float], error: float, alpha: float, power: float
) -> float:
    """Search for the shift that has this power, from three standard errors."""
    shift, too_little, enough = 3 * error, 0.0, math.inf
    for _ in range(_MOST_ROUNDS):
        reached = power_at(shift)
        too_little, enough = (shift, enough) if reached < power else (too_little, shift)
        # The step that would be exact for a z test.
        z, z_wanted, z_reached = special.ndtri([1 - alpha / 2, power, np.clip(reached, 0.3, 0.99)])
        shift *= (z + z_wanted) / (z + z_reached)
        if abs(reached - power) < _NEAR_ENOUGH:
            return shift
        if not too_little < shift < enough:
            shift = (too_little + enough) / 2
    return enough if enough < math.inf else math.nan


def false_alarm_rate(
    contrast: Contrast, sds: Floats, *, alpha: float, permutations: int, rng: np.random.Generator
) -> float:
    """How often the test rejects one normal score whose groups have equal means and these SDs."""
    shape = (len(contrast.labels), _BLOCKS * _NULL_COHORTS_IN_BLOCK, 1)
    cohorts = rng.normal(size=shape) * sds[contrast.labels, None, None]
    return _rejected(contrast, cohorts, alpha, permutations, int(rng.integers(2**63)))


def _group_sds(contrast: Contrast, values: Floats) -> Floats:
    """Each score's standard deviation within the groups, with a row for each group."""
    member = indicators(contrast.labels).T
    sizes = np.maximum(member.sum(axis=1, keepdims=True), 1)
    return np.sqrt(member @ contrast.residuals(values) ** 2 / sizes)


def _like(contrast: Contrast, values: Floats, cohorts: int, rng: np.random.Generator) -> Floats:
    """Null scores of shape (patients, cohorts, columns)."""
    residuals = contrast.residuals(values)
    root = np.linalg.qr(residuals / np.linalg.norm(residuals, axis=0), mode="r")
    correlated = rng.normal(size=(len(values), cohorts, len(root))) @ root
    return correlated * _group_sds(contrast, values)[contrast.labels, None]


def _rejected(
    contrast: Contrast, cohorts: Floats, alpha: float, permutations: int, seed: int
) -> float:
    if contrast.arrangements > min(permutations, _MOST_ENUMERATED):
        permutations = min(permutations, max(199, math.ceil(10 / alpha) - 1))
    rng, p_values = np.random.default_rng(seed), []
    for block in np.split(cohorts, _BLOCKS, axis=1):
        # Among so many draws, a group of two is now and then too alike for F to be computed.
        with suppress(InputError):
            every = contrast.relabelled(block.reshape(len(block), -1), permutations, rng)
            p_values.append(every.p_value(partial(_largest, columns=block.shape[2])))
    return float(np.mean(np.array(p_values) <= alpha)) if p_values else 0.0


def _largest(statistics: Floats, columns: int) -> Floats:
    """Each cohort's largest. NumPy is slow to reduce along so short an axis."""
    return reduce(np.maximum, (statistics[:, column::columns] for column in range(columns)))
