"""The sequence that a DICOM series' description names."""

from __future__ import annotations

import re
from collections.abc import Sequence

from tumorhet._roster._sequences import SEQUENCE_NAMES

# T10 and T1-T4 are vertebrae.
_T1 = r"(?:t1(?!\d| t(?:[3-9]|1\d)\b)|mp ?rage|spgr|bravo)"
_AGENT = r"(?:contrast|gad|gd|\b(?:c|ce|km|iv)\b)"
_TREATMENT = r"(?:op|surg|biops|treat|therap|chemo|rt\b|rad)"
# "No" denies only the word after it: in "POST no FS" it is the fat suppression.
_NO_CONTRAST = re.compile(
    rf"\b(?:non?|without|w o|wo|sans|ohne) ?(?:{_AGENT}|enh|$)|(?<![a-z])pre ?{_AGENT}"
    rf"|(?<![a-z])pre\b(?! (?:{_TREATMENT}|sat|scan))|nativ|unenh"
)
_CONTRAST = re.compile(
    rf"post(?!er| ?(?:{_TREATMENT}|fos))|\bgd|gad|contrast|\+ ?c\b|\b(?:ce|km|c(?! spine))\b"
    r"|t1w?(?:c|ce|gd)\b"
)
# The first that fits is taken.
_DESCRIPTIONS = (
    ("adc", r"\badc"),
    ("dwi", r"\b(?:dwi|dti|diff)"),
    ("t2star", r"t2 ?(?:\*|star)|\bswi|hemo"),
    ("perfusion", r"perf|\b(?:dsc|dce)\b"),
    ("t1", _T1),
    ("flair", r"flair|dark ?fluid|da fl"),
    ("t2", r"t2"),
)


def described_sequence(description: str, asked: Sequence[str]) -> str:
    """The sequence that a description names, or "" if unclear. A user's own names come first."""
    words = re.sub(r"(?:[^\w*+]|_)+", " ", description.casefold()).strip()
    own = [(name, rf"\b{' ?'.join(name)}\b") for name in asked if name not in SEQUENCE_NAMES]
    name = next((name for name, signs in (*own, *_DESCRIPTIONS) if re.search(signs, words)), "")
    if name != "t1":
        return name
    enhanced = _CONTRAST.search(_NO_CONTRAST.sub(" ", words))
    denied = _NO_CONTRAST.search(words)
    if re.search(r"\bt2|\b(?:w|with)(?: and)? (?:w o|wo|without)\b", words) or (
        enhanced and denied
    ):
        return ""
    return "t1ce" if enhanced else "t1"
