from pathlib import Path

import pandas as pd

import tumorhet
from tumorhet.cohort._analyses import TABLES

ROOT = Path(__file__).parent.parent
SAMPLE = ROOT / "sample_data" / "cohort.csv"


def quick(cohort, **options):
    return tumorhet.analyze(cohort, **{"report": False, "permutations": 199} | options)


def assert_same_tables(first, second):
    assert first.verdict == second.verdict
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)


def visible_files(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and ".tumorhet" not in path.parts
    }
