"""Paths in saved results, which must not show the folders of the user's machine."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from tumorhet._roster import Cohort
from tumorhet.cohort._measure import PATCH_ROWS, Record, files_of
from tumorhet.cohort._store import Results
from tumorhet.cohort._wording import file_stem


def shared_folder(paths: Iterable[str]) -> str | None:
    """The deepest folder that holds them all, unless that is a whole disk."""
    try:
        folder = os.path.commonpath([os.path.dirname(path) for path in paths])
    except ValueError:
        return None
    return None if folder == Path(folder).anchor else folder


def shareable(results: Results, cohort: Cohort, source: str | None) -> Results:
    """The results with the cohort's folders taken off the front of every path in their text."""
    scans = [p for row in cohort.table.to_dict("records") for p in files_of(cohort, row).values()]
    root = shared_folder(scans)
    given = [*cohort.digests, *([] if root else scans)]
    folders = {root or "", *map(os.path.dirname, given)}
    if source:
        folders |= {os.path.abspath(source), os.path.dirname(os.path.abspath(source))}
    folders = {folder for folder in folders if folder != Path(folder).anchor}
    if not folders:
        return results
    longest_first = sorted(folders, key=len, reverse=True)
    prefix = re.compile(rf"(?<![\w./\\-])(?:{'|'.join(map(re.escape, longest_first))})[/\\]")

    def short(text: str) -> str:
        return prefix.sub("", text)

    tables: dict[str, Any] = {
        name: table.assign(**{column: table[column].map(short)})
        for name, table in vars(results).items()
        if isinstance(table, pd.DataFrame) and len(table) and name != "patients"
        for column in ("reason", "note")
        if column in table
    }
    notes = list(map(short, results.provenance["notes"]))
    return replace(
        results,
        **tables,
        warnings=tuple(map(short, results.warnings)),
        provenance=results.provenance | {"notes": notes},
    )


def map_files(records: Mapping[str, Record]) -> dict[str, bytes]:
    """Every record's extra files, by their place in the output folder."""
    files = {}
    for number, (key, record) in enumerate(records.items(), 1):
        for name, data in record.files.items():
            sequence, _, ending = name.rpartition("/")
            if ending != PATCH_ROWS:
                files[f"maps/{file_stem(number, f'{key}_{sequence}')}{ending}"] = data
    return files
