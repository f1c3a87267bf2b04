"""Small synthetic tables and folders, and views of a cohort that are easy to compare."""

import math
from pathlib import Path

import pandas as pd

from tumorhet._core._csv import csv_bytes
from tumorhet._roster import TableOptions, load_cohort


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def load(folder, content, **options):
    return load_cohort(write(folder / "cohort.csv", content), options=TableOptions(**options))


def scans(*ids, **columns):
    images, masks = [f"{id}.nii" for id in ids], [f"{id}_mask.nii" for id in ids]
    return pd.DataFrame({"id": ids, "image": images, "mask": masks, **columns})


def joined(folder, ids, content, **options):
    """Scans with these space-separated ids, joined to a clinical table."""
    clinical = write(folder / "clinical.txt", content)
    return load_cohort(scans(*ids.split()), clinical=clinical, options=TableOptions(**options))


def outcomes(folder, header, *rows, delimiter=",", **options):
    """A cohort table of the patients a, b, c..., whose other cells are given."""
    lines = [delimiter.join(["id", "image", "mask", header])]
    lines += [
        delimiter.join([id, f"{id}.nii", "m.nii", row])
        for id, row in zip("abcdefghijklmnop", rows, strict=False)
    ]
    return load(folder, "\n".join(lines), **options)


def survival(cohort):
    """Each id's days and event, with None for unknown."""
    rows = cohort.table[["id", "survival_days", "event"]].itertuples(index=False)
    return {id: tuple(None if math.isnan(x) else x for x in rest) for id, *rest in rows}


def times(cohort):
    assert cohort.problems == ()
    return list(survival(cohort).values())


def said(messages, *parts):
    """Whether one message or problem holds all of the parts."""
    texts = [getattr(message, "message", message) for message in messages]
    return any(all(part in text for part in parts) for text in texts)


def touch(folder, *paths):
    for path in paths:
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).touch()


def pairs(cohort):
    """Each id's image and mask file names."""
    rows = cohort.table[["id", "image", "mask"]].itertuples(index=False)
    return {id: (Path(image).name, Path(mask).name) for id, image, mask in rows}


def assert_reads_back(cohort, folder, **options):
    saved = write(folder / "saved.csv", csv_bytes(cohort.editable()))
    again = load_cohort(saved, options=TableOptions(sequence=cohort.sequences, **options))
    assert (again.visits, again.unpaired) == (cohort.visits, cohort.unpaired)
    pd.testing.assert_frame_equal(again.table, cohort.table, check_exact=True)
    assert again.has_survival == cohort.has_survival
    assert not any(problem.fatal for problem in again.problems)
