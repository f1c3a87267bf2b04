"""What a reader needs in order to repeat a run."""

import json
import os
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from tumorhet._roster import Cohort, TableOptions
from tumorhet.cohort._designs import Plan
from tumorhet.cohort._measure import METHOD_VERSION, Gathered, library_versions
from tumorhet.cohort._paths import shared_folder
from tumorhet.cohort._settings import CompareSettings, MeasureSettings


def provenance(
    cohort: Cohort,
    gathered: Gathered,
    measuring: MeasureSettings,
    comparing: CompareSettings,
    table: TableOptions,
    plan: Plan,
) -> dict[str, Any]:
    inputs: list[dict[str, Any]] = [
        {"id": None, "role": "table", "path": Path(path).name, "sha256": digest}
        for path, digest in cohort.digests.items()
    ]
    root = shared_folder([p for task in gathered.tasks.values() for p in task.files.values()])
    inputs += [
        {"id": task.id, "role": role, "sha256": task.digests[role]}
        | {"path": Path(os.path.relpath(path, root) if root else Path(path).name).as_posix()}
        for task in gathered.tasks.values()
        for role, path in task.files.items()
    ]
    records = gathered.records.values()
    labels = sorted({label for record in records for label in record.labels})
    steps = sorted({step for record in records for step in record.steps})
    later = [scan for record in records for scan in list(record.sequences.values())[1:]]
    steps += ["register_sequences"] * any("register" in scan.steps for scan in later)
    notes = [*cohort.notes, *([f"Mask labels used: {', '.join(labels)}."] if labels else [])]
    described = {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "method_version": METHOD_VERSION,
        "seed": measuring.seed,
        "settings": asdict(measuring) | asdict(comparing) | {"table": asdict(table)},
        "score_percent": measuring.score_percent,
        "groups": plan.design.groups,
        "group_cut": plan.outcome.cut,
        "site": None if plan.site is None else plan.site.name,
        "sequences": cohort.sequences,
        "comparison": plan.design.name,
        "visits": plan.design.visits,
        "repeats": plan.design.repeats,
        "logged_covariates": [name for name in comparing.adjust if name not in plan.covariates],
        "preprocessing": steps,
        "notes": notes,
        "versions": library_versions(),
        "inputs": inputs,
    }
    # Through JSON, so that results in memory equal those loaded later.
    return json.loads(json.dumps(described))
