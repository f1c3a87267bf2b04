"""Segments in the words of a message, without the patient's name."""

import re
from collections.abc import Sequence

from tumorhet.imaging._masks._segments import Mask, Segment

_MOST_LISTED = 30


def listing(mask: Mask, segments: Sequence[Segment]) -> str:
    entries = [
        f"{segment.number}"
        + (f" “{private(mask.identity, segment.name)}”" if segment.name else "")
        + (" (unreadable)" if segment.fault else f" ({segment.count:,} voxels)")
        for segment in segments[:_MOST_LISTED]
    ]
    more = len(segments) - len(entries)
    return ", ".join(entries) + (f" and {more} more" if more else "")


def private(identity: tuple[str, ...], text: str) -> str:
    """Free text without the patient's name or anything like a date, which people do type there."""
    if identity:
        words = sorted(identity, key=len, reverse=True)
        patterns = [
            re.escape(word) if len(word) > 3 else rf"(?<![^\W\d_]){re.escape(word)}(?![^\W\d_])"
            for word in words
        ]
        date = r"\d{6,8}|\d{1,4}[-./_ ]\d{1,2}[-./_ ]\d{2,4}"
        text = re.sub("|".join([date, *patterns]), "***", text, flags=re.IGNORECASE)
    return "".join(letter if letter.isprintable() else " " for letter in text)
