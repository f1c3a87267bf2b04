"""Choosing a mask's segments by number, by name or as a region of a labelling scheme."""

import re
from dataclasses import dataclass

from tumorhet.errors import InputError
from tumorhet.imaging._masks._segments import Mask, Segment
from tumorhet.imaging._notes import Repair
from tumorhet.imaging._options import LABEL_SCHEMES

_SPELLINGS = {"edema": "oedema", "et": "enhancing", "tc": "core", "wt": "whole"}
_MOST_LISTED = 30
_MOST_MERGED = 32


@dataclass(frozen=True)
class Choice:
    segments: tuple[Segment, ...]
    others: tuple[Segment, ...]
    """Tumour that was not chosen."""
    labels: tuple[str, ...]
    notes: tuple[str, ...]


def choose(mask: Mask, label: str | None, scheme: str | None, flag: str) -> Choice:
    filled = [segment for segment in mask.segments if segment.count or segment.fault]
    if not filled:
        raise InputError(
            f"The mask {mask.name} is empty: no voxel has a label. "
            "Segment the tumour, or leave this patient out."
        )
    if label is None:
        chosen, notes = _by_default(mask, filled, flag)
    else:
        chosen, notes = _by_label(mask, filled, label, scheme, flag)
    for segment in chosen:
        if segment.fault:
            raise segment.fault
        notes += segment.notes
    others = [s for s in filled if s.kind == "tumour" and s not in chosen and not s.elsewhere]
    if unread := [str(segment.number) for segment in others if segment.fault]:
        where = "could not be read, and was left in the reference tissue"
        notes.append(Repair(f"{mask.name}: the tumour in segment {', '.join(unread)} {where}."))
    labels = tuple(_title(mask, segment) for segment in chosen)
    return Choice(tuple(chosen), tuple(s for s in others if s.count), labels, tuple(notes))


def _by_default(mask: Mask, filled: list[Segment], flag: str) -> tuple[list[Segment], list[str]]:
    if sum(not segment.name for segment in filled) > _MOST_MERGED:
        raise InputError(
            f"The mask {mask.name} looks like an image, with {len(filled)} different values. "
            "Check that the image and the mask are not swapped. If it was interpolated, give "
            f"--mask-threshold; if it is an atlas, choose with {flag}."
        )
    only = mask.segments[0]
    if len(mask.segments) == 1 and only.name and only.kind == "other" and not mask.is_plan:
        # Editors give a new segment a default name and type, which many people keep.
        doubt = f"its only segment, {_listing(mask, [only])}, is not marked as a tumour"
        return [only], [Repair(f"{mask.name}: {doubt}. It was measured; check that it is one.")]
    chosen = [s for s in filled if s.kind == "tumour" and not s.elsewhere]
    if not chosen:
        chosen = [segment for segment in filled if segment.kind != "other"]
        if len(chosen) != 1:
            raise InputError(
                f"It is not clear which segment of {mask.name}, if any, is the tumour. "
                f"It has: {_listing(mask, filled)}. Choose with {flag}."
            )
    notes: list[str] = []
    if len(chosen) > 1 and any(segment.name for segment in chosen):
        merged = f"these segments were merged: {_listing(mask, chosen)}"
        notes.append(Repair(f"{mask.name}: {merged}. Choose among them with {flag}."))
    if rest := [segment for segment in filled if segment not in chosen]:
        notes.append(f"{mask.name}: these were not taken as tumour: {_listing(mask, rest)}.")
    return chosen, notes


def _by_label(
    mask: Mask, filled: list[Segment], label: str, scheme: str | None, flag: str
) -> tuple[list[Segment], list[str]]:
    chosen, absent = [], []
    # A name may itself hold a comma.
    for word in [label] if _named(mask, label) else map(str.strip, label.split(",")):
        found = [s for s in _matches(mask, word, scheme, flag) if s in filled]
        chosen += found
        absent += [] if found else [word]
    if not chosen:
        raise _absent(mask, label, flag)
    note = f"{mask.name} has no voxel of label {private(mask.identity, ', '.join(absent))}."
    return [segment for segment in filled if segment in chosen], [note] if absent else []


def _matches(mask: Mask, word: str, scheme: str | None, flag: str) -> list[Segment]:
    found = _named(mask, word)
    if re.fullmatch(r"[+-]?\d{1,18}(\.0*)?", word):
        number = int(word.partition(".")[0])
        found += [s for s in mask.segments if s.number == number and s not in found]
        if number == 1 and [segment.number for segment in mask.segments] == [255]:
            return list(mask.segments)
    elif not found:
        return _region(mask, word, scheme, flag)
    if len(found) > 1:
        raise InputError(
            f"In {mask.name}, {flag} {private(mask.identity, word)} fits several segments: "
            f"{_listing(mask, found)}. Give a name or a number that only one of them has."
        )
    return found


def _named(mask: Mask, word: str) -> list[Segment]:
    exact = [segment for segment in mask.segments if segment.name == word]
    return exact or [s for s in mask.segments if s.name.casefold() == word.casefold()]


def _region(mask: Mask, word: str, scheme: str | None, flag: str) -> list[Segment]:
    region = _SPELLINGS.get(word.lower(), word.lower())
    if not any(region in regions for regions in LABEL_SCHEMES.values()):
        raise _absent(mask, word, flag)
    if scheme is None:
        raise InputError(
            f"{mask.name} has no segment named {word}, and the numbers of that region differ "
            f"between data sets. Give --label-scheme ({', '.join(LABEL_SCHEMES)}), or one of "
            f"its labels: {_listing(mask, list(mask.segments))}."
        )
    regions = LABEL_SCHEMES[scheme]
    if region not in regions:
        raise InputError(
            f"{mask.name}: --label-scheme {scheme} has no region {word}. "
            f"Give {flag} one of {', '.join(regions)}."
        )
    known = {number for numbers in regions.values() for number in numbers}
    if strangers := [
        s for s in mask.segments if s.count and s.number > 0 and s.number not in known
    ]:
        raise InputError(
            f"{mask.name} has labels that {scheme} does not use: {_listing(mask, strangers)}. "
            f"Check --label-scheme, or give {flag} as numbers."
        )
    return [segment for segment in mask.segments if segment.number in regions[region]]


def _absent(mask: Mask, label: str, flag: str) -> InputError:
    return InputError(
        f"{mask.name} has no voxel of label {private(mask.identity, label)}. "
        f"It has: {_listing(mask, list(mask.segments))}. Choose from these with {flag}."
    )


def _listing(mask: Mask, segments: list[Segment]) -> str:
    entries = [
        f"{segment.number}"
        + (f" “{private(mask.identity, segment.name)}”" if segment.name else "")
        + (" (unreadable)" if segment.fault else f" ({segment.count:,} voxels)")
        for segment in segments[:_MOST_LISTED]
    ]
    more = len(segments) - len(entries)
    return ", ".join(entries) + (f" and {more} more" if more else "")


def _title(mask: Mask, segment: Segment) -> str:
    return private(mask.identity, segment.name) or str(segment.number)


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
