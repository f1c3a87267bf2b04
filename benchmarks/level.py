"""The verdict's false-alarm rate and power on synthetic scans.

    python benchmarks/level.py [--cohorts 2000] [--pool 240]

Making and reading scans is the slow part. So each case measures a pool of phantom patients with
`tumorhet.analyze`, and then draws cohorts from the pool. A cohort's p-value comes from the
verdict's test on those scores; the first few cohorts also go through `analyze`, which must agree.
"""

import argparse
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd

import tumorhet
from tumorhet import stats
from tumorhet._core import keyed_rng

PERMUTATIONS, CHECKED_END_TO_END = 999, 2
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
                    pd.factorize(site[groups.index])[0],
                )
            )
            if number < CHECKED_END_TO_END:
                rows = self.table.assign(arm=self.table["key"].map(groups)).dropna(subset="arm")
                flags = {"groups": {}, "strata": {"strata": "site"}, "adjust": {"adjust": "site"}}
                asked = {} if how == "change" else {"group": "arm"} | flags[how]
                results = self.analyze(rows, **options, **asked)
                whole = (
                    results.adjusted["p_value"][0] if how == "adjust" else results.verdict.p_value
                )
                assert whole == p_values[-1], (name, whole, p_values[-1])
        rates = {level: np.mean(np.array(p_values) <= level) for level in (0.05, 0.01)}
        shown = [
            f"{rate:.1%} ± {np.sqrt(rate * (1 - rate) / len(p_values)):.1%} at {level:.0%}"
            for level, rate in rates.items()
        ]
        print(f"  {name}: {'; '.join(shown)}", flush=True)


def p_value(how: str, scores: np.ndarray, groups: np.ndarray, sites: np.ndarray) -> float:
    relabel = keyed_rng(0, "relabel")
    if how == "adjust":
        return stats.adjusted_family(scores, groups, sites, None, PERMUTATIONS, relabel).pvalue
    if how == "strata":
        return stats.WithinStrata(groups, sites).test(scores, PERMUTATIONS, relabel).pvalue
    contrast = stats.Changes(len(groups)) if how == "change" else stats.Groups(groups)
    return contrast.test(scores, PERMUTATIONS, relabel).pvalue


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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=2000)
    parser.add_argument("--pool", type=int, default=240)
    arguments = parser.parse_args()
    print(f"Share of {arguments.cohorts} cohorts rejected, with its Monte Carlo error")
    for case in (one_visit, sites, visits, power):
        with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
            case(Path(scratch), arguments.pool)
