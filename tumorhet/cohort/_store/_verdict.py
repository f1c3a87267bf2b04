"""The one answer of a run."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """The one answer of a run: the permutation test of the largest statistic.

    Attributes
    ----------
    p_value, statistic, alpha : float
        The p-value, the largest statistic, and the level at which `differs` is decided.
    sequence, measure : str
        The score with the largest statistic, such as length or patchiness, and its sequence.
    percent : float or None
        For length, the percentage of leaves.
    group, reference : str
        The groups of the ratio. Of more than two, `group` is the furthest from the reference.
        Both are empty for a hazard ratio.
    ratio, ci_low, ci_high : float
        The geometric mean of `group` over that of `reference`, or the hazard ratio for one SD of
        the log score, with its simultaneous interval. That runs from 0 to infinity if the test
        could not have reached `alpha`.
    effect : str
        What `ratio` is: "ratio", "ratio of changes" or "hazard ratio". Or "difference".
    difference : float or None
        Where `compare` tests a score as it is, `group`'s mean less `reference`'s. The interval is
        then for this, and `ratio` is NaN.
    sizes : dict
        The number of patients compared in each group; with no groups, under "patients".
    events : int or None
        How many of them had the event, if the question is about survival.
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
    percent: float | None
    group: str
    reference: str
    ratio: float
    ci_low: float
    ci_high: float
    sizes: dict[str, int]
    permutations: int
    exact: bool
    sentence: str
    sequence: str = "t2"
    measure: str = "length"
    effect: str = "ratio"
    events: int | None = None
    difference: float | None = None

    @property
    def differs(self) -> bool:
        return self.p_value <= self.alpha

    def __str__(self) -> str:
        return self.sentence
