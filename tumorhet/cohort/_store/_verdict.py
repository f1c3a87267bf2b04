"""The one answer of a run, and its wording."""

from dataclasses import dataclass

from tumorhet.cohort._settings import CompareSettings


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """The permutation test of the largest Welch F, with the effect at that percentage.

    `ratio` is the geometric mean length of `group` over that of `reference`. With more than two
    groups, `group` is the one furthest from the reference.
    """

    p_value: float
    statistic: float
    alpha: float
    percent: float
    group: str
    reference: str
    ratio: float
    ci_low: float
    ci_high: float
    sizes: dict[str, int]
    permutations: int
    exact: bool
    sentence: str

    @property
    def differs(self) -> bool:
        return self.p_value <= self.alpha

    def __str__(self) -> str:
        return self.sentence


def verdict_sentence(verdict: Verdict, settings: CompareSettings) -> str:
    if settings.group is None:
        between = f"{verdict.sizes['long']} long and {verdict.sizes['short']} short survivors"
    else:
        sizes = [f"{level} (n = {size})" for level, size in verdict.sizes.items()]
        between = f"the {settings.group} groups {', '.join(sizes[:-1])} and {sizes[-1]}"
    finding = (
        "Tumour heterogeneity differs"
        if verdict.differs
        else "There is no evidence that tumour heterogeneity differs"
    )
    within = f" within {settings.strata}" if settings.strata else ""
    return (
        f"{finding} between {between} at the {100 * verdict.alpha:g}% level "
        f"(permutation test{within}, p = {format_p(verdict.p_value, verdict.alpha)}; "
        f"{verdict.group}/{verdict.reference} length ratio {verdict.ratio:#.3g}, "
        f"{100 - 100 * verdict.alpha:g}% CI {verdict.ci_low:#.3g} to {verdict.ci_high:#.3g}, "
        f"at {verdict.percent:g}% of leaves)."
    )


def format_p(p: float, alpha: float = 0.05) -> str:
    """Two significant figures, or more if rounding would carry p across `alpha`."""
    if p < 1e-300:
        return "<1e-300"
    digits = 2
    while (float(f"{p:.{digits}g}") <= alpha) != (p <= alpha):
        digits += 1
    rounded = float(f"{p:.{digits}g}")
    return f"{rounded:.{digits - 1}e}" if rounded < 1e-4 else f"{rounded:#.{digits}g}"
