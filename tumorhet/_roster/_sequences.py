"""The names of MR sequences, and the cohort's columns for each."""

from __future__ import annotations

import re
from collections.abc import Sequence

from tumorhet._sheets import name_key

_ALIASES = {
    "t1": "t1 t1n t1w t1_pre t1_flair",
    "t1ce": "t1_ce t1_c t1_gd t1_gad t1_post t1_contrast t1w_ce t1w_gd t1w_post ce_t1",
    "t2": "t2 t2w",
    "flair": "flair t2f t2_flair t2w_flair",
}
# An underscore stands for any separator, or none.
_SPELLINGS = {alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()}
SEQUENCE_NAMES = {name_key(alias): name for alias, name in _SPELLINGS.items()}

# Together these say where a sequence's voxels are.
IMAGE_COLUMNS = ("image", "series", "volume_index")


def sequence_name(text: str) -> str:
    """One spelling for each sequence: flair for T2_FLAIR, and t2star for T2*."""
    key = name_key(text.replace("*", "star"))
    return SEQUENCE_NAMES.get(key, key)


def spellings_of(asked: Sequence[str]) -> str:
    """A regular expression for the known sequences and those asked for, in a file's name."""
    own = ["_".join(map(re.escape, name)) for name in asked if name not in _ALIASES]
    longest_first = sorted([*_SPELLINGS, *own], key=len, reverse=True)
    return "|".join(longest_first).replace("_", "[-_ +]?")


def column_for(column: str, sequence: str, sequences: Sequence[str]) -> str:
    """One of `IMAGE_COLUMNS` as the first sequence has it, or with a later one's name added."""
    return column if sequence == sequences[0] else f"{column}_{sequence}"
