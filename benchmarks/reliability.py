"""How well each score survives changes to the scan, the mask or the slice.

    python benchmarks/reliability.py COHORT.csv [--column image]

COHORT is a table of id, image and mask, in NIfTI. For each score and change it prints the agreement
with the unchanged scans (ICC, two-way, absolute) and the bias in between-patient SDs, on the log
scale. Changes that resample assume voxels of about 1 mm.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
from scipy import ndimage

import tumorhet
from tumorhet._core import keyed_rng, map_tasks

NOISE_IN_TISSUE_SDS, BLUR_MM, HOT_PIXEL_RANGES = 0.1, 1.0, 1.0
GAMMA, BIAS_IN_100_MM = 0.7, 1.2


def regridded(
    image: np.ndarray, mask: np.ndarray, spacing: np.ndarray, axes: tuple, mm: float
) -> tuple:
    """Coarser voxels average the old ones; finer ones are interpolated."""
    tissue, spacing = image != 0, spacing.copy()
    volumes = [image, mask.astype(np.float32), tissue.astype(np.float32)]
    for axis in axes:
        if mm > spacing[axis]:
            factor = round(mm / spacing[axis])
            starts = np.arange(0, image.shape[axis], factor)
            volumes = [np.add.reduceat(volume, starts, axis) / factor for volume in volumes]
            spacing[axis] *= factor
        else:
            size, factor = image.shape[axis], round(spacing[axis] / mm)
            at = np.clip((np.arange(size * factor) + 0.5) / factor - 0.5, 0, size - 1)
            below, above = np.floor(at).astype(int), np.ceil(at).astype(int)
            weight = np.expand_dims(at - below, [a for a in range(3) if a != axis]).astype(
                np.float32
            )
            volumes = [
                v.take(below, axis) * (1 - weight) + v.take(above, axis) * weight for v in volumes
            ]
            spacing[axis] /= factor
    # Tissue is averaged with tissue only, or a dark rim round a stripped brain would set the scale.
    summed, inside, share = volumes
    return (
        np.where(share >= 0.5, summed / np.maximum(share, 0.5), 0),
        (inside >= 0.5) & (share >= 0.5),
        spacing,
    )


def changes(
    image: np.ndarray, mask: np.ndarray, spacing: np.ndarray, rng: np.random.Generator
) -> Iterator[tuple]:
    """Each change's name, image, mask, spacing and slice."""
    tissue, z = image != 0, int(mask.sum(axis=(0, 1)).argmax())
    in_plane = ndimage.generate_binary_structure(2, 1)[..., None]
    yield "unchanged", image, mask, spacing, z
    yield "8 bits", np.maximum(np.rint(image * 255 / image.max()), tissue), mask, spacing, z
    noise = (
        NOISE_IN_TISSUE_SDS
        * image[tissue & ~mask].std()
        * rng.standard_normal(image.shape, np.float32)
    )
    yield "noise", (image + noise) * tissue, mask, spacing, z
    sigma = [*(BLUR_MM / spacing[:2]), 0]
    blurred, weight = (
        ndimage.gaussian_filter(v.astype(np.float32), sigma) for v in (image, tissue)
    )
    yield "blur", blurred / np.maximum(weight, 1e-6) * tissue, mask, spacing, z
    yield "5 mm slices", *regridded(image, mask, spacing, (2,), 5), z // round(5 / spacing[2])
    yield "0.5 mm pixels", *regridded(image, mask, spacing, (0, 1), 0.5), z
    yield "2 mm pixels", *regridded(image, mask, spacing, (0, 1), 2), z
    hot, values = image.copy(), image[..., z][mask[..., z]]
    hot[(*rng.choice(np.argwhere(mask[..., z])), z)] = values.max() + HOT_PIXEL_RANGES * np.ptp(
        values
    )
    yield "a hot pixel", hot, mask, spacing, z
    yield "mask grown", image, ndimage.binary_dilation(mask, in_plane) & tissue, spacing, z
    yield "mask shrunk", image, ndimage.binary_erosion(mask, in_plane), spacing, z
    yield "two slices away", image, mask, spacing, z + 2
    yield "gamma curve", np.maximum(image, 0) ** GAMMA, mask, spacing, z
    towards = rng.standard_normal(3)
    steps = spacing * towards / np.linalg.norm(towards)
    mm = sum(
        along * step
        for along, step in zip(np.indices(image.shape, sparse=True), steps, strict=True)
    )
    yield "bias field", image * BIAS_IN_100_MM ** (mm / 100), mask, spacing, z
    coronal = [0, 2, 1]
    turned = image.transpose(coronal), mask.transpose(coronal), spacing[coronal]
    yield "coronal slice", *turned, "largest"


def scores_of(patient: tuple[str, Path, Path]) -> list[dict]:
    key, *paths = patient
    scan, labels = (nib.as_closest_canonical(nib.load(path)) for path in paths)
    image = scan.get_fdata(dtype=np.float32)
    (box,) = ndimage.find_objects(ndimage.maximum_filter(image != 0, 9).astype(np.uint8))
    spacing, rng = np.array(scan.header.get_zooms()[:3], float), keyed_rng(0, "reliability", key)
    rows = []
    for change, voxels, mask, mm, z in changes(
        image[box], np.asarray(labels.dataobj)[box] > 0, spacing, rng
    ):
        pair = [
            nib.Nifti1Image(v, np.diag([*mm, 1]))
            for v in (voxels.astype(np.float32), mask.astype(np.uint8))
        ]
        with warnings.catch_warnings(action="ignore"):
            spread, kept = (
                tumorhet.measure(*pair, slice=z, percent=20, ties=ties)
                for ties in ("spread", "keep")
            )
        scores = {
            "length, ties kept": kept.lengths["expected_length"][0],
            "length": spread.lengths["expected_length"][0],
            "spread": spread.spread,
            "patchiness": spread.patchiness,
            "fragmentation": spread.fragmentation,
        }
        rows.append({"id": key, "change": change} | {name: np.log(scores[name]) for name in scores})
    return rows


def agreement(before: pd.Series, after: pd.Series) -> float:
    """ICC(A,1) of McGraw and Wong, for two measurements of each patient."""
    n, difference = len(before), after - before
    patients, error = (before + after).var() / 2, difference.var() / 2
    changes = n * difference.mean() ** 2 / 2
    return (patients - error) / (patients + error + 2 * (changes - error) / n)


def bias(before: pd.Series, after: pd.Series) -> float:
    return (after - before).mean() / before.std()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cohort", type=Path)
    parser.add_argument("--column", help="the column of images; by default image or image_t2")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    table, folder = pd.read_csv(options.cohort, dtype=str), options.cohort.parent
    column = options.column or ("image" if "image" in table else "image_t2")
    patients = [
        (row["id"], folder / row[column], folder / row["mask"]) for row in table.to_dict("records")
    ]
    rows = pd.DataFrame(
        [row for own in map_tasks(scores_of, patients, jobs=options.jobs) for row in own]
    )
    (_, before), *others = rows.set_index("id").groupby("change", sort=False)
    scores = list(rows.columns[2:])
    print(f"{len(patients)} patients: ICC (bias in SDs)\n")
    print("| Change | " + " | ".join(scores) + " |\n" + "|---" * (1 + len(scores)) + "|")
    for change, after in others:
        cells = [
            f"{agreement(before[s], after[s]):.2f} ({bias(before[s], after[s]):+.2f})"
            for s in scores
        ]
        print(f"| {change} | " + " | ".join(cells) + " |")


if __name__ == "__main__":
    main()
