"""Whether the review list finds a mask that was moved off its tumour.

    python benchmarks/review.py COHORT.csv

Each patient's mask in turn is moved 40 mm toward the far side of the head, and then 40 mm toward
its far end. The scans must be NIfTI, stored with the axial slices along the third axis.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd

import tumorhet

SHIFT_MM = 40


def moved(source: str, axis: int, target: Path) -> str:
    mask = nib.load(source)
    voxels = np.asarray(mask.dataobj)
    toward_middle = np.sign(voxels.shape[axis] / 2 - np.nonzero(voxels)[axis].mean())
    shift = int(toward_middle * SHIFT_MM / mask.header.get_zooms()[axis])
    nib.save(nib.Nifti1Image(np.roll(voxels, shift, axis), mask.affine), target)
    return str(target)


def main(cohort: Path) -> None:
    table = pd.read_csv(cohort, index_col="id")
    for role in ("image", "mask"):
        table[role] = [str(cohort.parent / path) for path in table[role]]
    outcomes, others = [], []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):

        def run(rows: pd.DataFrame) -> tumorhet.Results:
            return tumorhet.analyze(rows.reset_index(), out=folder, report=False, jobs=1)

        print(f"untouched: {len(run(table).review)} of {len(table)} are listed")
        for patient in table.index:
            for axis in (0, 1):
                changed = table.copy()
                mask = moved(table["mask"][patient], axis, Path(folder) / "moved.nii.gz")
                changed.loc[patient, "mask"] = mask
                results = run(changed)
                listed = results.review["id"].tolist()
                others.append(len(set(listed) - {patient}))
                if patient in set(results.failed["id"]):
                    outcomes.append("is refused")
                elif patient in listed:
                    outcomes.append("heads the list" if listed[0] == patient else "is listed")
                else:
                    outcomes.append("is missed")
    for outcome, count in pd.Series(outcomes).value_counts().items():
        print(f"the moved mask {outcome}: {count} of {len(outcomes)}")
    print(f"at most {max(others)} of the other {len(table) - 1} are listed")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
