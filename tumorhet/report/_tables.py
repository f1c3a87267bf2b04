"""The tables of the report, and what the terminal prints of them."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tumorhet._core import counted, joined
from tumorhet.cohort import Results, cause_of, interval, number, p_value
from tumorhet.cohort import format_p as format_p
from tumorhet.report._scores import (
    by_scan,
    compared_scores,
    design,
    name_of,
    scans_by_group,
    score_of,
    title_of,
)
from tumorhet.report._style import without_folders
from tumorhet.stats import FALSE_ALARM_LEVEL

_MOST_FOREST_ROWS = 36
_HEADINGS = {"": "All", "(left out)": "Left out"}

Table = tuple[list[str], list[list[str]]]


@dataclass(frozen=True)
class Stage:
    """A box of the flow, with those who leave before the next."""

    label: str
    leaving: dict[str, int]


def confidence(results: Results) -> str:
    return f"{100 - 100 * results.provenance['settings']['alpha']:g}%"


def p_equals(p: float, alpha: float) -> str:
    text = format_p(p, alpha)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def family_rows(results: Results) -> pd.DataFrame:
    """The verdict's comparisons. Format 1 has only pointwise intervals, with no p-values."""
    if len(results.comparisons):
        return results.comparisons[results.comparisons["decides"]]
    first = results.provenance["sequences"][0]
    return results.effects.assign(sequence=first, measure="length", p_adjusted=float("nan"))


def forest_rows(results: Results) -> pd.DataFrame:
    rows = family_rows(results)
    if len(rows) > _MOST_FOREST_ROWS:
        return rows[rows["reference"] == rows["reference"].iloc[0]]
    return rows


def test_table(tests: pd.DataFrame) -> Table:
    """Each F test on one row with its permutation twin, after the paper's Table 2."""
    header = ["Leaves", "Test", "Null law", "F", "p", "Rejects at 1%", "False alarms", "Perm. p"]
    twins = tests.set_index(["test", "percent"])["p_value"]
    rows = []
    for row in tests[tests["df1"].notna()].sort_values("test", kind="stable").itertuples():
        df2 = f"{row.df2:.1f}" if row.test == "f" else f"{row.df2:.0f}"
        rows.append(
            [
                *(f"{row.percent}%", row.test, f"F({row.df1:.0f}, {df2})", number(row.statistic)),
                format_p(row.p_value, FALSE_ALARM_LEVEL),
                "yes" if row.p_value <= FALSE_ALARM_LEVEL else "no",
                f"{row.false_alarm_rate:.1%}",
                format_p(twins["permutation" + row.test[1:], row.percent]),
            ]
        )
    return header, rows


def published_test(results: Results) -> str:
    """One line on the paper's own test, if it was run."""
    rates = results.tests.query("test == 'f-published'")["false_alarm_rate"]
    if rates.empty:
        return ""
    return (
        f"The paper's F test is in tests.csv and the report. With these patients relabelled at "
        f"random it gives {rates.mean():.0%} false alarms at the 1% level."
    )


def comparison_table(results: Results, *, deciding: bool = True) -> Table:
    """The verdict's family, or that of the other tree."""
    alpha = results.provenance["settings"]["alpha"]
    rows = family_rows(results) if deciding else results.comparisons.query("not decides")
    asked = design(results)
    header = [
        "Score",
        asked.sides,
        f"{asked.effect.capitalize()} ({confidence(results)} CI)",
        "Adjusted p",
    ]
    width = 4 if rows["p_adjusted"].count() else 3
    return header[:width], [
        [
            name_of(results, score_of(row.sequence, row.measure, row.percent)),
            asked.pair(row.group, row.reference),
            interval(row.ratio, row.ci_low, row.ci_high),
            p_value(row.p_adjusted, alpha),
        ][:width]
        for row in rows.itertuples()
    ]


def flow(results: Results) -> tuple[list[Stage], dict[str, int]]:
    """The stages from listed to analysed, and the sizes of the groups at the end."""
    left_out = results.excluded
    groups = {name: ids[~ids.isin(left_out["id"])] for name, ids in scans_by_group(results).items()}
    unmeasured = ~left_out["id"].isin(results.patients["id"])
    before, after = (
        dict(Counter(map(cause_of, rows["status"], rows["reason"])).most_common())
        for rows in (left_out[unmeasured], left_out[~unmeasured])
    )
    repeats = (left_out["status"] == "repeat").any()
    asked = design(results)
    unit, measured, kept = asked.row, len(results.patients), sum(map(len, groups.values()))
    listed = counted(measured + int(unmeasured.sum()), "scan" if repeats else unit)
    groups = {name: asked.patients_among(ids) for name, ids in groups.items()}
    patients = [key for ids in groups.values() for key in ids]
    used = len(asked.scans_of(patients))
    if kept > used:
        after["between a first and a last visit"] = kept - used
    last = f"{counted(used, unit)} of " * (unit != "patient") + counted(len(patients), "patient")
    last += " analysed" if results.verdict else " left, but no test could be run"
    stages = [
        Stage(f"{listed} listed", before),
        Stage(f"{counted(measured, unit)} measured", after),
        Stage(last, {}),
    ]
    sizes = {name: len(ids) for name, ids in groups.items()}
    return stages, sizes if len(sizes) > 1 else {}


def who_was_analysed(results: Results) -> list[str]:
    """The flow in a line, and in another those who were left out."""
    stages, sizes = flow(results)
    groups = ", ".join(f"{group}: {size}" for group, size in sizes.items())
    lines = ["; ".join(stage.label for stage in stages) + f" ({groups})" * bool(sizes) + "."]
    if leaving := [f"{n} {cause}" for stage in stages for cause, n in stage.leaving.items()]:
        lines.append(f"Left out: {joined(leaving)} (see excluded.csv).")
    return lines


def characteristics(results: Results) -> list[Table]:
    """Medians with quartiles, and counts with their share of those whose value is known."""
    table, verdict = results.characteristics, results.verdict
    if table.empty or verdict is None:
        return []
    asked = design(results)
    sizes = {group: verdict.sizes[group] for group in asked.groups} | {"": asked.patients(verdict)}
    others = table[~table["group"].isin(list(sizes))].drop_duplicates("group")
    sizes |= dict(zip(others["group"], others["patients"], strict=True))
    cells: dict[tuple[str, str], dict[str, str]] = {}
    known: dict[str, dict[str, int]] = {}
    for row in table.to_dict("records"):
        name, group = row["characteristic"], row["group"]
        if not row["known"]:
            cell = "–"
        elif row["level"]:
            cell = f"{row['count']} ({row['count'] / row['known']:.0%})"
        else:
            cell = _quartiles(row["median"], row["q1"], row["q3"])
        cells.setdefault((name, row["level"]), {})[group] = cell
        known.setdefault(name, {})[group] = row["known"]
    rows = []
    for name in known:
        for level in (level for same, level in cells if same == name):
            label = f"{name}: {without_folders(level)}" if level else name
            rows.append([label, *(cells[name, level][group] for group in sizes)])
        if any(known[name][group] < size for group, size in sizes.items()):
            rows.append([f"{name}: unknown", *(str(sizes[g] - known[name][g]) for g in sizes)])
    header = [f"{_HEADINGS.get(group, group)} (n = {size})" for group, size in sizes.items()]
    return _in_blocks(["Characteristic", *header], rows, 5)


def scores_by_group(results: Results) -> list[Table]:
    """Each score's geometric mean, median and quartiles, in the patients who were compared."""
    scores, groups = compared_scores(results), scans_by_group(results)
    columns = [design(results).summaries(by_scan(results, score), groups) for score in scores]
    sizes = {name: max(len(c[name]) for c in columns) for name in (columns[0] if columns else ())}
    sizes = {name: size for name, size in sizes.items() if size}
    header = [
        f"{name} (n = {size}), {summary}"
        for name, size in sizes.items()
        for summary in ("geometric mean", "median (quartiles)")
    ]
    rows = [
        [title_of(results, score), *(cell for n in sizes for cell in _summary(values[n], sizes[n]))]
        for score, values in zip(scores, columns, strict=True)
    ]
    return _in_blocks(["Score", *header], rows, 6)


def _summary(values: pd.Series, size: int) -> list[str]:
    if values.empty:
        return ["–", "–"]
    fewer = f" (n = {len(values)})" if len(values) < size else ""
    numbers = values.to_numpy()
    mean = np.exp(np.log(numbers).mean())
    return [number(mean) + fewer, _quartiles(*np.percentile(numbers, [50, 25, 75]))]


def _quartiles(median: float, q1: float, q3: float) -> str:
    return f"{number(median)} ({number(q1)} to {number(q3)})"


def _in_blocks(header: list[str], rows: list[list[str]], most: int) -> list[Table]:
    """As several tables that share the first column, if one would not fit a page."""
    parts = [slice(n, n + most) for n in range(1, len(header), most)]
    return [([header[0], *header[p]], [[row[0], *row[p]] for row in rows]) for p in parts]
