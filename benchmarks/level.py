"""The verdict's false-alarm rate and power on synthetic scans and synthetic scores.

    python benchmarks/level.py [--cohorts 2000] [--pool 240] [--only survival number ...]

Making and reading scans is the slow part. So each case measures a pool of phantom patients with
`tumorhet.analyze`, and then draws cohorts from the pool. A cohort's p-value comes from the
verdict's test on those scores; the first few cohorts also go through `analyze`, which must agree.

The cases survival, number and skewed_changes draw their scores directly, and need no scans.
"""

import argparse
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd

import tumorhet
from tumorhet import stats
from tumorhet._core import keyed_rng
from tumorhet.errors import InputError

PERMUTATIONS, CHECKED_END_TO_END = 999, 2
QUICK_PERMUTATIONS, MONTH = 199, 30.4375
rng = np.random.default_rng(0)


class Pool:
    def __init__(self, folder: Path, seed: int, **planted) -> None:
        self.folder = folder / str(seed)
        table = pd.read_csv(tumorhet.synthetic_cohort(self.folder, seed=seed, **planted))
        for column in table.filter(regex="^(image|mask)"):
            table[column] = [str(self.folder / path) for path in table[column]]
        table["key"] = table.get("patient", table["id"])
        # Every other phantom is a short survivor. Censoring is left out, so that sizes are fixed.
        table["planted"] = table["key"].str.extract(r"(\d+)")[0].astype(int) % 2
        self.table = table.drop(columns=["survival_days", "event"])
        self.patients = self.table.drop_duplicates("key").set_index("key").sort_index()

    def analyze(self, rows: pd.DataFrame, **options) -> tumorhet.Results:
        out = self.folder / "out"
        return tumorhet.analyze(rows, out=out, report=False, permutations=PERMUTATIONS, **options)

    def scores(self, measures: list[str], **options) -> pd.DataFrame:
        results = self.analyze(self.table, **options)
        rows = results.scores.rename(columns={"id": "patient", "value": "ratio"})
        rows = results.changes if len(results.changes) else rows
        rows = rows[rows["measure"].isin(measures)].fillna({"percent": 0})
        return np.log(
            rows.pivot(index="patient", columns=["sequence", "measure", "percent"], values="ratio")
        )

    def draw(self, *sizes: int, among: list[pd.Series] | None = None) -> pd.Series:
        """Each drawn patient's group. A group comes from those marked in `among`, or from all."""
        free, groups = pd.Series(True, self.patients.index), []
        for group, size in enumerate(sizes):
            chosen = rng.choice(free.index[free & (among[group] if among else True)], size, False)
            free[chosen] = False
            groups.append(pd.Series(group, chosen))
        return pd.concat(groups).sort_index()

    def ask(
        self,
        name: str,
        draw: Callable[[], pd.Series],
        *,
        how: str = "groups",
        measures=("length",),
        **options,
    ) -> None:
        scores, p_values = self.scores(list(measures), **options), []
        site = self.table.drop_duplicates("key").set_index("key")["site"]
        for number in range(arguments.cohorts):
            groups = draw()
            p_values.append(
                p_value(
                    how,
                    scores.loc[groups.index].to_numpy(),
                    groups.to_numpy(),
                    site[groups.index].to_numpy(),
                )
            )
            if number < CHECKED_END_TO_END:
                rows = self.table.assign(arm=self.table["key"].map(groups)).dropna(subset="arm")
                flags = {"groups": {}, "strata": {"strata": "site"}, "adjust": {"adjust": "site"}}
                asked = {"group": "arm"} | flags[how] if how in flags else {}
                if how == "survival":
                    rows = rows.assign(survival_days=rows["arm"], event=died(rows["arm"]))
                    asked = {"outcome": "survival", "strata": "site"}
                elif how == "number":
                    asked = {"outcome": "arm", "strata": "site"}
                results = self.analyze(rows, **options, **asked)
                whole = (
                    results.adjusted["p_value"][0] if how == "adjust" else results.verdict.p_value
                )
                assert whole == p_values[-1], (name, whole, p_values[-1])
        show(name, p_values)


def show(name: str, p_values: list[float]) -> None:
    """NaN stands for a cohort whose test was refused."""
    found = np.array(p_values)
    shown = [f"{share(found <= level)} at {level:.0%}" for level in (0.05, 0.01)]
    refused = f"; {np.isnan(found).sum()} refused" * bool(np.isnan(found).any())
    print(f"  {name}: {'; '.join(shown)}{refused}", flush=True)


def share(hits: np.ndarray) -> str:
    return f"{hits.mean():.1%} ± {hits.std() / np.sqrt(len(hits)):.1%}"


def p_value(how: str, scores: np.ndarray, groups: np.ndarray, sites: np.ndarray) -> float:
    relabel = keyed_rng(0, "relabel")
    if how == "survival":
        return (
            stats.Survival(groups, died(groups), sites).test(scores, PERMUTATIONS, relabel).pvalue
        )
    if how == "number":
        return stats.Trend(groups, sites).test(scores, PERMUTATIONS, relabel).pvalue
    sites = pd.factorize(sites)[0]
    if how == "adjust":
        return stats.adjusted_family(scores, groups, sites, None, PERMUTATIONS, relabel).pvalue
    if how == "strata":
        return stats.WithinStrata(groups, sites).test(scores, PERMUTATIONS, relabel).pvalue
    contrast = stats.Changes(len(groups)) if how == "change" else stats.Groups(groups)
    return contrast.test(scores, PERMUTATIONS, relabel).pvalue


def died(days: np.ndarray) -> np.ndarray:
    """Two patients in three, so that one number can stand for a patient's whole outcome."""
    return (days % 3 > 0).astype(int)


def outcomes(folder: Path, size: int) -> None:
    pool = Pool(folder, 7, patients=size, effect=0, site_effect=-0.35)
    at_b = pool.patients["site"] == "B"

    def by_site() -> pd.Series:
        ids = pool.draw(30).index
        return np.ceil(rng.exponential(size=30) * (400 + 800 * at_b[ids]))

    pool.ask("survival that differs by site alone, --strata site", by_site, how="survival")
    pool.ask("a number that does, --strata site", by_site, how="number")


def one_visit(folder: Path, size: int) -> None:
    pool = Pool(folder, 1, patients=size, effect=0, t1ce_effect=0)
    pool.ask("two groups of 10", lambda: pool.draw(10, 10))
    pool.ask("four groups of 6", lambda: pool.draw(6, 6, 6, 6))
    both = {"table": tumorhet.TableOptions(sequence="t2,t1ce")}
    pool.ask("two sequences", lambda: pool.draw(10, 10), **both)
    spatial = {"tree": "spatial", "measures": ("spread", "patchiness")}
    pool.ask("two sequences, --tree spatial", lambda: pool.draw(10, 10), **both, **spatial)

    # Each phantom is in the pool at both depths, so the depth is all that differs.
    coarse = pool.table.assign(id=pool.table["id"] + "c", image=pool.table["image"] + ".6bit.nii")
    for source, target in zip(pool.table["image"], coarse["image"], strict=True):
        image = nib.load(source)
        levels = np.ceil(image.get_fdata() * 63 / image.get_fdata().max()).astype(np.uint8)
        nib.save(nib.Nifti1Image(levels, image.affine), target)
    pool.table = pd.concat([pool.table, coarse]).drop(columns=["image_t2", "image_t1ce"])
    pool.table["key"] = pool.table["id"]

    def by_depth() -> pd.Series:
        groups = pool.draw(10, 10)
        return groups.set_axis(groups.index + np.where(groups, "c", "")).sort_index()

    pool.ask("one group saved at 6 bits", by_depth)
    pool.ask("the same with --ties keep", by_depth, ties="keep")


def sites(folder: Path, size: int) -> None:
    pool = Pool(folder, 2, patients=size, effect=0, site_effect=-0.35)
    at_b = pool.patients["site"] == "B"

    def unbalanced() -> pd.Series:
        return pool.draw(8, 2, 2, 8, among=[at_b, ~at_b, at_b, ~at_b]) // 2

    pool.ask("only the sites differ, --strata site", unbalanced, how="strata")
    pool.ask("the same without --strata", unbalanced)


def visits(folder: Path, size: int) -> None:
    pool = Pool(folder, 3, patients=size, effect=0.5, change=0)
    table, short = tumorhet.TableOptions(repeats="change"), pool.patients["planted"] == 1
    pool.ask("no change in 12 patients", lambda: pool.draw(12), how="change", table=table)
    pool.ask("no change in two groups of 10", lambda: pool.draw(10, 10), table=table)
    pool.ask(
        "no change in groups that differ",
        lambda: pool.draw(10, 10, among=[short, ~short]),
        table=table,
    )


def power(folder: Path, size: int) -> None:
    pool = Pool(folder, 4, patients=size, effect=0.3, site_effect=-0.35, site_imbalance=0.6)
    short = pool.patients["planted"] == 1
    for how in ("strata", "adjust"):
        pool.ask(
            f"power of --{how} site", lambda: pool.draw(20, 20, among=[short, ~short]), how=how
        )
    for seed, arrangement in ((5, 1), (6, 2)):
        pool = Pool(folder, seed, patients=size, effect=0, arrangement=arrangement)
        short, name = pool.patients["planted"] == 1, f"patches {1 + arrangement} times finer"
        draw = partial(pool.draw, 12, 12, among=[short, ~short])
        pool.ask(f"{name}, --tree spatial", draw, tree="spatial", measures=("spread", "patchiness"))
        pool.ask(f"{name}, the dendrogram", draw)


@dataclass
class Drawn:
    """A cohort with two correlated scores for each patient. `outcome` may be days of survival."""

    scores: np.ndarray
    outcome: np.ndarray
    event: np.ndarray | None = None
    strata: np.ndarray | None = None
    covariates: np.ndarray | None = None

    def whole(self) -> stats.Family:
        """The verdict on survival with no cutoff, or on a number."""
        if self.event is None:
            return self._test(stats.Trend(self.outcome, self.strata, self.covariates))
        return self._test(stats.Survival(self.outcome, self.event, self.strata, self.covariates))

    def cutoff(self, months: float = 12) -> stats.Family:
        long = self.outcome > months * MONTH
        return self._split(long, long | (self.event == 1))

    def median_split(self) -> stats.Family:
        return self._split(self.outcome > np.median(self.outcome), np.ones(len(self.outcome), bool))

    def _split(self, upper: np.ndarray, kept: np.ndarray) -> stats.Family:
        if np.bincount(upper[kept], minlength=2).min() < stats.FEWEST_IN_GROUP:
            raise InputError("Too few patients to compare.")
        return self._test(stats.Groups(upper[kept].astype(int)), kept)

    def _test(self, contrast: stats.Contrast, kept=slice(None)) -> stats.Family:
        return contrast.test(self.scores[kept], QUICK_PERMUTATIONS, rng)


def ask_drawn(name: str, draw: Callable[[], Drawn], **rivals: Callable[[Drawn], stats.Family]):
    """Each rival test sees the same cohorts as the verdict."""
    global rng
    rng = keyed_rng(0, name)
    tests = {name: Drawn.whole} | {f"  by {key.replace('_', ' ')}": f for key, f in rivals.items()}
    found = {label: [] for label in tests}
    for _ in range(arguments.cohorts):
        cohort = draw()
        for label, test in tests.items():
            try:
                found[label].append(test(cohort).pvalue)
            except InputError:
                found[label].append(np.nan)
    for label, p_values in found.items():
        show(label, p_values)


def noise(n: int, skewed: bool = False) -> np.ndarray:
    """Mean 0 and SD 1. Skewed, it is exponential, with a skewness of 2."""
    return rng.exponential(size=n) - 1 if skewed else rng.normal(size=n)


def with_sibling(score: np.ndarray) -> np.ndarray:
    """A family of two, correlated at about 0.95."""
    return np.column_stack([score, score + noise(len(score)) / 3])


def followed(
    n: int,
    ratio: float = 1,
    *,
    scanner: bool = False,
    skewed: bool = False,
    sites: bool = False,
    age: bool = False,
    rounded: float = 0,
) -> Drawn:
    """Median survival is 15 months, and follow-up is uniform up to 48: about 40% are censored.

    With `scanner`, half have a newer one: scores 1.5 SD higher, and follow-up of up to 18 months.
    `sites` and `age` each raise both the score and the hazard. Times are `rounded` up to months.
    """
    newer, site = scanner * rng.integers(2, size=n), sites * rng.integers(3, size=n)
    years = age * noise(n)
    score = noise(n, skewed) + 1.5 * newer + site + 0.7 * years
    hazard = ratio**score * np.exp(0.5 * (site - sites) + 0.5 * years) * np.log(2) / 15
    death, end = rng.exponential(1 / hazard), rng.uniform(0, np.where(newer, 18, 48))
    months = np.minimum(death, end)
    months = np.ceil(months / rounded) * rounded if rounded else months
    return Drawn(with_sibling(score), months * MONTH, death <= end, site, years if age else None)


def survival() -> None:
    tied = {"scanner": True}
    ask_drawn("survival, 20 patients", partial(followed, 20))
    for n in (50, 100, 200):
        draw, name = partial(followed, n, **tied), f"follow-up tied to the score, {n} patients"
        ask_drawn(name, draw, a_cutoff_of_12_months=Drawn.cutoff)
    for name, options in {
        "skewed scores": {"skewed": True},
        "three strata": {"sites": True},
        "times in months": {"rounded": 1},
        "skew, strata and months": {"skewed": True, "sites": True, "rounded": 1},
        "adjusted for age": {"age": True},
        "times rounded up to half-years": {"rounded": 6},
    }.items():
        ask_drawn(
            f"the same follow-up, 100 patients, {name}", partial(followed, 100, **tied, **options)
        )
    for n, ratio in ((50, 1.7), (100, 1.5), (200, 1.3)):
        name = f"power, {n} patients, hazard ratio {ratio}"
        ask_drawn(name, partial(followed, n, ratio), a_cutoff_of_12_months=Drawn.cutoff)
    for n, ratio in ((50, 1.7), (20, 4)):
        covered = []
        for _ in range(arguments.cohorts):
            cohort = followed(n, ratio)
            with suppress(InputError):
                low, high = np.ravel(cohort.whole().member(0).intervals(0.05))
                covered.append(low < np.log(ratio) * cohort.scores[:, 0].std(ddof=1) < high)
        name = f"95% intervals that cover a hazard ratio of {ratio}, {n} patients"
        print(f"  {name}: {share(np.array(covered))} of {len(covered)}")


def measured(
    n: int,
    correlation: float = 0,
    *,
    skewed: bool = False,
    fanning: bool = False,
    sites: bool = False,
    age: bool = False,
    tied: bool = False,
) -> Drawn:
    """The outcome is log-normal. With `fanning`, the score's SD rises with it."""
    site, years, latent = sites * rng.integers(3, size=n), age * noise(n), noise(n)
    own = noise(n, skewed) * np.exp(0.4 * fanning * latent) * np.sqrt(1 - correlation**2)
    score, outcome = correlation * latent + own + site + years, np.exp(latent + (site + years) / 2)
    outcome = np.minimum(np.round(outcome), 3) if tied else outcome
    return Drawn(with_sibling(score), outcome, None, site, years if age else None)


def number() -> None:
    ask_drawn("a skewed number, 12 patients", partial(measured, 12))
    for name, options in {
        "skewed scores": {"skewed": True},
        "the score's SD rising with the outcome": {"fanning": True},
        "three strata": {"sites": True},
        "an outcome of four values": {"tied": True},
        "skew, strata and four values": {"skewed": True, "sites": True, "tied": True},
        "adjusted for age": {"age": True},
        "skewed scores whose SD rises": {"skewed": True, "fanning": True},
    }.items():
        ask_drawn(f"50 patients, {name}", partial(measured, 50, **options))
    for n, correlation in ((30, 0.5), (50, 0.4), (100, 0.28)):
        name = f"power, {n} patients, correlation {correlation}"
        ask_drawn(name, partial(measured, n, correlation), a_median_split=Drawn.median_split)


def skewed_changes() -> None:
    """The mean change is 0, but flipping signs assumes that changes are symmetric about it."""
    for skewness in (0, 1, 2):
        for n in (10, 30, 100):
            own, shape = keyed_rng(0, f"changes {skewness} {n}"), (arguments.cohorts, n)
            k = skewness and 4 / skewness**2
            cohorts = own.gamma(k, size=shape) - k if k else own.normal(size=shape)
            p_values = [stats.Changes(n).test(c, QUICK_PERMUTATIONS, own).pvalue for c in cohorts]
            show(f"changes of skewness {skewness}, {n} patients", p_values)


if __name__ == "__main__":
    on_scans, on_scores = (
        (one_visit, sites, visits, power, outcomes),
        (survival, number, skewed_changes),
    )
    cases = {case.__name__: case for case in (*on_scans, *on_scores)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=2000)
    parser.add_argument("--pool", type=int, default=240)
    parser.add_argument("--only", nargs="+", choices=cases, default=cases)
    arguments = parser.parse_args()
    print(f"Share of {arguments.cohorts} cohorts rejected, with its Monte Carlo error")
    for case in map(cases.get, arguments.only):
        if case in on_scores:
            case()
            continue
        with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
            case(Path(scratch), arguments.pool)
