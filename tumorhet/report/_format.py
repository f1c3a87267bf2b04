"""Numbers and names as the terminal and the report both show them."""

import pandas as pd

from tumorhet.cohort import FACTOR_NAMES as FACTOR_NAMES
from tumorhet.cohort import Results, score_name
from tumorhet.cohort import feature_name as feature_name
from tumorhet.cohort import format_p as format_p
from tumorhet.cohort import interval as interval
from tumorhet.cohort import number as number
from tumorhet.cohort import p_value as p_value
from tumorhet.cohort import variant_name as variant_name
from tumorhet.stats import FALSE_ALARM_LEVEL


def test_table(tests: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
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


def comparison_table(results: Results) -> tuple[list[str], list[list[str]]]:
    """The verdict's family."""
    alpha = results.provenance["settings"]["alpha"]
    several = len(results.provenance["sequences"]) > 1
    header = ["Score", "Groups", f"Ratio ({100 - 100 * alpha:g}% CI)", "Adjusted p"]
    return header, [
        [
            score_name(row.sequence, row.measure, several)
            + ("" if pd.isna(row.percent) else f" at {row.percent:g}%"),
            f"{row.group} / {row.reference}",
            interval(row.ratio, row.ci_low, row.ci_high),
            format_p(row.p_adjusted, alpha),
        ]
        for row in results.comparisons.query("decides").itertuples()
    ]
