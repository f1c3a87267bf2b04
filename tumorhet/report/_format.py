"""Numbers and names as the terminal and the report both show them."""

from typing import Any

import pandas as pd

from tumorhet.cohort import format_p as format_p
from tumorhet.stats import FALSE_ALARM_LEVEL

FACTOR_NAMES = {"area_mm2": "Tumour area (mm²)", "scanner_scale": "Scanner scale"}
FEATURE_NAMES = {"tree": "Tree length", "sd": "SD"}


def number(value: Any, digits: int = 3) -> str:
    if pd.isna(value):
        return "–"
    if abs(value) >= 10**digits - 0.5:
        return f"{value:,.0f}"
    return f"{value:#.{digits}g}".rstrip(".").replace("-", "−")


def p_value(value: Any, alpha: float = 0.05) -> str:
    return "–" if pd.isna(value) else format_p(value, alpha)


def interval(estimate: Any, low: Any, high: Any) -> str:
    return "–" if pd.isna(estimate) else f"{number(estimate)} ({number(low)} to {number(high)})"


def feature_name(feature: str) -> str:
    return FEATURE_NAMES.get(feature, feature.capitalize())


def variant_name(factor: str, choice: str) -> str:
    names = {
        "chosen": "As set (the verdict)",
        "percent": f"Leaves: {choice}",
        "mask": f"Mask {choice} by a pixel",
        "outliers": "Extreme 1% clipped",
    }
    return names.get(factor, f"{factor.capitalize()}: {choice}")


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
