"""What format 2 added, filled in for results saved in format 1."""

from dataclasses import replace
from typing import Any

import pandas as pd

from tumorhet.cohort._store._results import Results


def from_format_1(results: Results) -> Results:
    """Format 1 knew one sequence and one kind of tree. New tables that it lacks stay empty."""
    run = results.provenance
    sequence = run["settings"]["table"]["sequence"]
    filled: dict[str, Any] = {}
    for name, table in vars(results).items():
        if isinstance(table, pd.DataFrame) and name != "patients" and len(table):
            known = {"sequence": sequence, "score": "length", "p_overall": table.get("p_value")}
            filled[name] = table.assign(**{key: known[key] for key in known if key in table})
    filled["scores"] = results.lengths.assign(
        sequence=sequence, measure="length", value=results.lengths["expected_length"]
    )[results.scores.columns]
    settings = run["settings"] | {"ties": "keep", "tree": "intensity"}
    return replace(
        results,
        **filled,
        verdict=results.verdict and replace(results.verdict, sequence=sequence),
        provenance=run | {"settings": settings, "sequences": [sequence], "comparison": "groups"},
    )
