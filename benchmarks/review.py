"""How many sound scans the review list names, and whether it finds a mask that was moved.

    python benchmarks/review.py COHORT.csv [COHORT.csv ...]

Each cohort is measured with --tree spatial. Then each patient's mask in turn is moved 40 mm
toward the middle of the picture, across it and then along it, while the others stay as they are.
The masks must be NIfTI, with their slices along the third axis.
"""

import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd

from tumorhet._roster import load_cohort
from tumorhet.cohort._analyses import scans_to_review
from tumorhet.cohort._measure import Record, gather
from tumorhet.cohort._settings import MeasureSettings

SHIFT_MM = 40
SETTINGS = MeasureSettings(tree="spatial")


def moved(source: str, axis: int, target: Path) -> str:
    mask = nib.load(source)
    voxels = np.asarray(mask.dataobj)
    toward_middle = 1 if np.nonzero(voxels)[axis].mean() < voxels.shape[axis] / 2 else -1
    shift = toward_middle * round(SHIFT_MM / mask.header.get_zooms()[axis])
    rolled = np.roll(voxels, shift, axis)
    rolled.swapaxes(0, axis)[np.s_[:shift] if shift > 0 else np.s_[shift:]] = 0
    nib.save(nib.Nifti1Image(rolled, mask.affine), target)
    return str(target)


def measured(table: pd.DataFrame) -> dict[str, Record]:
    return gather(load_cohort(table, needs_survival=False), SETTINGS, jobs=1).records


def listed(records: dict[str, Record]) -> list[str]:
    return [row.id for row in scans_to_review(records, SETTINGS)]


def main(cohort: Path, folder: Path) -> None:
    table = pd.read_csv(cohort).filter(regex="^(id|image.*|mask)$")
    for role in table.columns.drop("id"):
        table[role] = [str(cohort.parent / path) for path in table[role]]
    sound, outcomes = measured(table), Counter()
    for axis in (0, 1):
        masks = [moved(path, axis, folder / f"{n}.nii.gz") for n, path in enumerate(table["mask"])]
        faulty = measured(table.assign(mask=masks))
        for key in table["id"]:
            if key not in faulty:
                outcomes["refused"] += 1
            elif key in (ids := listed(sound | {key: faulty[key]})):
                outcomes["first" if ids[0] == key else "listed lower"] += 1
            else:
                outcomes["missed"] += 1
    print(f"{cohort.parent.name}: {len(listed(sound))} of {len(sound)} untouched scans are listed")
    print(
        f"  of {outcomes.total()} moved masks:", *(f"{n} {k};" for k, n in outcomes.most_common())
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        for argument in sys.argv[1:]:
            main(Path(argument).resolve(), Path(scratch))
