"""How well visits are aligned, and how often a patch is lost with no true change.

    python benchmarks/correspondence.py motion COHORT.csv    # known motion, gain and growth
    python benchmarks/correspondence.py pairs COHORT.csv     # true and swapped pairs of visits
    python benchmarks/correspondence.py patches COHORT.csv   # no change but a known misalignment

The table needs `id`, `image` and `mask`, and for `pairs` also `patient`, with each patient's
visits in order. The scans must be NIfTI, stored with the axial slices along the third axis.
"""

import sys
import time
import warnings
from collections import defaultdict
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.spatial.transform import Rotation

import tumorhet
from tumorhet.cohort import MeasureSettings
from tumorhet.cohort._correspondence._patches import patch_fates, pattern
from tumorhet.imaging import AlignedScans, load_scan
from tumorhet.imaging._preprocess import Motion

TURN_DEGREES, SHIFT_MM, GAIN, GROWTH_MM = 10, 15, 1.7, 3
SETTINGS, DRAWS = MeasureSettings(), 5


def random_motion(
    degrees: float, mm: float, centre: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A turn about `centre` and a shift, each in a random direction."""
    axis, way = (v / np.linalg.norm(v) for v in rng.normal(size=(2, 3)))
    turn = Rotation.from_rotvec(degrees * axis, degrees=True).as_matrix()
    return nib.affines.from_matvec(turn, centre - turn @ centre + mm * way)


def centre_of(voxels: np.ndarray, affine: np.ndarray) -> np.ndarray:
    return nib.affines.apply_affine(affine, ndimage.center_of_mass(voxels))


def motion(table: pd.DataFrame) -> None:
    """The voxels are resampled on their own grid, as if the head had moved in the scanner."""
    rng, rows = np.random.default_rng(0), []
    for row in table.itertuples():
        image, mask = nib.load(row.image), nib.load(row.mask)
        affine, voxels, inside = image.affine, image.get_fdata(), mask.get_fdata() > 0
        spacing = nib.affines.voxel_sizes(affine)
        grown = ndimage.distance_transform_edt(~inside, spacing) <= GROWTH_MM
        truth = random_motion(TURN_DEGREES, SHIFT_MM, centre_of(voxels, affine), rng)
        mapping = np.linalg.inv(truth @ affine) @ affine
        later, later_mask = (
            nib.Nifti1Image(
                ndimage.affine_transform(data, mapping, order=order, mode="grid-constant"), affine
            )
            for data, order in ((GAIN * voxels, 1), (grown.astype(np.uint8), 0))
        )
        found = tumorhet.align_visits(
            image, nib.Nifti1Image(inside * 1.0, affine), later, later_mask
        )
        error = np.linalg.solve(truth, found.transform)
        tumour = centre_of(inside, affine)
        growth_ml = (grown.sum() - inside.sum()) * spacing.prod() / 1000
        rows.append(
            {
                "id": row.id,
                "shift_error_mm": found.shift_mm - SHIFT_MM,
                "error_at_tumour_mm": np.linalg.norm(error @ [*tumour, 1] - [*tumour, 1]),
                "turn_error_degrees": np.degrees(Rotation.from_matrix(error[:3, :3]).magnitude()),
                "new_error_percent": 100 * (found.new_ml / growth_ml - 1),
                "net_error_percent": 100 * ((found.new_ml - found.lost_ml) / growth_ml - 1),
                "fit": found.fit,
            }
        )
    errors = pd.DataFrame(rows).set_index("id")
    print(errors.round(2).to_string())
    print(errors.abs().agg(["min", "median", "max"]).round(2).to_string())


def pairs(table: pd.DataFrame) -> None:
    visits, rows = dict(list(table.groupby("patient"))), []
    for one, first in visits.items():
        for other, last in visits.items():
            files = [*first.iloc[0][["image", "mask"]], *last.iloc[-1][["image", "mask"]]]
            start = time.process_time()
            found = tumorhet.align_visits(*files, patient=one)
            rows.append(
                {"patient": one, "same": one == other, **found.to_dict()}
                | {"poor": any("fit poorly" in warning for warning in found.warnings)}
                | {"cpu_s": time.process_time() - start}
            )
    every = pd.DataFrame(rows)
    print(every[every["same"]].round(2).to_string(index=False))
    for same, part in every.groupby("same"):
        print(
            f"{'true' if same else 'swapped'} pairs: fit {part['fit'].min():.2f} to "
            f"{part['fit'].max():.2f}; {part['poor'].sum()} of {len(part)} are called poor"
        )


def patches(table: pd.DataFrame) -> None:
    """Each scan is compared with itself, through a transform that is wrong by a known amount."""
    rng, rows = np.random.default_rng(0), defaultdict(list)
    for row in table.itertuples():
        scan, image = load_scan(row.image, row.mask), nib.load(row.image)
        centre, region = centre_of(image.get_fdata(), image.affine), scan.region()
        for size in (1, 2) * DRAWS:
            wrong = Motion(random_motion(size, size, centre, rng), size)
            view = AlignedScans(scan, scan, wrong).view(region)
            fates = patch_fates(view, SETTINGS)
            lost, weight = ~fates.persists[1:], fates.first.weight[1:]
            if weight.size:
                outcome = (lost.sum(), lost.size, lost[weight.argmax()])
                rows[size].append(
                    (pattern(view, SETTINGS.sigma_mm), fates.share_persisting, *outcome)
                )
    for size, trials in rows.items():
        patterns, shares, lost, count, heaviest = np.array(trials).T
        print(
            f"{size} mm and {size}°, {len(trials)} trials: median pattern "
            f"{np.nanmedian(patterns):.2f}; weight persisting {np.median(shares):.0%} (median), "
            f"{np.percentile(shares, 5):.0%} (5th percentile); {lost.sum() / count.sum():.0%} of "
            f"all patches lost; the heaviest lost in {heaviest.mean():.0%} of trials"
        )


def main(study: str, cohort: Path) -> None:
    table = pd.read_csv(cohort)
    for role in ("image", "mask"):
        table[role] = [str(cohort.parent / path) for path in table[role]]
    with warnings.catch_warnings(action="ignore"):
        {"motion": motion, "pairs": pairs, "patches": patches}[study](table)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]).resolve())
