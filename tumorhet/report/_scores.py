"""The saved scores, arranged as they were compared."""

import pandas as pd

from tumorhet.cohort import TREES, Design, Member, Results, design_of
from tumorhet.errors import InputError

# A column of numbers given as --group has a level for each patient.
_MOST_UNTESTED_GROUPS = 8


def design(results: Results) -> Design:
    return design_of(results.provenance)


def name_of(results: Results, score: Member) -> str:
    return score.name(results.provenance["sequences"])


def title_of(results: Results, score: Member) -> str:
    name = name_of(results, score)
    return name[0].upper() + name[1:]


def score_of(sequence: str, measure: str, percent: float | None = None) -> Member:
    """From the cells of a table, where no percentage is a blank."""
    return Member(sequence, measure, None if pd.isna(percent) else percent)


def decides(results: Results, score: Member) -> bool:
    return score.measure in TREES[results.provenance["settings"]["tree"]]


def every_score(results: Results) -> list[Member]:
    """Every score that was measured, with the verdict's first."""
    rows = results.scores[["sequence", "measure", "percent"]].drop_duplicates()
    scores = [score_of(*row) for row in rows.itertuples(index=False)]
    order = results.provenance["sequences"].index
    return sorted(scores, key=lambda score: (not decides(results, score), order(score.sequence)))


def compared_scores(results: Results) -> list[Member]:
    """Those for which some patient has a value to test."""
    return [score for score in every_score(results) if len(compared(results, score))]


def chosen_score(
    results: Results,
    sequence: str | None = None,
    measure: str | None = None,
    percent: float | None = None,
) -> Member:
    """Whatever is not given is the verdict's."""
    run, verdict = results.provenance, results.verdict
    if verdict:
        usual = Member(verdict.sequence, verdict.measure, verdict.percent)
    else:
        usual = Member(run["sequences"][0], TREES[run["settings"]["tree"]].measures[-1])
    measure = measure or (usual.measure if percent is None else "length")
    if measure == "length" and percent is None:
        percent = usual.percent or run["score_percent"]
    return Member(sequence or usual.sequence, measure, percent)


def shown_scores(results: Results) -> list[Member]:
    """The deciding scores, with lengths at one percentage."""
    percent = chosen_score(results, measure="length").percent
    scores = compared_scores(results)
    return [s for s in scores if decides(results, s) and s.percent in (None, percent)]


def rows_for(results: Results, table: pd.DataFrame, score: Member, what: str) -> pd.DataFrame:
    """A score's rows. Without a percentage, those at any."""
    measure = table["score" if "score" in table else "measure"]
    wanted = (table["sequence"] == score.sequence) & (measure == score.measure)
    if score.percent is not None:
        wanted &= table["percent"].astype(float) == score.percent
    if not wanted.any():
        at = "" if score.percent is None else f" at {score.percent:g}%"
        raise InputError(f"These results hold no {what} for {score.sequence} {score.measure}{at}.")
    return table[wanted]


def by_scan(results: Results, score: Member) -> pd.Series:
    return rows_for(results, results.scores, score, "values").set_index("id")["value"]


def compared(results: Results, score: Member) -> pd.Series:
    """Each patient's value as it was tested, but not in logarithms."""
    return design(results).compared(by_scan(results, score))


def scans_by_group(results: Results) -> dict[str, pd.Index]:
    """The ids of the scans in each group, or in one for all where there is no grouping to show."""
    patients = results.patients[~results.patients["id"].isin(results.excluded["id"])]
    levels = results.provenance["groups"]
    if patients.empty:
        return {"all patients": pd.Index(results.patients["id"])}
    if not levels or (results.verdict is None and len(levels) > _MOST_UNTESTED_GROUPS):
        return {"all patients": pd.Index(patients["id"])}
    return {level: pd.Index(patients["id"][patients["group"] == level]) for level in levels}


def pictured(results: Results) -> Member:
    """The score whose patch maps the cards show."""
    run = results.provenance
    tree = TREES[run["settings"]["tree"]]
    measure = "patchiness" if tree.by_percent else tree.measures[-1]
    return Member(run.get("pictured", run["sequences"][0]), measure)


def patient_column(results: Results, name: str) -> pd.Series:
    """A column of the user's table or of patients.csv, by id and in any letter case."""
    patients = results.patients.set_index("id", drop=False)
    columns = {column.casefold(): column for column in patients}
    key = name.strip().casefold()
    if key not in columns:
        raise InputError(f"There is no column {name!r} in the patients' table.")
    return patients[columns.get(f"table_{key}", columns[key])]


def measured_factor(results: Results, factor: str, sequence: str) -> pd.Series:
    """A quantity that was measured on each scan, on this sequence if it depends on one."""
    if factor in results.references and len(results.references):
        return results.references.query("sequence == @sequence").set_index("id")[factor]
    if factor not in results.patients:
        raise InputError(f"These results hold no {factor}. Run analyze again.")
    return results.patients.set_index("id")[factor]


def patchiest(results: Results) -> dict[str, list[tuple[str, float] | None]]:
    """Each group's least, middle and most patchy scan, on the sequence that cards show."""
    if pictured(results) not in every_score(results):
        return {}
    values = by_scan(results, pictured(results))
    values = values[[bool(results._cards[key].patch_map) for key in values.index]]
    picks: dict[str, list[tuple[str, float] | None]] = {}
    for name, ids in scans_by_group(results).items():
        members = values[values.index.isin(ids)]
        if ranked := sorted(members.items(), key=lambda item: item[::-1]):
            middle = ranked[(len(ranked) - 1) // 2] if len(ranked) > 2 else None
            ends = [ranked[0], middle, ranked[-1]]
            picks[name] = ends if len(ranked) > 1 else [None, ranked[0], None]
    return picks
