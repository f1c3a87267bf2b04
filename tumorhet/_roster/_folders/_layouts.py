"""Which layout a folder has, and the scans in it."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import NamedTuple

from tumorhet._core import Progress, counted
from tumorhet._roster._findings import Findings
from tumorhet._roster._folders._bids import find_bids
from tumorhet._roster._folders._brats import find_brats
from tumorhet._roster._folders._pairing import Candidates, Folder, list_files, paired
from tumorhet._roster._options import TableOptions, sequences_of
from tumorhet._roster._records import Records
from tumorhet.errors import InputError


class Layout(NamedTuple):
    """A way to arrange scans. `find` gives each id's files, or nothing if the folder differs."""

    name: str
    find: Callable[[Folder, TableOptions, Findings], dict[str, Candidates]]


# The first that finds any scan is taken.
LAYOUTS = (Layout("BIDS", find_bids), Layout("BraTS", find_brats))


def read_folder(
    root: str, options: TableOptions, findings: Findings, progress: Progress | None
) -> Records | str:
    """The scans of a folder in a known layout, or else the path of its cohort.csv."""
    paths = list_files(root, findings)
    beside = {path.name.casefold(): path.name for path in paths if len(path.parts) == 1}
    table = os.path.join(root, beside["cohort.csv"]) if "cohort.csv" in beside else None
    folder = Folder(root, paths, table, progress)
    for layout in LAYOUTS:
        if found := layout.find(folder, options, findings):
            break
    if not found and table:
        findings.notes.append(f"{root} is in neither BraTS nor BIDS layout, so {table} is used.")
        return table
    if not found:
        raise InputError(
            f"{root} has no scans in BraTS layout (ID_t2.nii.gz with ID_seg.nii.gz) or BIDS layout "
            "(sub-ID/anat/sub-ID_T2w.nii.gz), and no cohort.csv. Give the dataset's own folder, "
            "or a table with the columns id, image and mask."
        )
    for name in sequences_of(options):
        if not any(scan.images.get(name) for scan in found.values()):
            restriction = " that --image-name allows" if options.image_name else ""
            raise InputError(
                f"{root} is in {layout.name} layout, but has no {name.upper()} image{restriction}. "
                "Choose t1, t1ce, t2 or flair with --sequence."
            )
    sequences = ", ".join(sequences_of(options)).upper()
    findings.notes.append(
        f"{root}: {layout.name} layout, {counted(len(found), 'scan')}, {sequences}."
    )
    if table:
        findings.notes.append(f"{table} is not read. To use it, give it in place of the folder.")
    records = [paired(id, found[id], root, options, findings) for id in sorted(found)]
    return Records(root, records, sorted({name for record in records for name in record.extras}))
