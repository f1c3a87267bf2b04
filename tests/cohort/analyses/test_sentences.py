"""Every sentence is read back, and held to the tables that it describes."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tumorhet
from tests.support import quick
from tumorhet.cohort import findings, limits, meaning, methods
from tumorhet.cohort._measure import _gather

NUMBER = r"(−?[\d,]*\.?\d+(?:e[-+]\d+)?)"


def value(text):
    return float(text.replace(",", "").replace("−", "-"))


def close(text, number):
    return value(text) == pytest.approx(number, rel=0.051)


@pytest.fixture(scope="module")
def scans(tmp_path_factory):
    """Twenty patients with two sequences. Pairs of them also serve as one patient's visits."""
    folder = tmp_path_factory.mktemp("sentences")
    table = pd.read_csv(tumorhet.synthetic_cohort(folder, patients=20, effect=0, t1ce_effect=0))
    for column in table.filter(regex="^(image|mask)"):
        table[column] = [str(folder / path) for path in table[column]]
    return table.drop(columns="image"), {}


@pytest.fixture
def run(scans, monkeypatch):
    """Analyse rows of `scans`, with each (id, sequence, measure)'s scores times `factor` of it."""
    measured = scans[1]

    def analyse(rows, factor=lambda key, sequence, measure, change: 1, sequence="t2", **options):
        def scaled(task):
            key = task.id, task.sequences, task.settings.tree
            if key not in measured:
                measured[key] = _gather.measure_patient(replace(task, sensitivity="quick"))
            record = measured[key]

            def times(scores, name, change):
                return tuple(
                    replace(s, value=s.value * factor(task.id, name, s.measure, change))
                    for s in scores
                )

            sequences = {
                name: replace(
                    one,
                    scores=times(one.scores, name, None),
                    variants=tuple(
                        replace(v, scores=times(v.scores, name, v.choice)) for v in one.variants
                    ),
                )
                for name, one in record.sequences.items()
            }
            return replace(record, sequences=sequences)

        monkeypatch.setattr(
            _gather, "run_isolated", lambda _, due, **__: enumerate(map(scaled, due))
        )
        repeats = options.pop("repeats", "first")
        table = tumorhet.TableOptions(sequence=sequence, repeats=repeats)
        with warnings.catch_warnings(action="ignore"):
            return quick(rows, table=table, **{"sensitivity": "quick"} | options)

    return analyse


def named(results, sequence, measure):
    several = len(results.provenance["sequences"]) > 1
    return f"{sequence.replace('t', 'T')} {measure}" if several else measure


def check_verdict(results):
    verdict, text = results.verdict, results.summary
    family = results.comparisons.query("decides")
    p = family["p_overall"].min()
    assert p == verdict.p_value == results.tests.query("percent == 'all'")["p_value"].item()
    assert text.startswith("There is no evidence") == (p > verdict.alpha)
    said = re.search(rf"p = {NUMBER}", text)[1]
    assert close(said, p) and (value(said) <= verdict.alpha) == (p <= verdict.alpha)
    for rows in (results.comparisons, results.baselines.query("measure == 'ratio'")):
        excludes = (rows["ci_low"] > 1) | (rows["ci_high"] < 1)
        significant = rows.get("p_adjusted", rows["p_value"]) <= verdict.alpha
        assert not (excludes & ~significant).any()
        assert len(verdict.sizes) > 2 or excludes.equals(significant)
    assert (results.comparisons["p_adjusted"] >= results.comparisons["p_value"]).all()

    stated = re.search(rf"; (\S+)/(\S+) .* {NUMBER}, \d+% CI {NUMBER} to {NUMBER}", text)
    assert bool(stated) == (len(verdict.sizes) == 2 and np.isfinite(verdict.ci_high))
    if stated:
        best = family.query("p_adjusted == @p and ratio == @verdict.ratio").iloc[0]
        assert stated.groups()[:2] == (best["group"], best["reference"])
        assert all(map(close, stated.groups()[2:], best[["ratio", "ci_low", "ci_high"]]))
        assert (value(stated[4]) <= 1 <= value(stated[5])) == (p > verdict.alpha)

    found, _, unfound = text.split("% level")[1].split(" (")[0].partition("not detectably")
    kinds = family.groupby(["sequence", "measure"])["p_overall"].min()
    for (sequence, measure), own in kinds.items() if len(kinds) > 1 else []:
        name = named(results, sequence, measure).removesuffix(" length")
        assert (name in unfound) == (p <= verdict.alpha < own)
        assert (name in found) != (name in unfound)


def check_meaning(results):
    """The direction is held to the patients' own scores, not to the ratio that was computed."""
    verdict, text = results.verdict, meaning(results)
    if len(verdict.sizes) > 2:
        rows = results.comparisons.query("decides and p_adjusted <= @verdict.alpha")
        claims = {(r.ratio > 1, r.group, r.reference) for r in rows.itertuples()}
        said = re.findall(r"is (higher|lower) in (\w+) than in (\w+)", text)
        assert {(word == "higher", a, b) for word, a, b in said} == claims
        return
    amount, word = re.search(r"on average (?:less than )?(\d+)% (\w+)", text).groups()
    assert ("chance can explain" in text) != verdict.differs
    assert word in (("longer", "shorter") if verdict.measure == "length" else ("higher", "lower"))
    ratio = verdict.ratio
    if not results.provenance["settings"]["strata"]:
        rows = results.changes.rename(columns={"first_id": "id", "ratio": "value"})
        rows = (rows if len(rows) else results.scores).merge(results.patients[["id", "group"]])
        rows = rows.query("sequence == @verdict.sequence and measure == @verdict.measure")
        rows = rows[rows["percent"].fillna(0) == (verdict.percent or 0)]
        means = np.log(rows["value"]).groupby(rows["group"]).mean()
        paired = results.provenance["comparison"] == "change"
        ratio = np.exp(means[""] if paired else means[verdict.group] - means[verdict.reference])
    assert (word in ("longer", "higher")) == (ratio > 1)
    assert int(amount) == pytest.approx(100 * abs(ratio - 1), abs=1)
    assert text.index(verdict.group + " ") < text.rindex(verdict.reference)


def check_findings(results):
    said, alpha = findings(results), results.verdict.alpha
    other = results.comparisons.query("not decides").groupby(["sequence", "measure"])["p_overall"]
    for key, p in other.min().items():
        shown = re.search(rf"{named(results, *key)} \(p = {NUMBER}", said["comparisons"])
        doubt = re.search(r"\bno \w+ is detected", said["comparisons"][: shown.start()])
        assert close(shown[1], p) and bool(doubt) == (p > alpha)

    rows = results.sensitivity.dropna(subset="p_value")
    no_cutoff = (rows["factor"] == "cutoff") & (rows["choice"] == "none")
    rows = rows.assign(ratio=rows["ratio"].mask(no_cutoff, 1 / rows["ratio"]))
    outcomes = [
        {((r.sequence, r.score), r.ratio > 1) for r in one.itertuples() if r.p_overall <= alpha}
        for _, one in rows.groupby(["factor", "choice"], sort=False)
    ]
    if len(results.verdict.sizes) == 2:
        chosen, *others = outcomes
        turned = sum(any((key, not up) in chosen for key, up in one) for one in others)
        altered = sum(one != chosen for one in others) - turned
        for verb, count in (("reverse", turned), ("alter", altered)):
            assert re.findall(rf"(\d+) would {verb}", said["sensitivity"]) == [str(count)] * bool(
                count
            )
        assert ("is the same" in said["sensitivity"]) == (turned + altered == 0)
    assert f" {len(outcomes) - 1} changes" in said["sensitivity"]

    if "confounding" in said:
        open_ = results.confounding[
            results.confounding["factor"] != results.provenance["settings"]["strata"]
        ]
        assert ("Possible confounding" in said["confounding"]) == open_["matters"].any()
        assert any("Possible confounding" in w for w in results.warnings) == open_["matters"].any()
    if "adjusted" in said:
        p, patients = re.search(rf"p = {NUMBER} in (\d+)", said["adjusted"]).groups()
        assert close(p, results.adjusted["p_value"][0])
        assert int(patients) == results.adjusted["patients"][0]
    for row in results.survival.query("test == 'cox'").itertuples():
        name = named(results, row.sequence, row.score)
        shown = re.search(
            rf"{name} is {NUMBER} \({NUMBER} to {NUMBER}\), p = {NUMBER}", said["survival"]
        )
        assert all(
            map(close, shown.groups(), (row.hazard_ratio, row.ci_low, row.ci_high, row.p_value))
        )
    if "survival" in said:
        first = results.survival.drop_duplicates(["sequence", "score"])
        assert said["survival"].count("not look proportional") == sum(
            first["proportional_p"] <= alpha
        )
    rivals = results.baselines.query("feature != 'tree'").groupby(["sequence", "score"], sort=False)
    closest, *outcomes = re.split(r"\. (?=[A-Z])", said["baselines"])
    for key, rows in rivals:
        name, rho = named(results, *key), rows["spearman_with_tree"]
        shown = re.search(rf"{name} is closest to [^(]+\(Spearman {NUMBER}", closest)[1]
        assert close(shown, rho[rho.abs().idxmax()])
        if results.provenance["comparison"] == "change":
            assert "llow" not in said["baselines"]
            continue
        (part,) = (outcome for outcome in outcomes if name in outcome)
        assert ("difference remains" in part) == (rows["tree_p_given_feature"] <= alpha).all()
        assert ("no difference" in part) == (rows["tree_p_given_feature"] > alpha).any()
    ratios = re.findall(rf"ratio of {NUMBER} or {NUMBER}", said["detectable"])
    for (up, down), ratio in zip(ratios, results.detectable["ratio"].dropna(), strict=True):
        assert close(up, ratio) and close(down, 1 / ratio) and ratio > 1


@pytest.mark.parametrize("seed", range(24))
def test_no_sentence_contradicts_its_table(scans, run, seed):
    rng = np.random.default_rng(seed)
    options = {
        "tree": rng.choice(["intensity", "spatial"]).item(),
        "sequence": rng.choice(["t2", "t2,t1ce"]).item(),
        "alpha": rng.choice([0.05, 0.05, 0.2]).item(),
        "group": "arm",
    }
    rows = scans[0].copy()
    design = ["two", "two", "three", "strata", "tiny", "survival", "change", "both"][seed % 8]
    rows["arm"] = rng.permutation(np.resize(list("abc" if design == "three" else "ab"), 20))
    higher = dict(zip(rows["id"], rows["arm"] == "b", strict=True))
    if design == "tiny":
        rows = rows.groupby("arm").head(3 + seed // 8 % 2)
    elif design == "strata":
        options["strata"] = "site"
    elif design == "survival":
        options |= {"group": None, "adjust": "age"}
        higher = dict(zip(rows["id"], rows["survival_days"] > 365, strict=True))
    elif design in ("change", "both"):
        rows = rows.assign(
            patient=np.arange(20) // 2, visit=np.arange(20) % 2, arm=np.repeat(list("ab"), 10)
        )
        rows = rows.drop(columns=["survival_days", "event"])
        options |= {"repeats": "change", "group": "arm" if design == "both" else None}
        moved = (rows["visit"] == 1) & ((rows["arm"] == "b") | (design == "change"))
        higher = dict(zip(rows["id"], moved, strict=True))
    planted = {}

    def factor(key, sequence, measure, change):
        case = sequence, measure, change == "grown"
        size = planted.setdefault(case, rng.choice([0.4, 0.85, 1, 1.2, 2.5]))
        return size if higher[key] else 1

    results = run(rows, factor, **options)
    check_verdict(results)
    check_meaning(results)
    check_findings(results)
    sizes, paragraph = results.verdict.sizes, methods(results)[0]
    if design == "change":
        assert "visits of 10 patients" in results.summary and "the 10 patients" in paragraph
    elif design == "survival":
        assert f"between {sizes['long']} long and {sizes['short']} short" in results.summary
        assert f"months (n = {sizes['short']})" in paragraph
        assert f"longer (n = {sizes['long']})" in paragraph
    else:
        for text in (results.summary, paragraph):
            assert {a: int(n) for a, n in re.findall(r"(\w) \(n = (\d+)\)", text)} == sizes


@pytest.mark.parametrize(("size", "word"), [(2, "longer"), (0.5, "shorter")])
def test_a_reversal_is_called_one_in_either_direction(scans, run, size, word):
    rows = scans[0].assign(arm=list("ab") * 10)
    in_b = set(rows.query("arm == 'b'")["id"])

    def factor(key, sequence, measure, change):
        return (size**-6 if change == "none" else size) if key in in_b else 1

    results = run(rows, factor, group="arm")
    assert f"{word} in the b group than in the a group" in meaning(results)
    sentence = findings(results)["sensitivity"]
    assert "1 would reverse the conclusion: “Scaling: none” (ratio" in sentence
    assert "the same" not in sentence


def test_the_methods_say_what_was_done_and_no_more(scans, run):
    rows = scans[0].assign(event=1)
    plain = methods(run(rows))[0]
    for phrase in ("censored", "stratified", "left out", "Mask values", "log tumour", "Wald"):
        assert phrase not in plain
    assert "Tied values were spread" in plain and "Welch F" in plain
    rows.loc[0, "event"], rows.loc[[1, 2], "site"] = 0, ""
    options = {"strata": "site", "adjust": "age,area_mm2", "exclude": "synthetic-20"}
    full = methods(run(rows, scan=tumorhet.ScanOptions(mask_threshold=0.5), **options))[0]
    for phrase in (
        "left out 4 patients: 1 censored by the cutoff, 2 with no value for site and 1 excluded",
        "Mask values of 0.5 or more",
        "stratified by site, alone and adjusted for age and log tumour area",
        "Wald F of the groups within strata",
    ):
        assert phrase in full
    spatial = methods(run(rows, tree="spatial", sequence="t2,t1ce"))[0]
    assert "on T2 and T1ce" in spatial and "σ = 2 mm" in spatial and "linkage" not in spatial


def test_the_groups_do_not_confound_themselves(scans, run):
    rows = scans[0]
    at_b = set(rows.query("site == 'B'")["id"])
    results = run(rows, lambda key, *_: 3 if key in at_b else 1, group="SITE")
    assert results.verdict.differs and "site" not in set(results.confounding["factor"])
    assert "site" not in (findings(results)["confounding"] + " ".join(results.warnings)).lower()


@pytest.mark.parametrize("sizes", [(2, 2, 2), (3, 3)])
def test_groups_that_cannot_reach_the_level_are_promised_no_power(scans, run, sizes, tmp_path):
    arm = np.repeat(list("abc")[: len(sizes)], sizes)
    results = run(scans[0].head(6).assign(arm=arm), group="arm", out=tmp_path)
    assert "could not have reached" in results.summary
    assert f"cannot fall below {'0.067' if len(sizes) == 3 else '0.10'}" in " ".join(
        results.warnings
    )
    assert "power" not in findings(results)["detectable"]
    assert tumorhet.load_results(tmp_path).verdict == results.verdict


@pytest.mark.parametrize(
    ("sizes", "warned"), [((3, 3, 14), True), ((10, 10), False), ((8, 9), False)]
)
def test_small_groups_beside_a_large_one_are_warned_of(scans, run, sizes, warned):
    arm = np.repeat(list("abc")[: len(sizes)], sizes)
    results = run(scans[0].head(len(arm)).assign(arm=arm), group="arm", sensitivity="none")
    assert any("scores in a (n = 3) and b (n = 3)" in w for w in results.warnings) == warned
    assert any("inflates false alarms" in w for w in results.warnings) == warned


def test_a_patient_on_whom_the_verdict_hangs_is_listed(scans, run):
    rows = scans[0].head(12).assign(arm=list("ab") * 6)
    in_b = set(rows.query("arm == 'b'")["id"])

    def factor(key, *_):
        return 0.2 if key == "synthetic-04" else 2 if key in in_b else 1

    results = run(rows, factor, group="arm")
    without = run(rows, factor, group="arm", exclude="synthetic-04").verdict
    assert without.differs and not results.verdict.differs
    reasons = results.review.set_index("id")["reason"]
    assert reasons.index[reasons.str.contains("would change")].tolist() == ["synthetic-04"]
    assert close(re.search(rf"change: p = {NUMBER}", reasons["synthetic-04"])[1], without.p_value)


def test_rounding_never_puts_one_inside_an_interval_that_excludes_it():
    assert limits(1.0004, 2) == "1.0004 to 2.00" and limits(0.5, 0.99996) == "0.500 to 0.99996"
    assert limits(0.9996, 2) == "1.00 to 2.00" and limits(0, np.inf) == "unbounded"
