"""Measuring a cohort for its table of features alone."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from tumorhet._core import Progress
from tumorhet._roster import Cohort
from tumorhet.cohort._analyses import feature_table
from tumorhet.cohort._exclude import without
from tumorhet.cohort._grouped import grouped
from tumorhet.cohort._measure import Gathered, cohort_findings, gather
from tumorhet.cohort._settings import MeasureSettings
from tumorhet.cohort._sound import require_sound
from tumorhet.errors import InputError, UsageError

Measure = Callable[[Cohort, MeasureSettings], Gathered]


@dataclass(frozen=True)
class Features:
    table: pd.DataFrame
    keys: list[str]
    """The leading columns, which say what a row is."""
    failed: dict[str, str]
    """Why each scan or region that has no row has none."""
    warnings: list[str]


def cohort_features(
    cohort: Cohort,
    measuring: MeasureSettings,
    *,
    regions: list[str],
    columns: list[str],
    exclude: tuple[str, ...],
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> Features:
    cohort, _ = without(cohort, exclude)
    require_sound(cohort)
    ids = pd.Index(cohort.table["id"])
    written, carried = _batch_cells(cohort), {name: _typed(cohort, name) for name in columns}
    measure = partial(gather, out=out, jobs=jobs, scheduler=scheduler, progress=progress)
    parts, warnings = [], list(cohort.warnings)
    failed: dict[str, str] = {}
    names: set[str] = set()
    for region, gathered in _each_region(cohort, measuring, regions, measure):
        records = gathered.records
        part = feature_table(records, cohort.sequences, measuring)
        parts.append(part.assign(region=region) if regions else part)
        for key, failure in gathered.failures.items():
            failed[_name(key, region)] = failure.reason
        for key, record in records.items():
            failed |= {_name(key, region, s): why.reason for s, why in record.failures.items()}
            names.add(name := _name(key, region))
            warnings += [f"{name}: {note}" for note in record.warnings]
            lacking = set(cohort.sequences) - {*record.sequences, *record.failures}
            warnings += [f"{key}: No {s} scan, so its columns are blank." for s in sorted(lacking)]
        findings = cohort_findings(cohort.one_for_each_image(records), measuring)
        warnings += [finding.message for finding in findings if finding.severity != "note"]
    warnings[:0] = [f"{name} was not measured: {why}" for name, why in failed.items()]
    if regions and not _are_lesions(regions):
        # Here --regions does the choosing, and --label would be refused.
        warnings = [re.sub(r"--label(?![\w-])", "--regions", text) for text in warnings]
    table = pd.concat(parts).sort_values("id", key=ids.get_indexer, kind="stable")
    keys = ["id", *["region"] * bool(regions), *written]
    for name, values in (written | carried).items():
        if name in table:
            raise UsageError(f"The table's column {name} has the name of a feature. Rename it.")
        table[name] = table["id"].map(values.set_axis(ids))
    table = table[[*keys, *table.columns.drop(keys)]].reset_index(drop=True)
    return Features(table, keys, failed, grouped(dict.fromkeys(warnings), {*ids, *names, *failed}))


def _name(key: str, region: str, sequence: str = "") -> str:
    details = ", ".join(filter(None, (region and f"region {region}", sequence)))
    return f"{key} ({details})" if details else key


def _are_lesions(regions: list[str]) -> bool:
    return [region.casefold() for region in regions] == ["lesions"]


def _each_region(
    cohort: Cohort, settings: MeasureSettings, regions: list[str], measure: Measure
) -> Iterator[tuple[str, Gathered]]:
    def choosing(**choice: Any) -> MeasureSettings:
        return replace(settings, scan=replace(settings.scan, **choice))

    if not regions:
        yield "", measure(cohort, settings)
    elif _are_lesions(regions):
        if settings.scan.lesions != "all":
            raise UsageError("--regions lesions measures every lesion. Leave out --lesions.")
        largest = measure(cohort, choosing(lesions=1))
        yield "lesion1", largest
        counts = cohort.table["id"].map({k: r.lesions for k, r in largest.records.items()})
        for number in range(2, int(counts.fillna(0).max()) + 1):
            those = replace(cohort, table=cohort.table[counts >= number])
            yield f"lesion{number}", measure(those, choosing(lesions=number))
    else:
        if settings.scan.label is not None or (cohort.table["label"] != "").any():
            raise UsageError(
                "--regions and the label both choose what is measured. Leave out one of them: "
                "--regions, or --label and the table's label column."
            )
        for region in regions:
            yield region, measure(cohort, choosing(label=region))


def _batch_cells(cohort: Cohort) -> dict[str, pd.Series]:
    """Where a row's id is not the table's own, the cells by which PyRadiomics knows the row."""
    rows = {key: cohort.batch_cells.get(key, {}) for key in cohort.table["id"]}
    if all(key in cells.values() or not cells for key, cells in rows.items()):
        return {}
    cells = pd.DataFrame(list(rows.values())).fillna("").rename(columns={"id": "table_id"})
    return {name: _numbers_or_text(column) for name, column in cells.items()}


def _numbers_or_text(cells: pd.Series) -> pd.Series:
    """As pandas would read them from PyRadiomics' output, so that the two can be merged."""
    return pd.to_numeric(cells) if cells.str.fullmatch(r"(?:0|[1-9]\d{0,8})?").all() else cells


def _typed(cohort: Cohort, name: str) -> pd.Series:
    """Numbers if every cell that has a value is one, and otherwise categories."""
    column = cohort.column(name)
    try:
        return cohort.numbers(name)
    except InputError:
        return column.mask(column == "").astype("category")
