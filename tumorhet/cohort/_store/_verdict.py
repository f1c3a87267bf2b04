"""The one answer of a run."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """The one answer of a run: the permutation test of the largest F.

    Attributes
    ----------
    p_value, statistic, alpha : float
        The p-value, the largest F, and the level at which `differs` is decided.
    percent : float
        The percentage of leaves at which F is largest.
    group, reference : str
        The groups of the ratio. Of more than two, `group` is the furthest from the reference.
    ratio, ci_low, ci_high : float
        The geometric mean of `group` over that of `reference`, with its interval.
    sizes : dict
        The number of patients in each group.
    permutations : int
        How many relabellings were used.
    exact : bool
        Whether those were all that there are.
    sentence : str
        The answer in words.

    Examples
    --------
    >>> import tumorhet
    >>> results = tumorhet.analyze("sample_data/cohort.csv", report=False)
    >>> results.verdict.sizes
    {'short': 11, 'long': 12}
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
