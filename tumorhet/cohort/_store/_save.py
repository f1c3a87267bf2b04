"""Which files a run leaves in its output folder."""

from pathlib import Path

from tumorhet._core import csv_bytes
from tumorhet._roster import Cohort
from tumorhet.cohort._store._files import result_files
from tumorhet.cohort._store._output_folder import is_free, publish, settled
from tumorhet.cohort._store._results import Results

# Users edit these and run them, so they outlive the results beside them.
_COHORT_TABLES = ("cohort.csv", "cohort-found.csv")


def save_results(
    results: Results, cohort: Cohort, folder: Path, others: dict[str, bytes]
) -> list[str]:
    """Replace the folder's results, and return what the user should know of it."""
    files, messages = others | result_files(results), []
    with settled(folder):
        if results.patients.empty and (folder / "run.json").exists():
            return [f"The earlier results in {folder} are left as they were."]
        if cohort.assembled:
            usual, spare = _COHORT_TABLES
            is_input = (folder / usual).resolve() in [Path(p).resolve() for p in cohort.digests]
            name = usual if is_free(folder, usual) and not is_input else spare
            files = {name: csv_bytes(cohort.editable())} | files
            if name == spare:
                messages.append(f"{folder / usual} is left alone; the table found is in {spare}.")
        return messages + publish(folder, files, outdated=lambda name: name not in _COHORT_TABLES)
