"""Which layout a folder has, and the scans in it."""

from __future__ import annotations

import os

from tumorhet._core import counted
from tumorhet._roster._folders._bids import find_bids
from tumorhet._roster._folders._brats import find_brats, site_of
from tumorhet._roster._folders._pairing import list_files, paired
from tumorhet._roster._options import TableOptions
from tumorhet._roster._records import Records
from tumorhet._sheets import Findings
from tumorhet.errors import InputError


def read_folder(root: str, options: TableOptions, findings: Findings) -> Records | str:
    """The scans of a BIDS or BraTS folder, or else the path of its cohort.csv."""
    paths = list_files(root, findings)
    beside = {path.name.casefold(): path.name for path in paths if len(path.parts) == 1}
    table = os.path.join(root, beside["cohort.csv"]) if "cohort.csv" in beside else None
    layout, found = "BIDS", find_bids(paths, options, findings)
    if not found:
        name = os.path.basename(os.path.realpath(root))
        layout, found = "BraTS", find_brats(paths, name, options, findings, any_id=table is None)
    if not found and table:
        findings.notes.append(f"{root} is in neither BraTS nor BIDS layout, so {table} is used.")
        return table
    if not found:
        raise InputError(
            f"{root} has no scans in BraTS layout (ID_t2.nii.gz with ID_seg.nii.gz) or BIDS layout "
            "(sub-ID/anat/sub-ID_T2w.nii.gz), and no cohort.csv. Give the dataset's own folder, "
            "or a table with the columns id, image and mask."
        )
    sequence = options.sequence.upper()
    if not any(scan.images for scan in found.values()):
        restriction = " that --image-name allows" if options.image_name else ""
        raise InputError(
            f"{root} is in {layout} layout, but has no {sequence} image{restriction}. "
            "Choose t1, t1ce, t2 or flair with --sequence."
        )
    findings.notes.append(f"{root}: {layout} layout, {counted(len(found), 'scan')}, {sequence}.")
    if table:
        findings.notes.append(f"{table} is not read. To use it, give it in place of the folder.")
    records = [paired(id, found[id], root, options) for id in sorted(found)]
    for record in records:
        if site := site_of(record.id):
            record.extras["brats_site"] = site
    return Records(root, records, ["brats_site"] if any(r.extras for r in records) else [])
