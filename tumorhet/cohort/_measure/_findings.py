"""What is wrong only when the patients are seen side by side."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from tumorhet.cohort._measure._evidence import outlines_tell
from tumorhet.cohort._measure._record import Record, SequenceRecord, by_sequence
from tumorhet.cohort._settings import MeasureSettings
from tumorhet.cohort._tree_kinds import TREES
from tumorhet.cohort._wording import sequence_name, some_ids

_SPACING_TOLERANCE = 0.02
# Tumours of one scanner differ this much in range, so only a larger ratio is the scanners'.
_MIXED_LEVELS_RATIO = 4
_FEWEST_LEVELS = 16


@dataclass(frozen=True)
class Finding:
    severity: str
    """problem, warning or note, as `check` lists it."""
    message: str


def cohort_findings(records: Mapping[str, Record], settings: MeasureSettings) -> list[Finding]:
    if not records:
        return []
    findings = list(_of_grids(records, settings))
    sequences = by_sequence(records)
    for name, scans in sequences.items():
        opening = f"{sequence_name(name)}: " if len(sequences) > 1 else ""
        found = list(_of_scans(scans, settings))
        if uses_reference(settings):
            found += _of_references(
                scans, [k for k in scans if name in records[k].evidence.stripped]
            )
        findings += [Finding(f.severity, opening + f.message) for f in found]
    if not outlines_tell([record.evidence for record in records.values()]):
        findings.append(
            Finding(
                "warning",
                "Most outlines follow no border in their images, so a misplaced mask cannot be "
                "picked out. Either these tumours hardly show, or the masks do not fit the scans: "
                "look at the contact sheet.",
            )
        )
    return findings


def uses_reference(settings: MeasureSettings) -> bool:
    return TREES[settings.tree].scaled and settings.normalize != "none"


def _of_references(scans: Mapping[str, SequenceRecord], stripped: list[str]) -> Iterator[Finding]:
    kinds = _ids_by(scans, lambda scan: scan.reference)
    if stripped and kinds["head"]:
        yield Finding(
            "problem",
            f"Some scans are skull-stripped ({some_ids(stripped)}) and others are not "
            f"({some_ids(kinds['head'])}), so their scales differ. Strip every skull or none.",
        )
    if kinds["given"] and (rest := kinds["non-zero"] + kinds["head"]):
        yield Finding(
            "warning",
            f"Some scans have a reference_mask ({some_ids(kinds['given'])}) and others do not "
            f"({some_ids(rest)}). Their scales are comparable only if it outlines the same tissue "
            "as was found in the others: look at the contact sheet.",
        )


def _of_grids(records: Mapping[str, Record], settings: MeasureSettings) -> Iterator[Finding]:
    spacing = np.array([record.spacing for record in records.values()])
    mixed = np.ptp(np.log(spacing), axis=0) > _SPACING_TOLERANCE
    if mixed[:2].any():
        yield Finding(
            "problem",
            f"Pixel spacing is mixed, from {spacing[:, :2].min():.3g} to "
            f"{spacing[:, :2].max():.3g} mm, and lengths grow with the number of pixels. "
            "Use --resample.",
        )
    if mixed[2]:
        thickness = (
            f"Slice thickness is mixed, from {spacing[:, 2].min():.3g} to "
            f"{spacing[:, 2].max():.3g} mm"
        )
        if settings.slice == "all":
            remedy = (
                "and scores depend on it. Use --isotropic, and if it differs between your groups, "
                "also --strata with a column for it."
            )
            yield Finding("problem", f"{thickness}, {remedy}")
        else:
            yield Finding("note", f"{thickness}. Check that it is alike in your groups.")


def _of_scans(scans: Mapping[str, SequenceRecord], settings: MeasureSettings) -> Iterator[Finding]:
    for twins in _ids_by(scans, lambda scan: scan.content).values():
        if len(twins) > 1:
            yield Finding(
                "problem",
                f"{some_ids(twins)} have the same scan, but would count as independent "
                "patients. Keep one row, correct the paths, or join them with a patient column.",
            )
    levels = [scan.grey_levels for scan in scans.values()]
    if max(levels) > _MIXED_LEVELS_RATIO * min(levels):
        mixed = f"Grey levels are mixed: the tumours span from {min(levels):,} to {max(levels):,}"
        if settings.ties == "keep" and settings.tree == "intensity":
            remedy = "and with --ties keep, fewer levels give longer trees. Use --ties spread."
            yield Finding("problem", f"{mixed}, {remedy}")
        else:
            yield Finding(
                "note",
                f"{mixed}. That matters little, unless the dendrogram is built with --ties keep.",
            )
    if coarse := [key for key, scan in scans.items() if scan.grey_levels < _FEWEST_LEVELS]:
        yield Finding(
            "warning",
            f"The tumour spans fewer than {_FEWEST_LEVELS} grey levels in {some_ids(coarse)}, "
            "too few to measure well. Use the scans as the scanner stored them.",
        )


def _ids_by(
    scans: Mapping[str, SequenceRecord], key: Callable[[SequenceRecord], str | None]
) -> defaultdict[str | None, list[str]]:
    ids = defaultdict(list)
    for patient, scan in scans.items():
        ids[key(scan)].append(patient)
    return ids
