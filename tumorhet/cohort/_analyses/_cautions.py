"""When the verdict's test cannot succeed, or cannot be trusted."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from tumorhet import stats
from tumorhet._core import keyed_rng
from tumorhet.cohort._analyses._trial import Trial
from tumorhet.cohort._designs import Comparison
from tumorhet.cohort._store import Verdict
from tumorhet.cohort._wording import format_p, joined
from tumorhet.errors import InputError

# From this size up, unequal variances moved the level by under a third in simulation.
_LARGE_GROUP = 10
_SUPPOSED_SD_RATIO = 3
_TOLERATED_INFLATION = 1.6
_FEW_CENSORED, _CENSORING_PERMUTATIONS = 3, 1999


def cautions(trial: Trial, comparison: Comparison, verdict: Verdict) -> Iterator[str]:
    least = comparison.contrast.least_p(trial.comparing.permutations)
    if least > verdict.alpha:
        yield (
            f"With {verdict.permutations} relabellings, p cannot fall below "
            f"{format_p(least, verdict.alpha)}, so no difference could be found at the "
            f"{verdict.alpha:g} level. Use more "
            + ("patients." if verdict.exact else "--permutations.")
        )
    elif trial.design.groups and min(verdict.sizes.values()) < _LARGE_GROUP:
        yield from _unequal_variances(comparison, verdict)
    yield from trial.design.cautions()
    yield from _censoring(trial, comparison)


def _censoring(trial: Trial, comparison: Comparison) -> Iterator[str]:
    """Leaving out the censored thins the long group alone, which biases it if they differ."""
    scores = trial.scores[trial.family].dropna()
    censored = scores.index.intersection(trial.plan.outcome.censored)
    p, alpha = 1.0, trial.comparing.alpha
    if len(censored) >= stats.FEWEST_IN_GROUP:
        labels = np.repeat([0, 1], [len(comparison.ids), len(censored)])
        values = scores.loc[[*comparison.ids, *censored]].to_numpy()
        with suppress(InputError):
            test = stats.Groups(labels).test(values, _CENSORING_PERMUTATIONS, comparison.rng())
            p = test.pvalue
    if len(censored) > _FEW_CENSORED or p <= alpha:
        differ = f", whose scores differ from the others' (p = {format_p(p, alpha)})" * (p <= alpha)
        remedy = "Use --outcome survival, which needs no cutoff and keeps them."
        yield (
            f"The cutoff leaves out {len(censored)} of {len(censored) + len(comparison.ids)} "
            f"patients as censored{differ}. That loses power, and gives false alarms if "
            "follow-up goes with the score. " + remedy * trial.design.allows("survival")
        ).strip()


def _unequal_variances(comparison: Comparison, verdict: Verdict) -> Iterator[str]:
    """The design decides, not the observed SDs: false alarms come when those are too low."""
    sizes = np.array(list(verdict.sizes.values()))
    noisy = sizes < min(_LARGE_GROUP, sizes.max())
    noisy[sizes.argmin()] = True
    rate = stats.false_alarm_rate(
        comparison.contrast,
        np.where(noisy, _SUPPOSED_SD_RATIO, 1.0),
        alpha=verdict.alpha,
        permutations=comparison.settings.permutations,
        rng=keyed_rng(0, "false alarms"),
    )
    if rate > _TOLERATED_INFLATION * verdict.alpha:
        small = np.array(list(verdict.sizes))[noisy]
        yield (
            "A small group that is also noisier inflates false alarms. If scores in "
            f"{joined(f'{level} (n = {verdict.sizes[level]})' for level in small)} had "
            f"{_SUPPOSED_SD_RATIO} times the SD of the rest, this test would reject "
            f"{rate:.1%} of true nulls, not {100 * verdict.alpha:g}%, and so few patients cannot "
            "rule that out. Do not trust a p-value near the level; merge groups or add patients."
        )
