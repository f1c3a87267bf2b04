"""A cohort study to copy and edit.

python pipelines/cohort_study.py COHORT OUT
"""

import sys
from pathlib import Path

import tumorhet

cohort, out = sys.argv[1:]

# Look through outlines.html, which shows no group or score, before you read any result.
findings = tumorhet.check(cohort, contact_sheet=Path(out) / "outlines.html")
problems = findings[findings["severity"] == "problem"]
if len(problems):
    sys.exit("\n".join(problems["id"] + " " + problems["message"]))

# Fix these before looking at any result: the verdict is valid only for settings chosen first.
results = tumorhet.analyze(
    cohort,
    out=out,
    tree="intensity",
    percent=[10, 20, 30, 40],
    outcome="survival",  # or, as in the paper, cutoff_months=12
    normalize="zscore",
    adjust=["area_mm2"],
    exclude=[],
    seed=0,
)

print(results.summary)
columns = ["sequence", "measure", "percent", "ratio", "ci_low", "ci_high", "p_adjusted"]
print(results.comparisons.query("decides")[columns].to_string(index=False))
for scan in results.review.itertuples():
    print(f"Look at {scan.id}. {scan.reason}")
print(f"To repeat this run: tumorhet analyze --settings {Path(out) / 'settings.toml'} --out DIR")
