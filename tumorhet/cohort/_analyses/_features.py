"""A row of numbers for each scan, for use in other programs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from tumorhet.cohort._analyses._analysis import Analysis
from tumorhet.cohort._analyses._study import Study, scores_of
from tumorhet.cohort._measure import Record
from tumorhet.cohort._member import members_of
from tumorhet.cohort._settings import MeasureSettings
from tumorhet.cohort._tree_kinds import TREES


@dataclass(frozen=True, kw_only=True)
class FeatureRow:
    id: str
    other_columns: ClassVar[str] = "float"


def feature_table(
    records: Mapping[str, Record], sequences: Sequence[str], settings: MeasureSettings
) -> pd.DataFrame:
    """The id; each score, as scores.csv has it; then size and baselines. All but id are floats."""
    members = [m for tree in TREES for m in members_of(tree, sequences, settings.percent)]
    members.sort(key=lambda member: sequences.index(member.sequence))
    rows = [_row(record) for record in records.values()]
    # The columns must not depend on which sequences these patients happen to have.
    scans = (scan for record in records.values() for scan in record.sequences.values())
    features = dict.fromkeys(feature for scan in scans for feature in scan.features)
    baselines = [f"{name}_{feature}" for name in sequences for feature in features]
    names = [*(member.column for member in members), "area_mm2", "volume_ml", *baselines]
    table = pd.DataFrame(rows, columns=names, dtype=float)
    table.insert(0, "id", pd.Series(list(records), dtype=str))
    return table


def _row(record: Record) -> dict[str, float]:
    x, y, z = record.spacing
    row = {member.column: value for member, value in scores_of(record).items()}
    row |= {"area_mm2": record.area_mm2, "volume_ml": record.voxels * x * y * z / 1000}
    for name, scan in record.sequences.items():
        row |= {f"{name}_{feature}": value for feature, value in scan.features.items()}
    return row


def _rows(study: Study) -> pd.DataFrame:
    return feature_table(study.gathered.records, study.cohort.sequences, study.measuring)


FEATURES = Analysis("features", FeatureRow, _rows)
