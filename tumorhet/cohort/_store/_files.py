"""Results to and from the files that hold them."""

import io
import json
import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any
from warnings import warn

import pandas as pd

from tumorhet._core import csv_bytes, unguard_cell
from tumorhet.cohort._store._card import SavedCard
from tumorhet.cohort._store._json import from_json, to_json
from tumorhet.cohort._store._output_folder import settled, sha256
from tumorhet.cohort._store._pair_card import PairCard
from tumorhet.cohort._store._results import Results
from tumorhet.cohort._store._table import columns_of, make_table, typed
from tumorhet.cohort._store._upgrade import from_format_1
from tumorhet.cohort._store._verdict import Verdict
from tumorhet.errors import InputError, TumorhetWarning

FORMAT_VERSION = 3


def result_files(results: Results) -> dict[str, bytes]:
    files = {
        f"{name}.csv": csv_bytes(table)
        for name, table in vars(results).items()
        if isinstance(table, pd.DataFrame)
    }
    files["cards.json"] = to_json(results._cards)
    if results._pair_cards:
        files["visits.json"] = to_json(results._pair_cards)
    run = {
        "format_version": FORMAT_VERSION,
        "summary": results.summary,
        "verdict": results.verdict and _plain(results.verdict),
        "warnings": results.warnings,
        **results.provenance,
        "files": {name: sha256(data) for name, data in files.items()},
    }
    return files | {"run.json": json.dumps(run, indent=1, allow_nan=False).encode() + b"\n"}


def read_results(folder: Path, tables: Mapping[str, type]) -> Results:
    """`tables` gives the type of each table's rows."""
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
            parts = {"summary": run.pop("summary"), "verdict": verdict and _verdict(verdict)}
            warnings, edited = run.pop("warnings"), []
            parts |= {table: make_table(row, []) for table, row in tables.items()}
            whole = version == FORMAT_VERSION
            saved = [table for table in tables if whole or f"{table}.csv" in digests]
            pictures = ["cards.json", *digests.keys() & {"visits.json"}]
            for name in [*(f"{table}.csv" for table in saved), *pictures]:
                data = (folder / name).read_bytes()
                if sha256(data) != digests[name]:
                    edited.append(f"{name} was changed after the run, and may not match the rest.")
                if name == "cards.json":
                    parts["_cards"] = from_json(dict[str, SavedCard], data)
                elif name == "visits.json":
                    parts["_pair_cards"] = from_json(dict[str, PairCard], data)
                else:
                    parts[Path(name).stem] = _read_table(tables[Path(name).stem], data, version)
            results = Results(**parts, warnings=(*edited, *warnings), provenance=run)
            results = from_format_1(results) if version == 1 else results
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            cause = error.strerror if isinstance(error, OSError) else f"it is damaged ({error!r})"
            raise InputError(
                f"Cannot read {folder / name}: {cause}. Give a folder that tumorhet analyze "
                "wrote, or run it again."
            ) from error
    for message in edited:
        warn(message, TumorhetWarning, stacklevel=3)
    return results


def _plain(verdict: Verdict) -> dict[str, Any]:
    """The verdict for run.json. An unbounded interval ends in null, as JSON has no infinity."""
    return asdict(verdict) | {"ci_high": None if verdict.ci_high == math.inf else verdict.ci_high}


def _verdict(plain: dict[str, Any]) -> Verdict:
    return replace(Verdict(**plain), ci_high=plain["ci_high"] or math.inf)


def _read_table(row: type, data: bytes, version: int) -> pd.DataFrame:
    cells = pd.read_csv(io.BytesIO(data), dtype=object, keep_default_na=False)
    columns = cells.rename(columns=unguard_cell).map(unguard_cell).to_dict("list")
    missing = [name for name in columns_of(row) if name not in columns]
    if missing and (version == FORMAT_VERSION or missing[0] == next(iter(columns_of(row)))):
        raise KeyError(missing[0])
    return typed(row, columns | {name: [""] * len(cells) for name in missing})
