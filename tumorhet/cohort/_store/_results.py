"""A run's results, and the files that hold them."""

import html
import io
import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any
from warnings import warn

import pandas as pd

from tumorhet._core import csv_bytes, unguard_cell
from tumorhet.cohort._store._output_folder import settled, sha256
from tumorhet.cohort._store._schema import TABLES, typed
from tumorhet.cohort._store._verdict import Verdict
from tumorhet.errors import InputError, TumorhetWarning

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Results:
    """Everything that a run found. Each DataFrame is saved as the CSV file of the same name.

    An analysis that did not run has a table with no rows.
    """

    verdict: Verdict | None
    """None if the groups could not be compared; `summary` then says why."""
    summary: str
    warnings: tuple[str, ...]
    provenance: dict[str, Any]
    """Settings, seed, library versions and each input's SHA-256, as in run.json."""
    patients: pd.DataFrame
    lengths: pd.DataFrame
    tests: pd.DataFrame
    effects: pd.DataFrame
    excluded: pd.DataFrame
    sensitivity: pd.DataFrame
    controls: pd.DataFrame
    confounding: pd.DataFrame
    adjusted: pd.DataFrame
    survival: pd.DataFrame
    survival_curves: pd.DataFrame
    baselines: pd.DataFrame
    detectable: pd.DataFrame
    _cards: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def failed(self) -> pd.DataFrame:
        """The patients who could not be measured, and why."""
        return self.excluded[self.excluded["status"] == "failed"]

    def __repr__(self) -> str:
        return f"<Results for {len(self.patients)} patients: {self.summary}>"

    def _repr_html_(self) -> str:
        cautions = "".join(f"<li>{html.escape(message)}</li>" for message in self.warnings)
        table = self.tests.to_html(index=False, na_rep="", float_format="{:.4g}".format)
        return (
            f"<p><strong>{html.escape(self.summary)}</strong></p><ul>{cautions}</ul>{table}"
            "<p>Read each F test beside its false-alarm rate, which should be near 0.01.</p>"
        )


def result_files(results: Results) -> dict[str, bytes]:
    files = {f"{name}.csv": csv_bytes(getattr(results, name)) for name in TABLES}
    files["cards.json"] = json.dumps(results._cards).encode()
    run = {
        "format_version": FORMAT_VERSION,
        "summary": results.summary,
        "verdict": results.verdict and asdict(results.verdict),
        "warnings": results.warnings,
        **results.provenance,
        "files": {name: sha256(data) for name, data in files.items()},
    }
    return files | {"run.json": json.dumps(run, indent=1, allow_nan=False).encode() + b"\n"}


def load_results(folder: str | os.PathLike[str]) -> Results:
    """The results that `analyze` saved in `folder`. The scans are not needed."""
    folder = Path(folder)
    name = "run.json"
    with settled(folder):
        try:
            run = json.loads((folder / name).read_bytes())
            version = run.pop("format_version")
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{folder} is in format {version}, and this tumorhet reads up to "
                    f"{FORMAT_VERSION}. Upgrade tumorhet."
                )
            digests, verdict = run.pop("files"), run.pop("verdict")
            parts = {"summary": run.pop("summary"), "verdict": verdict and Verdict(**verdict)}
            warnings, edited = run.pop("warnings"), []
            for name in [*(f"{table}.csv" for table in TABLES), "cards.json"]:
                data = (folder / name).read_bytes()
                if sha256(data) != digests[name]:
                    edited.append(f"{name} was changed after the run, and may not match the rest.")
                if name == "cards.json":
                    parts["_cards"] = json.loads(data)
                else:
                    parts[Path(name).stem] = _read_table(Path(name).stem, data)
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            cause = error.strerror if isinstance(error, OSError) else f"it is damaged ({error!r})"
            raise InputError(
                f"Cannot read {folder / name}: {cause}. Give a folder that tumorhet analyze "
                "wrote, or run it again."
            ) from error
    for message in edited:
        warn(message, TumorhetWarning, stacklevel=2)
    return Results(**parts, warnings=(*edited, *warnings), provenance=run)


def _read_table(table: str, data: bytes) -> pd.DataFrame:
    cells = pd.read_csv(io.BytesIO(data), dtype=object, keep_default_na=False)
    if missing := TABLES[table].keys() - set(cells.columns):
        raise KeyError(min(missing))
    return typed(table, cells.rename(columns=unguard_cell).map(unguard_cell).to_dict("list"))
